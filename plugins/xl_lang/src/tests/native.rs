//! Native code and the interpreter give the same bytes, errors and limits.

use std::fs;

use proptest::{prelude::*, sample::select, strategy::ValueTree, test_runner::TestRunner};
use xl_graph::GraphView;
use xl_light::LightThreads;
use xl_turtle::Walk;

use super::{compile, in_crate, models_in, new_world, plant};
use crate::{Limits, Model, ModelMut, Script, machine::Compiling};

/// What a model prints, how it fails, and where its nodes are; and its script.
fn course(source: &str, steps: usize, limits: Limits, compiling: Compiling) -> (String, Script) {
    let mut world = new_world();
    world.insert_resource(LightThreads::new(2));
    let script = compile(&mut world, source);
    let mut model =
        Model::new(&script).with_limits(limits).with_folder(in_crate("../../assets/models"));
    model.state().unwrap().compiling = compiling;
    let (root, console) = plant(&mut world, model);
    let mut model = ModelMut::new(&mut world, root).unwrap();
    let result = model.start().and_then(|()| {
        script.step_method().iter().cycle().take(steps).try_for_each(|it| model.step(it))
    });
    let places = Vec::from_iter(
        Walk::new(GraphView::new(&world, root).unwrap()).map(|it| it.end_frame.translation),
    );
    let failure = result.err().map(|it| it.to_string());
    (format!("{}\n{failure:?}\n{places:?}", console.text()), script)
}

/// Returns the course, and how many rules have run in lockstep.
pub(super) fn assert_same(
    name: &str,
    source: &str,
    steps: usize,
    limits: Limits,
) -> (String, usize) {
    let [interpreted, native, in_lockstep] =
        [Compiling::Never, Compiling::AtOnce, Compiling::InLockstep]
            .map(|it| course(source, steps, limits, it));
    let compiled = |script: &Script| script.program.native.compiled_functions();
    assert!(compiled(&interpreted.1) == 0 && compiled(&native.1) > 0, "{name}");
    assert_eq!([&interpreted, &native].map(|it| it.1.program.kernels_that_ran()), [0, 0], "{name}");
    assert_eq!(interpreted.0, native.0, "{name}");
    assert_eq!(interpreted.0, in_lockstep.0, "{name}");
    (native.0, in_lockstep.1.program.kernels_that_ran())
}

fn assert_all_same(folder: &str, steps: usize) {
    let paths = models_in(&in_crate(folder));
    assert!(paths.len() > 50);
    for path in paths {
        assert_same(
            &path.to_string_lossy(),
            &fs::read_to_string(&path).unwrap(),
            steps,
            Limits::default(),
        );
    }
}

#[test]
fn the_cases_agree() {
    assert_all_same("tests/xl", 1);
}

#[test]
fn the_bundled_models_agree() {
    assert_all_same("../../assets/models", 2);
}

const TYPES: &[&str] = &["byte", "short", "char", "int", "long", "float", "double"];

/// Any number; each operand is cast to what its operator takes.
pub(super) fn expression() -> BoxedStrategy<String> {
    let leaves = "b s c i l f d 0 1 -1 33 2147483647 -9223372036854775807L 0.1f 1e308 -0.0 Double.NaN cell.x cell[n] row[1] total";
    select(Vec::from_iter(leaves.split(' ').map(String::from)))
        .prop_recursive(3, 12, 3, |inner| {
            let forms = vec![
                "(A + B)",
                "(A - B)",
                "(A * B)",
                "(A / (B + 0.5f))",
                "(A % (B + 0.25))",
                "((T) A)",
                "(-(T) A)",
                "(~(long) A)",
                "((int) A / ((int) B | 1))",
                "((long) A % ((long) B | 1))",
                "((int) A << (int) B)",
                "((long) A >> (int) B)",
                "((int) A >>> (int) B)",
                "((int) A ^ (long) B)",
                "(A < B ? i : l)",
                "(A != B && !(f >= d) ? f : c)",
                "Math.min(A + 0, B + 0)",
                "Math.max(A + 0f, B + 0f)",
                "Math.abs(A + 0)",
                "Math.sqrt(A)",
                "Math.floor(A)",
                "Math.round(A + 0.0)",
                "Math.exp(A)",
                "(A ** B)",
                "twice(A)",
                "row[(int) A & 3]",
                "(i++ + A)",
                "sum(A * (1:3))",
            ];
            (select(forms), inner.clone(), inner, select(TYPES)).prop_map(|(form, a, b, ty)| {
                form.chars()
                    .map(|it| match it {
                        'A' => format!("({a})"),
                        'B' => format!("({b})"),
                        'T' => ty.into(),
                        _ => it.into(),
                    })
                    .collect()
            })
        })
        .boxed()
}

fn statement() -> impl Strategy<Value = String> {
    let places =
        select(vec!["b", "s", "c", "i", "l", "f", "d", "cell.x", "cell[n]", "row[2]", "total"]);
    let plain = prop_oneof![
        8 => (places, select(vec!["+", "-", "*"]), expression()).prop_map(|(place, op, value)| format!("{place} {op}= {value};")),
        1 => expression().prop_map(|it| format!("cell[x] :+= {it};")),
        2 => expression().prop_map(|it| format!("println({it});")),
        1 => expression().prop_map(|it| format!("try {{ l /= row[(int) {it} % 6]; }} catch (RuntimeException e) {{ println(e); }} finally {{ i--; }}")),
    ];
    nested(plain.boxed())
}

/// The statements, also within conditions and loops.
pub(super) fn nested(plain: BoxedStrategy<String>) -> impl Strategy<Value = String> {
    plain.prop_recursive(2, 8, 3, |inner| {
        let forms = select(vec![
            "if (E > 0) { S } else { f = 1; }",
            "for (int k : (1:3)) { S }",
            "for (int k : (0 : (int) E & 3)) { if (i % 5 == 0) break; S }",
            "switch ((int) E & 3) { case 0: S case 1: d++; break; default: b--; }",
        ]);
        (forms, expression(), inner).prop_map(|(form, value, body)| {
            form.replace('E', "\0")
                .replace('S', &body)
                .replace('\0', &value)
                .replace("(int k ", &format!("(int k{} ", body.len()))
        })
    })
}

#[test]
fn generated_programs_agree_up_to_their_limits() {
    let (mut runner, mut endings) = (TestRunner::deterministic(), [0; 2]);
    for round in 0..60 {
        let body = prop::collection::vec(statement(), 6)
            .new_tree(&mut runner)
            .unwrap()
            .current()
            .join("\n");
        let source = format!(
            "module Cell(double x, int n); double total; int[] row = {{0, 1, 2, 3}};
            double twice(double x) {{ return 2 * x; }}
            protected void init() [ Axiom ==> for (int k : (1:40)) ( Cell(k / 3.0, k) ); ]
            public void run() [
                cell:Cell ::> {{ byte b = 7; short s = -300; char c = 'x'; int i = cell.n; long l = 1L << 40; float f = 0.5; double d = cell.x;
                    {body}
                    println(b + \" \" + s + \" \" + (int) c + \" \" + i + \" \" + l + \" \" + f + \" \" + d + \" \" + total); }}
                cell:Cell ::> {{ for (int k = 0; k < cell.n; k++) cell.x += k; cell.n = 100 / (cell.n - {round}); }}
            ]"
        );
        let fuel = if round % 3 == 0 { 500 + 40 * round } else { Limits::default().fuel };
        let (ending, _) = assert_same(&source, &source, 2, Limits { fuel, ..Limits::default() });
        endings[0] += usize::from(ending.contains("--max-fuel"));
        endings[1] += usize::from(ending.contains("error: ArithmeticException"));
    }
    assert!(endings.iter().all(|&it| it >= 5), "{endings:?}");
}

#[test]
fn runaway_models_stop_at_the_same_place() {
    let limits =
        Limits { fuel: 100_000, call_depth: 500, heap_bytes: 1 << 20, ..Limits::default() };
    let runaways = [
        (
            "int n; public void run() { try { while (true) n++; } finally { println(n); } }",
            "--max-fuel",
        ),
        (
            "int deep(int n) { if (n % 100 == 0) println(n); return deep(n + 1) + 1; } public void run() { deep(0); }",
            "--max-depth",
        ),
        (
            "Object[] all; public void run() { for (int n = 0; ; n++) { if (n % 100 == 0) println(n); all = new Object[] {all, new double[100]}; } }",
            "--max-heap",
        ),
    ];
    for (source, limit) in runaways {
        assert!(assert_same(source, source, 1, limits).0.contains(limit), "{source}");
    }
}
