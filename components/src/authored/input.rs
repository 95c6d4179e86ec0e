//! A material's input: a keyed value, an image, or their product.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use glam::{Affine2, DVec2};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{Deserializer, Error};
use serde::{Deserialize, Serialize, Serializer};

use super::keyed::Spelled;
use super::slot::opens;
use super::{Factors, Fault, Field, Key, Keyed, Value};
use crate::data::{Channel, Wrap};

choice! {
    /// How the numbers in an image stand for values.
    pub enum ColorSpace {
        /// sRGB for a colour in an 8- or 16-bit image, and linear otherwise.
        Auto,
        /// Through the sRGB curve.
        Srgb,
        /// As they are.
        Linear,
        /// To the power 2.2.
        Gamma,
    }
}

authored! {
    /// An image laid over a mesh's texture coordinates.
    pub struct TextureMap {
        /// A PNG, JPEG, BMP, TGA, HDR, EXR or Ptex file, or a folder with a Ptex file for each of the mesh's groups.
        file: PathBuf = PathBuf::new(), means Image;
        /// The channel that a number is read from. The default is red; for `opacity`, alpha if the image has it.
        channel: Option<Channel> = None;
        /// How the image's numbers stand for values.
        color_space: ColorSpace = ColorSpace::Auto;
        /// Ptex: whether it takes the place of the factor, which then counts only where the texture is missing.
        replaces: bool = false;
        /// What lies beyond the image's edge.
        wrap: Wrap = Wrap::Repeat;
        /// Multiplies the texture coordinates: 2 repeats the image twice.
        scale: [f64; 2] = [1.0; 2];
        /// Then turns them anticlockwise, in degrees.
        rotate: f64 = 0.0, means Degrees;
        /// Then is added to them.
        offset: [f64; 2] = [0.0; 2];
    }
}

impl TextureMap {
    /// Takes a mesh's texture coordinates to the image's.
    pub fn image_from_uv(&self) -> Affine2 {
        let [scale, offset] = [self.scale, self.offset].map(|pair| DVec2::from(pair).as_vec2());
        Affine2::from_scale_angle_translation(scale, self.rotate.to_radians() as f32, offset)
    }
}

/// A value, keys, the name of an image, or `{"map": IMAGE, "factor": VALUE}`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Input<T> {
    /// The value. With a map, what the map is multiplied by.
    pub factor: Keyed<T>,
    /// The image, if any.
    pub map: Option<Box<TextureMap>>,
}

fn one<T: Value>() -> Option<Keyed<T>> {
    T::deserialize(serde::de::value::F64Deserializer::<serde::de::value::Error>::new(1.0)).ok().map(Keyed::Constant)
}

impl<T: Value> Input<T> {
    /// `map` times `factor`.
    pub fn mapped(map: TextureMap, factor: impl Into<Keyed<T>>) -> Self {
        Self { factor: factor.into(), map: Some(Box::new(map)) }
    }
}

impl<T: Value> From<T> for Input<T> {
    fn from(value: T) -> Self {
        Keyed::Constant(value).into()
    }
}

impl<T: Value> From<Keyed<T>> for Input<T> {
    fn from(factor: Keyed<T>) -> Self {
        Self { factor, map: None }
    }
}

impl From<[f64; 3]> for Input<Factors> {
    fn from(color: [f64; 3]) -> Self {
        Factors(color).into()
    }
}

impl<T: Value> Field for Input<T> {
    opens!(T::fresh().map(Self::from), input => Input(&mut input.factor, &mut input.map));

    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        let Some(map) = &self.map else { return self.factor.check_within(range) };
        map.check().map_err(|fault| fault.under("map"))?;
        self.factor.check_within(range).map_err(|fault| fault.under("factor"))
    }

    fn visit_files(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
        self.map.iter_mut().for_each(|map| map.visit_files(visit));
    }
}

/// A map as a file gives it: a file name, or an object if it has options.
struct NameOrMap(TextureMap);

impl<'de> Deserialize<'de> for NameOrMap {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        struct Forms;
        impl<'de> serde::de::Visitor<'de> for Forms {
            type Value = TextureMap;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("the name of an image, or an object with `file`")
            }

            fn visit_str<E: Error>(self, name: &str) -> Result<TextureMap, E> {
                Ok(TextureMap::default().file(name))
            }

            fn visit_map<A: serde::de::MapAccess<'de>>(self, object: A) -> Result<TextureMap, A::Error> {
                TextureMap::deserialize(serde::de::value::MapAccessDeserializer::new(object))
            }
        }
        from.deserialize_any(Forms).map(Self)
    }
}

impl<T: Value> Spelled<T> for Input<T> {
    const OTHERWISE: &'static str = "the name of an image, {\"keys\": [...]} or {\"map\": ...}";

    fn from_text(name: &str) -> Option<Self> {
        // A number in quotes is a slip, not an image.
        name.trim().parse::<f64>().is_err().then_some(Self::mapped(TextureMap::default().file(name), one()?))
    }

    fn from_object<'de, D: Deserializer<'de>>(object: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields, bound = "T: Value")]
        struct Object<T> {
            keys: Option<Vec<Key<T>>>,
            map: Option<NameOrMap>,
            factor: Option<Keyed<T>>,
        }
        match Object::deserialize(object)? {
            Object { keys: Some(keys), map: None, factor: None } => Ok(Keyed::Keys { keys }.into()),
            Object { keys: None, map: Some(NameOrMap(map)), factor } => {
                Ok(Self::mapped(map, factor.or_else(one).ok_or_else(|| D::Error::missing_field("factor"))?))
            }
            _ => Err(D::Error::custom("give either `keys`, or `map` with an optional `factor` (which may hold keys)")),
        }
    }
}

impl<'de, T: Value> Deserialize<'de> for Input<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        <Self as Spelled<T>>::read(from)
    }
}

impl<T: Value> Serialize for Input<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeMap;
        let Some(map) = &self.map else { return self.factor.serialize(serializer) };
        let plain = **map == TextureMap::default().file(&map.file);
        let scaled = Some(&self.factor) != one().as_ref();
        if plain && !scaled {
            return map.file.serialize(serializer);
        }
        let mut object = serializer.serialize_map(None)?;
        if plain { object.serialize_entry("map", &map.file) } else { object.serialize_entry("map", map) }?;
        if scaled {
            object.serialize_entry("factor", &self.factor)?;
        }
        object.end()
    }
}

impl<T: Value> JsonSchema for Input<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("Input_{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let keyed = generator.subschema_for::<Keyed<T>>();
        let map = json_schema!({ "anyOf": [{ "type": "string" }, generator.subschema_for::<TextureMap>()] });
        json_schema!({ "anyOf": [
            keyed,
            { "type": "string" },
            {
                "type": "object",
                "properties": { "map": map, "factor": keyed },
                "required": ["map"],
                "additionalProperties": false,
            },
        ]})
    }
}
