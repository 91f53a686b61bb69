//! A scenario together with the files that it names.

mod loading;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use xl_compiler::source::decode;
use xl_lang::Message;

use crate::{
    Name, ScenarioError,
    format::{self, Combine, Definition, Record, Species},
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
