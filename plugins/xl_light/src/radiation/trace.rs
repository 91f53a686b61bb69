//! One run of the radiation model, which can be done a part at a time.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use xl_graph::dynamic::{Crew, lock};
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
    spare_ledgers: Mutex<Vec<Ledger>>,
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
    pub fn new(
        crew: &Crew,
        stage: Option<Arc<Stage>>,
        scene: Arc<Scene>,
        settings: LightSettings,
    ) -> Self {
        let lamps = || scene.lamps().iter().filter(|lamp| settings.shows(lamp.layer));
        let channels =
            lamps().map(|lamp| lamp.fixture.color.channels().len()).max().unwrap_or(3).max(1);
        let (stage, Receivers { materials, mut tally, shapes, sensors, mut problems }) = crew.join(
            || stage.unwrap_or_else(|| Arc::new(Stage::new(crew, scene.clone(), &settings))),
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
        Self { paths, scene, tally, warnings, next_batch: 0, spare_ledgers: Mutex::default() }
    }

    /// Traces about so many more rays, and returns whether all are done.
    pub fn advance(&mut self, crew: &Crew, rays: u64) -> bool {
        /// Bounds the ledgers that wait to be added up.
        const WAVE: u64 = 128;

        let batches = self.paths.first_batches[self.paths.sources.len()];
        let end = batches.min(self.next_batch.saturating_add((rays / BATCH).max(1)));
        while self.next_batch < end {
            self.trace_wave(crew, (WAVE * crew.count() as u64).min(end - self.next_batch) as usize);
        }
        self.next_batch == batches
    }

    /// Between its own batches, this thread adds up those that are done, in their order.
    fn trace_wave(&mut self, crew: &Crew, count: usize) {
        let Self { paths, tally, next_batch, spare_ledgers: spare, .. } = self;
        let traced = Vec::from_iter((0..count).map(|_| Mutex::new(None)));
        let (first, next, mut added) = (*next_batch, AtomicUsize::new(0), 0);
        let trace_next = || {
            let at = next.fetch_add(1, Relaxed);
            let place = traced.get(at)?;
            let mut ledger = lock(spare).pop().unwrap_or_default();
            paths.trace_batch(first + at as u64, &mut ledger);
            *lock(place) = Some(ledger);
            Some(())
        };
        let mut add_traced = || {
            while let Some(ledger) = traced.get(added).and_then(|it| lock(it).take()) {
                tally.add(&ledger);
                lock(spare).push(ledger);
                added += 1;
            }
        };
        let own = || core::iter::from_fn(trace_next).for_each(|()| add_traced());
        crew.share(own, |_| while trace_next().is_some() {});
        add_traced();
        *next_batch += count as u64;
    }

    pub(super) fn finish(self) -> (Arc<Stage>, Arc<Scene>, LightSettings, Radiation) {
        let Self { paths, scene, mut tally, warnings, .. } = self;
        tally.sum_noise();
        tally.share_among_copies(&scene);
        (paths.stage, scene, paths.settings, Radiation::traced(tally, warnings))
    }
}
