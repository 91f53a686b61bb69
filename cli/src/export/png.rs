//! A ray-traced picture as PNG.

use std::io::{self, Write};

use xl_light::Picture;
use xl_turtle::Scene;

pub fn write(scene: &Scene, out: &mut dyn Write) -> io::Result<()> {
    let image = Picture::default().render(scene);
    let mut encoder = png::Encoder::new(out, image.width, image.height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(image.pixels.as_flattened())?;
    Ok(writer.finish()?)
}
