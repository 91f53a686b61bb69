//! The standard library, and the part of it that one model can reach.
//!
//! To parse and resolve all of it would take longer than most models run. So a class is left out unless
//! something names it, and a method unless something names it and the classes of its parameters.

use core::ops::Range;
use std::{sync::OnceLock, thread};

use crate::{
    diagnostic::Diagnostic,
    hashed::HashSet,
    outline::{self, Class, Member, words},
    source::{FileId, SourceFile, Sources},
    syntax::{self, ast},
};

/// What the language itself relies on.
const IMPLIED: &str = "
    Aggregate Filter Iterable Math Node Object Producer RGG RGGRoot String Support Throwable Volume Tuple3d Class
    Boolean Byte Short Character Integer Long Float Double
    BooleanNode ByteNode ShortNode CharNode IntNode LongNode FloatNode DoubleNode ObjectNode
    classOf clone elements equal exist randomBelow randomWins resize size narrowToBall narrowToSquaredBall narrowToVolume
    operator valueOf";

/// The files of a library, for any number of models.
pub struct Library {
    pub(crate) sources: Sources,
    packages: Vec<Range<usize>>,
    classes: Vec<Class>,
    always: &'static str,
    whole: OnceLock<(Vec<ast::File>, Vec<Diagnostic>)>,
}

impl Library {
    /// `always` has the names of the classes that the host uses, besides the exceptions.
    pub fn new(files: Vec<SourceFile>, always: &'static str) -> Self {
        let (mut sources, mut packages, mut classes) = (Sources::default(), Vec::new(), Vec::new());
        for (number, file) in files.into_iter().enumerate() {
            let (package, found) = outline::classes(number, &file.text);
            packages.push(package);
            classes.extend(found);
            sources.add(file);
        }
        Self { sources, packages, classes, always, whole: OnceLock::new() }
    }

    /// The syntax trees, as a reference page or an editor would read them.
    pub fn files(&self) -> &[ast::File] {
        &self.whole().0
    }

    pub(crate) fn whole(&self) -> &(Vec<ast::File>, Vec<Diagnostic>) {
        self.whole
            .get_or_init(|| parse(self.sources.iter().map(|(id, file)| syntax::parse(id, file))))
    }

    /// The syntax trees of what these texts can reach.
    pub(crate) fn part_for<'a>(
        &'a self,
        texts: impl Iterator<Item = &'a str>,
    ) -> (Vec<ast::File>, Vec<Diagnostic>) {
        let mut selection = Selection {
            library: self,
            named: HashSet::with_capacity_and_hasher(2048, Default::default()),
            kept: vec![Vec::new(); self.packages.len()],
        };
        texts.chain([IMPLIED, self.always]).for_each(|text| selection.note(text));
        selection.complete();
        let files: Vec<_> = self.sources.iter().zip(&selection.kept).zip(&self.packages).collect();
        let parse_every_other = |first: usize| -> Vec<_> {
            let own = files.iter().skip(first).step_by(2);
            own.map(|&(((id, file), kept), package)| parse_pieces(id, file, kept, package))
                .collect()
        };
        let (even, odd) = thread::scope(|scope| {
            let helper = thread::Builder::new().spawn_scoped(scope, || parse_every_other(1));
            let even = parse_every_other(0);
            (
                even,
                helper.ok().and_then(|it| it.join().ok()).unwrap_or_else(|| parse_every_other(1)),
            )
        });
        let mut halves = [even.into_iter(), odd.into_iter()];
        parse((0..).map_while(|at| halves[at % 2].next()))
    }

    fn text(&self, file: usize, range: &Range<usize>) -> &str {
        &self.sources.get(FileId(file as u32)).text[range.clone()]
    }
}

fn parse_pieces(
    id: FileId,
    file: &SourceFile,
    kept: &[Range<usize>],
    package: &Range<usize>,
) -> (ast::File, Vec<Diagnostic>) {
    // Blanks keep every span as it is in the whole text.
    let mut text = vec![b' '; kept.iter().map(|it| it.end).max().unwrap_or(0).max(package.end)];
    for piece in kept.iter().chain([package]) {
        text[piece.clone()].copy_from_slice(&file.text.as_bytes()[piece.clone()]);
    }
    let text = String::from_utf8(text).expect("pieces end between characters");
    syntax::parse(id, &SourceFile::new("", text, file.dialect))
}

fn parse(
    files: impl Iterator<Item = (ast::File, Vec<Diagnostic>)>,
) -> (Vec<ast::File>, Vec<Diagnostic>) {
    let (files, diagnostics): (_, Vec<_>) = files.unzip();
    (files, diagnostics.concat())
}

struct Selection<'a> {
    library: &'a Library,
    named: HashSet<&'a str>,
    /// For each file, the text that stays.
    kept: Vec<Vec<Range<usize>>>,
}

impl<'a> Selection<'a> {
    fn note(&mut self, text: &'a str) {
        self.named.extend(words(text));
        let is_arrow = |at: usize| text[..at].ends_with('=') && !text[..at].ends_with("==");
        if memchr::memchr_iter(b'>', text.as_bytes()).any(is_arrow) {
            self.named.insert("=>");
        }
    }

    fn keep(&mut self, file: usize, range: &Range<usize>) {
        self.kept[file].push(range.clone());
        self.note(self.library.text(file, range));
    }

    fn complete(&mut self) {
        let library = self.library;
        for class in &library.classes {
            let (name, header) =
                (library.text(class.file, &class.name), library.text(class.file, &class.header));
            if name.ends_with("Exception")
                || header.contains("@Prelude")
                || library.text(class.file, &class.body).contains("@Export")
            {
                self.named.insert(name);
            }
        }
        let all_classes: HashSet<&str> =
            library.classes.iter().map(|it| library.text(it.file, &it.name)).collect();
        let (mut classes, mut members): (Vec<&Class>, Vec<(usize, Member)>) =
            (library.classes.iter().collect(), Vec::new());
        let mut count = 0;
        while core::mem::replace(&mut count, self.named.len()) != count {
            classes.retain(|class| {
                let (file, is_function) =
                    (class.file, library.text(class.file, &class.header).starts_with("@Function"));
                let is_named = self.named.contains(library.text(file, &class.name))
                    || is_function && self.named.contains("=>");
                if is_named {
                    self.keep(file, &class.header);
                    self.keep(file, &class.ending);
                    let text = &library.sources.get(FileId(file as u32)).text;
                    members.extend(
                        outline::members(text, class.body.clone()).into_iter().map(|it| (file, it)),
                    );
                }
                !is_named
            });
            members.retain(|(file, member)| !self.keep_if_needed(*file, member, &all_classes));
        }
    }

    fn keep_if_needed(
        &mut self,
        file: usize,
        member: &Member,
        all_classes: &HashSet<&str>,
    ) -> bool {
        let library = self.library;
        let Some((name, params)) = &member.method else {
            self.keep(file, &member.whole);
            return true;
        };
        let (head, whole) = (
            library.text(file, &(member.whole.start..name.start)),
            library.text(file, &member.whole),
        );
        let word = library.text(file, name);
        let converts = word.strip_prefix("to").is_some_and(|it| self.named.contains(it))
            || word.ends_with("Value") && !word.starts_with("get") && !word.starts_with("set");
        let has_its_classes = || {
            words(library.text(file, params))
                .all(|it| self.named.contains(it) || !all_classes.contains(it))
        };
        if (converts || self.named.contains(word)) && has_its_classes() || head.contains("@Export")
        {
            self.keep(file, &member.whole);
        } else if whole.ends_with(';') && !head.contains('@') {
            // A class of the model has to implement it, whether or not anything calls it.
            self.kept[file].push(name.clone());
            self.keep(file, &(member.whole.start..name.start));
            self.keep(file, &(name.end..member.whole.end));
        } else {
            return false;
        }
        true
    }
}
