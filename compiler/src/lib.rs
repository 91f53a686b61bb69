//! Compiles XL source to typed register bytecode. It knows nothing of Bevy.
//!
//! | Pass | Module | From | To |
//! |---|---|---|---|
//! | lex, parse | `syntax` | text | a syntax tree, past any errors |
//! | resolve | `resolve` | declarations | classes, fields and signatures |
//! | check | `check` | bodies | a typed tree with every conversion spelt out |
//! | lower | `lower` | the typed tree | a `Program` |
//!
//! The library is XL source too, which the host supplies. Its declarations may bear these marks:
//!
//! | Mark | On | Meaning |
//! |---|---|---|
//! | `@Native(n)` | a method | the host's function number `n` |
//! | `@Native` | a class | the host makes instances |
//! | `@Intrinsic` | a method | the compiler writes the code in place |
//! | `@Export` | a static method | the host calls it |
//! | `@Prelude` | a class | every file sees its static members |
//! | `@Partial` | a class | adds members to the class of that name |
//! | `@Component("T")` | a node class | its fields are those of the Rust component `T` |
//! | `@Stored("f")` | a field of such a class | the Rust field, if that is not the name in snake case |
//! | `@Sparse` | a field of a node | kept beside the graph, because few nodes set it |
//!
//! This crate serves `xl_lang`, and its items are hidden because they may change in any release.

mod check;
#[doc(hidden)]
pub mod diagnostic;
mod hashed;
mod hir;
mod library;
mod lower;
mod outline;
#[doc(hidden)]
pub mod program;
mod resolve;
mod snippet;
#[doc(hidden)]
pub mod source;
mod symbols;
#[doc(hidden)]
pub mod syntax;

use diagnostic::Diagnostic;
#[doc(hidden)]
pub use library::Library;
use program::Program;
#[doc(hidden)]
pub use snippet::Snippet;
use source::{FileId, SourceFile, Sources};
use syntax::ast;

/// The passes recurse over the syntax tree, whose depth the parser bounds.
const STACK_BYTES_A_LEVEL: usize = (256 << 20) / syntax::USUAL_NESTING as usize;

/// What is compiled.
#[doc(hidden)]
pub struct Input<'a> {
    /// The standard library.
    pub library: &'a Library,
    /// More of the library, such as the node types of one game.
    pub additions: Vec<SourceFile>,
    /// The files of the model, in the order in which their instances are made.
    pub model: Vec<SourceFile>,
    /// Further methods for its main file.
    pub snippets: Vec<Snippet>,
    /// Whether to check and lower the parts of the library that the model does not use.
    pub whole_library: bool,
}

/// A model with errors.
#[derive(Debug)]
#[doc(hidden)]
pub struct Failure {
    /// The text that the diagnostics refer to.
    pub sources: Sources,
    /// The errors and warnings, in the order of the text.
    pub diagnostics: Vec<Diagnostic>,
}

/// Compiles a model. Beside the program it gives the warnings.
#[doc(hidden)]
pub fn compile(input: Input) -> Result<(Program, Vec<Diagnostic>), Failure> {
    let input = &input;
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .name("xl compiler".into())
            .stack_size(STACK_BYTES_A_LEVEL.saturating_mul(syntax::max_nesting() as usize));
        // With all of the library at hand, a message can suggest any of it.
        let passes = move || match (!input.whole_library).then(|| run_passes(input, false)) {
            Some(Ok(compiled)) => Ok(compiled),
            _ => run_passes(input, true),
        };
        let compiling = thread.spawn_scoped(scope, passes).expect("a thread can be started");
        compiling.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn run_passes(input: &Input, reads_all: bool) -> Result<(Program, Vec<Diagnostic>), Failure> {
    let &Input { library, ref additions, ref model, ref snippets, whole_library } = input;
    let texts = additions.iter().chain(model).chain(snippets.iter().map(|it| &it.source));
    let part = (!reads_all).then(|| library.part_for(texts.map(|it| &*it.text)));
    let (library_files, diagnostics) = part.as_ref().unwrap_or_else(|| library.whole());
    let (mut sources, mut diagnostics) = (library.sources.clone(), diagnostics.clone());
    let first_model_file = FileId((library_files.len() + additions.len()) as u32);
    let mut own_files = Vec::new();
    for file in additions.iter().chain(model) {
        let id = sources.add(file.clone());
        let (file, found) = syntax::parse(id, sources.get(id));
        own_files.push(file);
        diagnostics.extend(found);
    }
    let first_snippet = FileId((library_files.len() + own_files.len()) as u32);
    for (position, snippet) in snippets.iter().enumerate() {
        let (file, found) = snippet.parse(sources.add(snippet.source.clone()), position);
        own_files.push(file);
        diagnostics.extend(found);
    }
    let has_errors = |diagnostics: &[Diagnostic]| diagnostics.iter().any(Diagnostic::is_error);
    let files: Vec<&ast::File> = library_files.iter().chain(&own_files).collect();
    let tables = check::damaged_members(&sources, &files, &diagnostics).map(|damaged| {
        let mut found = Vec::new();
        let symbols =
            resolve::resolve(&sources, &files, first_model_file..first_snippet, &mut found);
        let mut checker = check::Checker::new(symbols, found);
        for class in checker.symbols.class_ids() {
            if !checker.symbols[class].is_library || whole_library {
                checker.check_class(class);
            }
        }
        let mut assembler = lower::Assembler::new(checker);
        let tables =
            (damaged.is_empty() && !has_errors(&assembler.checker.diagnostics)).then(|| {
                if whole_library {
                    assembler.require_library();
                }
                assembler.finish()
            });
        let mut found = assembler.checker.diagnostics;
        check::drop_cascades(&sources, &files, &damaged, &mut found);
        diagnostics.append(&mut found);
        tables
    });
    diagnostics.sort_by_key(|it| (it.span.file.0, it.span.start));
    diagnostics.dedup_by(|a, b| (a.span, &a.message) == (b.span, &b.message));
    match tables.flatten().filter(|_| !has_errors(&diagnostics)) {
        Some(tables) => Ok((tables.with_sources(sources), diagnostics)),
        None => Err(Failure { sources, diagnostics }),
    }
}
