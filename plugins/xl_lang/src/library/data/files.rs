//! Reading and writing, as the classes of `java.io` ask for it.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    sync::{OnceLock, PoisonError},
};

use xl_compiler::{program::Program, source::decode};

use super::{
    access::{FileAccess, Found, Given, Inputs},
    outputs::Outputs,
};
use crate::{
    editing::checksum,
    library::{Builder, Call},
    machine::{Fault, Machine, Ref, Text},
    project::{dialect, read_file},
};

/// The files of one instance.
#[derive(Default)]
pub(crate) struct DataFiles {
    /// Without one, that of the model's sources.
    pub folder: Option<PathBuf>,
    pub texts: &'static [(&'static str, &'static str)],
    pub access: FileAccess,
    inputs: OnceLock<Box<Inputs>>,
    outputs: Outputs,
}

/// The innermost folder or archive that has all sources of a model.
fn project_of(code: &Program) -> &Path {
    let classes = code.classes.iter().filter(|it| !it.is_library && it.element.is_none());
    let names =
        BTreeSet::from_iter(classes.map(|it| Path::new(&code.sources.get(it.span.file).name)));
    let main =
        code.main.as_ref().map(|it| code.sources.get(code.classes[it.class.index()].span.file));
    let main = Path::new(main.map_or("", |it| &it.name));
    // A snapshot could claim any folder.
    let is_model = main
        .extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("rgg") || it.eq_ignore_ascii_case("ron"));
    if main.iter().count() > 1 && !(is_model && read_file(main).is_ok()) {
        return main;
    }
    let mut around = main.ancestors().skip(1);
    let is_near = |it: &&Path| it.starts_with(main.parent().unwrap_or(main));
    let is_source = |it: &&Path| it.to_str().and_then(dialect).is_some() && read_file(it).is_ok();
    let others: Vec<&Path> = names.into_iter().filter(|it| !is_near(it) && is_source(it)).collect();
    around.find(|folder| others.iter().all(|it| it.starts_with(folder))).unwrap_or("".as_ref())
}

fn write_fault(problem: String) -> Fault {
    // A model that caught this would go on and lose its results.
    Fault::fatal(problem, "make room, or choose another output folder (`--output`)")
}

impl DataFiles {
    pub fn flush(&mut self) -> Result<(), Fault> {
        self.outputs.flush().map_err(write_fault)
    }
}

impl Machine<'_, '_> {
    fn inputs(&self) -> &Inputs {
        let DataFiles { folder, access, inputs, .. } = &self.state.files;
        inputs.get_or_init(|| {
            Inputs::new(folder.as_deref().unwrap_or_else(|| project_of(&self.program.code)), access)
                .into()
        })
    }

    fn output_place(&self, given: &Given) -> Option<PathBuf> {
        self.state.files.outputs.place(given, &self.inputs().folder, &self.state.files.access)
    }

    /// What this run has written comes first, and what an earlier one has left comes last.
    fn find(&mut self, path: &str, searches: bool) -> Option<Found> {
        self.graph.take_turn();
        let given = Given::new(path);
        let output = |path: PathBuf| {
            Some(Found { is_folder: path.metadata().ok()?.is_dir(), path, is_elsewhere: false })
        };
        if let Some(written) = self.state.files.outputs.written(&given) {
            return output(written.clone());
        }
        let elsewhere =
            || self.inputs().by_name(&given).or_else(|| output(self.output_place(&given)?));
        self.inputs().at(&given).or_else(|| searches.then(elsewhere)?)
    }

    /// The bytes of a file, or else why not.
    pub(super) fn read_bytes(&mut self, path: &str) -> Result<Vec<u8>, String> {
        self.state.files.outputs.flush()?;
        let bundled = self.state.files.texts.iter().position(|it| it.0 == path);
        match (self.find(path, bundled.is_none()), bundled) {
            (Some(found), _) => {
                if found.is_elsewhere {
                    self.notice(&format!(
                        "the model's `{path}` is read from `{}`",
                        found.path.display()
                    ));
                }
                let bytes = read_file(&found.path)
                    .map_err(|error| format!("cannot read `{path}`: {error}"))?;
                if self.state.files.outputs.written(&Given::new(path)).is_none() {
                    let mut read =
                        self.program.files_read.lock().unwrap_or_else(PoisonError::into_inner);
                    read.entry(found.path).or_insert_with(|| checksum(&bytes));
                }
                Ok(bytes)
            }
            (None, Some(at)) => Ok(self.state.files.texts[at].1.as_bytes().into()),
            (None, None) => Err(format!(
                "cannot read `{path}`: the project in `{}` has no such file, and a model reads nothing outside it; copy the file there, or allow its folder (`--allow-read`)",
                self.inputs().folder.display()
            )),
        }
    }

    pub(super) fn read_text(&mut self, path: &str) -> Result<String, Fault> {
        let bytes = self.read_bytes(path).map_err(|problem| {
            // Models often catch this, and go on without their data.
            self.notice(&format!("the model's input `{path}` cannot be read"));
            Fault::raise("FileNotFoundException", problem)
        })?;
        self.reserve(bytes.len())?;
        Ok(decode(&bytes))
    }

    pub(super) fn open_output(&mut self, path: &str, appends: bool) -> Result<(), Fault> {
        let given = Given::new(path);
        let Some(place) = self.output_place(&given).filter(|_| !given.parts.is_empty()) else {
            return Err(match &self.state.files.access.output {
                Some(folder) => Fault::fatal(
                    format!(
                        "cannot write `{path}`: it names no file within `{}`",
                        folder.display()
                    ),
                    "give it a plain file name",
                ),
                None => Fault::fatal(
                    format!("cannot write `{path}`: the model has no output folder here"),
                    "run it with `xl run`, or give it a `FileAccess`",
                ),
            });
        };
        let folder = &path[..path.rfind(['/', '\\']).map_or(0, |at| at + 1)];
        let own = if folder.is_empty() { String::new() } else { format!(" to `{folder}`") };
        self.notice(&format!(
            "what the model writes{own} goes to `{}`",
            place.parent().unwrap_or(&place).display()
        ));
        self.state.files.outputs.open(given, place, appends).map_err(write_fault)?;
        self.check_output_size(0)
    }

    fn check_output_size(&self, more: usize) -> Result<(), Fault> {
        let limit = self.state.limits.output_bytes;
        if self.state.files.outputs.bytes + more as u64 > limit {
            let message =
                format!("the model writes more than the limit of {} MB to files", limit >> 20);
            return Err(Fault::fatal(message, "write less, or raise the limit (`--max-output`)"));
        }
        Ok(())
    }

    /// A file that was closed to make room, or was opened before a snapshot, is opened again.
    pub(super) fn write_output(&mut self, path: &str, text: &str) -> Result<(), Fault> {
        self.graph.take_turn();
        self.check_output_size(text.len())?;
        match self.state.files.outputs.write(&Given::new(path), text) {
            Some(written) => written.map_err(write_fault),
            None => self.open_output(path, true).and_then(|()| self.write_output(path, text)),
        }
    }
}

fn lines(call: &mut Call, path: Text) -> Result<Ref, Fault> {
    let (text, class) = (call.machine.read_text(&path)?, call.class("String[]"));
    call.make(class, text.lines().map(String::from))
}

fn list(call: &mut Call, path: Text) -> Result<Option<Ref>, Fault> {
    let Some(folder) = call.machine.find(&path, true).filter(|it| it.is_folder) else {
        return Ok(None);
    };
    let mut names = BTreeSet::from_iter(call.machine.inputs().list(&folder.path));
    if names.is_empty() {
        let entries = fs::read_dir(&folder.path).into_iter().flatten().flatten();
        names.extend(
            entries
                .filter_map(|it| it.file_name().into_string().ok())
                .filter(|it| !it.starts_with('.')),
        );
    }
    call.make(call.class("String[]"), names).map(Some)
}

pub(super) fn declare(library: &mut Builder) {
    library
        .class("de.grogra.rgg.Library")
        .method(
            "public static String[] readLines(String file)",
            "The lines of a text file of the project.",
            lines,
        )
        .method(
            "public static String getWD()",
            "The project's folder, ending in a slash.",
            |call: &mut Call| format!("{}/", call.machine.inputs().folder.display()),
        );
    library
        .class("java.io.Disk")
        .method(
            "static int kindOfFile(String path)",
            "0 if there is nothing, 1 for a file, 2 for a folder.",
            |call: &mut Call, path: Text| {
                call.machine.find(&path, true).map_or(0, |it| 1 + i32::from(it.is_folder))
            },
        )
        .method(
            "static long sizeOfFile(String path)",
            "In bytes.",
            |call: &mut Call, path: Text| {
                call.machine.read_bytes(&path).map_or(0, |it| it.len() as i64)
            },
        )
        .method("static String[] namesInFolder(String path)", "In order, or null.", list)
        .method(
            "static void openFile(String path, boolean appends)",
            "For writing.",
            |call: &mut Call, path: Text, appends: bool| call.machine.open_output(&path, appends),
        )
        .method(
            "static void addToFile(String path, String text)",
            "Appends.",
            |call: &mut Call, path: Text, text: Text| call.machine.write_output(&path, &text),
        )
        .method(
            "static boolean removeFile(String path)",
            "Only an output.",
            |call: &mut Call, path: Text| {
                call.machine.graph.take_turn();
                let place = call.machine.output_place(&Given::new(&path));
                place.is_some_and(|it| call.machine.state.files.outputs.remove(&it))
            },
        );
}
