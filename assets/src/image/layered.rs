//! A render with all its layers, as one part of an OpenEXR file.

use std::path::Path;

use exr::prelude::{
    AnyChannel, AnyChannels, AttributeValue, FlatSamples, Image, ImageAttributes, IntegerBounds, Layer,
    LayerAttributes, Text, Vec2, WritableImage,
};
use glam::Vec3;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use shardlight_components::authored::{EMISSION, REMAINDER};
use shardlight_components::data::layers::{Label, Layered, LightLayer, Window};

use super::openexr::{ENCODING, as_io, first_part};
use crate::{Problem, files};

/// The attribute that holds a [`LightList`].
const LIGHTS: &str = "shardlight/lights";
const VERSION: u32 = 1;

const COLORS: [&str; 4] = ["R", "G", "B", "A"];

#[derive(Serialize, Deserialize)]
struct LightList {
    version: u32,
    /// The group of each layer that is a share of the beauty.
    #[serde(default)]
    groups: IndexMap<String, String>,
}

fn text(utf8: &str) -> Text {
    Text::from_slice_unchecked(utf8.as_bytes())
}

fn string(text: &Text) -> String {
    String::from_utf8_lossy(text.as_slice()).into_owned()
}

/// Writes every channel as 32-bit floats.
pub fn write_layered(file: &Path, picture: &Layered) -> Result<(), Problem> {
    let beauty = (0..4).map(|axis| (COLORS[axis].into(), picture.beauty.iter().map(|own| own[axis]).collect()));
    let lights = picture.lights.iter().flat_map(|layer| {
        (0..3).map(|axis| {
            (format!("{}.{}", layer.name, COLORS[axis]), layer.pixels.iter().map(|own| own[axis]).collect())
        })
    });
    let channel = |(name, values): (String, Vec<f32>)| AnyChannel::new(text(&name), FlatSamples::F32(values));
    let channels = AnyChannels::sort(beauty.chain(lights).chain(picture.channels.clone()).map(channel).collect());

    let Window { picture: whole, corner: [left, top], size } = picture.window;
    let mut attributes = LayerAttributes::default().with_position(Vec2(left as i32, top as i32));
    let mut note = |name: &str, value: &str| attributes.other.insert(text(name), AttributeValue::Text(text(value)));
    if !picture.lights.is_empty() {
        let groups = picture.lights.iter().map(|own| (own.name.clone(), own.group.clone())).collect();
        note(LIGHTS, &serde_json::to_string(&LightList { version: VERSION, groups }).unwrap_or_default());
    }
    for (name, labels) in &picture.manifests {
        let manifest = IndexMap::<_, _>::from_iter(labels.iter().map(|own| (&*own.name, format!("{:08x}", own.id))));
        let manifest = serde_json::to_string(&manifest).unwrap_or_default();
        let values = [
            ("name", &**name),
            ("hash", "MurmurHash3_32"),
            ("conversion", "uint32_to_float32"),
            ("manifest", &manifest),
        ];
        for (key, value) in values {
            note(&format!("cryptomatte/{:07x}/{key}", Label::new(name).id >> 4), value);
        }
    }
    let [whole, size] = [whole, size].map(|[width, height]| Vec2(width as usize, height as usize));
    let image = Image::new(
        ImageAttributes::new(IntegerBounds::from_dimensions(whole)),
        Layer::new(size, attributes, ENCODING, channels),
    );
    files::write(file, |out| image.write().to_buffered(out).map_err(as_io))
}

/// Where a compositor has dropped the list, a light layer is known by its name, and is a group by itself.
fn light_list(stored: Option<&String>, channels: &IndexMap<String, Vec<f32>>) -> Result<LightList, String> {
    let Some(stored) = stored else {
        let layers = channels.keys().filter_map(|name| name.strip_suffix(".R"));
        let group = |layer: &str| {
            let loose = [EMISSION, REMAINDER].into_iter().find(|own| layer.split('_').next() == Some(own));
            Some((layer.into(), layer.strip_prefix("light_").or(loose)?.into()))
        };
        return Ok(LightList { version: VERSION, groups: layers.filter_map(group).collect() });
    };
    match serde_json::from_str(stored).map_err(|error| format!("the attribute {LIGHTS} is damaged: {error}"))? {
        LightList { version, .. } if version > VERSION => {
            Err(format!("its light layers have version {version}, and this program reads up to {VERSION}"))
        }
        list => Ok(list),
    }
}

/// Reads what [`write_layered`] has written.
pub fn read_layered(file: &Path) -> Result<Layered, Problem> {
    let (bytes, problem) = (files::read(file)?, |cause: String| Problem::new(file, cause));
    if !bytes.starts_with(&exr::meta::magic_number::BYTES) {
        return Err(problem("this is not an EXR image".into()));
    }
    let Image { attributes, layer_data: layer } = first_part(&bytes).map_err(problem)?;
    let (display, corner) = (attributes.display_window, layer.attributes.layer_position);
    let [whole, size] = [display.size, layer.size].map(|own| [own.0 as u32, own.1 as u32]);
    let offset = |own: i32, start: i32| u32::try_from(i64::from(own) - i64::from(start)).ok();
    let corner = offset(corner.0, display.position.0).zip(offset(corner.1, display.position.1));
    let corner = corner.ok_or_else(|| problem("its pixels start outside its display window".into()))?;
    let window = Window { picture: whole, corner: corner.into(), size };

    let texts = layer.attributes.other.iter().chain(&attributes.other);
    let texts = IndexMap::<_, _>::from_iter(
        texts.filter_map(|(name, value)| Some((string(name), string(value.to_text().ok()?)))),
    );
    let channel = |own: AnyChannel<FlatSamples>| (string(&own.name), own.sample_data.values_as_f32().collect());
    let mut channels = IndexMap::<_, Vec<f32>>::from_iter(layer.channel_data.list.into_iter().map(channel));
    let groups = light_list(texts.get(LIGHTS), &channels).map_err(problem)?.groups;
    let alpha = channels.shift_remove("A").unwrap_or_else(|| vec![1.0; window.area()]);
    let mut colors = |prefix: &str| {
        let mut take =
            |name: String| channels.shift_remove(&name).ok_or_else(|| problem(format!("it has no channel `{name}`")));
        let [red, green, blue] = [0, 1, 2].map(|axis| take(format!("{prefix}{}", COLORS[axis])));
        Ok::<_, Problem>(Vec::from_iter(red?.into_iter().zip(green?).zip(blue?).map(|((r, g), b)| Vec3::new(r, g, b))))
    };
    let beauty = colors("")?.into_iter().zip(alpha).map(|(color, alpha)| color.extend(alpha)).collect();
    let light = |(name, group): (String, String)| Ok(LightLayer { pixels: colors(&format!("{name}."))?, name, group });
    let lights = groups.into_iter().map(light).collect::<Result<_, Problem>>()?;
    let manifest = |(key, name): (&String, &String)| {
        let stored =
            texts.get(&format!("cryptomatte/{}/manifest", key.strip_prefix("cryptomatte/")?.strip_suffix("/name")?))?;
        let names: IndexMap<String, String> = serde_json::from_str(stored).ok()?;
        Some((name.clone(), names.keys().map(|own| Label::new(own)).collect()))
    };
    Ok(Layered { window, beauty, lights, channels, manifests: texts.iter().filter_map(manifest).collect() })
}
