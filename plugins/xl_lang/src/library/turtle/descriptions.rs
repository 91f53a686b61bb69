//! Reads the arrays of floats in which the library describes shaders, lamps, sensors, meshes and grids.

use std::sync::Arc;

use xl_light::Sun;
use xl_turtle::{
    Emitter, Finish, Grid, Lamp, Optics, Sensor, Spectrum, Surface, Texture, Triangles,
};

use crate::link::Linked;

/// What a node carries besides a shape of its own.
#[derive(Clone, Default)]
pub(crate) struct Mounting {
    pub lamp: Option<Lamp>,
    pub sensor: Option<Sensor>,
    pub grid: Option<Grid>,
    pub mesh: Option<Arc<Triangles>>,
}

impl Mounting {
    /// From what `Mounting.describeOn` gives.
    pub fn new(description: &[f32]) -> Self {
        let lamp = |emitter, power, color: &[f32]| Self {
            lamp: Some(Lamp::new(emitter, power).with_color(spectrum(color))),
            ..Self::default()
        };
        let Some((&kind, values)) = description.split_first() else { return Self::default() };
        match (kind as u8, values) {
            (0, &[power, _, _, _, ref color @ ..]) => lamp(Emitter::Point, power, color),
            (1, &[power, inner, outer, _, ref color @ ..]) => {
                lamp(Emitter::Spot { inner, outer }, power, color)
            }
            (2, &[power, length, width, exponent, ref color @ ..]) => {
                lamp(Emitter::Area { length, width, exponent }, power, color)
            }
            (3, &[power, _, _, _, ref color @ ..]) => lamp(Emitter::Directional, power, color),
            (4, &[power, latitude, day, hour, ref color @ ..]) => {
                let mut sun = Sun::new(latitude, day, hour);
                sun.solar_constant = power;
                lamp(Emitter::Distant { towards: sun.direction() }, sun.irradiance(), color)
            }
            (5, &[power, _, _, _, ref color @ ..]) => lamp(Emitter::Surround, power, color),
            (6, &[power, _, _, _, ref color @ ..]) => lamp(Emitter::UniformSky, power, color),
            (7, &[power, _, _, _, ref color @ ..]) => lamp(Emitter::OvercastSky, power, color),
            (11, &[power, planes, angles, _, ref rest @ ..]) => {
                let (color, intensities) =
                    rest.split_at(rest.len().saturating_sub((planes * angles) as usize));
                let lamp = Lamp::new(Emitter::Point, power).with_color(spectrum(color));
                Self {
                    lamp: Some(lamp.with_distribution(planes as usize, intensities)),
                    ..Self::default()
                }
            }
            (8, &[radius, exponent, two_sided]) => {
                let sensor = Sensor::new(radius).directed(exponent, two_sided != 0.0);
                Self { sensor: Some(sensor), ..Self::default() }
            }
            (9, &[vertices, coordinates, ref rest @ ..]) => Self {
                mesh: mesh(vertices as usize, coordinates as usize, rest),
                ..Self::default()
            },
            (10, &[columns, rows, x, y]) => {
                let grid = Grid::new([columns as u32, rows as u32], [x, y]);
                Self { grid: Some(grid), ..Self::default() }
            }
            _ => Self::default(),
        }
    }
}

fn mesh(vertices: usize, coordinates: usize, values: &[f32]) -> Option<Arc<Triangles>> {
    let (positions, rest) = values.split_at_checked(vertices.checked_mul(3)?)?;
    let (uvs, indices) = rest.split_at_checked(coordinates)?;
    let indices = match indices {
        [] => (0..vertices as u32).collect(),
        // A negative index must stay out of range.
        given => given.iter().map(|&index| index as i32 as u32).collect(),
    };
    let mut triangles = Triangles::new(positions.as_chunks().0.to_vec(), indices);
    triangles.uvs = uvs.as_chunks().0.to_vec();
    Some(triangles.into())
}

/// From what `Shader.describeSides` gives.
pub(crate) fn surface(description: &[f32], program: &Linked) -> Surface {
    let (description, &[count, width, picture, is_traced]) =
        description.split_last_chunk().unwrap_or((&[], &[0.0; 4]));
    let (sides, pixels) = description.split_at(description.len().saturating_sub(count as usize));
    let (front, back) = sides.split_at(sides.len() / 2);
    let [(front, front_optics), (back, back_optics)] = [front, back].map(|side| {
        let Some((&[r, g, b, alpha, s0, s1, s2, shininess, t0, t1, t2], rest)) =
            side.split_first_chunk()
        else {
            return Default::default();
        };
        let finish = Finish::rgb(r, g, b).with_alpha(alpha).with_specular([s0, s1, s2], shininess);
        (finish.with_diffuse_transparency([t0, t1, t2]), optics(rest))
    });
    let looks = if front == back { Surface::new(front) } else { Surface::two_sided(front, back) };
    let opaque = |&rgb: &f32| ((rgb as u32) << 8 | 255).to_be_bytes();
    let texture = Texture::new(width as usize, Vec::from_iter(pixels.iter().map(opaque)));
    let texture = texture
        .or_else(|| program.pictures().get((picture as usize).checked_sub(1)?)?.texture.clone());
    let add = if is_traced != 0.0 { Surface::with_texture } else { Surface::with_shown_texture };
    texture.into_iter().fold(looks.with_optics(front_optics, back_optics), add)
}

fn optics(description: &[f32]) -> Optics {
    let Some((&shininess, shares)) = description.split_first() else { return Optics::default() };
    let channels = shares.len() / 4;
    let [reflectance, transmittance, transparency, specular] =
        [0, 1, 2, 3].map(|lobe| spectrum(&shares[lobe * channels..][..channels]));
    let exponent = Finish::default().with_specular([0.0; 3], shininess).specular_exponent();
    Optics::matt(reflectance, transmittance)
        .with_transparency(transparency)
        .with_specular(specular, exponent)
}

fn spectrum(values: &[f32]) -> Spectrum {
    values.iter().copied().collect()
}
