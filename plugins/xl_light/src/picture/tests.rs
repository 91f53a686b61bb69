use bevy_ecs::entity::Entity;
use bevy_math::{DAffine3, DVec3};
use xl_turtle::{Finish, Scene, Shape, Surface, Texture};

use super::*;

const SMALL: Picture = Picture { samples: Some(8), ..Picture::new(64, 64) };
const RED: Finish = Finish::rgb(0.8, 0.0, 0.0);

fn scene_of(finish: Finish, shapes: impl IntoIterator<Item = (Shape, DAffine3)>) -> Scene {
    let mut scene = Scene::default();
    for (shape, frame) in shapes {
        scene.add(Entity::PLACEHOLDER, shape, frame, &Surface::new(finish));
    }
    scene
}

fn lollipop(finish: Finish, frame: DAffine3) -> Scene {
    let top = frame * DAffine3::from_translation(2.0 * DVec3::Z);
    scene_of(finish, [(Shape::cylinder(2.0, 0.1), frame), (Shape::Sphere { radius: 0.8 }, top)])
}

/// A square of hairlines in the x-z plane of `frame`.
fn outline(finish: Finish, mut frame: DAffine3) -> Scene {
    let side = |_| {
        let start = frame;
        frame *=
            DAffine3::from_translation(DVec3::Z) * DAffine3::from_rotation_y(90_f64.to_radians());
        (Shape::cylinder(1.0, 1e-7), start)
    };
    scene_of(finish, (0..4).map(side))
}

fn is_red([red, green, _]: [u8; 3]) -> bool {
    i32::from(red) - i32::from(green) > 20
}

#[test]
fn the_bytes_do_not_depend_on_the_thread_count() {
    let scene = lollipop(RED, DAffine3::IDENTITY);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| SMALL.render(&scene))
    });
    assert!(one == three);
}

#[test]
fn scale_and_place_make_no_difference() {
    let reference = SMALL.render(&lollipop(RED, DAffine3::IDENTITY));
    let far = DAffine3::from_translation(DVec3::new(5e5, -7e6, 300.0));
    for frame in
        [far, DAffine3::from_scale(DVec3::splat(1e-9)), DAffine3::from_scale(DVec3::splat(1e12))]
    {
        let image = SMALL.render(&lollipop(RED, frame));
        let channels = image.pixels.as_flattened().iter().zip(reference.pixels.as_flattened());
        assert!(channels.filter(|(a, b)| a.abs_diff(**b) > 2).count() < 20);
    }
}

#[test]
fn a_flat_figure_of_hairlines_is_seen_face_on() {
    for frame in [
        DAffine3::IDENTITY,
        DAffine3::from_rotation_z(1.0),
        DAffine3::from_rotation_x(90_f64.to_radians()),
    ] {
        let image = SMALL.render(&outline(RED, frame));
        let across: Vec<_> = (0..64).filter(|&x| is_red(image.pixel(x, 32))).collect();
        let down: Vec<_> = (0..64).filter(|&y| is_red(image.pixel(32, y))).collect();
        for crossed in [across, down] {
            assert!(
                crossed.len() <= 6 && crossed[0] < 16 && crossed[crossed.len() - 1] >= 48,
                "{crossed:?}"
            );
        }
    }
}

#[test]
fn a_pale_figure_gets_a_dark_backdrop() {
    let corner = |finish| SMALL.render(&outline(finish, DAffine3::IDENTITY)).pixel(0, 0)[1];
    assert!(corner(Finish::from_turtle_color(14)) < 80 && corner(RED) > 200);
}

#[test]
fn the_ground_catches_a_shadow_unless_the_shape_is_clear() {
    let empty = SMALL.render(&Scene::default());
    let shaded = |finish| {
        let image = SMALL.render(&lollipop(finish, DAffine3::IDENTITY));
        let pairs = image.pixels.iter().zip(&empty.pixels);
        pairs
            .filter(|(with, without)| !is_red(**with) && without[0].saturating_sub(with[0]) > 30)
            .count()
    };
    assert!(shaded(RED) > 30);
    assert_eq!(shaded(RED.with_alpha(0.0)), 0);
}

#[test]
fn a_lit_wall_tints_its_white_neighbour() {
    let redness = |wall: Finish| {
        let mut scene = scene_of(
            Finish::rgb(0.7, 0.7, 0.7),
            [(Shape::Sphere { radius: 1.0 }, DAffine3::IDENTITY)],
        );
        let slab = Shape::Block { length: 0.1, width: 3.0, height: 3.0 };
        scene.add(
            Entity::PLACEHOLDER,
            slab,
            DAffine3::from_translation(-1.1 * DVec3::Z),
            &Surface::new(wall),
        );
        let [red, green, _] = SMALL.render(&scene).pixel(32, 33);
        i32::from(red) - i32::from(green)
    };
    assert!(redness(RED) > redness(Finish::rgb(0.0, 0.0, 0.0)) + 10);
}

#[test]
fn the_viewpoint_is_followed() {
    let scene = lollipop(RED, DAffine3::IDENTITY);
    let covered = |elevation| {
        let picture = Picture { viewpoint: Some(Viewpoint { azimuth: 0.0, elevation }), ..SMALL };
        picture.render(&scene).pixels.into_iter().filter(|&pixel| is_red(pixel)).count()
    };
    assert!(covered(90.0) > 2 * covered(0.0));
}

#[test]
fn a_false_colour_shows_as_it_is_given() {
    let scene = scene_of(RED, [(Shape::Sphere { radius: 1.0 }, DAffine3::IDENTITY)]);
    let pixel = SMALL.render_colored(&scene, |_| [0.2, 0.6, 1.0]).pixel(32, 32);
    assert!(
        pixel.iter().zip([51, 153, 255]).all(|(&byte, given)| byte.abs_diff(given) < 3),
        "{pixel:?}"
    );
}

#[test]
fn a_texture_colours_a_leaf_and_cuts_it() {
    let texture = Texture::new(1, [[255, 0, 0, 255], [255, 0, 0, 0]]).unwrap();
    let (mut scene, leaf) = (Scene::default(), Shape::Parallelogram { length: 1.0, width: 1.0 });
    scene.add(
        Entity::PLACEHOLDER,
        leaf,
        DAffine3::IDENTITY,
        &Surface::rgb(1.0, 1.0, 1.0).with_texture(texture),
    );
    let image = SMALL.render(&scene);
    assert!(is_red(image.pixel(32, 20)) && !is_red(image.pixel(32, 44)));
}

#[test]
fn encoding_undoes_decoding() {
    for byte in 0..=255 {
        assert_eq!(to_srgb(Finish::hex(byte.into()).to_linear().color[2]), byte);
    }
}

#[test]
fn a_picture_may_have_no_pixels() {
    assert!(Picture::new(0, 8).render(&lollipop(RED, DAffine3::IDENTITY)).pixels.is_empty());
}
