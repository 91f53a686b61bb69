//! Finds a scenario and the files that it names, on the disk or among the bundled ones.

use std::{io, path::Path};

use xl_compiler::{diagnostic::nearest, source::decode};
use xl_lang::{LoadError, editing::read_file, read_sources};

use super::{Files, Scenario};
use crate::{
    Action, Bundled, Name, Place, ScenarioError, bundled,
    format::{Definition, Ground, Quantity},
};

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
