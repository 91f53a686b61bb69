//! What valid sources mean.

use super::outline::Outline;
use super::{TOUR, parse_valid};
use crate::source::{Dialect, FileId, SourceFile};
use crate::syntax::ast::*;
use crate::syntax::{parse_expression, parse_statements};

#[track_caller]
fn expr(text: &str) -> Expr {
    let (expr, errors) = parse_expression(FileId(0), &SourceFile::new("", text, Dialect::Rgg));
    assert_eq!(errors, [], "{text}");
    expr.unwrap()
}

#[track_caller]
fn stmt(text: &str) -> StmtKind {
    let (mut stmts, errors) = parse_statements(FileId(0), &SourceFile::new("", text, Dialect::Rgg));
    assert_eq!((stmts.len(), errors), (1, vec![]), "{text}");
    stmts.remove(0).kind
}

#[track_caller]
fn check_exprs(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(Outline(text).expr(&expr(text)), *expected, "{text}");
    }
}

/// The outlines of both sides of `left ==> right;`.
#[track_caller]
fn rule(left: &str, right: &str) -> (String, String) {
    let text = format!("[ {left} ==> {right}; ]");
    let StmtKind::Rules(block) = stmt(&text) else { panic!("no rule block: {text}") };
    let [RuleItem::Rule(rule)] = &block.items[..] else { panic!("no single rule: {text}") };
    let RuleBody::Replace(production) = &rule.body else { panic!("another arrow: {text}") };
    (Outline(&text).pattern(&rule.pattern.items), Outline(&text).production(&production.items))
}

#[test]
fn operators_bind_as_in_xl() {
    check_exprs(&[
        ("a - b - c * d", "(- (- a b) (* c d))"),
        ("-2 ** 3 ** 4 * 5", "(* (** (Neg 2) (** 3 4)) 5)"),
        ("a + 1 <=> b == c", "(== (<=> (+ a 1) b) c)"),
        ("a + 1 in b[:] && c", "(&& (in (+ a 1) (elements b)) c)"),
        ("v :: a || b :: c", "(guard (guard v (|| a b)) c)"),
        ("x = c ? a : b : n - 1", "(= x (range (? c a b) (- n 1)))"),
        ("a ? b : c ? d : e", "(? a b (? c d e))"),
        ("a :>>>= b **= c := d", "(:>>>= a (**= b (:= c d)))"),
        ("a.x :'= -b", "(rate1 (.x a) (Neg b))"),
        ("x:''=1", "(rate2 x 1)"),
        ("c?'+':'='", "(? c '+' '=')"),
        ("2 * a + b --> 2 * c", "(--> (+ (* 2 a) b) (* 2 c))"),
        ("a<->b", "(<-> a b)"),
    ]);
}

#[test]
fn arrows_leave_java_its_meaning() {
    check_exprs(&[
        ("i-->0", "(> (PostDecrement i) 0)"),
        ("i --> 0", "(> (PostDecrement i) 0)"),
        ("a<-1", "(< a (Neg 1))"),
        ("a<--b", "(< a (PreDecrement b))"),
        ("a<+b", "(< a (Plus b))"),
        ("a---b", "(- (PostDecrement a) b)"),
        ("a++>b", "(> (PostIncrement a) b)"),
        ("a</* c */b", "(< a b)"),
    ]);
}

#[test]
fn parentheses_are_told_apart() {
    check_exprs(&[
        ("(int) -x", "(as-int (Neg x))"),
        ("(a) - x", "(- a x)"),
        ("(a.B[]) x.y", "(as-a.B[] (.y x))"),
        ("(a) in b", "(in a b)"),
        ("(a in b)", "(in a b)"),
        ("t[0](2)", "(invoke t[0])"),
        ("x.(f(), $.y = 1).z", "(.z (with x))"),
        ("(float x => float x * x)", "(functor (* x x))"),
        ("int n => int* n * (1:4)", "(functor* (* n (range 1 4)))"),
        (
            "(* a *).x * (* b ((>)*)+ c*).y",
            "(* (.x (query <a>)) (.y (query <b> (1.. (0.. Successor/Forward)) <c>)))",
        ),
    ]);
}

#[test]
fn literals_are_decoded() {
    for (text, expected) in [
        ("-2147483648", Literal::Int(i32::MIN)),
        ("-9223372036854775808L", Literal::Long(i64::MIN)),
        ("0xFFFFFFFF", Literal::Int(-1)),
        ("017", Literal::Int(15)),
        ("0L", Literal::Long(0)),
        ("1e-2f", Literal::Float(0.01)),
        ("09.", Literal::Double(9.0)),
        ("2d", Literal::Double(2.0)),
        (r"'\''", Literal::Char(39)),
        ("'é'", Literal::Char(0xe9)),
        (r#""\101\n\\\ud83c\udf31""#, Literal::String("A\n\\🌱".to_owned())),
    ] {
        assert!(matches!(expr(text).kind, ExprKind::Literal(found) if found == expected), "{text}");
    }
}

#[test]
fn every_edge_spelling_is_read_on_both_sides() {
    for (kind, spellings) in [
        ("Successor", [">", "<", "---", "<->"]),
        ("Branch", ["+>", "<+", "-+-", "<+>"]),
        ("Refinement", ["/>", "</", "-/-", "</>"]),
        ("Any", ["-->", "<--", "--", "<-->"]),
        ("e", ["-e->", "<-e-", "-e-", "<-e->"]),
        ("256", ["-256->", "<-256-", "-256-", "<-256->"]),
        ("(| e f(1))", ["-e|f(1)->", "<-e|f(1)-", "-(e|f(1))-", "<-(e|f(1))->"]),
    ] {
        for (edge, direction) in spellings.iter().zip(["Forward", "Backward", "Either", "Both"]) {
            let expected = format!("<A(1)> {kind}/{direction} <B>");
            let sides = rule(&format!("A(1){edge}B"), &format!("A(1) {edge} B"));
            assert_eq!(sides, (expected.clone(), expected));
        }
    }
}

#[test]
fn patterns() {
    for (text, expected) in [
        ("", ""),
        ("s:String[] float[](v)", "<s:String[]> <float[](v)>"),
        ("^ x:. . a.B(., , 1) n:int -1 \"s\"", "<^> <x:.> <.> <a.B(., , 1)> <n:int> <-1> <\"s\">"),
        ("a:A & B & (a.x > 0) b:A|a", "<a:A B (a.x > 0)> <b:A|a>"),
        ("A (* B *) [C], (x > 0)", "<A> (context <B>) [<C>] , (if (> x 0))"),
        ("A (<)* :(B)", "<A> (0.. Successor/Backward until <B>)"),
        (
            "A (-e->){2} (B >){1,} (>)? C",
            "<A> (2..2 e/Forward) (1.. <B> Successor/Forward) (0..1 Successor/Forward) <C>",
        ),
        ("A (?: B) (& C)", "<A> (single=true optional=true <B>) (late <C>)"),
        ("A e:-f-> B << C", "<A> e:f/Forward <B> Successor/Backward Successor/Backward <C>"),
    ] {
        assert_eq!(rule(text, "").0, expected);
    }
}

#[test]
fn productions() {
    for (text, expected) in [
        ("a [b] x:F(1).(f()) cut, ^ 2", "<a> [<b>] <x:(with F(1))> <cut> , ^ <2>"),
        ("`x * x` new A() { f(); }", "<(* x x)> <new A()> code"),
        (
            "for (1:3) (A) if (a) (B) else if (b) (break) C",
            "(for <A>) (if <B> else (if break else )) <C>",
        ),
    ] {
        assert_eq!(rule("A", text).1, expected);
    }
}

#[test]
fn for_headers() {
    let header = |text| match stmt(&format!("for ({text});")) {
        StmtKind::For { header, .. } => *header,
        other => panic!("no loop: {other:?}"),
    };
    assert!(matches!(header("int i : 1:3"), ForHeader::Each { ty: Some(_), .. }));
    assert!(matches!(header("i : a"), ForHeader::Each { ty: None, .. }));
    assert!(matches!(header("1:3"), ForHeader::Generator(_)));
    assert!(matches!(header("(* A *)"), ForHeader::Generator(_)));
    assert!(matches!(header("i = 0, j = 1;;"), ForHeader::Classic { init, .. } if init.len() == 2));
}

#[test]
fn declarations_keep_their_parts() {
    let file = parse_valid(TOUR, Dialect::Rgg);
    let Member::Field(lean) = &file.members[0] else { panic!("no field") };
    assert_eq!(lean.modifiers.doc.as_deref(), Some("How far a shoot leans.\nIn degrees."));
    assert!(lean.modifiers.has(Modifier::Const) && lean.modifiers.annotations.len() == 2);
    assert!(matches!(lean.declarators[1].ty.kind, TypeKind::Array(_)));

    let class = |name: &str| {
        file.members.iter().find_map(|member| match member {
            Member::Class(class) if class.name.name == name => Some(class),
            _ => None,
        })
    };
    let ClassKind::Module(twig) = &class("Twig").unwrap().kind else { panic!("no module") };
    assert!(twig.params[0].ty.is_none() && twig.base_args.is_some() && twig.base_calls.len() == 2);

    let methods = class("Store").unwrap().members.iter().filter_map(|member| match member {
        Member::Method(method) => Some(method.name.name.as_str()),
        _ => None,
    });
    assert_eq!(
        methods.collect::<Vec<_>>(),
        ["weigh", "operator+=", "operator[]", "operator()", "operator in", "operator<->", "counts"]
    );
}

#[test]
fn xl_words_are_names_in_java() {
    let text = "class A { module in; int operator() { const yield = in; yield(System.in); } }";
    assert_eq!(parse_valid(text, Dialect::Java).members.len(), 1);
    assert!(matches!(stmt("yield += 1;"), StmtKind::Expr(_)));
    assert!(matches!(stmt("yield (* A *);"), StmtKind::Yield(Some(_))));
}
