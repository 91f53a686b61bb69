//! Chooses each plant's level of detail by its distance from the cameras.

use bevy::{math::bounding::BoundingVolume, prelude::*};

use crate::{Appearance, Drawing, sketch::diagonal};

pub(crate) fn choose_detail(
    cameras: Query<(&Camera, &GlobalTransform), With<Camera3d>>,
    mut plants: Query<(&mut Drawing, &Appearance, &GlobalTransform)>,
    mut next: Local<usize>,
) {
    const IN_A_FRAME: usize = 128;
    /// A plant on a border does not flicker between two levels.
    const SLACK: f32 = 1.15;
    let eyes: Vec<Vec3> =
        cameras.iter().filter(|it| it.0.is_active).map(|it| it.1.translation()).collect();
    let first = if *next < plants.iter().len() { *next } else { 0 };
    *next = first + IN_A_FRAME;
    for (mut drawing, appearance, transform) in plants.iter_mut().skip(first).take(IN_A_FRAME) {
        let Some(bounds) = drawing.bounds else { continue };
        let (center, size) = (
            transform.transform_point(bounds.center().into()),
            diagonal(drawing.bounds) * transform.affine().matrix3.y_axis.length(),
        );
        let distance =
            eyes.iter().map(|it| it.distance(center)).reduce(f32::min).unwrap_or(0.0) / size;
        let level =
            |distance: f32| appearance.detail_distances.iter().filter(|&&it| distance > it).count();
        let wanted = drawing.wanted_level.max(level(distance / SLACK)).min(level(distance));
        if wanted != drawing.wanted_level {
            (drawing.wanted_level, drawing.has_work) = (wanted, true);
        }
    }
}
