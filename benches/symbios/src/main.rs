//! One parametric tree from its grammar to its meshes, here from XL and with `symbios` and `bevy_symbios`.

use std::{error::Error, time::Instant};

use bevy::{camera::visibility::VisibilityPlugin, mesh::MeshPlugin, prelude::*};
use bevy_symbios::{
    LSystemMeshBuilder,
    symbios_turtle_3d::{TurtleConfig, TurtleInterpreter},
};
use bevy_xl::{prelude::*, render::Drawing};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The fewest sides that we give a shoot at the finest level of detail.
const SIDES: u32 = 4;

/// What was made, and the seconds from the grammar's text to the last derivation and to the meshes.
struct Run {
    shoots: usize,
    triangles: usize,
    derived: f64,
    meshed: f64,
}

type Outcome = Result<Run, Box<dyn Error>>;

fn triangles<'a>(meshes: impl Iterator<Item = &'a Mesh>) -> usize {
    meshes.filter_map(Mesh::indices).map(|it| it.len() / 3).sum()
}

fn ours(steps: usize) -> Outcome {
    let source = "
        module A(float l);
        protected void init() [ Axiom ==> A(1); ]
        public void run() [ A(l) ==> F(l, 0.1 * l) [ RU(30) A(0.7 * l) ] RH(137.5) A(0.9 * l); ]";
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, AssetPlugin::default(), TransformPlugin, MeshPlugin));
    app.add_plugins((VisibilityPlugin, XlPlugins)).finish();
    app.world_mut().resource_mut::<GrowthClock>().paused = true;
    app.update();

    let (start, world) = (Instant::now(), app.world_mut());
    let script = Script::from_source(world, "tree.rgg", source)?;
    let root = world.spawn((Model::new(&script), Graph::seeded(0))).id();
    (0..steps).for_each(|_| world.run_schedule(Growth));
    let derived = start.elapsed().as_secs_f64();
    let is_drawn = |it: &Drawing| it.is_current() && it.bounds().is_some();
    while !app.world().get(root).is_some_and(is_drawn) {
        app.update();
        std::thread::sleep(core::time::Duration::from_micros(200));
    }
    let (meshed, world) = (start.elapsed().as_secs_f64(), app.world_mut());
    let shoots = world.query::<&F>().iter(world).count();
    let triangles = triangles(world.resource::<Assets<Mesh>>().iter().map(|it| it.1));
    Ok(Run { shoots, triangles, derived, meshed })
}

fn theirs(steps: usize) -> Outcome {
    let (start, mut system) = (Instant::now(), symbios::System::new());
    system.add_rule("A(l) -> !(0.1 * l) F(l) [ +(30) A(0.7 * l) ] /(137.5) A(0.9 * l)")?;
    system.set_axiom("A(1)")?;
    system.derive(steps)?;
    let derived = start.elapsed().as_secs_f64();
    let mut turtle = TurtleInterpreter::new(TurtleConfig::default());
    turtle.populate_standard_symbols(&system.interner);
    let skeleton = turtle.build_skeleton(&system.state);
    let meshes = LSystemMeshBuilder::new().with_resolution(SIDES).build(&skeleton);
    let meshed = start.elapsed().as_secs_f64();
    let shoots = system.state.display(&system.interner).to_string().matches('F').count();
    Ok(Run { shoots, triangles: triangles(meshes.values()), derived, meshed })
}

fn main() -> Result<(), Box<dyn Error>> {
    for steps in [10, 13, 16] {
        for (name, grow) in [("bevy_xl", ours as fn(usize) -> Outcome), ("symbios", theirs)] {
            let runs = (0..5).map(|_| grow(steps)).collect::<Result<Vec<Run>, _>>()?;
            let Run { shoots, triangles, .. } = runs[0];
            assert_eq!(shoots, (1 << steps) - 1);
            let best = |time: fn(&Run) -> f64| 1e3 * runs.iter().map(time).fold(f64::MAX, f64::min);
            println!(
                "{name}, {shoots} shoots: derived after {:.1} ms, {triangles} triangles after {:.1} ms",
                best(|it| it.derived),
                best(|it| it.meshed)
            );
        }
    }
    Ok(())
}
