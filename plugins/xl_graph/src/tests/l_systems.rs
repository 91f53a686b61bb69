//! Derivation against rewriting a string.

use proptest::prelude::*;

use super::*;

/// A word whose brackets hold `inner`.
fn word(inner: BoxedStrategy<String>) -> BoxedStrategy<String> {
    let item = prop_oneof![3 => "[a-d]", 1 => inner.prop_map(|it| format!("[{it}]"))];
    prop::collection::vec(item, 0..4).prop_map(|items| items.concat()).boxed()
}

/// A letter and what it becomes.
///
/// In a string a branch belongs to whatever comes before it, and in a graph to its node. The two agree
/// unless a branch comes to begin with a bracket, so there every axis starts with an `x` that stays.
fn replacement() -> BoxedStrategy<String> {
    let axis = |inner: BoxedStrategy<String>| word(inner).prop_map(|it| format!("x{it}")).boxed();
    word(axis(axis("x[a-d]?".boxed())))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn derivation_equals_a_string_l_system(
        axiom in replacement(),
        rules in prop::collection::vec(prop::option::weighted(0.8, replacement()), 4),
    ) {
        let mut string = format!("x{axiom}");
        let (mut world, root) = grown(&string);
        let rule_for = move |letter: char| rules.get((letter as usize).wrapping_sub('a' as usize)).cloned().flatten();
        for _ in 0..4 {
            string = string.chars().map(|it| rule_for(it).unwrap_or_else(|| it.into())).collect();
            let rule_for = rule_for.clone();
            apply(&mut world, move |letters: Nodes<&Letter>, mut rewrite: Rewrite| {
                for (node, letter) in &letters {
                    if let Some(word) = rule_for(letter.0) {
                        rewrite.replace(node, Spelt(word));
                    }
                }
            });
            prop_assert_eq!(spell(&world, root), normalised(&mut string.chars().peekable()));
            let letters = string.chars().filter(char::is_ascii_alphabetic).count();
            prop_assert_eq!(world.query::<&Letter>().iter(&world).count(), letters);
        }
    }
}

/// The string with the branches of each letter sorted, without the help of a graph.
fn normalised(symbols: &mut core::iter::Peekable<core::str::Chars>) -> String {
    let mut text = String::new();
    while let Some(letter) = symbols.next().filter(|&it| it != ']') {
        let mut branches = Vec::new();
        while symbols.next_if_eq(&'[').is_some() {
            branches.push(normalised(symbols));
        }
        branches.sort();
        text.push(letter);
        text.extend(branches.iter().map(|it| format!("[{it}]")));
    }
    text
}

#[test]
fn what_is_left_of_a_branch_stays_a_branch() {
    let (mut world, root) = grown("x[aab]c");
    apply(&mut world, |letters: Nodes<&Letter>, mut rewrite: Rewrite| {
        for (node, _) in letters.iter().filter(|it| it.1.0 == 'a') {
            rewrite.replace(node, ());
        }
    });
    assert_eq!(spell(&world, root), "x[b]c");
}
