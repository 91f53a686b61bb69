//! Lamps, sensors and the light models.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_math::DVec2;
use bevy_platform::collections::HashMap;
use xl_light::{
    LightSettings, LightThreads, Plot, Radiation, RadiationModel, WarningLog, WorldLight,
};

use super::{Builder, Call, Stage, turtle::expand};
use crate::{
    machine::{Fault, Ref},
    model::draw_models,
};

/// What the `LightModel`s of one model have computed.
#[derive(Default)]
pub(crate) struct Lights {
    tracer: RadiationModel,
    /// Each with the identity hash of its object, because the heap uses a reference again.
    pub results: HashMap<Ref, (u32, Arc<Radiation>)>,
    log: WarningLog,
}

pub(super) fn declare(library: &mut Builder) {
    library
        .source("lamps.xl", expand(include_str!("lamps.xl")))
        .source("sensors.xl", expand(include_str!("sensors.xl")))
        .source("spectra.xl", include_str!("spectra.xl"))
        .source("light_models.xl", expand(include_str!("models.xl")));
    library
        .class("de.grogra.rgg.LightModelBase")
        .stage(
            Stage::Light,
            "private boolean trace(long seed, double[] settings, boolean force)",
            "Traces the scene, or reads the world's light and gives false.",
            trace,
        )
        .method("private double[] read(Node node, int quantity)", "A value for each channel.", read)
        .method("private double total(int quantity)", "A value of the whole scene.", total);
}

fn trace(
    call: &mut Call,
    object: Ref,
    seed: i64,
    given: Vec<f64>,
    force: bool,
) -> Result<bool, Fault> {
    let shared = call.machine.graph.view().world().get_resource::<WorldLight>();
    let shared = shared.map(|light| light.radiation().cloned());
    let is_own = shared.is_none();
    let radiation = match shared {
        Some(radiation) => radiation,
        None => Some(trace_own(call, &settings(seed, &given), given[8] as usize, force)?),
    };
    let state = &mut *call.machine.state;
    let (heap, results) = (&mut state.heap, &mut state.lights.results);
    results.retain(|&it, (hash, _)| {
        heap.slots(it).and(heap.get(it)).is_some_and(|it| it.hash == *hash)
    });
    results.extend(radiation.map(|radiation| (object, (heap.identity_hash(object), radiation))));
    Ok(is_own)
}

/// The numbers are in the order in which `compute` lists them.
fn settings(seed: i64, given: &[f64]) -> LightSettings {
    let mut settings = LightSettings::new(given[0] as u64, given[1] as u32).with_seed(seed as u64);
    (settings.min_power, settings.hidden_layers) = (given[2], given[3] as i32 as u32);
    let plot = Plot::new(DVec2::from_slice(&given[4..]), DVec2::from_slice(&given[6..]));
    settings.plot = (plot.size != DVec2::ZERO).then_some(plot);
    settings
}

fn trace_own(
    call: &mut Call,
    settings: &LightSettings,
    channels: usize,
    force: bool,
) -> Result<Arc<Radiation>, Fault> {
    const BYTES_PER_SHAPE_AND_CHANNEL: usize = 24;

    let (roots, machine) = (call.roots(), &mut *call.machine);
    machine.update_geometry(roots)?;
    let root = machine.graph.view().root();
    let scene = machine.graph.with_world(|world| {
        draw_models(world, None, false);
        xl_light::scene_around(world, root)
    });
    machine.reserve(scene.shapes().len() * channels * BYTES_PER_SHAPE_AND_CHANNEL)?;
    machine.flush_output()?;
    let (Lights { tracer, log, .. }, world) =
        (&mut machine.state.lights, machine.graph.view().world());
    if force {
        tracer.forget();
    }
    let radiation = tracer.trace_on(LightThreads::of(world).crew(), scene.into(), settings);
    log.report(radiation.warnings(), world);
    Ok(radiation)
}

fn result<'c>(call: &'c Call, object: Ref) -> Option<&'c Radiation> {
    let (hash, radiation) = call.machine.state.lights.results.get(&object)?;
    (call.machine.state.heap.get(object)?.hash == *hash).then_some(radiation)
}

/// The quantities are numbered as `LightModelBase` has them.
fn read(call: &mut Call, object: Ref, node: Entity, quantity: i32) -> Result<Ref, Fault> {
    let light = result(call, object).and_then(|radiation| radiation.of(node)).unwrap_or_default();
    let values = match quantity {
        0 => light.absorbed,
        1 => light.received(),
        2 => light.reflected,
        3 => light.transmitted,
        4 => light.sensed,
        _ => return call.make(call.class("double[]"), [light.hits as f64, light.noise.into()]),
    };
    call.make(call.class("double[]"), values.channels().iter().map(|&value| f64::from(value)))
}

fn total(call: &mut Call, object: Ref, quantity: i32) -> f64 {
    result(call, object).map_or(0.0, |radiation| match quantity {
        0 => radiation.balance().emitted,
        1 => radiation.balance().absorbed,
        2 => radiation.balance().escaped,
        3 => radiation.balance().cut_off,
        _ => radiation.noise(),
    })
}
