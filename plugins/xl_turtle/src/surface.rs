//! Materials.

use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_reflect::prelude::*;

use crate::optics::Optics;
use crate::texture::Texture;

/// The sixteen colours that an index from 0 to 15 stands for, as `0xRRGGBB`.
pub const EGA: [i32; 16] = [
    0x000000, 0x0000aa, 0x00aa00, 0x00aaaa, 0xaa0000, 0xaa00aa, 0xaa5500, 0xaaaaaa, 0x555555,
    0x5555ff, 0x55ff55, 0x55ffff, 0xff5555, 0xff55ff, 0xffff55, 0xffffff,
];

/// The material of the shape or shoot on the same node, or the one that a [`P`](crate::P) sets.
///
/// Shapes further down that have none inherit it. Clones share their data.
///
/// ```
/// # use xl_turtle::{Finish, Surface};
/// let bark = Surface::rgb(0.4, 0.3, 0.2);
/// let leaf = Surface::two_sided(Finish::rgb(0.2, 0.5, 0.1), Finish::rgb(0.5, 0.6, 0.4));
/// assert_eq!(bark.front(), bark.back());
/// assert_ne!(leaf.front(), leaf.back());
/// ```
#[derive(Component, Reflect, Clone, Debug, Default, Serialize, Deserialize)]
#[reflect(opaque, Component, Clone, Default, Serialize, Deserialize)]
// Most nodes get theirs after they are spawned, and would have to move to another table.
#[component(storage = "SparseSet")]
pub struct Surface(#[serde(with = "crate::saved::shared")] Arc<Sides>);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Sides {
    front: Finish,
    back: Option<Finish>,
    optics: Option<Box<[Optics; 2]>>,
    texture: Option<Texture>,
    #[serde(default)]
    hides_texture_from_light: bool,
}

impl Surface {
    /// The same finish on both sides.
    pub fn new(finish: Finish) -> Self {
        Self(Arc::new(Sides { front: finish, ..Sides::default() }))
    }

    /// A finish for each side.
    pub fn two_sided(front: Finish, back: Finish) -> Self {
        Self(Arc::new(Sides { front, back: Some(back), ..Sides::default() }))
    }

    /// A matt, opaque colour.
    pub fn rgb(red: f32, green: f32, blue: f32) -> Self {
        Self::new(Finish::rgb(red, green, blue))
    }

    /// This surface, looking as before, with its own optics of front and back for the radiation model.
    pub fn with_optics(mut self, front: Optics, back: Optics) -> Self {
        Arc::make_mut(&mut self.0).optics = Some(Box::new([front, back]));
        self
    }

    /// This surface with a texture, which multiplies its diffuse colour and may cut holes into it.
    pub fn with_texture(mut self, texture: Texture) -> Self {
        let sides = Arc::make_mut(&mut self.0);
        (sides.texture, sides.hides_texture_from_light) = (Some(texture), false);
        self
    }

    /// This surface with a texture that is only to look at. The radiation model does not meet it.
    pub fn with_shown_texture(self, texture: Texture) -> Self {
        let mut surface = self.with_texture(texture);
        Arc::make_mut(&mut surface.0).hides_texture_from_light = true;
        surface
    }

    /// The texture, unless it is [only to look at](Self::with_shown_texture).
    #[doc(hidden)] // For `xl_light`.
    pub fn traced_texture(&self) -> Option<&Texture> {
        self.texture().filter(|_| !self.0.hides_texture_from_light)
    }

    /// What front and back do to light. Unless that was given, it follows from their finishes.
    pub fn optics(&self) -> Cow<'_, [Optics; 2]> {
        let derived = || Cow::Owned([self.front().into(), self.back().into()]);
        self.0.optics.as_deref().map_or_else(derived, Cow::Borrowed)
    }

    /// The texture of both sides.
    pub fn texture(&self) -> Option<&Texture> {
        self.0.texture.as_ref()
    }

    /// The side that normals point to.
    pub fn front(&self) -> &Finish {
        &self.0.front
    }

    /// The other side, which is like the front unless it was given a finish of its own.
    pub fn back(&self) -> &Finish {
        self.0.back.as_ref().unwrap_or(&self.0.front)
    }

    fn keys(&self) -> ([FinishKey; 2], bool) {
        ([self.front().key(), self.back().key()], self.0.hides_texture_from_light)
    }

    fn optical_bits(&self) -> impl Iterator<Item = u32> {
        self.0.optics.iter().flat_map(|sides| sides.iter().flat_map(Optics::bits))
    }
}

/// Bit for bit, so that even a surface with NaN in it equals itself.
impl PartialEq for Surface {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || self.texture() == other.texture()
                && self.keys() == other.keys()
                && self.optical_bits().eq(other.optical_bits())
    }
}

impl Eq for Surface {}

impl Hash for Surface {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.keys().hash(state);
        self.optical_bits().for_each(|bits| state.write_u32(bits));
    }
}

/// How one side of a [`Surface`] looks.
///
/// Colours are red, green and blue from 0 to 1, as a model gives them. Pictures read them as sRGB.
#[derive(Reflect, Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[reflect(Default)]
#[non_exhaustive]
pub struct Finish {
    /// The diffuse colour; at first grey.
    pub color: [f32; 3],
    /// The share of light that does not pass straight through; at first 1.
    pub alpha: f32,
    /// The colour of highlights; at first black.
    pub specular: [f32; 3],
    /// How sharp highlights are, from 0 to 1.
    pub shininess: f32,
    /// The colour of the light that passes through and is scattered; at first black.
    pub diffuse_transparency: [f32; 3],
}

impl Finish {
    /// A matt, opaque colour.
    pub const fn rgb(red: f32, green: f32, blue: f32) -> Self {
        /// The shininess whose exponent is 4, XL's default.
        const DULL: f32 = 0.372_728_65;
        Self {
            color: [red, green, blue],
            alpha: 1.0,
            specular: [0.0; 3],
            shininess: DULL,
            diffuse_transparency: [0.0; 3],
        }
    }

    /// A matt colour given as `0xRRGGBB`.
    pub fn hex(rgb: i32) -> Self {
        let [_, red, green, blue] = rgb.to_be_bytes().map(|byte| f32::from(byte) / 255.0);
        Self::rgb(red, green, blue)
    }

    /// A turtle colour: an index into [`EGA`] from 0 to 15, and otherwise `0xRRGGBB`.
    #[doc(hidden)] // For `xl_light`.
    pub fn from_turtle_color(color: i32) -> Self {
        Self::hex(
            usize::try_from(color).ok().and_then(|index| EGA.get(index).copied()).unwrap_or(color),
        )
    }

    /// This finish with another alpha.
    pub const fn with_alpha(self, alpha: f32) -> Self {
        Self { alpha, ..self }
    }

    /// This finish with highlights.
    pub const fn with_specular(self, specular: [f32; 3], shininess: f32) -> Self {
        Self { specular, shininess, ..self }
    }

    /// This finish with light shining through it.
    pub const fn with_diffuse_transparency(self, diffuse_transparency: [f32; 3]) -> Self {
        Self { diffuse_transparency, ..self }
    }

    /// The Phong exponent that the shininess stands for, from 0 to 10,000.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn specular_exponent(&self) -> f32 {
        let shininess = unit(self.shininess);
        (2.0 / (shininess * (2.0 - shininess)).ln().abs()).min(1e4)
    }

    /// This finish for a picture: colours in linear light, and every value from 0 to 1.
    pub fn to_linear(&self) -> Self {
        let linear = |channel| match unit(channel) {
            dark @ ..=0.04045 => dark / 12.92,
            light => unit(((light + 0.055) / 1.055).powf(2.4)),
        };
        Self {
            color: self.color.map(linear),
            alpha: unit(self.alpha),
            specular: self.specular.map(linear),
            shininess: unit(self.shininess),
            diffuse_transparency: self.diffuse_transparency.map(linear),
        }
    }

    /// A key for merging equal finishes.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn key(&self) -> FinishKey {
        let Self { color, alpha, specular, shininess, diffuse_transparency } = *self;
        let rows = [color, specular, diffuse_transparency, [alpha, shininess, 0.0]];
        FinishKey(rows.map(|row| row.map(f32::to_bits)))
    }
}

/// A [`Finish`] in a form that can be hashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FinishKey([[u32; 3]; 4]);

impl Default for Finish {
    fn default() -> Self {
        Self::hex(GRAY)
    }
}

/// The colour of a shape that has no material and inherits none.
pub(crate) const GRAY: i32 = 0x808080;

fn unit(value: f32) -> f32 {
    if value > 0.0 { value.min(1.0) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_numbers_are_ega_colours() {
        assert_eq!(Finish::from_turtle_color(14), Finish::hex(0xffff55));
        assert_eq!(Finish::from_turtle_color(16).color, [0.0, 0.0, 16.0 / 255.0]);
        assert_eq!(Finish::from_turtle_color(-1).color, [1.0; 3]);
    }

    #[test]
    fn the_default_exponent_is_four() {
        assert!((Finish::default().specular_exponent() - 4.0).abs() < 1e-4);
        assert_eq!(Finish::default().with_specular([1.0; 3], 1.0).specular_exponent(), 1e4);
    }

    #[test]
    fn linear_colours_are_decoded_and_in_range() {
        let linear = Finish::rgb(0.5, f32::NAN, 7.0).with_alpha(-1.0).to_linear();
        assert!((linear.color[0] - 0.214_04).abs() < 1e-5);
        assert_eq!((linear.color[1], linear.color[2], linear.alpha), (0.0, 1.0, 0.0));
    }
}
