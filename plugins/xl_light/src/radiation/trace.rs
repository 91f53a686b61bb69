//! One run of the radiation model, which can be done a part at a time.

use std::sync::Arc;

use bevy_math::{Dir3, Vec4};
use rayon::prelude::*;
use xl_turtle::Scene;

use super::LightSettings;
use super::materials::{Lobe, Material, Shares};
use super::results::Radiation;
use super::sources::Source;
use super::stage::{End, Stage};
use super::tally::{Deposit, Ledger, Tally};
use super::warning::{Problem, Warning};
use crate::random::Random;
use crate::rays::Hit;

/// The rays that share a ledger. Work is never cut finer, so that sums round alike.
const BATCH: u64 = 512;

pub(crate) struct Trace {
    paths: Paths,
    scene: Arc<Scene>,
    tally: Tally,
    warnings: Vec<Warning>,
    next_batch: u64,
}

/// What the threads share.
struct Paths {
    stage: Arc<Stage>,
    settings: LightSettings,
    sources: Vec<Source>,
    /// The number of the first ray of each source, and then the number of all rays.
    first_rays: Vec<u64>,
    materials: Vec<Material>,
    /// The receiver and the material of each shape.
    shapes: Vec<[u32; 2]>,
    /// The receiver of each sensor.
    sensors: Vec<u32>,
}

impl Trace {
    pub fn new(stage: Arc<Stage>, scene: Arc<Scene>, settings: LightSettings) -> Self {
        let mut warnings = stage.warnings.clone();
        warnings.extend(scene.skipped_nodes().iter().map(|&node| Problem::BadShape.at(node)));

        let lamps = || scene.lamps().iter().filter(|lamp| settings.shows(lamp.layer));
        let channels =
            lamps().map(|lamp| lamp.fixture.color.channels().len()).max().unwrap_or(3).max(1);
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
        let (mut first_rays, mut rays) = (vec![0], 0_u64);
        for source in &sources {
            rays = rays.saturating_add(source.rays);
            first_rays.push(rays);
        }

        let materials: Vec<_> =
            scene.surfaces().iter().map(|surface| Material::new(surface, channels)).collect();
        let visible = scene.shapes().iter().filter(|placed| settings.shows(placed.layer));
        warnings.extend(visible.filter_map(|it| Some(materials[it.surface].problem?.at(it.node))));
        warnings.dedup();

        let mut tally = Tally::new(channels, rays);
        let shapes =
            scene.shapes().iter().map(|it| [tally.enrol(it.node), it.surface as u32]).collect();
        let sensors = scene.sensors().iter().map(|it| tally.enrol(it.node)).collect();
        let paths = Paths { stage, settings, sources, first_rays, materials, shapes, sensors };
        Self { paths, scene, tally, warnings, next_batch: 0 }
    }

    /// Traces about so many more rays, and returns whether all are done.
    pub fn advance(&mut self, rays: u64) -> bool {
        let Self { paths, tally, next_batch, .. } = self;
        let batches = paths.rays().div_ceil(BATCH);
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
        let Self { paths, scene, tally, warnings, .. } = self;
        (paths.stage, scene, paths.settings, Radiation { tally, warnings })
    }
}

impl Paths {
    fn rays(&self) -> u64 {
        self.first_rays[self.sources.len()]
    }

    fn trace_batch(&self, batch: u64, shared: &mut Ledger) {
        // Neighbours in the list of ledgers share cache lines, which their threads would fight over.
        let mut ledger = std::mem::take(shared);
        ledger.clear();
        let first = batch * BATCH;
        let mut source = self.first_rays.partition_point(|&start| start <= first) - 1;
        let (mut light, mut tinted) = (Vec::new(), Vec::new());
        for number in first..self.rays().min(first.saturating_add(BATCH)) {
            source += usize::from(number == self.first_rays[source + 1]);
            light.clone_from(&self.sources[source].color);
            self.trace_ray(source, number, &mut light, &mut tinted, &mut ledger);
        }
        *shared = ledger;
    }

    /// `light` is the share of the ray's first power that each channel still has.
    #[inline]
    fn trace_ray(
        &self,
        source: usize,
        number: u64,
        light: &mut [Vec4],
        tinted: &mut Vec<Shares>,
        ledger: &mut Ledger,
    ) {
        /// A ray that passes more holes than this, as in an endless plot of them, is given up.
        const MOST_HOLES: u32 = 10_000;
        /// Below this share single precision would become slow, and then zero.
        const FAINTEST: f32 = 1e-20;

        let (index, source) = (number - self.first_rays[source], &self.sources[source]);
        let (mut ray, watts) = source.emit(index, &self.stage);
        let mut random = Random::new(self.settings.seed, number);
        let least = ((self.settings.min_power / source.power) as f32).max(FAINTEST);
        let deposit = |receiver, unit| Deposit { receiver, ray: number as u32, unit };
        ledger.balance.emitted += watts;

        let (mut left, mut depth, mut holes) = (1.0, 0, 0);
        while holes < MOST_HOLES {
            ledger.casts += 1;
            let end = self.stage.follow(&mut ray, |sensor, reading| {
                ledger.crossings.push(deposit(self.sensors[sensor], watts * reading));
                ledger.readings.extend_from_slice(light);
            });
            let hit = match end {
                End::Hit(hit) => hit,
                End::Escaped => return ledger.balance.escaped += watts * f64::from(left),
                End::Lost => break,
            };
            let [receiver, material] = self.shapes[hit.shape];
            let (material, point) =
                (&self.materials[material as usize], ray.get_point(hit.distance));
            let Some(shares) = self.shares_at(&hit, material, tinted, &mut random) else {
                (ray.origin, holes) = (point - hit.lift(), holes + 1);
                continue;
            };

            let mut lobes = Vec4::ZERO;
            ledger.hits.push(deposit(receiver, watts));
            for (&light, shares) in light.iter().zip(shares) {
                let sent = shares.map(|share| share * light);
                let (reflected, transmitted) = (sent[0] + sent[1], sent[2] + sent[3]);
                let absorbed = (light - reflected - transmitted).max(Vec4::ZERO);
                ledger.fates.push([absorbed, reflected, transmitted]);
                lobes += Vec4::from(sent.map(Vec4::element_sum));
            }
            left = lobes.element_sum();
            if left <= least || depth == self.settings.depth {
                break;
            }
            // The one lobe that is followed carries the power of all, in its own colour.
            let (lobe, chance) = Lobe::choose(lobes, &mut random);
            for (light, shares) in light.iter_mut().zip(shares) {
                *light = *light * shares[lobe as usize] / chance;
            }
            let direction =
                material.scatter(lobe, hit.front, *ray.direction, hit.normal, &mut random);
            let side = if matches!(lobe, Lobe::Diffuse | Lobe::Specular) { 1.0 } else { -1.0 };
            (ray.origin, ray.direction) =
                (point + side * hit.lift(), Dir3::new_unchecked(direction));
            depth += 1;
        }
        ledger.balance.cut_off += watts * f64::from(left);
    }

    /// The shares of a material where it is hit, or `None` if the ray finds a hole in its texture.
    #[inline]
    fn shares_at<'a>(
        &self,
        hit: &Hit,
        material: &'a Material,
        tinted: &'a mut Vec<Shares>,
        random: &mut Random,
    ) -> Option<&'a [Shares]> {
        let shares = material.shares(hit.front);
        let Some(texture) = &material.texture else { return Some(shares) };
        let [red, green, blue, alpha] =
            texture.pixel(self.stage.shapes.uv(hit)).map(|byte| f32::from(byte) / 255.0);
        (random.unit() < alpha).then(|| {
            shares.clone_into(tinted);
            for (lane, shares) in tinted.iter_mut().enumerate() {
                shares[Lobe::Diffuse as usize] *=
                    if lane == 0 { Vec4::new(red, green, blue, red) } else { Vec4::splat(red) };
            }
            tinted.as_slice()
        })
    }
}
