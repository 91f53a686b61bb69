//! A compiled model, which any number of plants can share.

use std::{path::Path, sync::Arc};

use bevy_ecs::world::World;
use xl_compiler::{
    Input,
    diagnostic::{Diagnostic, nearest},
    program::FunctionId,
    source::SourceFile,
};
use xl_graph::NodeTypes;

use crate::{
    LoadError, Report, RunError, files,
    library::{STANDARD, game_modules},
    link::{Linked, link},
};

/// XL source, compiled for one world. It is cheap to clone.
///
/// The components that the world has registered as node types can be named in it.
#[derive(Clone)]
pub struct Script {
    pub(crate) program: Arc<Linked>,
    warnings: Arc<[Diagnostic]>,
}

impl Script {
    /// Compiles a `.rgg` file, or a folder of `.rgg`, `.xl` and `.java` files that make one model.
    pub fn load(world: &mut World, path: impl AsRef<Path>) -> Result<Self, LoadError> {
        Self::compile(world, files::read(path.as_ref())?, false).map_err(LoadError::Compile)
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
        let files = sources.into_iter().map(|(name, text)| files::source(name, text.as_bytes()));
        Self::compile(world, files.collect(), false).map_err(LoadError::Compile)
    }

    pub(crate) fn compile(
        world: &mut World,
        model: Vec<SourceFile>,
        whole_library: bool,
    ) -> Result<Self, Report> {
        let additions = vec![game_modules(&world.get_resource_or_init::<NodeTypes>())];
        let input = Input { library: &STANDARD.declarations, additions, model, whole_library };
        let (code, warnings) = xl_compiler::compile(input)
            .map_err(|failure| Report::new(&failure.sources, &failure.diagnostics))?;
        let program = link(world, code, &STANDARD.natives)
            .map_err(|failure| Report::new(&failure.0.sources, &[failure.1]))?;
        Ok(Self { program: Arc::new(program), warnings: warnings.into() })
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

    /// The method that makes a step: the one that the model suggests, else `run`, else its only public one.
    pub fn step_method(&self) -> Option<&str> {
        let mut words = self
            .suggested_flags()
            .unwrap_or_default()
            .split([' ', '\t', '='])
            .filter(|word| !word.is_empty());
        let suggested = words.find(|&word| word == "--method").and_then(|_| words.next());
        let mut offered = self.methods().filter(|&name| name != "init");
        let only = offered.next().filter(|_| offered.next().is_none());
        suggested.or(self.method("run").ok().map(|_| "run")).or(only)
    }
}
