//! The models and scenarios that come with the engine.

include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

/// A model or scenario that can be opened by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bundled {
    /// The name, without an ending.
    pub name: &'static str,
    /// Its XL or RON.
    pub text: &'static str,
    /// Whether it is a scenario, and not a model.
    pub is_scenario: bool,
}

impl Bundled {
    /// The models and then the scenarios, by name.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        let listed = |files: &'static [(&str, &str)], ending: &'static str| {
            files.iter().filter_map(move |&(file, text)| {
                Some(Self { name: file.strip_suffix(ending)?, text, is_scenario: ending == ".ron" })
            })
        };
        listed(MODELS, ".rgg").chain(listed(SCENARIO_FILES, ".ron"))
    }

    /// The one of this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|it| it.name == name)
    }

    /// The sentence in its first line.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("// ")
    }

    /// What a comment line such as `// Family: Forest` says.
    pub fn label(&self, key: &str) -> Option<&'static str> {
        self.text
            .lines()
            .find_map(|line| line.strip_prefix("// ")?.strip_prefix(key)?.strip_prefix(": "))
    }

    /// The texts that bundled models are made of or read, by their file names.
    #[doc(hidden)] // For `xl_cli`.
    pub fn model_files() -> &'static [(&'static str, &'static str)] {
        MODELS
    }

    pub(crate) fn file_name(&self) -> String {
        format!("{}.{}", self.name, if self.is_scenario { "ron" } else { "rgg" })
    }
}

/// A file beside the bundled scenarios.
pub(crate) fn companion(name: &str) -> Option<&'static str> {
    SCENARIO_FILES.iter().find(|it| it.0 == name).map(|it| it.1)
}
