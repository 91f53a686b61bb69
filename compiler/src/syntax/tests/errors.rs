//! What is said about mistakes. Each case must give one error for each mistake in it.

use insta::assert_snapshot;

use super::parse;
use crate::source::Dialect;

/// The errors of sources that have one mistake each.
#[track_caller]
fn one_error_each(sources: &[&str]) -> String {
    let errors = sources.iter().map(|text| {
        let (_, errors) = parse(text, Dialect::Rgg);
        assert_eq!(errors.len(), 1, "{text}\n{}", errors.concat());
        errors.concat()
    });
    errors.collect()
}

#[test]
fn wrong_arrows() {
    assert_snapshot!(one_error_each(&[
        "void f() [ A => B; ]",
        "void f() [ A(x) -> B; ]",
        "void f() [ A =>> B; ]",
        "void f() [ a:A :> a.grow(); ]",
        "void f() [ A --> B; ]",
    ]));
}

#[test]
fn missing_semicolons() {
    assert_snapshot!(one_error_each(&[
        "void f() {\n  int a = 1\n  a++;\n}",
        "void f() {\n  derive()\n  [ A ==> B; ]\n}",
        "void f() [\n  A ==> B\n  C(x) ==> D;\n]",
        "void f() [ A ==> B ]",
        "module A(int n)\nmodule B;",
        "module A ==> F(1)\nmodule B;",
    ]));
}

#[test]
fn unbalanced_brackets() {
    assert_snapshot!(one_error_each(&[
        "void f() {\n  g(h(1, 2);\n  g(3);\n}",
        "void f() {\n  g(1));\n}",
        "void f() {\n  if (a) {\n    g();\n}\nvoid g() {}",
        "void f() [\n  A ==> [ F(1) B;\n  B ==> C;\n]\nvoid g() {}",
        "void f() [\n  A ==> F(1) ] B;\n  B ==> C;\n]\nvoid g() {}",
        "void f() [\n  A ==> B;\n\npublic void g() {}",
        "void f() {\n  g();\n]",
        "class A {\n  int a;\n",
        "int n = count((* A ));",
    ]));
}

#[test]
fn parts_in_the_wrong_place() {
    assert_snapshot!(one_error_each(&[
        "void f() {\n  A ==> B;\n  b:B ::> b.grow();\n}",
        "Axiom ==> F(1) [ A ];",
        "void f() [\n  int n = 0;\n  println(n);\n  A ==> B;\n]",
        "void f() [\n  for (int i = 0; i < 3; i++) { g(); }\n  A ==> B;\n]",
        "void f() {\n  g(); }\n  g();\n  n = 1;\n}",
        "void f() {\n  void g() { h(); }\n}",
        "void f() [ A ==> if (a) B; ]",
        "void f() [ A ==> if (a) { F(1) B } C; ]",
        "void f() [ A ==> if (a) ( B; ) else ( C ); ]",
        "int n = count(* A *);",
        "public run() { g(); }",
        "module A(x);",
    ]));
}

#[test]
fn faulty_literals_and_characters() {
    assert_snapshot!(one_error_each(&[
        "void f() {\n  println(\"abc);\n  g();\n}",
        "void f() {\n  /* g();\n}",
        "void f() { println(“tall tree”); }",
        "String s = 'abc';",
        r#"String s = "C:\data";"#,
        "int n = 2147483648;",
        "long n = 9223372036854775808L;",
        "int n = 09;",
        "float x = 1e39f;",
        "double x = 1e-400;",
        "int n = 3 – 1;",
    ]));
}

#[test]
fn later_java() {
    assert_snapshot!(one_error_each(&[
        "Map<String, List<int[]>> index;",
        "void f() { List all = new ArrayList<>(); }",
        "enum Stage { BUD, LEAF }\nint n;",
        "void f() { each(x -> x + 1); }",
        "Runnable r = () -> { g(); };",
        "void f() { try (Reader r = open()) { g(); } }",
    ]));
}

#[test]
fn independent_errors_are_all_reported() {
    let text = "int a = ;\nvoid f(int) { }\nvoid g() {\n  for (int i = 0; i < ; i++) { }\n  \
                if (a +) h(); else k();\n  [ A ==> B(,); C ==> D; ]\n}\nint b;";
    let (file, errors) = parse(text, Dialect::Rgg);
    assert_eq!(file.members.len(), 2);
    assert_snapshot!(errors.concat());
}

#[test]
fn only_rgg_files_have_loose_members() {
    let (_, errors) = parse("int n;", Dialect::Xl);
    assert!(errors.concat().contains("must stand in a class"));
}
