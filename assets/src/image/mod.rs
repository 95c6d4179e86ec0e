//! PNG, JPEG, BMP, TGA, Radiance HDR and OpenEXR.

mod layered;
mod openexr;

use std::io::Cursor;
use std::path::Path;

use glam::Vec4;
use image::{DynamicImage, ImageDecoder, ImageEncoder, ImageFormat, ImageReader};
use shardlight_components::data::{Texels, Texture, linear_from_srgb};

#[doc(hidden)]
pub use layered::{read_layered, write_layered};
pub use openexr::write_exr;

use crate::{Problem, files};

/// 16384 x 16384.
const MAX_PIXELS: u64 = 1 << 28;

/// What an infinite texel becomes: the largest half float, since overflow of that type is the usual cause.
const BRIGHTEST: f32 = 65504.0;

/// How to read the numbers of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Decoding {
    /// As a colour: through the sRGB curve if they are 8- or 16-bit integers.
    Color,
    /// Through the sRGB curve.
    Srgb,
    /// As they are.
    Linear,
    /// To the power 2.2.
    Gamma,
}

impl Decoding {
    /// What a number stands for, taking a colour's for an integer's.
    pub(crate) fn apply(self, number: f32) -> f32 {
        match self {
            Self::Linear => number,
            Self::Gamma => number.clamp(0.0, 1e12).powf(2.2),
            Self::Color | Self::Srgb => linear_from_srgb(number.min(1e12)),
        }
    }
}

/// Whether the name of `file` is that of an image.
pub fn is_image(file: &Path) -> bool {
    ["png", "jpg", "jpeg", "bmp", "tga", "hdr", "pic", "exr"].contains(&files::extension(file).as_str())
}

/// Reads an image. Numbers that are not finite are replaced, with a warning.
pub fn read_texture(file: &Path, decoding: Decoding, warnings: &mut Vec<Problem>) -> Result<Texture, Problem> {
    let (texture, replaced) = decode(&files::read(file)?, file, decoding).map_err(|cause| Problem::new(file, cause))?;
    if replaced > 0 {
        let cause = format!("{replaced} pixels are not finite: NaN is read as 0, and infinity as {BRIGHTEST}");
        warnings.push(Problem::new(file, cause));
    }
    Ok(texture)
}

fn check_size(width: u64, height: u64) -> Result<(), String> {
    match width.saturating_mul(height) {
        0 => Err("the image has no pixels".into()),
        1..=MAX_PIXELS => Ok(()),
        _ => Err(format!("{width}x{height} is more than the limit of {MAX_PIXELS} pixels")),
    }
}

/// The texture in `bytes`, and how many of its pixels had to be replaced. Only TGA needs `name` to be recognised.
pub(crate) fn decode(bytes: &[u8], name: &Path, decoding: Decoding) -> Result<(Texture, usize), String> {
    let format = image::guess_format(bytes).ok().or_else(|| bytes.starts_with(b"#?").then_some(ImageFormat::Hdr));
    let format = format.or_else(|| (files::extension(name) == "tga").then_some(ImageFormat::Tga));
    let (width, height, mut pixels, curved) = match format {
        Some(ImageFormat::OpenExr) => {
            let (width, height, pixels) = openexr::decode(bytes)?;
            (width, height, pixels, decoding != Decoding::Color)
        }
        Some(format) if format.reading_enabled() => {
            let image = decode_common(bytes, format)?;
            let (width, height) = (image.width(), image.height());
            let depth = image.color().bytes_per_pixel() / image.color().channel_count();
            if depth == 1 && decoding != Decoding::Gamma {
                let bytes = image.into_rgba8().pixels().map(|pixel| pixel.0).collect();
                let texels = if decoding == Decoding::Linear { Texels::Bytes(bytes) } else { Texels::Srgb(bytes) };
                return Ok((Texture::new(width, height, texels), 0));
            }
            let pixels = match depth {
                // A true division, so that a 16-bit image and an 8-bit one of the same greys give the same numbers.
                2 => image.into_rgba16().pixels().map(|pixel| Vec4::from(pixel.0.map(f32::from)) / 65535.0).collect(),
                _ => image.into_rgba32f().pixels().map(|pixel| Vec4::from(pixel.0)).collect(),
            };
            (width, height, pixels, decoding != Decoding::Color || depth == 2)
        }
        Some(format) => {
            return Err(format!("{format:?} images are not supported; use PNG, JPEG, BMP, TGA, HDR or EXR"));
        }
        None => return Err("this is not a PNG, JPEG, BMP, TGA, HDR or EXR image".into()),
    };
    let replaced = pixels.iter().filter(|pixel: &&Vec4| !pixel.is_finite()).count();
    for pixel in &mut pixels {
        *pixel = pixel.map(|x| match x {
            _ if x.is_nan() => 0.0,
            _ if x.is_infinite() => BRIGHTEST.copysign(x),
            // Beyond this, sums of texels could overflow.
            _ => x.clamp(-1e30, 1e30),
        });
        if curved {
            *pixel = pixel.truncate().map(|x| decoding.apply(x)).extend(pixel.w);
        }
    }
    Ok((Texture::new(width, height, Texels::Floats(pixels)), replaced))
}

fn decode_common(bytes: &[u8], format: ImageFormat) -> Result<DynamicImage, String> {
    let damaged = |error: image::ImageError| format!("the image is damaged or cut short: {}", error.to_string().trim());
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.no_limits();
    let decoder: Box<dyn ImageDecoder> = match format {
        // Many programs write `#?RGBE`, which the strict decoder refuses.
        ImageFormat::Hdr => Box::new(image::codecs::hdr::HdrDecoder::new_nonstrict(bytes).map_err(damaged)?),
        _ => Box::new(reader.into_decoder().map_err(damaged)?),
    };
    // The JPEG decoder fills what is missing with grey. A thumbnail has its own markers, so the last scan counts.
    let last = |marker: u8| bytes.windows(2).rposition(|pair| pair == [0xff, marker]);
    if format == ImageFormat::Jpeg && last(0xd9) < last(0xda) {
        return Err("the image is cut short: it has no end marker".into());
    }
    check_size(decoder.dimensions().0.into(), decoder.dimensions().1.into())?;
    DynamicImage::from_decoder(decoder).map_err(damaged)
}

fn write_any_png(
    file: &Path,
    [width, height]: [u32; 2],
    bytes: &[u8],
    color: image::ExtendedColorType,
) -> Result<(), Problem> {
    files::write(file, |out| {
        let written = image::codecs::png::PngEncoder::new(out).write_image(bytes, width, height, color);
        written.map_err(|error| match error {
            image::ImageError::IoError(error) => error,
            other => std::io::Error::other(other),
        })
    })
}

/// Writes an 8-bit colour PNG from rows that start at the top.
///
/// # Panics
/// If there are not `width` x `height` pixels.
pub fn write_png(file: &Path, width: u32, height: u32, pixels: &[[u8; 3]]) -> Result<(), Problem> {
    write_any_png(file, [width, height], pixels.as_flattened(), image::ExtendedColorType::Rgb8)
}

/// Writes numbers from 0 to 1 as a linear 16-bit grey PNG, from rows that start at the top.
///
/// # Panics
/// If there are not `width` x `height` values.
pub fn write_grey_png(file: &Path, width: u32, height: u32, values: &[f32]) -> Result<(), Problem> {
    let bytes: Vec<_> = values.iter().flat_map(|value| ((value * 65535.0).round() as u16).to_ne_bytes()).collect();
    write_any_png(file, [width, height], &bytes, image::ExtendedColorType::L16)
}
