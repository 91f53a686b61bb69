//! What surfaces look like, in linear light.

use bevy_math::Vec3;
use xl_turtle::{Finish, Scene, Shape, Texture};

use crate::rays::{Hit, RayScene};

/// The share of its colour that a leaf lets through, if its material says nothing.
const LEAF_GLOW: Vec3 = Vec3::new(0.6, 0.55, 0.25);

pub(super) struct Looks<'a> {
    rays: &'a RayScene,
    /// Front and back of each surface of the scene.
    surfaces: Vec<([Look; 2], Option<&'a Texture>)>,
    /// The surface of each shape, and whether it is thin like a leaf.
    shapes: Vec<(u32, bool)>,
    false_colors: Option<&'a [[f32; 3]]>,
    /// Each byte of sRGB, decoded.
    linear: [f32; 256],
}

#[derive(Clone, Copy)]
pub(super) struct Look {
    pub color: Vec3,
    /// The colour of what shines through.
    pub glow: Vec3,
    pub alpha: f32,
    pub specular: Vec3,
    pub exponent: f32,
}

impl Look {
    fn new(finish: &Finish) -> Self {
        let linear = finish.to_linear();
        Self {
            color: linear.color.into(),
            glow: linear.diffuse_transparency.into(),
            alpha: linear.alpha,
            specular: linear.specular.into(),
            exponent: finish.specular_exponent(),
        }
    }

    pub fn dimmed(self, share: f32) -> Self {
        Self {
            color: share * self.color,
            glow: share * self.glow,
            specular: share * self.specular,
            ..self
        }
    }
}

impl<'a> Looks<'a> {
    pub fn new(scene: &'a Scene, rays: &'a RayScene, false_colors: Option<&'a [[f32; 3]]>) -> Self {
        let surfaces = scene
            .surfaces()
            .iter()
            .map(|it| ([it.front(), it.back()].map(Look::new), it.texture()));
        let shapes = scene.shapes().iter().map(|placed| {
            (
                placed.surface as u32,
                matches!(placed.shape, Shape::Parallelogram { .. } | Shape::Mesh(_)),
            )
        });
        let linear = std::array::from_fn(|byte| Finish::hex(byte as i32).to_linear().color[2]);
        Self { rays, surfaces: surfaces.collect(), shapes: shapes.collect(), false_colors, linear }
    }

    #[inline]
    pub fn at(&self, hit: &Hit) -> Look {
        let (surface, is_leaf) = self.shapes[hit.shape];
        let (sides, texture) = &self.surfaces[surface as usize];
        let mut look = sides[usize::from(!hit.front)];
        if let Some(texture) = texture {
            let [color @ .., alpha] = texture.pixel(self.rays.uv(hit));
            look.color *= Vec3::from(color.map(|byte| self.linear[usize::from(byte)]));
            look.alpha *= f32::from(alpha) / 255.0;
        }
        if is_leaf && look.glow == Vec3::ZERO {
            look.glow = LEAF_GLOW * look.color;
        }
        look
    }

    pub fn false_color(&self, hit: &Hit) -> Option<Vec3> {
        self.false_colors.map(|colors| colors[hit.shape].into())
    }
}
