//! A value that is constant or follows keyframes.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::RangeInclusive;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserializer, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use super::slot::opens;
use super::{Factors, Fault, Field, Value, Vector};

choice! {
    /// How a value moves from one key to the next.
    pub enum Ease {
        /// At constant speed.
        Linear,
        /// On a curve through the keys that never overshoots, and rests at the first and last key.
        Smooth,
        /// It holds, then jumps.
        Step,
    }
}

/// A value at a frame.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `frame` and `value`")]
#[schemars(rename = "Key{T}")]
#[non_exhaustive]
pub struct Key<T> {
    /// The frame, which may be fractional.
    pub frame: f64,
    /// The value at that frame.
    pub value: T,
    /// How the value goes on to the next key.
    #[serde(default, skip_serializing_if = "is_linear")]
    pub ease: Ease,
}

fn is_linear(ease: &Ease) -> bool {
    *ease == Ease::Linear
}

impl<T> Key<T> {
    /// A key.
    pub fn new(frame: f64, value: impl Into<T>, ease: Ease) -> Self {
        Self { frame, value: value.into(), ease }
    }
}

/// A constant, or `{"keys": [...]}`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Keyed<T> {
    /// The same at every frame.
    Constant(T),
    /// Held before the first key and after the last.
    Keys {
        /// At least one key, in order of frame.
        keys: Vec<Key<T>>,
    },
}

impl<T: Value> Keyed<T> {
    /// Keys with one ease, from pairs of frame and value.
    pub fn through<V: Into<T>>(ease: Ease, keys: impl IntoIterator<Item = (f64, V)>) -> Self {
        Self::Keys { keys: keys.into_iter().map(|(frame, value)| Key::new(frame, value, ease)).collect() }
    }

    /// The value at `frame`.
    ///
    /// # Panics
    /// On an empty list of keys, which [`Field::check`] refuses.
    pub fn at(&self, frame: f64) -> T {
        let keys = match self {
            Self::Constant(value) => return *value,
            Self::Keys { keys } => keys,
        };
        let after = keys.partition_point(|key| key.frame <= frame);
        if after == 0 || after == keys.len() {
            return keys[after.saturating_sub(1)].value;
        }
        let (from, to) = (&keys[after - 1], &keys[after]);
        if from.ease == Ease::Step || from.frame == frame {
            return from.value;
        }
        let span = to.frame - from.frame;
        let t = (frame - from.frame) / span;
        let smooth = from.ease == Ease::Smooth;
        let amount = if smooth { t * t * (3.0 - 2.0 * t) } else { t };
        from.value.blend_whole(&to.value, amount).unwrap_or_else(|| {
            let mut value = from.value;
            for (i, number) in value.numbers_mut().iter_mut().enumerate() {
                *number += (to.value.numbers()[i] - *number) * amount;
                if smooth {
                    *number +=
                        span * t * (1.0 - t) * ((1.0 - t) * slope(keys, after - 1, i) - t * slope(keys, after, i));
                }
            }
            value
        })
    }
}

/// The harmonic mean of the slopes on either side of a key, which keeps the curve monotone (Butland 1980).
fn slope<T: Value>(keys: &[Key<T>], at: usize, number: usize) -> f64 {
    if at == 0 || at + 1 == keys.len() {
        return 0.0;
    }
    let secant = |a: &Key<T>, b: &Key<T>| (b.value.numbers()[number] - a.value.numbers()[number]) / (b.frame - a.frame);
    let (before, after) = (secant(&keys[at - 1], &keys[at]), secant(&keys[at], &keys[at + 1]));
    if before * after > 0.0 { 2.0 * before * after / (before + after) } else { 0.0 }
}

impl<T: Value> From<T> for Keyed<T> {
    fn from(value: T) -> Self {
        Self::Constant(value)
    }
}

impl From<[f64; 3]> for Keyed<Vector> {
    fn from(numbers: [f64; 3]) -> Self {
        Self::Constant(Vector(numbers))
    }
}

impl From<[f64; 3]> for Keyed<Factors> {
    fn from(numbers: [f64; 3]) -> Self {
        Self::Constant(Factors(numbers))
    }
}

impl<T: Value> Field for Keyed<T> {
    opens!(T::fresh().map(Self::Constant), keyed => Track(keyed));

    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        let keys = match self {
            Self::Constant(value) => return value.check_within(range),
            Self::Keys { keys } => keys,
        };
        if keys.is_empty() {
            return Err(Fault::new("at least one key is needed").under("keys"));
        }
        keys.iter().enumerate().try_for_each(|(i, key)| {
            let in_order = match i.checked_sub(1).map(|before| keys[before].frame) {
                Some(before) if before >= key.frame => {
                    Err(Fault::new(format!("frame {} follows frame {before}: keys must rise in frame", key.frame)))
                }
                _ => key.frame.check(),
            };
            in_order.and(key.value.check_within(range)).map_err(|fault| fault.under(i).under("keys"))
        })
    }
}

/// Something that a file gives as a bare value, or else as text or an object.
pub(super) trait Spelled<T: Value>: From<T> {
    /// The other forms, for an error message.
    const OTHERWISE: &'static str;

    fn from_text(text: &str) -> Option<Self>;

    fn from_object<'de, D: Deserializer<'de>>(object: D) -> Result<Self, D::Error>;

    /// Picks the form by the kind of JSON value, so that an error speaks of the form that was meant.
    fn read<'de, D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(Forms(PhantomData::<(Self, T)>))
    }
}

struct Forms<R, T>(PhantomData<(R, T)>);

impl<'de, T: Value, R: Spelled<T>> Visitor<'de> for Forms<R, T> {
    type Value = R;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}, {}", T::EXPECTED, R::OTHERWISE)
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<R, E> {
        T::deserialize(number.into_deserializer()).map(R::from)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<R, E> {
        self.visit_f64(number as f64)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<R, E> {
        self.visit_f64(number as f64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<R, E> {
        R::from_text(text).ok_or_else(|| E::invalid_type(de::Unexpected::Str(text), &self))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<R, A::Error> {
        T::deserialize(SeqAccessDeserializer::new(list)).map(R::from)
    }

    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<R, A::Error> {
        R::from_object(MapAccessDeserializer::new(object))
    }
}

impl<T: Value> Spelled<T> for Keyed<T> {
    const OTHERWISE: &'static str = "or {\"keys\": [...]}";

    fn from_text(_: &str) -> Option<Self> {
        None
    }

    fn from_object<'de, D: Deserializer<'de>>(object: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Object<T> {
            keys: Vec<Key<T>>,
        }
        Object::deserialize(object).map(|Object { keys }| Self::Keys { keys })
    }
}

impl<'de, T: Value> Deserialize<'de> for Keyed<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        <Self as Spelled<T>>::read(from)
    }
}

impl<T: Value> JsonSchema for Keyed<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("Keyed_{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let keys = json_schema!({ "type": "array", "items": generator.subschema_for::<Key<T>>(), "minItems": 1 });
        json_schema!({ "anyOf": [
            generator.subschema_for::<T>(),
            { "type": "object", "properties": { "keys": keys }, "required": ["keys"], "additionalProperties": false },
        ]})
    }
}
