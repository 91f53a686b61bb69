mod errors;
mod grammar;
mod outline;
mod robustness;

use super::ast::File;
use crate::source::{Dialect, SourceFile, Sources};

/// A source that uses most of the grammar. It is not meant to pass the type checker.
const TOUR: &str = include_str!("tour.rgg");

/// The tree and the rendered errors.
fn parse(text: &str, dialect: Dialect) -> (File, Vec<String>) {
    let mut sources = Sources::default();
    let id = sources.add(SourceFile::new("model.rgg", text, dialect));
    let (file, errors) = super::parse(id, sources.get(id));
    (file, errors.iter().map(|error| error.render(&sources, false)).collect())
}

#[track_caller]
fn parse_valid(text: &str, dialect: Dialect) -> File {
    let (file, errors) = parse(text, dialect);
    assert!(errors.is_empty(), "{}", errors.concat());
    file
}
