//! The radiation model: rays go forward from the lamps, and each surface keeps its share of them.

mod distribution;
mod materials;
mod paths;
mod results;
mod sources;
mod stage;
mod tally;
#[cfg(test)]
mod tests;
mod trace;
mod warning;

use std::sync::Arc;

use bevy_math::DVec2;
use xl_graph::dynamic::Crew;
use xl_turtle::{Layer, Scene};

use crate::LightThreads;

pub use results::{Balance, Illumination, Radiation, RadiationImage};
use stage::Stage;
pub(crate) use trace::Trace;
pub use warning::{Problem, Warning, WarningLog};

/// How light is traced.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LightSettings {
    /// The number of rays; at first 30,000. Lamps share them by power, but each gets some.
    pub rays: u64,
    /// How often a ray may be scattered, so that it has one hit more than this; at first 10.
    pub depth: u32,
    /// A ray ends once its lamp would deliver no more watts than this by its path; at first 0.001.
    pub min_power: f64,
    /// Equal seeds give equal results on equal scenes.
    pub seed: u64,
    /// A bit for each [`Layer`] whose shapes, lamps and sensors are left out.
    pub hidden_layers: u32,
    /// The part of the scene that repeats without end, if any.
    pub plot: Option<Plot>,
}

impl LightSettings {
    /// So many rays, each scattered at most `depth` times.
    pub const fn new(rays: u64, depth: u32) -> Self {
        Self { rays, depth, min_power: 0.001, seed: 0, hidden_layers: 0, plot: None }
    }

    /// These settings with another seed.
    pub const fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// These settings with a plot that repeats.
    pub const fn with_plot(self, plot: Plot) -> Self {
        Self { plot: Some(plot), ..self }
    }

    fn shows(&self, layer: Layer) -> bool {
        self.hidden_layers.unbounded_shr(layer.0.into()) & 1 == 0
    }
}

impl Default for LightSettings {
    fn default() -> Self {
        Self::new(30_000, 10)
    }
}

/// A rectangle of ground that repeats without end, with all that stands on it, lamps included.
///
/// What hangs over one edge comes in at the opposite one. Powers are those of one copy.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plot {
    /// Its middle, as x and y of model space.
    pub center: DVec2,
    /// Its extent along x and y.
    pub size: DVec2,
}

impl Plot {
    /// A plot of this size around `center`.
    pub const fn new(center: DVec2, size: DVec2) -> Self {
        Self { center, size }
    }
}

/// Traces scenes, and keeps what it can from one to the next.
///
/// It uses every core, or the threads that are [installed](LightThreads::install). The result does not depend on the number of threads.
#[derive(Default)]
pub struct RadiationModel {
    stage: Option<Arc<Stage>>,
    last: Option<(Arc<Scene>, LightSettings, Arc<Radiation>)>,
    builds: u64,
}

impl RadiationModel {
    /// The light in a scene. Only what has changed since the last call is worked out again: nothing
    /// for an equal scene, and no new hierarchy if its shapes are where they were.
    pub fn trace(
        &mut self,
        scene: impl Into<Arc<Scene>>,
        settings: &LightSettings,
    ) -> Arc<Radiation> {
        self.trace_on(LightThreads::installed().crew(), scene.into(), settings)
    }

    /// As [`trace`](Self::trace), on these threads.
    #[doc(hidden)] // For `xl_lang`.
    pub fn trace_on(
        &mut self,
        crew: &Crew,
        scene: Arc<Scene>,
        settings: &LightSettings,
    ) -> Arc<Radiation> {
        if let Some(known) = self.recall(&scene, settings) {
            return known;
        }
        let stage = self.reuse(&scene, settings);
        let mut trace = Trace::new(crew, stage, scene, settings.clone());
        trace.advance(crew, u64::MAX);
        self.complete(trace)
    }

    /// The result of the last trace.
    pub fn radiation(&self) -> Option<&Arc<Radiation>> {
        self.last.as_ref().map(|last| &last.2)
    }

    /// Drops that result, so that the next call traces even an equal scene.
    pub fn forget(&mut self) {
        self.last = None;
    }

    /// How many hierarchies it has built.
    #[cfg(test)]
    pub(crate) fn builds(&self) -> u64 {
        self.builds
    }

    pub(crate) fn recall(&self, scene: &Scene, settings: &LightSettings) -> Option<Arc<Radiation>> {
        let (last_scene, last_settings, radiation) = self.last.as_ref()?;
        (last_settings == settings && **last_scene == *scene).then(|| radiation.clone())
    }

    /// The last stage if it fits. Otherwise the trace builds one.
    pub(crate) fn reuse(&mut self, scene: &Scene, settings: &LightSettings) -> Option<Arc<Stage>> {
        self.stage = self.stage.take().filter(|stage| stage.fits(scene, settings));
        self.builds += u64::from(self.stage.is_none());
        self.stage.clone()
    }

    /// Takes a trace whose rays are all done.
    pub(crate) fn complete(&mut self, trace: Trace) -> Arc<Radiation> {
        let (stage, scene, settings, radiation) = trace.finish();
        self.stage = Some(stage);
        self.last.insert((scene, settings, Arc::new(radiation))).2.clone()
    }
}
