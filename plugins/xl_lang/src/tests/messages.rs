//! What a beginner reads after a slip.

use insta::assert_snapshot;
use xl_graph::Graph;

use super::{compile, grow, new_world, plant, transcript};
use crate::{Limits, Model};

/// The messages for each of several models.
fn messages(sources: &[&str]) -> String {
    let each = sources.iter().map(|source| transcript(&[("model.rgg", source)], 1));
    each.collect::<Vec<_>>().join("\n--------\n")
}

fn stopped(source: &str, limits: Limits, node_limit: usize) -> String {
    let mut world = new_world();
    let script = compile(&mut world, source);
    let (root, _) = plant(&mut world, Model::new(&script).with_limits(limits));
    world.get_mut::<Graph>(root).unwrap().node_limit = node_limit;
    grow(&mut world, root, 30).unwrap_err().to_string()
}

#[test]
fn punctuation() {
    assert_snapshot!(messages(&[
        "void run() [\n    Axiom ==> F(1)\n    F ==> M(1);\n]",
        "void run() [ Axiom ==> F(1) [ RU(30) F(1); ]",
        "void run() [ Axiom ==> F(1 RU(30); ]",
        "void run() {\n    if (true) {\n        println(1);\n}\nint later() { return 1; }\nint n = later();",
        "void run() [ Axiom => F(1); ]",
        "void run() { Axiom ==> F(1); }",
    ]));
}

#[test]
fn module_parameters() {
    assert_snapshot!(messages(&[
        "module Bud(float size, int age);\nvoid run() [ Bud(s) ==> Bud(s, 1); ]",
        "module Bud(float size);\nvoid run() [ Bud(s) ==> Bud(s, 1); ]",
        "module Bud(float size);\nvoid run() [ Bud ==> Bud(size); ]",
        "void run() [ Axiom ==> F(\"1\"); ]",
    ]));
}

#[test]
fn unknown_names() {
    assert_snapshot!(messages(&[
        "module Bud;\nvoid run() [ Bud ==> F(1) Budd; ]",
        "void run() [ Bud ==> F(1) [ Bud ] Bud; ]",
        "void run() { println((* F *).lenght); }",
        "void run() { println(sin(1)); }",
        "void run() { for (i = 0; i < 3; i++) derive; }",
        "void run() { bool done = True; }",
        "void run() { ArrayList all = new ArrayList(); }",
        "import javax.swing.JFrame;\nvoid run() { new JFrame(); }",
    ]));
}

#[test]
fn habits_from_other_languages() {
    assert_snapshot!(messages(&[
        "import java.util.*;\nArrayList<F> shoots;",
        "enum Organ { BUD, LEAF }",
        "Runnable task = () -> println(1);",
        "void run() { var n = 1; }",
        "void run() { switch (\"a\") { case \"a\": break; } }",
        "void run() { println(\"n\", \"m\"); printf(\"%d\", 1); }",
        "void run() { final int n = 1; n = 2; }",
        "module A(float x);\nvoid run() [ A(float x) ==> ; ]",
        "void run() { if (true and false) {}\n if (true) {} elif (false) {} }",
        "int[] a = [1, 2];\nint b[3];\nconst X = 5;\nfloat y = 1,5;",
        "void run [ Axiom ==> F(1); ]",
        "void run() [ Axiom ==> F(1) + F(1); ]",
        "void run() [\n    module A;\n]",
    ]));
}

#[test]
fn valid_but_hardly_meant() {
    assert_snapshot!(messages(&[
        "void run() [ Axiom ==> F(1) RU 30 F(1); ]",
        "void run() [ Axiom ==> Sphere(1).setShader(RED); ]",
        "void run() { int n = 1; n == 2; }",
        "void run() { if (1 > 2); { derive(); } }",
        "module A(int n);\nvoid run() [ A(n), n > 2 ==> ; ]",
        "void run() [ f:F f:F ==> f; ]",
        "void Init() [ Axiom ==> F(1); ]",
    ]));
}

#[test]
fn independent_errors_are_each_reported_once() {
    let source = "\
module Bud(float size)
module Leaf(Flaot area);
const float ANGLE = \"30\";
protected void init() [ Axiom => Bud(1); ]
void shed() { int n = 1 +; println(n); }
public void run() [
    Bud(s) ==> F(s) [ RU(ANGLE) Leaf(s) ] Bud(s * shrink, 2) Bud(s * shrink);
    l:Leaf ::> { l.area *= 2; shed(); shedd(); }
]";
    assert_snapshot!(messages(&[source]));
}

#[test]
fn a_lost_declaration_causes_no_further_errors() {
    assert_snapshot!(messages(&["module Bud(size);\nvoid run() [ Bud(s) ==> Bud(s); ]"]));
}

#[test]
fn nesting_past_the_limit() {
    let source = format!("int n =\n{}1{};", "(\n".repeat(300), ")".repeat(300));
    assert_snapshot!(messages(&[&source]));
}

#[test]
fn faults_at_run_time() {
    assert_snapshot!(messages(&[
        "int[] sizes = {1, 2};\nint size(int i) { return sizes[i]; }\nvoid run() [\n    Axiom ==> F(size(2));\n]",
        "void run() { println(first((* F *)).length); }",
        "int depth(int n) { return depth(n + 1) + 1; }\nvoid run() { depth(0); }",
    ]));
}

#[test]
fn limits() {
    let usual = Limits::default();
    let hoard = "import java.util.*;\nList all = new ArrayList();\n\
        void run() { while (true) all.add(new double[1000]); }";
    let messages = [
        stopped("void run() {\n    while (true) {}\n}", Limits { fuel: 1000, ..usual }, 100),
        stopped("void run() [ Axiom ==> Axiom Axiom; ]", usual, 100),
        stopped(hoard, Limits { heap_bytes: 4 << 20, ..usual }, 100),
    ];
    assert_snapshot!(messages.join("\n\n--------\n"));
}

#[test]
fn values_that_cannot_be_set() {
    let source = "\
const float ANGLE = 30;
const int BUD = 1;
boolean shed;
int[] sizes = {1};
void run() { switch (1) { case BUD: break; } }";
    let script = compile(&mut new_world(), source);
    let settings =
        [("ANGEL", "1"), ("x", "1"), ("ANGLE", "1,5"), ("shed", "1"), ("sizes", "1"), ("BUD", "2")];
    let refusal =
        |(name, value)| Model::new(&script).with_value(name, value).err().unwrap().to_string();
    assert_snapshot!(settings.map(refusal).join("\n"));
}

#[test]
fn rates_in_a_method_that_is_nearly_get_rate() {
    let slip = "double x; void getRates() { x :'= 1; }";
    assert!(messages(&[slip]).contains("did you mean `getRate`?"));
    assert_eq!(messages(&[&format!("{slip} protected void getRate() {{ getRates(); }}")]), "");
    assert_eq!(messages(&["double getRates() { return 1; }"]), "");
}
