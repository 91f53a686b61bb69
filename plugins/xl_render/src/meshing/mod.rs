//! From pieces to merged meshes. This runs on other threads, and knows nothing of the world.

mod tube;

use std::sync::Arc;

use bevy::{
    asset::RenderAssetUsages,
    camera::primitives::Aabb,
    math::{Affine3A, DAffine3, Vec3A},
    mesh::{Indices, PrimitiveTopology},
    platform::collections::HashMap,
    prelude::*,
};
use xl_turtle::{Detail, Surface, Triangles};

use crate::{
    material::{Look, OFFSET},
    sketch::{Kind, Piece, Pose},
};

/// How finely a plant is meshed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Fineness {
    /// From 0, the finest, to 2.
    pub level: usize,
    /// A power of two near the size of the plant, so that growing seldom changes it.
    pub size: f32,
    /// Whether it has so many pieces that some can be left out.
    pub is_dense: bool,
}

impl Fineness {
    fn sides(self, radius: f32) -> u32 {
        let (fewest, most) = [(4, 20), (3, 8), (3, 5)][self.level];
        // A polygon strays from its circle by the radius over the square of its number of sides.
        ((5.0 * most as f32 * (radius / self.size).sqrt()) as u32).clamp(fewest, most)
    }

    /// The factor by which a piece is enlarged to stand for others, unless it is left out itself.
    fn thin_out(self, piece: &Piece) -> Option<f32> {
        let (thinnest, one_in) =
            [(0.0, 1), (0.0004, 2), (0.0012, 5)][if self.is_dense { self.level } else { 0 }];
        let is_small = (piece.bounds.max - piece.bounds.min).max_element() < 0.12 * self.size;
        match piece.pose {
            Pose::Tube([base, top]) => {
                (!is_small || base.reach().max(top.reach()) >= thinnest * self.size).then_some(1.0)
            }
            Pose::Frame(_) if piece.kind.is_flat() && is_small => {
                (piece.name.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40)
                    .is_multiple_of(one_in)
                    .then(|| (one_in as f32).sqrt())
            }
            Pose::Frame(_) => Some(1.0),
        }
    }
}

pub(crate) struct Merged {
    pub look: Look,
    pub mesh: Mesh,
    pub bounds: Aabb,
    /// Whether any vertex comes from somewhere else.
    pub moves: bool,
}

/// One mesh for each look among the pieces.
pub(crate) fn merge<'a>(
    pieces: impl Iterator<Item = &'a Piece>,
    fineness: Fineness,
    usage: RenderAssetUsages,
) -> Vec<Merged> {
    let mut builders: Vec<(Look, Builder)> = Vec::new();
    let mut coats: HashMap<(&Surface, bool, bool), Vec<(usize, [f32; 4])>> = HashMap::new();
    let mut units: HashMap<_, Triangles> = HashMap::new();
    for piece in pieces {
        let Some(enlargement) = fineness.thin_out(piece) else { continue };
        let is_open =
            piece.kind.is_flat() || matches!(piece.kind, Kind::Tube([false, _] | [_, false]));
        let sides =
            coats.entry((&piece.surface, is_open, piece.tint.is_some())).or_insert_with(|| {
                let place = |(look, color): (Look, [f32; 4])| {
                    let known = builders.iter().position(|it| it.0 == look);
                    builders.extend(known.is_none().then(|| (look, Builder::default())));
                    (known.unwrap_or(builders.len() - 1), color)
                };
                Look::sides(&piece.surface, is_open, piece.tint.is_some())
                    .into_iter()
                    .map(place)
                    .collect()
            });
        for (side, &(at, color)) in sides.iter().enumerate() {
            let builder = &mut builders[at].1;
            let first = (builder.positions.len(), builder.indices.len());
            match (piece.pose, piece.earlier.unwrap_or(piece.pose)) {
                (Pose::Tube(now), Pose::Tube(earlier)) => {
                    builder.tube(piece, [now, earlier], fineness)
                }
                (Pose::Frame(now), Pose::Frame(earlier)) => {
                    let detail = if piece.kind == Kind::Ball {
                        fineness.sides(now.matrix3.x_axis.length()).max(5)
                    } else {
                        0
                    };
                    let mesh = if let Kind::Mesh(mesh) = &piece.kind {
                        Arc::as_ptr(mesh).addr()
                    } else {
                        0
                    };
                    let unit = units
                        .entry((core::mem::discriminant(&piece.kind), mesh, detail))
                        .or_insert_with(|| {
                            let mut unit = Triangles::default();
                            unit.append(
                                &piece.kind.unit(),
                                &DAffine3::IDENTITY,
                                Detail::new(detail),
                            );
                            unit
                        });
                    builder.copy(
                        unit,
                        [now, earlier]
                            .map(|it| it * Affine3A::from_scale(Vec3::splat(enlargement))),
                    );
                }
                _ => {}
            }
            let tint = piece
                .tint
                .map(|[red, green, blue]| Color::srgb(red, green, blue).to_linear().to_f32_array());
            builder.colors.resize(builder.positions.len(), tint.unwrap_or(color));
            if side == 1 {
                builder.turn_over(first);
            }
        }
    }
    builders.into_iter().filter_map(|(look, builder)| builder.finish(look, usage)).collect()
}

#[derive(Default)]
struct Builder {
    positions: Vec<Vec3>,
    /// From each position to where it was a step ago.
    offsets: Vec<Vec3>,
    normals: Vec<Vec3>,
    uvs: Vec<Vec2>,
    colors: Vec<[f32; 4]>,
    indices: Vec<u32>,
}

impl Builder {
    fn next(&self) -> u32 {
        self.positions.len() as u32
    }

    fn vertex(&mut self, [now, earlier]: [Vec3; 2], normal: Vec3, uv: Vec2) {
        self.positions.push(now);
        self.offsets.push(earlier - now);
        self.normals.push(normal);
        // Bevy's pictures begin at the top.
        self.uvs.push(Vec2::new(uv.x, 1.0 - uv.y));
    }

    fn copy(&mut self, unit: &Triangles, frames: [Affine3A; 2]) {
        let (first, axes) = (self.next(), frames[0].matrix3);
        // The cofactors, which unlike the inverse survive a tiny scale.
        let [x, y, z] =
            [axes.x_axis, axes.y_axis, axes.z_axis].map(|it| it / axes.z_axis.abs().max_element());
        let (for_normals, is_mirrored) =
            (Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y)), x.cross(y).dot(z) < 0.0);
        for ((&position, &normal), &uv) in unit.positions.iter().zip(&unit.normals).zip(&unit.uvs) {
            let normal = (for_normals * Vec3A::from(normal)).normalize_or(Vec3A::Y)
                * if is_mirrored { -1.0 } else { 1.0 };
            self.vertex(
                frames.map(|it| it.transform_point3(position.into())),
                normal.into(),
                uv.into(),
            );
        }
        let faces = unit.faces().map(|[a, b, c]| if is_mirrored { [a, c, b] } else { [a, b, c] });
        self.indices.extend(faces.flatten().map(|it| first + it as u32));
    }

    fn turn_over(&mut self, (first_vertex, first_index): (usize, usize)) {
        self.normals[first_vertex..].iter_mut().for_each(|it| *it = -*it);
        self.indices[first_index..].reverse();
    }

    fn finish(self, look: Look, usage: RenderAssetUsages) -> Option<Merged> {
        let earlier = self.positions.iter().zip(&self.offsets).map(|(now, offset)| now + offset);
        let bounds = Aabb::enclosing(self.positions.iter().copied().chain(earlier))?;
        let moves = self.offsets.iter().any(|it| *it != Vec3::ZERO);
        let mesh = Mesh::new(PrimitiveTopology::TriangleList, usage)
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, self.positions)
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, self.normals)
            .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, self.uvs)
            .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, self.colors)
            .with_inserted_attribute(OFFSET, self.offsets)
            .with_inserted_indices(Indices::U32(self.indices));
        Some(Merged { look, mesh, bounds, moves })
    }
}
