//! The flags that shape a picture.

use clap::Args;
use xl_light::{Picture, Viewpoint};

/// Beyond this a picture would take gigabytes.
const LONGEST_SIDE: u32 = 8192;

#[derive(Args, Default)]
#[command(next_help_heading = "Pictures")]
pub struct PictureOptions {
    /// The size in pixels, such as 1600x900, or one number for a square [default: 1024]
    #[arg(long, value_name = "WxH", value_parser = size)]
    size: Option<[u32; 2]>,
    /// Where to look from: front, side, top, or degrees as AZIMUTH,ELEVATION [default: to suit the plant]
    #[arg(long, value_name = "VIEW", value_parser = viewpoint, allow_hyphen_values = true)]
    view: Option<Viewpoint>,
    /// Rays for each pixel; more give a smoother picture [default: 16, or 8 for a large scene]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=65_536))]
    samples: Option<u32>,
    /// Colour the organs by `light` (absorbed W/m²), `absorbed` (W) or a property, with a legend
    #[arg(long, value_name = "WHAT", alias = "colour")]
    pub color: Option<String>,
}

impl PictureOptions {
    pub fn picture(&self) -> Picture {
        let mut picture =
            self.size.map_or_else(Picture::default, |[width, height]| Picture::new(width, height));
        (picture.viewpoint, picture.samples) = (self.view, self.samples);
        picture
    }

    pub fn are_given(&self) -> bool {
        self.picture() != Picture::default() || self.color.is_some()
    }
}

fn size(text: &str) -> Result<[u32; 2], String> {
    let (width, height) = text.split_once(['x', 'X']).unwrap_or((text, text));
    let side = |text: &str| text.parse().ok().filter(|side| (1..=LONGEST_SIDE).contains(side));
    let size = side(width).zip(side(height)).map(Into::into);
    size.ok_or_else(|| format!("write it as 1600x900 or 800, with sides from 1 to {LONGEST_SIDE}"))
}

fn viewpoint(text: &str) -> Result<Viewpoint, &'static str> {
    let degrees = |text: &str| text.trim().parse().ok().filter(|it: &f32| it.is_finite());
    let angles = match text {
        "front" => Some((0.0, 0.0)),
        "side" => Some((90.0, 0.0)),
        "top" => Some((0.0, 90.0)),
        _ => text.split_once(',').and_then(|(around, up)| degrees(around).zip(degrees(up))),
    };
    let (azimuth, elevation) = angles
        .filter(|(_, elevation)| elevation.abs() <= 90.0)
        .ok_or("write front, side, top, or two angles such as 45,20, the second from -90 to 90")?;
    Ok(Viewpoint::new(azimuth, elevation))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_has_one_side_or_two() {
        assert_eq!([size("640x480"), size("64")], [Ok([640, 480]), Ok([64, 64])]);
        assert!(["0", "9000x1", "1x", "x", "-4", "1x2x3"].iter().all(|text| size(text).is_err()));
    }

    #[test]
    fn a_view_is_a_name_or_two_angles() {
        assert_eq!(viewpoint("top"), viewpoint("0, 90"));
        assert_eq!(viewpoint("-30,12.5"), Ok(Viewpoint::new(-30.0, 12.5)));
        assert!(["back", "10", "0,91", "NaN,0"].iter().all(|text| viewpoint(text).is_err()));
    }
}
