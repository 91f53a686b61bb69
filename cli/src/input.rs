//! Finds the model that the user names: a path, or one of the bundled models.

use std::{
    io::{self, Write},
    path::Path,
};

use bevy_app::App;
use bevy_ecs::world::World;
use bevy_xl::XlPlugins;
use xl_lang::{LoadError, Script};

use crate::failure::Failure;

macro_rules! bundle {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../assets/models/", $name, ".rgg")))),*]
    };
}

/// The name and source of each bundled model. Its first line says what it is.
const BUNDLED: &[(&str, &str)] = bundle!["tree", "fern", "sunflower", "koch", "life"];

pub fn new_world() -> World {
    std::mem::take(App::new().add_plugins(XlPlugins).world_mut())
}

pub fn load(world: &mut World, input: &Path) -> Result<Script, LoadError> {
    let bundled = BUNDLED.iter().find(|(name, _)| input == Path::new(name));
    match (bundled, Script::load(world, input)) {
        // A file or folder that merely has the same name does not hide a bundled model.
        (Some((name, source)), Err(LoadError::Read { .. } | LoadError::NotAModel { .. })) => {
            Script::from_source(world, &format!("{name}.rgg"), source)
        }
        (_, loaded) => loaded,
    }
}

/// The failure to load, with what the user may have meant by a name that does not exist.
pub fn explain(error: LoadError, input: &Path) -> Failure {
    if !matches!(&error, LoadError::Read { source, .. } if source.kind() == io::ErrorKind::NotFound)
    {
        return error.into();
    }
    let (with_ending, written) = (input.with_extension("rgg"), input.with_extension(""));
    let similar = BUNDLED
        .iter()
        .map(|it| it.0)
        .find(|name| strsim::damerau_levenshtein(name, &written.to_string_lossy()) <= 1);
    let advice = match similar {
        _ if with_ending.is_file() => format!("did you mean `{}`?", with_ending.display()),
        Some(name) => format!("did you mean the bundled model `{name}`?"),
        None => "`xl models` lists the bundled ones".into(),
    };
    Failure::Fault(format!(
        "there is no file, folder or bundled model `{}`; {advice}",
        input.display()
    ))
}

pub fn list_bundled() -> Result<(), Failure> {
    let line = |(name, source): &(&str, &str)| {
        format!(
            "{name:12}{}\n",
            source.lines().next().unwrap_or_default().trim_start_matches("// ")
        )
    };
    io::stdout()
        .write_all(BUNDLED.iter().map(line).collect::<String>().as_bytes())
        .map_err(Failure::of_output)
}
