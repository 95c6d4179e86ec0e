//! A value that changes along a strand, and from one strand to the next.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{Deserializer, Error};
use serde::{Deserialize, Serialize, Serializer};

use super::field::ANY;
use super::slot::{About, Meaning, Record, Slot, opens};
use super::{Fault, Field, Input, Value};

const MOST_POINTS: usize = 64;

/// An [`Input`], or `{"along": [INPUT, ...]}`: a Catmull-Rom spline from root to tip. Images are read at the follicle.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Along<T> {
    /// The spline's points.
    pub along: Vec<Input<T>>,
    /// Where each lies, from 0 at the root to 1 at the tip. If this is empty, they lie evenly.
    pub at: Vec<f64>,
    /// Each strand adds up to plus or minus this to each point.
    pub jitter: f64,
    /// Each strand multiplies each point by 1, plus or minus up to this.
    pub vary: f64,
    /// Each strand is multiplied by one random pixel of this image.
    pub palette: Option<PathBuf>,
}

impl<T: Value> Along<T> {
    /// Through `points`, which lie evenly.
    pub fn through(points: impl IntoIterator<Item = impl Into<Input<T>>>) -> Self {
        Self {
            along: points.into_iter().map(Into::into).collect(),
            at: Vec::new(),
            jitter: 0.0,
            vary: 0.0,
            palette: None,
        }
    }

    /// The same from root to tip.
    pub fn even(value: impl Into<Input<T>>) -> Self {
        Self::through([value])
    }

    /// Sets `jitter` and `vary`.
    #[must_use]
    pub fn jittered(self, jitter: f64, vary: f64) -> Self {
        Self { jitter, vary, ..self }
    }
}

impl<T: Value> Record for Along<T> {
    fn members(&mut self) -> Vec<(About<'static>, Slot<'_>)> {
        let about = |key, doc, range, meaning| About { key, doc, range, meaning };
        vec![
            (about("along", "The points from the root to the tip.", ANY, Meaning::Plain), self.along.slot()),
            (about("at", "Where each point lies.", 0.0..=1.0, Meaning::Plain), self.at.slot()),
            (
                about("jitter", "Each strand adds up to plus or minus this.", 0.0..=1e6, Meaning::Plain),
                self.jitter.slot(),
            ),
            (about("vary", "Each strand is off by up to this share.", 0.0..=1.0, Meaning::Plain), self.vary.slot()),
            (
                about("palette", "Each strand is multiplied by one of its pixels.", ANY, Meaning::Image),
                self.palette.slot(),
            ),
        ]
    }

    fn reset(&mut self, key: &str) {
        match key {
            "jitter" => self.jitter = 0.0,
            "vary" => self.vary = 0.0,
            "palette" => self.palette = None,
            _ => self.at.clear(),
        }
    }

    fn as_spline(&mut self) -> Option<&mut dyn super::slot::Spline> {
        Some(self)
    }
}

impl<T: Value> super::slot::Spline for Along<T> {
    fn places(&self) -> Vec<f64> {
        let even = |index: usize| index as f64 / (self.along.len().max(2) - 1) as f64;
        (0..self.along.len()).map(|index| self.at.get(index).copied().unwrap_or_else(|| even(index))).collect()
    }

    fn point(&mut self, index: usize) -> Slot<'_> {
        self.along[index].slot()
    }

    fn insert(&mut self, place: f64) -> usize {
        if self.along.len() == MOST_POINTS {
            return self.places().partition_point(|own| *own < place).min(MOST_POINTS - 1);
        }
        self.at = self.places();
        let index = self.at.partition_point(|own| *own <= place);
        self.at.insert(index, place);
        self.along.insert(index, self.along[index.saturating_sub(1)].clone());
        index
    }

    fn remove(&mut self, index: usize) {
        if self.along.len() > 1 {
            self.at = self.places();
            self.along.remove(index);
            self.at.remove(index);
            self.at.truncate(if self.along.len() > 1 { usize::MAX } else { 0 });
        }
    }

    fn slide(&mut self, index: usize, place: f64) {
        self.at = self.places();
        let least = index.checked_sub(1).map_or(0.0, |before| self.at[before]);
        self.at[index] = place.clamp(least, self.at.get(index + 1).copied().unwrap_or(1.0));
    }
}

impl<T: Value> Field for Along<T> {
    opens!(T::fresh().map(Self::even), record => Record(record));

    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        match &self.along[..] {
            [only] => only.check_within(range),
            all if (2..=MOST_POINTS).contains(&all.len()) => {
                self.along.check_within(range).map_err(|own| own.under("along"))
            }
            _ => Err(Fault::new(format!("this needs from 1 to {MOST_POINTS} points")).under("along")),
        }?;
        self.at.check_within(&(0.0..=1.0)).map_err(|own| own.under("at"))?;
        if !self.at.is_empty() && (self.at.len() != self.along.len() || !self.at.is_sorted()) {
            return Err(Fault::new("this needs one number for each point, in rising order").under("at"));
        }
        self.jitter.check_within(&(0.0..=1e6)).map_err(|own| own.under("jitter"))?;
        self.vary.check_within(&(0.0..=1.0)).map_err(|own| own.under("vary"))?;
        self.palette.check().map_err(|own| own.under("palette"))
    }

    fn visit_files(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
        self.along.iter_mut().for_each(|own| own.visit_files(visit));
        self.palette.visit_files(visit);
    }
}

/// The form with a spline.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, bound = "T: Value")]
#[schemars(bound = "T: Value", rename = "Spline_{T}")]
struct Spelled<T> {
    along: Vec<Input<T>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    at: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    jitter: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    vary: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    palette: Option<PathBuf>,
}

impl<'de, T: Value> Deserialize<'de> for Along<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let json = serde_json::Value::deserialize(from)?;
        if ["along", "at", "jitter", "vary", "palette"].iter().all(|key| json.get(key).is_none()) {
            return Input::deserialize(json).map(Self::even).map_err(D::Error::custom);
        }
        let Spelled { along, at, jitter, vary, palette } = Spelled::deserialize(json).map_err(D::Error::custom)?;
        Ok(Self { along, at, jitter: jitter.unwrap_or(0.0), vary: vary.unwrap_or(0.0), palette })
    }
}

impl<T: Value> Serialize for Along<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.along[..] {
            [only] if *self == Self::even(only.clone()) => only.serialize(serializer),
            _ => {
                let Self { along, at, jitter, vary, palette } = self.clone();
                let [jitter, vary] = [jitter, vary].map(|own| (own != 0.0).then_some(own));
                Spelled { along, at, jitter, vary, palette }.serialize(serializer)
            }
        }
    }
}

impl<T: Value> JsonSchema for Along<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("Along_{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [generator.subschema_for::<Input<T>>(), generator.subschema_for::<Spelled<T>>()] })
    }
}
