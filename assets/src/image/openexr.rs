//! OpenEXR.

use std::io::Cursor;
use std::path::Path;

use exr::meta::MetaData;
use exr::prelude::*;
use glam::Vec4;

use super::check_size;
use crate::{Problem, files};

/// A small file can fill this many pixels with nothing.
const MOST_EMPTY: usize = 1 << 24;

/// More bytes of pixels than one byte of a file can stand for. Deflate reaches 1032, and DWA keeps one value of 64.
fn greatest_ratio(compression: Compression) -> u64 {
    if matches!(compression, Compression::DWAA(_) | Compression::DWAB(_)) { 1 << 18 } else { 1 << 11 }
}

/// The full-size level of the first part.
pub(super) fn first_part(bytes: &[u8]) -> std::result::Result<Image<Layer<AnyChannels<FlatSamples>>>, String> {
    let explain = |error: Error| match error {
        Error::NotSupported(what) => format!("this EXR uses what is not supported: {what}"),
        other => format!("the image is damaged or cut short: {other}"),
    };
    for header in &MetaData::read_from_buffered(bytes, false).map_err(explain)?.headers {
        if header.deep {
            return Err("deep EXR images are not supported".into());
        }
        if header.channels.list.iter().any(|channel| channel.sampling != Vec2(1, 1)) {
            return Err("subsampled channels (luminance and chroma) are not supported; save the image as RGB".into());
        }
        for size in [header.layer_size, header.shared_attributes.display_window.size] {
            check_size(size.0 as u64, size.1 as u64)?;
        }
        let Vec2(width, height) = header.layer_size;
        let needed = (header.layer_size.area() as u64).saturating_mul(header.channels.bytes_per_pixel as u64);
        if needed / greatest_ratio(header.compression) > bytes.len() as u64 {
            return Err(format!(
                "the image is damaged or cut short: {} bytes cannot hold {width}x{height} pixels",
                bytes.len()
            ));
        }
    }
    let reader = read().no_deep_data().largest_resolution_level().all_channels().first_valid_layer().all_attributes();
    reader.from_buffered(Cursor::new(bytes)).map_err(explain)
}

/// The size and pixels of the display window.
pub(super) fn decode(bytes: &[u8]) -> std::result::Result<(u32, u32, Vec<Vec4>), String> {
    let image = first_part(bytes)?;
    let (layer, display) = (&image.layer_data, image.attributes.display_window);
    let channels = &layer.channel_data.list;
    if display.size.area() > MOST_EMPTY.max(layer.size.area().saturating_mul(1 << 10)) {
        let [Vec2(width, height), Vec2(across, down)] = [layer.size, display.size];
        return Err(format!(
            "its {width}x{height} pixels fill almost nothing of its display window of {across}x{down}"
        ));
    }

    let names: Vec<_> = channels.iter().map(|channel| channel.name.to_string()).collect();
    let named = |wanted: &str| names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
    // Without plain channels, those of the first layer that has colour are used.
    let prefix = names.iter().find_map(|name| name.strip_suffix(".R")).filter(|_| named("R").is_none());
    let own = |name: &str| named(&prefix.map_or(name.into(), |prefix| format!("{prefix}.{name}")));
    let color = match (["R", "G", "B"].map(own), named("Y")) {
        _ if names.len() == 1 => [Some(0); 3],
        _ if named("RY").is_some() => {
            return Err("luminance and chroma channels are not supported; save the image as RGB".into());
        }
        ([None, None, None], None) => return Err(format!("it has no R, G, B or Y channel, only {}", names.join(", "))),
        ([None, None, None], grey) => [grey; 3],
        (color, _) => color,
    };

    let alpha = own("A");
    let shift = [0, 1].map(|axis| {
        let along = |position: Vec2<i32>| i64::from(if axis == 0 { position.0 } else { position.1 });
        along(display.position) - along(layer.attributes.layer_position)
    });
    let pixel = |index: usize| {
        let (x, y) = ((index % display.size.0) as i64 + shift[0], (index / display.size.0) as i64 + shift[1]);
        if !(0..layer.size.0 as i64).contains(&x) || !(0..layer.size.1 as i64).contains(&y) {
            return Vec4::ZERO;
        }
        let value = |channel: usize| {
            channels[channel].sample_data.value_by_flat_index(y as usize * layer.size.0 + x as usize).to_f32()
        };
        glam::Vec3::from(color.map(|channel| channel.map_or(0.0, value))).extend(alpha.map_or(1.0, value))
    };
    Ok((display.size.0 as u32, display.size.1 as u32, (0..display.size.area()).map(pixel).collect()))
}

/// Writes linear Rec. 709 `R`, `G`, `B` and `A` as 32-bit floats, from rows that start at the top.
///
/// # Panics
/// If there are fewer than `width` x `height` pixels.
pub fn write_exr(file: &Path, width: u32, height: u32, pixels: &[Vec4]) -> std::result::Result<(), Problem> {
    let (width, height) = (width as usize, height as usize);
    let channels = SpecificChannels::rgba(|Vec2(x, y)| <(f32, f32, f32, f32)>::from(pixels[y * width + x]));
    let image = Image::from_encoded_channels((width, height), ENCODING, channels);
    files::write(file, |out| image.write().to_buffered(out).map_err(as_io))
}

pub(super) const ENCODING: Encoding =
    Encoding { compression: Compression::ZIP16, blocks: Blocks::ScanLines, line_order: LineOrder::Increasing };

pub(super) fn as_io(error: Error) -> std::io::Error {
    match error {
        Error::Io(error) => error,
        other => std::io::Error::other(other),
    }
}
