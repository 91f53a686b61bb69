//! A scenario together with the files that it names.

use std::{
    collections::BTreeMap,
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use xl_compiler::{diagnostic::nearest, source::decode};
use xl_lang::{LoadError, Message, editing::read_file, read_sources};

use crate::{
    Action, Bundled, Name, Place, ScenarioError, bundled,
    format::{self, Combine, Definition, Ground, Quantity, Record, Species},
};

/// What an experiment or a level consists of. It holds its files, so it needs no disk once it is loaded.
///
/// [`Experiment::new`](crate::Experiment::new) compiles it for a world.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "asset", derive(bevy_asset::Asset, bevy_reflect::TypePath))]
#[serde(try_from = "Saved", into = "Saved")]
pub struct Scenario {
    /// The name of its file, as messages show it.
    pub(crate) name: String,
    /// What the spans of the definition refer to.
    pub(crate) text: Arc<str>,
    pub(crate) definition: Definition,
    pub(crate) files: Arc<Files>,
    is_lone_model: bool,
}

/// By their paths as the scenario writes them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Files {
    /// The name and text of each file of a model.
    pub sources: BTreeMap<String, Vec<(String, String)>>,
    pub data: BTreeMap<String, ByteBuf>,
}

impl Scenario {
    /// Reads a `.ron` scenario, a `.rgg` model, a `.gsz` project, a folder of sources, or the [`Bundled`] one of that name.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        let path = path.as_ref();
        if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("ron")) {
            let bytes = read_file(path).map_err(|error| missing_input(path, &error))?;
            return Self::from_text(path, &decode(&bytes));
        }
        match (read_sources(path), path.to_str().and_then(Bundled::named)) {
            (Ok(sources), _) => Ok(Self::of_model(&path.to_string_lossy(), sources)),
            // A file or folder that merely has the same name does not hide a bundled one.
            (Err(LoadError::Read { .. } | LoadError::NotAModel { .. }), Some(bundled)) => {
                Self::bundled(bundled)
            }
            (Err(LoadError::Read { path: unread, source, .. }), None) if unread == path => {
                Err(missing_input(path, &source))
            }
            (Err(error), _) => Err(error.into()),
        }
    }

    /// Parses RON as if it stood at `path`, and reads the files that it names from beside that.
    pub fn from_text(path: impl AsRef<Path>, text: &str) -> Result<Self, ScenarioError> {
        Self::with_known_files(path.as_ref(), text, &Files::default())
    }

    /// As [`from_text`](Self::from_text), reading only the files that are not known.
    pub(crate) fn with_known_files(
        path: &Path,
        text: &str,
        known: &Files,
    ) -> Result<Self, ScenarioError> {
        let mut scenario = Self::parse(&path.to_string_lossy(), text)?;
        // A scenario from Windows has backslashes.
        let beside = |written: &str| path.with_file_name(written.replace('\\', "/"));
        scenario.gather(
            |written| match known.sources.get(written) {
                Some(sources) => Ok(sources.clone()),
                None => read_sources(&beside(written)).map_err(|error| error.to_string()),
            },
            |written| match known.data.get(written) {
                Some(bytes) => Ok(bytes.to_vec()),
                None => read_file(&beside(written)).map_err(|error| {
                    format!("cannot read `{}`: {error}", beside(written).display())
                }),
            },
        )?;
        Ok(scenario)
    }

    /// One that comes with the engine. A model becomes a scenario of its one instance.
    pub fn bundled(bundled: Bundled) -> Result<Self, ScenarioError> {
        if !bundled.is_scenario {
            return Ok(Self::of_model(
                bundled.name,
                vec![(bundled.file_name(), bundled.text.into())],
            ));
        }
        let mut scenario = Self::parse(&bundled.file_name(), bundled.text)?;
        let text = |written: &str| {
            bundled::companion(written).ok_or_else(|| format!("`{written}` is not bundled"))
        };
        scenario.gather(|it| Ok(vec![(it.into(), text(it)?.into())]), |it| Ok(text(it)?.into()))?;
        Ok(scenario)
    }

    /// One instance of a model, given by the names and texts of its files, alone on level ground.
    pub(crate) fn of_model(name: &str, sources: Vec<(String, String)>) -> Self {
        let stem = Path::new(name).file_stem().map_or("model".into(), |it| it.to_string_lossy());
        let species =
            Species { name: (*stem).into(), source: Some(name.into()), ..Species::default() };
        Self {
            name: name.into(),
            text: "".into(),
            definition: Definition {
                version: format::VERSION,
                models: vec![species],
                ..Definition::default()
            },
            files: Arc::new(Files {
                sources: [(name.into(), sources)].into(),
                data: BTreeMap::new(),
            }),
            is_lone_model: true,
        }
    }

    /// The name of its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it only stands for one model that was opened on its own.
    pub fn is_lone_model(&self) -> bool {
        self.is_lone_model
    }

    /// The names of its models.
    pub fn models(&self) -> impl ExactSizeIterator<Item = &str> {
        self.definition.models.iter().map(|it| &*it.name)
    }

    /// The names of its records.
    pub fn records(&self) -> impl ExactSizeIterator<Item = &str> {
        self.definition.record.iter().map(|it| &*it.name)
    }

    /// The names of the files that it has read, as they can be opened from the working folder.
    #[doc(hidden)] // For `xl_cli`.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let sources = self.files.sources.values().flatten().map(|it| PathBuf::from(&it.0));
        sources.chain(self.files.data.keys().map(|it| Path::new(&self.name).with_file_name(it)))
    }

    /// How many steps it asks for.
    pub fn steps(&self) -> Option<u64> {
        self.definition.steps
    }

    /// Asks for another number of steps.
    pub fn set_steps(&mut self, steps: u64) {
        self.definition.steps = Some(steps);
    }

    /// The seed that all its random streams come from.
    pub fn seed(&self) -> i64 {
        self.definition.seed
    }

    /// Gives it another seed.
    pub fn set_seed(&mut self, seed: i64) {
        self.definition.seed = seed;
        self.definition
            .models
            .first_mut()
            .filter(|_| self.is_lone_model)
            .into_iter()
            .for_each(|it| it.seed = Some(seed));
    }

    /// Records an XL expression, summed over the instances of one model or of all.
    pub fn add_record(&mut self, name: &str, model: Option<&str>, expression: &str) {
        let (name, model, value) = (name.into(), model.map(Into::into), expression.into());
        self.definition.record.push(Record { name, model, value, combine: Combine::Sum });
    }

    /// The values that its `sweep` lists for each name, and the seeds.
    #[doc(hidden)] // For `xl_cli`.
    pub fn sweep(&self) -> (Vec<(String, Vec<String>)>, Vec<i64>) {
        let sweep = self.definition.sweep.clone().unwrap_or_default();
        let axes = sweep.set.iter().map(|(name, values)| {
            (name.to_string(), values.iter().map(ToString::to_string).collect())
        });
        (axes.collect(), sweep.seeds)
    }

    /// Its RON as it is now, with what was set and played, but without comments.
    pub fn to_ron(&self) -> String {
        format!("Scenario{}\n", format::to_ron(&self.definition))
    }

    /// A number that changes with its definition and with any of its files.
    #[doc(hidden)] // For `xl_cli`.
    pub fn fingerprint(&self) -> u32 {
        crc32fast::hash(&rmp_serde::to_vec(self).unwrap_or_default())
    }

    pub(crate) fn parse(name: &str, text: &str) -> Result<Self, ScenarioError> {
        let text = decode(text.as_bytes());
        let definition = format::parse(name, &text)?;
        Ok(Self {
            name: name.into(),
            text: text.into(),
            definition,
            files: Arc::default(),
            is_lone_model: false,
        })
    }

    pub(crate) fn wanted_sources(&self) -> impl Iterator<Item = &Name> {
        self.definition.models.iter().filter_map(|it| it.source.as_ref())
    }

    pub(crate) fn wanted_data(&self) -> impl Iterator<Item = &Name> {
        let Definition { terrain, environment, models, timeline, .. } = &self.definition;
        let image = terrain
            .iter()
            .filter_map(|it| if let Ground::Image { file, .. } = it { Some(file) } else { None });
        let weather = environment.iter().filter_map(|it| {
            if let Quantity::Column(column) = &it.1 { Some(&column.file) } else { None }
        });
        let sown = timeline.iter().filter_map(|it| {
            if let Action::Sow { place, .. } = &it.action { Some(place) } else { None }
        });
        let places = models.iter().map(|it| &it.place).chain(sown);
        image.chain(weather).chain(
            places.filter_map(|it| if let Place::Csv(file) = it { Some(file) } else { None }),
        )
    }

    /// Reads the files that it names. A source that is no file may be a bundled model.
    pub(crate) fn gather(
        &mut self,
        read_source: impl Fn(&str) -> Result<Vec<(String, String)>, String>,
        read_data: impl Fn(&str) -> Result<Vec<u8>, String>,
    ) -> Result<(), ScenarioError> {
        let (mut files, models) =
            (Files::default(), || Bundled::all().filter(|it| !it.is_scenario));
        for written in self.wanted_sources() {
            let bundled = models()
                .find(|it| it.name == &**written)
                .map(|it| vec![(it.file_name(), it.text.into())]);
            let sources = read_source(written).or_else(|problem| bundled.ok_or(problem)).map_err(
                |problem| {
                    let stem = written.trim_end_matches(".rgg");
                    let similar = models()
                        .map(|it| it.name)
                        .find(|&it| it == stem)
                        .or_else(|| nearest(stem, models().map(|it| it.name)));
                    let hint = similar.map_or_else(
                        || "paths start from the scenario's folder".into(),
                        |it| format!("for the bundled model, write \"{it}\""),
                    );
                    self.fault(written, &problem, &hint)
                },
            )?;
            files.sources.insert(written.to_string(), sources);
        }
        for written in self.wanted_data() {
            let bytes = read_data(written).map_err(|problem| {
                self.fault(written, &problem, "paths start from the scenario's folder")
            })?;
            files.data.insert(written.to_string(), bytes.into());
        }
        self.files = files.into();
        Ok(())
    }

    pub(crate) fn data(&self, written: &Name) -> Result<&[u8], ScenarioError> {
        let bytes = self.files.data.get(&**written).map(|it| it.as_slice());
        bytes.ok_or_else(|| {
            self.fault(written, &format!("the file `{written}` was not read with the scenario"), "")
        })
    }

    /// An error at the place of a name, if that has one.
    pub(crate) fn fault(&self, at: &Name, problem: &str, hint: &str) -> ScenarioError {
        let hint = Some(hint).filter(|it| !it.is_empty());
        match at.span.clone() {
            Some(span) => ScenarioError::Located(
                [Message::error(&self.name, &self.text, span, problem, hint)].into_iter().collect(),
            ),
            None => ScenarioError::Plain(
                hint.map_or_else(|| problem.into(), |hint| format!("{problem}; {hint}")),
            ),
        }
    }

    /// XL code, after so much white space that the compiler's lines and columns are the scenario's.
    pub(crate) fn in_place(&self, code: &Name) -> String {
        let opening = code
            .span
            .as_ref()
            .and_then(|span| Some(span.start + self.text.get(span.clone())?.find('"')? + 1));
        let before = &self.text[..opening.unwrap_or(0)];
        let column = before.rsplit('\n').next().unwrap_or_default().chars().count();
        format!("{}{}{code}", "\n".repeat(before.matches('\n').count()), " ".repeat(column))
    }
}

/// With what the user may have meant by a name that does not exist.
fn missing_input(path: &Path, error: &io::Error) -> ScenarioError {
    if error.kind() != io::ErrorKind::NotFound {
        return ScenarioError::Plain(format!("cannot read `{}`: {error}", path.display()));
    }
    let with_ending =
        ["rgg", "ron", "gsz"].map(|it| path.with_extension(it)).into_iter().find(|it| it.is_file());
    let (stem, names) =
        (path.with_extension("").to_string_lossy().into_owned(), Bundled::all().map(|it| it.name));
    let advice =
        match (with_ending, names.clone().find(|&it| it == stem).or_else(|| nearest(&stem, names)))
        {
            (Some(file), _) => format!("did you mean `{}`?", file.display()),
            (None, Some(name)) => format!("did you mean the bundled model `{name}`?"),
            (None, None) => "`xl models` lists the bundled ones".into(),
        };
    ScenarioError::Plain(format!(
        "there is no file, folder or bundled model `{}`; {advice}",
        path.display()
    ))
}

/// The definition goes as RON, which has a version of its own.
#[derive(Serialize, Deserialize)]
struct Saved {
    name: String,
    ron: String,
    files: Files,
    is_lone_model: bool,
}

impl From<Scenario> for Saved {
    fn from(scenario: Scenario) -> Self {
        Self {
            ron: scenario.to_ron(),
            name: scenario.name,
            files: Arc::unwrap_or_clone(scenario.files),
            is_lone_model: scenario.is_lone_model,
        }
    }
}

impl TryFrom<Saved> for Scenario {
    type Error = ScenarioError;

    fn try_from(Saved { name, ron, files, is_lone_model }: Saved) -> Result<Self, ScenarioError> {
        Ok(Self { files: files.into(), is_lone_model, ..Self::parse(&name, &ron)? })
    }
}
