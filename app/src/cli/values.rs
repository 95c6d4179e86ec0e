//! The values that several commands take.

use std::ffi::OsStr;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PossibleValue, TypedValueParser};
use serde::Serialize;
use serde::de::{DeserializeOwned, IntoDeserializer, value};
use shardlight_components::authored::slot::Choice;

/// The name of an EXR or a PNG file.
pub fn picture(name: &str) -> Result<PathBuf, &'static str> {
    crate::output::check_name(Path::new(name)).map(|()| name.into())
}

/// A choice, as a scene file spells it.
pub fn word<T: DeserializeOwned>(text: &str) -> Result<T, value::Error> {
    T::deserialize(text.into_deserializer())
}

/// As [`word`], and the shell can complete it.
#[derive(Clone, Default)]
pub struct Chosen<T>(PhantomData<T>);

impl<T: Choice + Default + Clone + Serialize + DeserializeOwned + Send + Sync + 'static> TypedValueParser
    for Chosen<T>
{
    type Value = T;

    fn parse_ref(&self, command: &clap::Command, argument: Option<&clap::Arg>, text: &OsStr) -> Result<T, clap::Error> {
        word::<T>.parse_ref(command, argument, text)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        let spelling = |index| {
            let mut own = T::default();
            own.choose(index);
            Some(PossibleValue::new(serde_json::to_value(own).ok()?.as_str()?.to_owned()))
        };
        Some(Box::new((0..T::default().choices().len()).filter_map(spelling)))
    }
}

/// `N` numbers with commas between them.
pub fn list<T: FromStr, const N: usize>(text: &str) -> Result<[T; N], String> {
    let all: Option<Vec<T>> = text.split(',').map(|own| own.trim().parse().ok()).collect();
    all.and_then(|own| own.try_into().ok()).ok_or(format!("expected {N} numbers with commas between them"))
}

pub fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|own: &f64| own.is_finite()).ok_or("expected a number")
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    finite(text).ok().filter(|own| *own > 0.0).ok_or("expected a number above 0")
}
