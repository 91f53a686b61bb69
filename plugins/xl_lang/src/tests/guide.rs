//! The examples in the pages on XL.
//!
//! An example is one or more blocks of `java`, then a block of `text` with what they print. A block
//! that begins with a comment such as `// leaf.rgg` is a file of that name.

use std::fs;

use super::{in_crate, transcript};

fn file_name(source: &str) -> &str {
    let comment = source.lines().next().and_then(|line| line.strip_prefix("// "));
    comment.filter(|it| it.ends_with(".rgg") || it.ends_with(".java")).unwrap_or("model.rgg")
}

fn steps(source: &str) -> Option<usize> {
    source.lines().find_map(|line| line.strip_prefix("// xl run --steps ")?.parse().ok())
}

#[test]
fn every_example_prints_what_its_page_shows() {
    ["language.md", "rates-in-xl.md"].into_iter().for_each(check_examples);
}

fn check_examples(name: &str) {
    let page = fs::read_to_string(in_crate(&format!("../../docs/{name}"))).unwrap();
    let (mut files, mut examples, mut failures) = (Vec::new(), 0, String::new());
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("java", source) => files.push((file_name(source), source)),
            ("text", shown) => {
                assert!(!files.is_empty(), "this output has no example:\n{shown}");
                let printed =
                    transcript(&files, files.iter().find_map(|it| steps(it.1)).unwrap_or(1));
                if printed != shown {
                    failures += &format!("{}shown:\n{shown}printed:\n{printed}\n", files[0].1);
                }
                files.clear();
                examples += 1;
            }
            (language, _) => assert_eq!(language, "sh", "a block that nothing checks"),
        }
    }
    assert!(examples > 0 && files.is_empty(), "an example has no output");
    assert!(failures.is_empty(), "{failures}");
}
