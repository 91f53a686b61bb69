//! Matches that run in lockstep give the same bytes, errors and limits as those that run one by one.

use proptest::{prelude::*, sample::select, strategy::ValueTree, test_runner::TestRunner};

use super::native::{assert_same, expression, nested};
use crate::Limits;

/// A chain of more cells than two blocks have lanes, of two classes.
const CELLS: &str = "
    module Cell(double x, int n) {
        float y; Cell next;
        double share(double of) { if (n % 3 == 0) return of; for (int k = 0; k < n % 4; k++) of /= 2; return of + x; }
        void swap(Cell other) { if (n % 2 == 0) other = this; y += other.n; }
    }
    module Wall(super.x, super.n) extends Cell(x, n) { double share(double of) { x += 1; return -of; } }
    double total = 3; static double clock; int[] row = {0, 1, 2, 3};
    double twice(double x) { return 2 * x; }
    protected void init() {
        [ Axiom ==> for (int k : (1:150)) ( if (k % 7 == 0) ( Wall(k, k) ) else ( Cell(k / 3.0, k) ) ); ]
        derive();
        [ a:Cell b:Cell ::> a.next = b; ]
    }
    void show() { derive(); for (Cell c : (* Cell *)) println(c.x + \" \" + c.n + \" \" + c.y); println(total + \" \" + clock); }";

fn run(rules: &str, limits: Limits) -> (String, usize) {
    let source =
        format!("{CELLS} public void run() {{ try {{ [ {rules} ] }} finally {{ show(); }} }}");
    assert_same(rules, &source, 2, limits)
}

#[test]
fn generated_rules_agree_up_to_their_limits() {
    let (mut runner, mut endings) = (TestRunner::deterministic(), [0; 3]);
    for round in 0..60 {
        let places = select(vec!["b", "s", "c", "i", "l", "f", "d", "cell.x", "cell[n]"]);
        let plain = (places, select(vec!["+", "-", "*"]), expression())
            .prop_map(|(place, op, value)| format!("{place} {op}= {value};"));
        let body = prop::collection::vec(nested(plain.boxed()), 5)
            .new_tree(&mut runner)
            .unwrap()
            .current()
            .join("\n");
        // These two are the library's own code, which no kernel calls.
        let body = body.replace("Math.round", "Math.floor").replace("Math.abs(", "Math.abs(0.0 + ");
        let rules = format!(
            "cell:Cell ::> {{ byte b = 7; short s = -300; char c = 'x'; int i = cell.n; long l = 1L << 40; float f = 0.5; double d = cell.x;
                {body}
                cell.y = b + s + c + i + l % 1000; cell[x] :+= f + d; }}
            cell:Cell ::> cell.y += 100 / (cell.n - {});",
            if round % 4 == 1 { 2 * round } else { -1 }
        );
        let fuel = if round % 4 == 0 { 1000 + 30 * round as u64 } else { Limits::default().fuel };
        let (ending, kernels) = run(&rules, Limits { fuel, ..Limits::default() });
        endings[0] += usize::from(ending.contains("--max-fuel"));
        endings[1] += usize::from(ending.contains("error: ArithmeticException"));
        endings[2] += usize::from(kernels == 2);
    }
    assert!(endings[0] >= 5 && endings[1] >= 3 && endings[2] >= 40, "{endings:?}");
}

#[test]
fn independent_rules_run_in_lockstep() {
    let rules = [
        "c:Cell ::> c.x = c.share(c.y + 5) + c.share(2);",
        "c:Cell ::> { double old = c.x; c.x = c.y; c.y = old; }",
        "c:Cell ::> { double a = c.x, b = 1; for (int k = 0; k < c.n % 9; k++) { double t = a; a = b; b = t + b; } c.x = a; }",
        "c:Cell, (c.next != null && c.next instanceof Wall) ::> c.x += ((Wall) c.next).n * row.length;",
        "c:Cell ::> c.swap(c);",
        "a:Cell b:Cell ::> { a[x] :+= b[x]; b[x] :*= 0.5; if (a.n > 70) b[n] := a.n; }",
        "c:Cell ::> c.x = c.next.n;",
        "c:Cell ::> c.x = row[c.n / 30];",
        "c:Cell ::> c[n] :/= 100 - c.n;",
    ];
    for rule in rules {
        let (ending, kernels) = run(rule, Limits::default());
        assert_eq!(kernels, 1, "{rule}\n{ending}");
    }
}

#[test]
fn rules_whose_matches_meet_do_not() {
    let rules = [
        "c:Cell, (c.next != null) ::> c.x += c.next.x;",
        "c:Cell, (c.next != null) ::> c.next.x += 1;",
        "c:Cell ::> { Cell d = c; if (c.next != null) d = c.next; d.y += 1; }",
        "a:Cell b:Cell ::> b.x += a.x;",
        "c:Cell ::> total += c.x;",
        "{ double last = 0; } c:Cell ::> { c.y = last; last = c.x; }",
        "c:Cell ::> for (1:2) { c[x] :*= 2; c[x] :+= 1; }",
    ];
    for rule in rules {
        assert_eq!(run(rule, Limits::default()).1, 0, "{rule}");
    }
}

#[test]
fn rates_add_up_in_the_order_of_the_matches() {
    let rates = "
        c:Cell ::> { clock :'= 1e-3 * c.x; total :'= 1e-3 * Math.sin(c.x); if (c.x > 20) c[y] :''= -c.y + 1; }
        a:Cell b:Cell ::> { double flow = (a.x - b.x) / 3; a[x] :'= -flow; b[x] :'= flow; a[x] :'= 0.1; }";
    for (more, ending) in [("", "None"), ("c:Cell ::> c[x] :'= 1 / (c.n - 140.0);", "is infinite")]
    {
        let source = format!(
            "{CELLS} protected void getRate() [ {rates} {more} ]
            public void run() {{ integrate(0.5); [ w:Wall, (w.n < 30) ==> w Cell(1, 0); ] show(); }}"
        );
        let (course, kernels) = assert_same(more, &source, 3, Limits::default());
        assert!(course.contains(ending) && kernels >= 2, "{course}");
    }
}
