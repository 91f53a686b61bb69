//! Keeps an output from overwriting an input.

use std::path::{Path, PathBuf};

use bevy_ecs::world::World;
use xl_scenario::{Scenario, Simulation};

use crate::failure::Failure;

/// Fails if the output is one of the files.
pub fn spare(
    output: &Path,
    files: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), String> {
    let Ok(existing) = output.canonicalize() else { return Ok(()) };
    match files.into_iter().any(|it| it.as_ref().canonicalize().is_ok_and(|it| it == existing)) {
        true => Err(format!(
            "an output would overwrite the input `{}`; give it another name",
            output.display()
        )),
        false => Ok(()),
    }
}

/// Spares the inputs that are known before a run.
pub fn spare_inputs(output: &Path, input: &Path, scenario: &Scenario) -> Result<(), Failure> {
    spare(output, scenario.files().chain([input.into()])).map_err(Failure::Usage)
}

/// What the models have read so far, with checksums.
pub fn files_read(world: &World) -> Vec<(PathBuf, u64)> {
    let scripts = world.resource::<Simulation>().experiment().scripts();
    scripts.flat_map(|it| it.1.files_read()).collect()
}
