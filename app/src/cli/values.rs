//! The values that several commands take.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::de::{DeserializeOwned, IntoDeserializer, value};

/// The name of an EXR or a PNG file.
pub fn picture(name: &str) -> Result<PathBuf, &'static str> {
    crate::output::check_name(Path::new(name)).map(|()| name.into())
}

/// A choice, as a scene file spells it.
pub fn word<T: DeserializeOwned>(text: &str) -> Result<T, value::Error> {
    T::deserialize(text.into_deserializer())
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
