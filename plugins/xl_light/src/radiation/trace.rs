//! One run of the radiation model, which can be done a part at a time.

use std::sync::Arc;

use rayon::prelude::*;
use xl_turtle::{Placed, Scene};

use super::LightSettings;
use super::materials::Material;
use super::paths::{BATCH, Paths};
use super::results::Radiation;
use super::sources::Source;
use super::stage::Stage;
use super::tally::{Ledger, Tally};
use super::warning::{Problem, Warning};

pub(crate) struct Trace {
    paths: Paths,
    scene: Arc<Scene>,
    tally: Tally,
    warnings: Vec<Warning>,
    next_batch: u64,
}

/// What a trace needs of a scene besides its geometry.
struct Receivers {
    materials: Vec<Material>,
    tally: Tally,
    shapes: Vec<[u32; 2]>,
    sensors: Vec<u32>,
    problems: Vec<Warning>,
}

impl Receivers {
    fn new(scene: &Scene, settings: &LightSettings, channels: usize) -> Self {
        let materials: Vec<_> =
            scene.surfaces().iter().map(|surface| Material::new(surface, channels)).collect();
        let mut tally = Tally::new(channels, scene.shapes().len() + scene.sensors().len());
        let mut problems = Vec::new();
        let enrol = |it: &Placed| {
            let problem = materials[it.surface].problem.filter(|_| settings.shows(it.layer));
            problems.extend(problem.map(|problem| problem.at(it.node)));
            [tally.enrol(it.node), it.surface as u32]
        };
        let shapes = scene.shapes().iter().map(enrol).collect();
        let sensors = scene.sensors().iter().map(|it| tally.enrol(it.node)).collect();
        tally.open();
        Self { materials, tally, shapes, sensors, problems }
    }
}

impl Trace {
    /// Without a stage that fits, it builds one.
    pub fn new(stage: Option<Arc<Stage>>, scene: Arc<Scene>, settings: LightSettings) -> Self {
        let lamps = || scene.lamps().iter().filter(|lamp| settings.shows(lamp.layer));
        let channels =
            lamps().map(|lamp| lamp.fixture.color.channels().len()).max().unwrap_or(3).max(1);
        let (stage, Receivers { materials, mut tally, shapes, sensors, mut problems }) =
            rayon::join(
                || stage.unwrap_or_else(|| Arc::new(Stage::new(scene.clone(), &settings))),
                || Receivers::new(&scene, &settings, channels),
            );
        let mut warnings = stage.warnings.clone();
        warnings.extend(scene.skipped_nodes().iter().map(|&node| Problem::BadShape.at(node)));

        let mut sources = Vec::new();
        for lamp in lamps() {
            match Source::new(lamp, &stage, channels) {
                Some(source) => {
                    sources.extend((source.power > 0.0 && settings.rays > 0).then_some(source))
                }
                None => warnings.push(Problem::BadLamp.at(lamp.node)),
            }
        }
        warnings.extend(lamps().next().is_none().then_some(Problem::NoLight.in_scene()));
        warnings.extend((settings.rays == 0).then_some(Problem::NoRays.in_scene()));
        Source::deal(&mut sources, settings.rays, settings.seed);
        let (mut first_batches, mut rays, mut batches) = (vec![0], 0_u64, 0_u64);
        for source in &sources {
            rays = rays.saturating_add(source.rays);
            batches = batches.saturating_add(source.rays.div_ceil(BATCH));
            first_batches.push(batches);
        }

        warnings.append(&mut problems);
        warnings.dedup();
        tally.rays = rays;
        let paths = Paths { stage, settings, sources, first_batches, materials, shapes, sensors };
        Self { paths, scene, tally, warnings, next_batch: 0 }
    }

    /// Traces about so many more rays, and returns whether all are done.
    pub fn advance(&mut self, rays: u64) -> bool {
        let Self { paths, tally, next_batch, .. } = self;
        let batches = paths.first_batches[paths.sources.len()];
        let end = batches.min(next_batch.saturating_add((rays / BATCH).max(1)));
        let wave = 16 * rayon::current_num_threads() as u64;
        // While one wave of batches is traced, the one before it is added up.
        let (mut traced, mut tracing) = (Vec::new(), Vec::new());
        while *next_batch < end || !traced.is_empty() {
            tracing.resize_with(wave.min(end - *next_batch) as usize, Ledger::default);
            let fill = |(at, ledger)| paths.trace_batch(*next_batch + at as u64, ledger);
            rayon::join(
                || traced.iter().for_each(|ledger| tally.add(ledger)),
                || tracing.par_iter_mut().enumerate().with_max_len(1).for_each(fill),
            );
            *next_batch += tracing.len() as u64;
            std::mem::swap(&mut traced, &mut tracing);
        }
        *next_batch == batches
    }

    pub(super) fn finish(self) -> (Arc<Stage>, Arc<Scene>, LightSettings, Radiation) {
        let Self { paths, scene, mut tally, warnings, .. } = self;
        tally.sum_noise();
        tally.share_among_copies(&scene);
        (paths.stage, scene, paths.settings, Radiation::traced(tally, warnings))
    }
}
