//! A compiled model, which any number of plants can share.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, PoisonError},
};

use bevy_ecs::world::World;
use xl_compiler::{
    Input,
    diagnostic::{Diagnostic, nearest},
    program::{FunctionId, Op},
    source::SourceFile,
};
use xl_graph::NodeTypes;

use crate::{
    LoadError, Report, RunError, Snippet,
    library::{STANDARD, game_modules},
    link::{Linked, link},
    project,
};

/// XL source, compiled for one world. It is cheap to clone.
///
/// The components that the world has registered as node types can be named in it.
#[derive(Clone)]
pub struct Script {
    pub(crate) program: Arc<Linked>,
    warnings: Arc<[Diagnostic]>,
    files: Arc<[SourceFile]>,
    snippets: Arc<[Snippet]>,
    step_method: Option<Arc<str>>,
}

impl Script {
    /// Compiles a `.rgg` file, a `.gsz` project, or a folder of `.rgg`, `.xl` and `.java` files that make one model.
    pub fn load(world: &mut World, path: impl AsRef<Path>) -> Result<Self, LoadError> {
        let sources = project::read_sources(path.as_ref())?;
        Self::from_sources(world, sources.iter().map(|(name, text)| (&**name, &**text)))
    }

    /// Compiles the text of a `.rgg` file. Messages call it `name`.
    pub fn from_source(world: &mut World, name: &str, text: &str) -> Result<Self, LoadError> {
        Self::from_sources(world, [(name, text)])
    }

    /// Compiles the texts of several files, in the order in which they are initialised. The ending
    /// of each name says whether it is `.rgg`, `.xl` or `.java`.
    pub fn from_sources<'a>(
        world: &mut World,
        sources: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Self, LoadError> {
        Self::with_snippets(world, sources, [])
    }

    /// Compiles the texts of several files, together with code that its models can then
    /// [evaluate](crate::ModelMut::evaluate) or [run](crate::ModelMut::begin_snippet).
    #[doc(hidden)] // For `xl_scenario`.
    pub fn with_snippets<'a>(
        world: &mut World,
        sources: impl IntoIterator<Item = (&'a str, &'a str)>,
        snippets: impl IntoIterator<Item = Snippet>,
    ) -> Result<Self, LoadError> {
        let files = sources.into_iter().map(|(name, text)| project::source(name, text.as_bytes()));
        Self::compile(world, files.collect(), snippets.into_iter().collect(), false)
            .map_err(LoadError::Compile)
    }

    /// This script with one more snippet. A running model can [adopt](crate::ModelMut::adopt) it.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn extended(&self, world: &mut World, snippet: Snippet) -> Result<Self, LoadError> {
        if self.has_snippet(&snippet) {
            return Ok(self.clone());
        }
        let snippets = self.snippets.iter().cloned().chain([snippet]).collect();
        Self::compile(world, self.files.to_vec(), snippets, false).map_err(LoadError::Compile)
    }

    pub(crate) fn compile(
        world: &mut World,
        model: Vec<SourceFile>,
        mut snippets: Vec<Snippet>,
        whole_library: bool,
    ) -> Result<Self, Report> {
        for at in (0..snippets.len()).rev() {
            if snippets[..at].iter().any(|it| it.is_like(&snippets[at])) {
                snippets.remove(at);
            }
        }
        let files = model.clone().into();
        let input = Input {
            library: &STANDARD.declarations,
            additions: vec![game_modules(&world.get_resource_or_init::<NodeTypes>())],
            model,
            snippets: snippets.iter().map(|it| it.0.clone()).collect(),
            whole_library,
        };
        let (code, warnings) = xl_compiler::compile(input)
            .map_err(|failure| Report::new(&failure.sources, &failure.diagnostics))?;
        let program = link(world, code, &STANDARD.natives)
            .map_err(|failure| Report::new(&failure.0.sources, &[failure.1]))?;
        let (program, warnings, snippets) = (Arc::new(program), warnings.into(), snippets.into());
        let mut script = Self { program, warnings, files, snippets, step_method: None };
        script.step_method = script.choose_step_method().map(Into::into);
        Ok(script)
    }

    /// Whether it was compiled with such a snippet.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn has_snippet(&self, snippet: &Snippet) -> bool {
        self.snippets.iter().any(|it| it.is_like(snippet))
    }

    pub(crate) fn snippet(&self, snippet: &Snippet) -> Result<FunctionId, RunError> {
        let position = self.snippets.iter().position(|it| it.is_like(snippet));
        let position = position
            .ok_or_else(|| RunError::plain("the script was not compiled with this snippet"))?;
        self.method(&xl_compiler::Snippet::method_name(position))
    }

    /// Whether two scripts come from the same files, whatever their snippets.
    pub(crate) fn has_sources_of(&self, other: &Self) -> bool {
        self.files
            .iter()
            .map(|it| (&it.name, &it.text))
            .eq(other.files.iter().map(|it| (&it.name, &it.text)))
    }

    /// Whether the model has rates, but no call of `integrate`, so that it needs a host to advance them.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn awaits_integration(&self) -> bool {
        let code = &self.program.code;
        let table =
            code.main.as_ref().map_or(&[][..], |main| &code.classes[main.class.index()].vtable);
        let callee = |op: &Op| match *op {
            Op::Call { function, .. } => Some(function),
            Op::CallVirtual { selector, .. } => *table.get(selector as usize)?,
            _ => None,
        };
        let own = code.functions.iter().filter(|it| !it.is_library).flat_map(|it| &it.code);
        !code.rates.is_empty()
            && !own.filter_map(callee).any(|it| code.functions[it.index()].name == "RGG.integrate")
    }

    /// Whether the model has a `startup` of its own, by which it may [run itself](crate::Model::with_headless_start).
    #[doc(hidden)] // For `xl_cli`.
    pub fn has_headless_start(&self) -> bool {
        self.method("startup").is_ok_and(|it| !self.program.code.functions[it.index()].is_library)
    }

    /// The files that its models have read so far, with their [checksums](crate::editing::checksum).
    #[doc(hidden)] // For `xl_cli`.
    pub fn files_read(&self) -> Vec<(PathBuf, u64)> {
        let read = self.program.files_read.lock().unwrap_or_else(PoisonError::into_inner);
        read.clone().into_iter().collect()
    }

    /// The file whose method of this name is called, and then the others that offer one.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn files_with(&self, method: &str) -> Vec<&str> {
        let code = &self.program.code;
        let Some(main) = &code.main else { return Vec::new() };
        let entries = main.methods.iter().filter(|it| it.name == method);
        let classes = entries.flat_map(|it| core::iter::once(&main.class).chain(&it.rivals));
        classes.map(|it| &*code.sources.get(code.classes[it.index()].span.file).name).collect()
    }

    /// The string literals of its code.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn literals(&self) -> impl Iterator<Item = &str> {
        self.program.code.strings.iter().map(String::as_str)
    }

    /// What the compiler found doubtful.
    pub fn warnings(&self) -> Report {
        Report::new(&self.program.code.sources, &self.warnings)
    }

    /// The public methods without parameters: those that a user would run.
    pub fn methods(&self) -> impl Iterator<Item = &str> {
        let methods = self.program.code.main.iter().flat_map(|main| &main.methods);
        methods.filter(|method| method.offered).map(|method| method.name.as_str())
    }

    /// Fails unless a model of this script can be asked to call the method, public or not.
    pub fn check_method(&self, name: &str) -> Result<(), RunError> {
        self.method(name).map(drop)
    }

    pub(crate) fn method(&self, name: &str) -> Result<FunctionId, RunError> {
        let mut methods = self.program.code.main.iter().flat_map(|main| &main.methods);
        methods.find(|method| method.name == name).map(|method| method.function).ok_or_else(|| {
            let offered: Vec<&str> = self.methods().collect();
            let advice = match nearest(name, offered.iter().copied()) {
                Some(similar) => format!("did you mean `{similar}`?"),
                None if offered.is_empty() => format!("declare it as `public void {name}()`"),
                None => format!("it has {}", offered.join(", ")),
            };
            RunError::plain(format!(
                "the model has no method `{name}` without parameters; {advice}"
            ))
        })
    }

    /// The flags that the model suggests in a comment line, `// xl run --method grow --steps 40`.
    #[doc(hidden)] // For `xl_cli`.
    pub fn suggested_flags(&self) -> Option<&str> {
        let code = &self.program.code;
        let file = code.classes[code.main.as_ref()?.class.index()].span.file;
        let mut lines =
            code.sources.get(file).text.lines().filter_map(|line| line.trim().strip_prefix("//"));
        lines.find_map(|comment| {
            comment
                .trim_start()
                .strip_prefix("xl run ")
                .filter(|flags| flags.trim_start().starts_with("--"))
        })
    }

    /// The values that this line gives a flag, such as `--steps`.
    pub fn suggested(&self, flag: &str) -> impl Iterator<Item = &str> {
        let mut words = self.suggested_flags().unwrap_or_default().split_whitespace();
        core::iter::from_fn(move || {
            loop {
                match words.next()?.strip_prefix(flag) {
                    Some("") => return words.next(),
                    Some(rest) if rest.starts_with('=') => return Some(&rest[1..]),
                    _ => {}
                }
            }
        })
    }

    /// The method that makes a step: the one that the model suggests, else `run`, else its only public one.
    pub fn step_method(&self) -> Option<&str> {
        self.step_method.as_deref()
    }

    fn choose_step_method(&self) -> Option<&str> {
        let suggested = self.suggested("--method").next();
        let mut offered = self.methods().filter(|&name| name != "init");
        let only = offered.next().filter(|_| offered.next().is_none());
        suggested.or(self.method("run").ok().map(|_| "run")).or(only)
    }
}
