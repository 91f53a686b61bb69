//! Colliders, falling parts and contacts.

use avian3d::prelude::*;
use bevy::{ecs::system::RunSystemOnce, math::DVec2};
use bevy_xl::{
    graph::{GraphView, grow_for},
    physics::Debris,
    turtle::{Figure, Walk},
};

use super::*;

/// With the ground one metre up.
fn on_ground(mut game: Game) -> Game {
    game.world()
        .spawn((Terrain::new(DVec2::splat(40.0), 3, [1.0; 9]).unwrap(), Transform::IDENTITY));
    game
}

fn in_step() -> Game {
    on_ground(Game::with(
        Path::new("assets"),
        XlPlugins.set(PlantPhysicsPlugin::in_step_with_growth(32)),
    ))
}

#[test]
fn colliders_follow_growth_and_a_cut_branch_comes_to_rest() {
    let mut game =
        on_ground(Game::with(Path::new("assets"), (XlPlugins, PhysicsPlugins::default())));
    let source = "module Bud; module Limb extends F(2, 0.1);
        protected void init() [ Axiom ==> F(4, 0.3) [ RU(70) Limb RL(30) F(1, 0.08) Parallelogram(0.2, 0.1) ] Bud; ]
        public void run() [ Bud ==> F(1, 0.3) Bud; ]";
    let root = game.plant(source, Solid::default());
    let height = |game: &mut Game| {
        (0..3).for_each(|_| game.0.update());
        let cast = |space: SpatialQuery| {
            space.cast_ray(20.0 * Vec3::Y, Dir3::NEG_Y, 30.0, true, &default()).unwrap().distance
        };
        (20.0 - game.world().run_system_once(cast).unwrap()).round()
    };
    assert_eq!(height(&mut game), 4.0);
    game.grow(2);
    assert_eq!((height(&mut game), game.count::<Debris>()), (6.0, 0));

    let limb = game.nodes("Limb")[0];
    game.world().commands().entity(root).prune(limb);
    game.until(|world| {
        world.query_filtered::<(), (With<Debris>, With<Sleeping>)>().iter(world).count() == 1
    });
    let world = game.world();
    let (figure, bounds, children) =
        world.query::<(&Figure, &ColliderAabb, &Children)>().single(world).unwrap();
    assert!((bounds.min.y - 1.0).abs() < 0.1 && bounds.max.y < 1.6, "{bounds:?}");
    assert_eq!((figure.0.shapes().len(), children.len()), (3, 2));
}

fn place(game: &mut Game, root: Entity, name: &str) -> Vec3 {
    let node = game.nodes(name)[0];
    Walk::new(GraphView::new(game.world(), root).unwrap())
        .find(|it| it.node == node)
        .unwrap()
        .frame
        .translation
        .as_vec3()
}

#[test]
fn a_seed_sprouts_where_it_lands_however_the_ticks_are_cut_up() {
    let source = "module Acorn extends Propagule(7) ==> Sphere(0.05); module Seedling(int kind);
        protected void init() [ Axiom ==> F(5, 0.1) RU(90) F(3, 0.1) Acorn; ]
        public void run() [ Acorn ==> ; Landed(kind) ==> Seedling(kind); ]";
    let outcomes = [Duration::MAX, Duration::ZERO].map(|budget| {
        let mut game = in_step();
        let root = game.plant(source, Solid::default());
        game.world().get_mut::<Model>(root).unwrap().method = None;
        game.grow(1);
        game.world().get_mut::<Model>(root).unwrap().method = Some("run".into());
        let ticks = (1..40).find(|_| {
            while !grow_for(game.world(), budget) {
                game.world().run_schedule(PostUpdate);
            }
            !game.nodes("Seedling").is_empty()
        });
        let seedling = game.nodes("Seedling")[0];
        assert_eq!(
            (game.world().property(seedling, "kind"), game.count::<Debris>()),
            (Some(7.0), 0)
        );
        (ticks, place(&mut game, root, "Seedling"))
    });
    assert_eq!(outcomes[0], outcomes[1]);
    // It falls four metres, so it may roll a little.
    let place = outcomes[0].1;
    assert!(
        place.xy().distance(Vec2::new(3.0, 0.0)) < 0.3 && (1.0..1.06).contains(&place.z),
        "{place}"
    );
}

#[test]
fn a_feeler_that_is_nowhere_touches_nothing() {
    let source = "module Tip extends Feeler(0.3, true, 0, 0, 0, 0);
        protected void init() [ Axiom ==> [ F(1) RU(90) F(1) ] [ M(1e30f) Tip ] M(0f / 0f) Tip; ]
        public void run() {}";
    let mut game = in_step();
    let _ = [(); 2].map(|()| game.plant(source, Solid::default()));
    game.grow(2);
    let world = game.world();
    let touches = Vec::from_iter(world.query::<&Feeler>().iter(world).map(|it| it.touches));
    assert_eq!(touches, [false; 4]);
}

#[test]
fn a_shoot_turns_at_a_wall() {
    let source = "module Tip extends Feeler(0.3, false, 0, 0, 0, 0);
        protected void init() [ Axiom ==> M(2) RU(90) Tip; ]
        public void run() [ t:Tip ==> if (t.touches && t.away_x < -0.9) ( RD(new Vector3d(0, 0, 1), 1) ) F(0.1, 0.05) Tip; ]";
    let mut game = in_step();
    game.world().spawn((
        RigidBody::Static,
        Collider::cuboid(0.2, 20.0, 9.0),
        Transform::from_xyz(1.1, 0.0, 0.0),
    ));
    let root = game.plant(source, Solid::default());
    game.grow(25);
    let tip = place(&mut game, root, "Tip");
    assert!((0.7..1.0).contains(&tip.x) && tip.z > 3.0, "{tip}");
}
