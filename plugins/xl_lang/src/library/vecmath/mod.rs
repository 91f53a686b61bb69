//! Points, vectors and matrices: `javax.vecmath`, and what GroIMP adds to it.
//!
//! The forms of a class differ only in size and precision, so each family is one template:
//!
//! | In a template | Becomes |
//! |---|---|
//! | `$T` | `double` or `float` |
//! | `$N` | the size, such as `3` |
//! | `$t`, `$o` | the letter of this precision and of the other: `d` or `f` |
//! | `` `separator\|text` `` | the text once for each element, joined by the separator |
//! | `#`, `$i` in that text | the element's field and its position |
//! | `$r`, `$c`, `$p` in that text | for a matrix, its row, its column and that element of `a` times `b` |
//! | `@3 ` at the start of a line | a line that only the forms of that size have |

use bevy_math::{DMat3, DMat4};

use super::{Builder, Call};
use crate::machine::{Fault, Ref};

/// What stands for each placeholder in the text that is repeated for one element.
type Element = Vec<(&'static str, String)>;

pub(super) fn declare(library: &mut Builder) {
    let mut operators = String::new();
    // Doubles come first, because the first of two overloads wins a tie.
    for letter in ["d", "f"] {
        for size in [3, 2, 4] {
            let tuple = |template| expand(template, size, letter, &coordinates(size));
            library.source(&format!("Tuple{size}{letter}.xl"), tuple(include_str!("tuples.xl")));
            operators += &tuple(include_str!("tuple_operators.xl"));
        }
        for size in [3, 4] {
            let text = expand(include_str!("matrices.xl"), size, letter, &cells(size, size));
            library.source(&format!("Matrix{size}{letter}.xl"), text);
        }
        let text = expand(include_str!("rotations.xl"), 4, letter, &coordinates(4));
        library.source(&format!("Quat4{letter}.xl"), text);
    }
    library
        .source("vecmath_operators.xl", include_str!("operators.xl").replace("$TUPLES", &operators))
        .source("affine.xl", expand(include_str!("affine.xl"), 3, "d", &cells(3, 4)))
        .source("colors.xl", include_str!("colors.xl"))
        .source("singular.xl", include_str!("singular.xl"))
        .source("transforms.xl", include_str!("transforms.xl"));
    library
        .class("de.grogra.vecmath.Math2")
        .method(
            "private static double determinant(double[] elements)",
            "Of a 3 by 3 or 4 by 4 matrix.",
            |elements: Vec<f64>| determinant(&elements),
        )
        .method(
            "private static boolean invertInPlace(double[] elements)",
            "Whether the 3 by 3 or 4 by 4 matrix had an inverse.",
            invert,
        );
}

// XL's rows are read as columns here. That changes neither a determinant nor an inverse.
fn determinant(elements: &[f64]) -> f64 {
    match elements.len() {
        9 => DMat3::from_cols_slice(elements).determinant(),
        16 => DMat4::from_cols_slice(elements).determinant(),
        _ => 0.0,
    }
}

fn invert(call: &mut Call, array: Ref) -> Result<bool, Fault> {
    let slots = call.machine.elements_mut(array)?;
    let elements: Vec<f64> = slots.iter().copied().map(f64::from_bits).collect();
    let inverse = match elements.len() {
        _ if determinant(&elements) == 0.0 => return Ok(false),
        9 => DMat3::from_cols_slice(&elements).inverse().to_cols_array().to_vec(),
        _ => DMat4::from_cols_slice(&elements).inverse().to_cols_array().to_vec(),
    };
    slots.iter_mut().zip(inverse).for_each(|(slot, value)| *slot = value.to_bits());
    Ok(true)
}

fn coordinates(size: usize) -> Vec<Element> {
    let names = ["x", "y", "z", "w"].into_iter().take(size).enumerate();
    names.map(|(at, name)| vec![("#", name.into()), ("$i", at.to_string())]).collect()
}

fn cells(rows: usize, columns: usize) -> Vec<Element> {
    let cell = |at: usize| {
        let (row, column) = (at / columns, at % columns);
        let terms: Vec<_> = (0..rows).map(|k| format!("a.m{row}{k} * b.m{k}{column}")).collect();
        vec![
            ("#", format!("m{row}{column}")),
            ("$i", at.to_string()),
            ("$r", row.to_string()),
            ("$c", column.to_string()),
            ("$p", terms.join(" + ")),
        ]
    };
    (0..rows * columns).map(cell).collect()
}

fn expand(template: &str, size: usize, letter: &str, elements: &[Element]) -> String {
    let size = size.to_string();
    let kept = template.split_inclusive('\n').filter_map(|line| match line.split_once(' ') {
        Some((mark @ ("@2" | "@3" | "@4"), rest)) => (mark[1..] == size).then_some(rest),
        _ => Some(line),
    });
    let (number, other) = if letter == "d" { ("double", "f") } else { ("float", "d") };
    let text = kept.collect::<String>().replace("$T", number).replace("$N", &size);
    let text = text.replace("$t", letter).replace("$o", other);
    let parts = text.split('`').enumerate().map(|(at, part)| match part.split_once('|') {
        Some((separator, repeated)) if at % 2 == 1 => {
            let fill = |element: &Element| {
                element.iter().fold(repeated.to_owned(), |text, (from, to)| text.replace(from, to))
            };
            elements.iter().map(fill).collect::<Vec<_>>().join(separator)
        }
        _ => part.to_owned(),
    });
    parts.collect()
}
