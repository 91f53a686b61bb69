//! The few materials that all plants share.

use core::hash::{Hash, Hasher};

use std::sync::{Arc, Weak};

use bevy::{
    asset::StrongHandle,
    asset::{RenderAssetUsages, embedded_asset},
    ecs::system::SystemParam,
    image::{ImageAddressMode, ImageSampler, ImageSamplerDescriptor},
    mesh::{MeshVertexAttribute, MeshVertexBufferLayoutRef, VertexFormat},
    pbr::{
        ExtendedMaterial, MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline,
        PbrPlugin,
    },
    platform::collections::HashMap,
    prelude::*,
    render::render_resource::{
        AsBindGroup, Extent3d, Face, RenderPipelineDescriptor, SpecializedMeshPipelineError,
        TextureDimension, TextureFormat,
    },
    shader::ShaderRef,
};
use xl_turtle::{Finish, Surface, Texture};

use crate::Wind;

/// From a vertex to where it was a step ago.
pub(crate) const OFFSET: MeshVertexAttribute =
    MeshVertexAttribute::new("Plant_Offset", 0x786c_0001, VertexFormat::Float32x3);
const SHADER: &str = "embedded://xl_render/motion.wgsl";

/// Bevy's standard material, with vertices that grow and sway.
pub type PlantMaterial = ExtendedMaterial<StandardMaterial, Motion>;

/// The part of a [`PlantMaterial`] that moves its vertices.
#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
pub struct Motion {
    /// The wind, and how much the surface flutters in it.
    #[uniform(100)]
    wind: Vec4,
}

impl MaterialExtension for Motion {
    fn vertex_shader() -> ShaderRef {
        SHADER.into()
    }

    fn prepass_vertex_shader() -> ShaderRef {
        SHADER.into()
    }

    fn deferred_vertex_shader() -> ShaderRef {
        SHADER.into()
    }

    fn specialize(
        _: &MaterialExtensionPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        _: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        let own = layout.0.get_layout(&[OFFSET.at_shader_location(10)])?;
        descriptor
            .vertex
            .buffers
            .iter_mut()
            .take(1)
            .for_each(|it| it.attributes.extend(&own.attributes));
        Ok(())
    }
}

pub(crate) fn plugin(app: &mut App) {
    if app.is_plugin_added::<PbrPlugin>() {
        embedded_asset!(app, "motion.wgsl");
        app.add_plugins(MaterialPlugin::<PlantMaterial>::default());
    } else {
        app.init_asset::<PlantMaterial>();
    }
    app.init_resource::<KnownLooks>()
        .add_systems(Update, follow_wind.run_if(resource_changed::<Wind>));
}

fn follow_wind(wind: Res<Wind>, mut materials: ResMut<Assets<PlantMaterial>>) {
    materials.iter_mut().for_each(|(_, it)| it.extension.wind = wind.0.extend(it.extension.wind.w));
}

/// All of a surface but its colour, which goes into the vertices. Shares are in eighths, so that looks stay few.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Look {
    is_two_sided: bool,
    flutters: bool,
    is_see_through: bool,
    /// False colours are to be read off, so they show in the shade too.
    is_false: bool,
    gloss: u8,
    translucency: u8,
    texture: Option<Texture>,
}

impl Eq for Look {}

impl Hash for Look {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (
            self.is_two_sided,
            self.gloss,
            self.translucency,
            self.texture.as_ref().map(|it| it.pixels().as_ptr()),
        )
            .hash(state);
    }
}

impl Look {
    /// The look and linear colour of the front, and of the back if that can be seen and differs.
    pub fn sides(surface: &Surface, is_open: bool, is_false: bool) -> Vec<(Self, [f32; 4])> {
        let has_own_back = is_open && !is_false && surface.front() != surface.back();
        let side = |finish: &Finish| {
            let plain = Self {
                is_two_sided: is_open && !has_own_back,
                flutters: is_open,
                is_false,
                texture: surface.texture().cloned(),
                ..default()
            };
            let Finish { color, alpha, specular, shininess, diffuse_transparency, .. } =
                finish.to_linear();
            let [reflected, passed] =
                [color, diffuse_transparency].map(|it| Vec3::from(it).element_sum());
            let translucency = if is_open {
                (8.0 * passed / (reflected + passed)).ceil().min(4.0) as u8
            } else {
                0
            };
            let gloss = (8.0 * shininess * Vec3::from(specular).max_element().sqrt()) as u8;
            // Bevy divides one colour between the light that comes back and the light that passes.
            let color = (Vec3::from(color) / (1.0 - f32::from(translucency) / 8.0))
                .min(Vec3::ONE)
                .extend(alpha);
            (
                if is_false {
                    plain
                } else {
                    Self { is_see_through: alpha < 0.99, gloss, translucency, ..plain }
                },
                color.into(),
            )
        };
        [surface.front()]
            .into_iter()
            .chain(has_own_back.then(|| surface.back()))
            .map(side)
            .collect()
    }

    pub fn is_translucent(&self) -> bool {
        self.translucency > 0
    }
}

/// It keeps no material alive. `Assets::get_strong_handle` would overflow at 65,536 meshes.
#[derive(Resource, Default)]
pub(crate) struct KnownLooks(HashMap<Look, Weak<StrongHandle>>);

#[derive(SystemParam)]
pub(crate) struct Wardrobe<'w> {
    known: ResMut<'w, KnownLooks>,
    materials: ResMut<'w, Assets<PlantMaterial>>,
    images: Option<ResMut<'w, Assets<Image>>>,
    wind: Res<'w, Wind>,
}

impl Wardrobe<'_> {
    pub fn material(&mut self, look: &Look) -> Handle<PlantMaterial> {
        if let Some(known) = self.known.0.get(look).and_then(Weak::upgrade) {
            return Handle::Strong(known);
        }
        let base = StandardMaterial {
            base_color_texture: look
                .texture
                .as_ref()
                .zip(self.images.as_mut())
                .map(|(texture, images)| images.add(image(texture))),
            perceptual_roughness: 0.9 - 0.1 * f32::from(look.gloss),
            reflectance: 0.15 + 0.06 * f32::from(look.gloss),
            diffuse_transmission: f32::from(look.translucency) / 8.0,
            double_sided: look.is_two_sided,
            cull_mode: (!look.is_two_sided).then_some(Face::Back),
            unlit: look.is_false,
            alpha_mode: match (look.is_see_through, &look.texture) {
                (true, _) => AlphaMode::Blend,
                (false, Some(_)) => AlphaMode::Mask(0.5),
                (false, None) => AlphaMode::Opaque,
            },
            ..default()
        };
        let extension = Motion { wind: self.wind.0.extend(look.flutters.into()) };
        let handle = self.materials.add(PlantMaterial { base, extension });
        self.known.0.retain(|_, it| it.strong_count() > 0);
        if let Handle::Strong(shared) = &handle {
            self.known.0.insert(look.clone(), Arc::downgrade(shared));
        }
        handle
    }
}

fn image(texture: &Texture) -> Image {
    let size = Extent3d {
        width: texture.width() as u32,
        height: (texture.pixels().len() / texture.width()) as u32,
        depth_or_array_layers: 1,
    };
    let bytes = texture.pixels().as_flattened().to_vec();
    let mut image = Image::new(
        size,
        TextureDimension::D2,
        bytes,
        TextureFormat::Rgba8UnormSrgb,
        RenderAssetUsages::RENDER_WORLD,
    );
    let mut sampler = ImageSamplerDescriptor::linear();
    sampler.set_address_mode(ImageAddressMode::Repeat);
    image.sampler = ImageSampler::Descriptor(sampler);
    image
}

/// A loaded picture as the texture of a [`Surface`], so that its holes let the traced light through too.
/// It is `None` for a compressed one, or one that only the GPU has.
pub fn texture_from_image(image: &Image) -> Option<Texture> {
    let places = (0..image.height()).flat_map(|y| (0..image.width()).map(move |x| (x, y)));
    let pixels = places.map(|(x, y)| Some(image.get_color_at(x, y).ok()?.to_srgba().to_u8_array()));
    Texture::new(image.width() as usize, pixels.collect::<Option<Vec<_>>>()?)
}
