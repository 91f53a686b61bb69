//! Follows a batch of rays from their lamp to their ends, all of them one stretch at a time.

use std::sync::Arc;

use bevy_math::{Dir3, Ray3d, Vec4};

use super::LightSettings;
use super::materials::{Lobe, Material, Shares};
use super::sources::Source;
use super::stage::Stage;
use super::tally::{Deposit, Ledger};
use crate::random::Random;
use crate::rays::{Hit, RayScene, prefetch};

/// The most rays in a batch. Work is never cut finer, so that results do not depend on the cuts.
pub(super) const BATCH: u64 = 512;

/// Rays with less than this share of the power that they started with are thinned out.
const FAINT: f64 = 0.2;

/// A ray that has more stretches is given up. A level one could cross copies of a plot for ever.
const MOST_STRETCHES: u32 = 10_000;

/// What the threads share.
pub(super) struct Paths {
    pub stage: Arc<Stage>,
    pub settings: LightSettings,
    pub sources: Vec<Source>,
    /// The number of the first batch of each source, and then the number of all batches.
    pub first_batches: Vec<u64>,
    pub materials: Vec<Material>,
    /// The receiver and the material of each shape.
    pub shapes: Vec<[u32; 2]>,
    /// The receiver of each sensor.
    pub sensors: Vec<u32>,
}

struct Path {
    ray: Ray3d,
    /// Its place in the batch.
    slot: usize,
    /// It carries `watts * left`. Surfaces lower the second, and thinning raises the first.
    watts: f64,
    left: f32,
    depth: u32,
}

struct Batch<'a> {
    paths: &'a Paths,
    first_ray: u64,
    /// For each slot, how its channels make up `left`.
    light: Vec<Vec4>,
    lanes: usize,
    /// The `left` at which a path ends.
    least: f32,
    random: Random,
    tinted: Vec<Shares>,
    ledger: Ledger,
}

impl Paths {
    pub fn trace_batch(&self, number: u64, shared: &mut Ledger) {
        /// Below this share single precision would become slow, and then zero.
        const FAINTEST: f32 = 1e-20;

        let source = self.first_batches.partition_point(|&first| first <= number) - 1;
        let (first, source) =
            ((number - self.first_batches[source]) * BATCH, &self.sources[source]);
        let emit = |slot| {
            let (ray, watts) = source.emit(first + slot as u64, &self.stage);
            Path { ray, slot, watts, left: 1.0, depth: 0 }
        };
        let mut paths: Vec<_> = (0..BATCH.min(source.rays - first) as usize).map(emit).collect();
        let mut batch = Batch {
            paths: self,
            first_ray: number.wrapping_mul(BATCH),
            light: source.color.repeat(paths.len()),
            lanes: source.color.len(),
            least: ((self.settings.min_power / source.power) as f32).max(FAINTEST),
            random: Random::new(self.settings.seed, number),
            tinted: Vec::new(),
            // Neighbours in the list of ledgers share cache lines, which their threads would fight over.
            ledger: std::mem::take(shared),
        };
        batch.ledger.clear();
        batch.follow(&mut paths);
        batch.ledger.hits.sort_by_key(|hit| hit.ray);
        *shared = batch.ledger;
    }
}

impl Path {
    fn power(&self) -> f64 {
        self.watts * f64::from(self.left)
    }
}

impl Batch<'_> {
    fn follow(&mut self, paths: &mut Vec<Path>) {
        let stage = &*self.paths.stage;
        self.ledger.balance.emitted = paths.iter().map(Path::power).sum();
        let faint = FAINT * self.ledger.balance.emitted / paths.len() as f64;
        let (mut stretches, mut hits) =
            (Vec::with_capacity(paths.len()), Vec::with_capacity(paths.len()));
        for _ in 0..MOST_STRETCHES.saturating_add(self.paths.settings.depth) {
            if paths.is_empty() {
                break;
            }
            self.ledger.casts += paths.len() as u64;
            stretches.clear();
            stretches.extend(
                paths.iter().map(|path| (path.ray, stage.exit(path.ray).0 + RayScene::CLEARANCE)),
            );
            hits.clear();
            hits.extend(stage.shapes.cast_all(&stretches));
            for hit in hits.iter().flatten() {
                prefetch((core::ptr::from_ref(&self.paths.shapes[hit.shape]).cast(), 0));
            }
            let mut hits = hits.iter();
            paths.retain_mut(|path| self.advance(path, hits.next().and_then(Option::as_ref)));
            // Never quite 0, so that rounding cannot lose the last tooth.
            thin_out(paths, faint, f64::from(self.random.unit()) + 1e-8);
        }
        self.ledger.balance.cut_off += paths.iter().map(Path::power).sum::<f64>();
    }

    /// Takes a path to the end of its stretch, and returns whether it goes on.
    #[inline(always)]
    fn advance(&mut self, path: &mut Path, hit: Option<&Hit>) -> bool {
        let Paths { stage, sensors, .. } = self.paths;
        let exit = if hit.is_some() { (0.0, 0) } else { stage.exit(path.ray) };
        stage.sense(path.ray, hit.map_or(exit.0, |hit| hit.distance), |sensor, reading| {
            let first = self.ledger.readings.len() as u32;
            self.ledger.crossings.push(Deposit {
                receiver: sensors[sensor],
                ray: 0,
                unit: path.watts * reading,
                first,
            });
            self.ledger.readings.extend(&self.light[path.slot * self.lanes..][..self.lanes]);
        });
        match hit {
            Some(hit) => return self.meet(path, hit),
            None if exit.0.is_finite() => path.ray.origin = stage.wrap(path.ray, exit),
            None => self.ledger.balance.escaped += path.power(),
        }
        exit.0.is_finite()
    }

    /// Leaves with a surface what it absorbs, and sends the rest on. Returns whether the path goes on.
    fn meet(&mut self, path: &mut Path, hit: &Hit) -> bool {
        let Self { paths, ledger, random, .. } = self;
        let [receiver, material] = paths.shapes[hit.shape];
        let (material, point) =
            (&paths.materials[material as usize], path.ray.get_point(hit.distance));
        let mut shares = material.shares(hit.front);
        if let Some(texture) = &material.texture {
            let [color @ .., alpha] =
                texture.pixel(paths.stage.shapes.uv(hit)).map(|byte| f32::from(byte) / 255.0);
            if random.unit() >= alpha {
                path.ray.origin = point - hit.lift();
                return true;
            }
            shares = tint(shares, color, &mut self.tinted);
        }

        let light = &mut self.light[path.slot * self.lanes..][..self.lanes];
        let (ray, first) = (self.first_ray as u32 + path.slot as u32, ledger.fates.len() as u32);
        ledger.hits.push(Deposit { receiver, ray, unit: path.watts, first });
        let mut lobes = Vec4::ZERO;
        for (&light, shares) in light.iter().zip(shares) {
            let sent = shares.map(|share| share * light);
            let (reflected, transmitted) = (sent[0] + sent[1], sent[2] + sent[3]);
            ledger.fates.push([
                (light - reflected - transmitted).max(Vec4::ZERO),
                reflected,
                transmitted,
            ]);
            lobes += Vec4::from(sent.map(Vec4::element_sum));
        }
        path.left = lobes.element_sum();
        if path.left <= self.least || path.depth == paths.settings.depth {
            ledger.balance.cut_off += path.power();
            return false;
        }

        // The one lobe that is followed carries the power of all, in its own colour.
        let (lobe, chance) = Lobe::choose(lobes, random);
        for (light, shares) in light.iter_mut().zip(shares) {
            *light = *light * shares[lobe as usize] / chance;
        }
        let direction = material.scatter(lobe, hit.front, *path.ray.direction, hit.normal, random);
        let side = if matches!(lobe, Lobe::Diffuse | Lobe::Specular) { 1.0 } else { -1.0 };
        path.ray = Ray3d::new(point + side * hit.lift(), Dir3::new_unchecked(direction));
        path.depth += 1;
        true
    }
}

/// The shares with their diffuse reflectance multiplied by a colour. Further channels follow red.
fn tint<'a>(
    shares: &[Shares],
    [red, green, blue]: [f32; 3],
    into: &'a mut Vec<Shares>,
) -> &'a [Shares] {
    shares.clone_into(into);
    for (lane, shares) in into.iter_mut().enumerate() {
        shares[Lobe::Diffuse as usize] *=
            if lane == 0 { Vec4::new(red, green, blue, red) } else { Vec4::splat(red) };
    }
    into
}

/// Gives the power of the faint paths to a few of them, by a comb laid over their powers at a random
/// `offset`. Like Russian roulette this has no bias, but it also keeps the sum, and so the balance.
fn thin_out(paths: &mut Vec<Path>, faint: f64, offset: f64) {
    let is_faint = |path: &Path| path.depth > 0 && path.power() < faint;
    let total: f64 = paths.iter().filter(|path| is_faint(path)).map(Path::power).sum();
    if !total.is_normal() {
        return;
    }
    // Those that are left are bright enough not to be thinned again at once.
    let tooth = total / (total / faint).floor().max(1.0);
    let mut reached = offset;
    paths.retain_mut(|path| {
        if !is_faint(path) {
            return true;
        }
        reached += path.power() / tooth;
        let is_kept = reached >= 1.0;
        if is_kept {
            (reached, path.watts) = (reached - 1.0, tooth / f64::from(path.left));
        }
        is_kept
    });
}
