//! The main world's time for a frame with 1,000 plants of 1,000 organs, idle and while 100 of them grow.
//!
//! Frames are paced at 60 a second, so that meshing has the time on other threads that it would have in a game.

use std::{
    fs::{self, File},
    io::{self, Seek},
    path::PathBuf,
    thread,
    time::{Duration, Instant},
};

use bevy::{
    camera::visibility::VisibilityPlugin, mesh::MeshPlugin, prelude::*, time::TimeUpdateStrategy,
};
use bevy_xl::{lang::ModelSource, prelude::*, render::Drawing};

const FRAME: Duration = Duration::from_micros(16_667);

/// Twenty stems, each of which adds a shoot and a leaf in a step. So it has 1,000 organs after 25.
const MODEL: &str = "
    module Bud;
    module Leaf extends Parallelogram(0.1, 0.05).(setShader(GREEN));
    protected void init() [ Axiom ==> for (1:20) ( RH(137.5) [ RL(random(5, 50)) Bud ] ); ]
    public void run() [ Bud ==> F(0.05, 0.01) [ RL(60) Leaf ] RH(137.5) RL(random(0, 5)) Bud; ]";

/// What Linux counts for each thread but those that mesh.
fn processor_clocks() -> Vec<File> {
    let threads =
        fs::read_dir("/proc/self/task").into_iter().flatten().flatten().map(|it| it.path());
    let meshes =
        |it: &PathBuf| fs::read_to_string(it.join("comm")).is_ok_and(|it| it.starts_with("Async"));
    threads.filter(|it| !meshes(it)).flat_map(|it| File::open(it.join("schedstat"))).collect()
}

/// It is exact for a thread that sleeps or has just woken.
fn processor_time(clocks: &[File]) -> Duration {
    let read = |mut clock: &File| {
        clock.rewind().ok()?;
        io::read_to_string(clock).ok()?.split(' ').next()?.parse().ok()
    };
    clocks.iter().filter_map(read).map(Duration::from_nanos).sum()
}

/// The processor time of each frame, and the time that has passed in it.
fn play(app: &mut App, frames: usize) -> (Vec<Duration>, Vec<Duration>) {
    let clocks = processor_clocks();
    let mut used = processor_time(&clocks);
    let frame = |_| {
        let start = Instant::now();
        app.update();
        let taken = start.elapsed();
        thread::sleep(FRAME.saturating_sub(taken).max(Duration::from_micros(100)));
        let before = core::mem::replace(&mut used, processor_time(&clocks));
        (used - before, taken)
    };
    (0..frames).map(frame).collect()
}

fn report(what: &str, (used, passed): (Vec<Duration>, Vec<Duration>)) {
    for (clock, mut times) in [("processor", used), ("elapsed", passed)] {
        times.sort();
        let [median, high, most] =
            [50, 99, 100].map(|percent| times[(times.len() - 1) * percent / 100]);
        if !most.is_zero() {
            println!(
                "{what}, {clock} time: median {median:.2?}, 99th percentile {high:.2?}, longest {most:.2?}"
            );
        }
    }
}

fn chunks_meshed(world: &mut World) -> u64 {
    world.query::<&Drawing>().iter(world).map(Drawing::chunks_meshed).sum()
}

fn main() {
    let mut app = App::new();
    app.add_plugins((
        MinimalPlugins,
        AssetPlugin::default(),
        TransformPlugin,
        MeshPlugin,
        VisibilityPlugin,
        XlPlugins,
    ));
    app.insert_resource(TimeUpdateStrategy::ManualDuration(FRAME)).finish();
    let world = app.world_mut();
    world.spawn((Camera3d::default(), Transform::from_xyz(0.0, 2.0, 0.0)));
    let source =
        world.resource_mut::<Assets<ModelSource>>().add(ModelSource::new("bush.rgg", MODEL));
    let plant = |number: u16| {
        let place =
            Transform::from_xyz(2.0 * f32::from(number % 32), 0.0, 2.0 * f32::from(number / 32));
        (Plant(source.clone()), Seed(number.into()), StartAge(25), Dormant, place)
    };
    let plants: Vec<Entity> = world.spawn_batch((0..1000).map(plant)).collect();
    let is_drawn = |it: &Drawing| it.is_current() && it.bounds().is_some();
    for _ in 0..3 {
        play(&mut app, 10);
        while !plants.iter().all(|&it| app.world().get(it).is_some_and(is_drawn)) {
            app.update();
        }
    }
    report("1,000 idle plants", play(&mut app, 300));

    plants
        .iter()
        .step_by(10)
        .for_each(|&it| _ = app.world_mut().entity_mut(it).remove::<Dormant>());
    let ticks = |app: &App| app.world().resource::<bevy_xl::graph::GrowthTick>().completed();
    let before = (ticks(&app), chunks_meshed(app.world_mut()));
    report("100 of them growing", play(&mut app, 480));
    println!(
        "in 8 s: {} of 32 ticks, and {} chunks meshed",
        ticks(&app) - before.0,
        chunks_meshed(app.world_mut()) - before.1
    );
}
