//! A search finds the same, whether it lists many matches at once or one at a time.

use super::*;

/// A tree with a fan and a chain, each with more nodes than a search lists at once.
const GRAPH: &str = "
    module A(int n); module B(super.n) extends A(n); module Apex(int left);
    int made; boolean never;
    protected void init() {
        [ Axiom ==> A(made++) [ Apex(9) ] for (1:600) ( [ B(made++) ] ) for (1:600) ( RU(1) A(made++) ); ]
        for (apply(9)) [ Apex(k) ==> A(made++) [ RU(1) Apex(k - 1) ] B(made++) Apex(k - 1); ]
    }";

#[test]
fn queries_from_one_node_list_the_same_at_any_pace() {
    let cycle = "[ z:A, (z.n == 1200) ==>> z [ RU(2) ^ ]; ] derive();";
    let join = "[ b:B, (b.n == 1), z:A, (z.n == 1200) ==>> z [ RU(2) b ]; ] derive();";
    for query in ["a --> A", "a -- B", "a > Node", "a (-->)* A", "a (-->)+ B", "a (>)* A"] {
        for change in ["", cycle, join] {
            let list = |pause: &str| {
                let run = format!(
                    "public void run() {{ {change}
                        for (A a : (* s:A, (s.n < 3 || s.n == 700) *)) {{
                            long sum = 0; int count = 0;
                            for (Node found : (* {query} *)) {{ sum = 31 * sum + found.getId(); count++; {pause} }}
                            println(count + \" \" + sum);
                        }}
                    }}"
                );
                transcript(&[("model.rgg", &format!("{GRAPH}{run}"))], 1)
            };
            let at_once = list("");
            assert!(
                at_once.lines().count() == 4 && at_once.lines().any(|it| it != "0 0"),
                "{at_once}"
            );
            assert_eq!(at_once, list("if (never) derive();"), "{query} {change}");
        }
    }
}

#[test]
fn a_query_for_each_node_follows_the_graph() {
    let steps = [
        "",
        "",
        "kinds = successor;",
        "[ b:B, (b.n % 50 == 1) ==> b A(made++); ] derive();",
        "[ z:A, (z.n == 1200) ==>> z [ RU(2) ^ ]; ] derive();",
        "[ b:B, (b.n == 1), z:A, (z.n == 1200) ==>> z [ RU(2) b ]; ] derive();",
    ];
    let queries = [
        "a -kinds-> Node",
        "a (-kinds->)* A",
        "a (-->)+ B",
        "a -descendants-> A",
        "a -minDescendants-> B",
        "a -- Node -- A",
    ];
    for query in queries {
        let list = |pause: &str| {
            let ask = format!(
                "int kinds = successor | branch;
                void ask() {{
                    long sum = 0;
                    for (A a : (* s:A, (s.n % 11 != 0 && (s.n > 1150 || s.n < 20)) *))
                        for (Node found : (* {query} *)) {{ sum = 31 * sum + found.getId(); {pause} }}
                    println(sum);
                }}
                public void run() {{ {} }}",
                steps.map(|it| format!("{it} ask();")).concat()
            );
            transcript(&[("model.rgg", &format!("{GRAPH}{ask}"))], 1)
        };
        let recalled = list("");
        let sums = Vec::from_iter(recalled.lines());
        assert!(
            sums.len() == steps.len() && sums[0] == sums[1] && sums[1] != sums[5],
            "{query}: {recalled}"
        );
        assert_eq!(recalled, list("if (never) derive();"), "{query}");
    }
}
