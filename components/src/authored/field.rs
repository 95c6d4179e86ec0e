//! What every authored value can do (check itself, list its files), and the macro that declares a struct of them.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use indexmap::IndexMap;

/// Numbers beyond this would overflow when the tracer squares them.
pub(super) const ANY: RangeInclusive<f64> = -1e15..=1e15;

/// Why a value is not allowed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// The keys that lead to the value, outermost first.
    pub path: Vec<String>,
    /// What is wrong with it.
    pub cause: String,
}

impl Fault {
    /// A fault in the value at hand.
    pub fn new(cause: impl Into<String>) -> Self {
        Self { path: Vec::new(), cause: cause.into() }
    }

    /// The same fault, seen from the value that holds this one under `key`.
    pub fn under(mut self, key: impl ToString) -> Self {
        self.path.insert(0, key.to_string());
        self
    }
}

/// A part of a scene file.
pub trait Field {
    /// Checks the value. Plain numbers must lie in `range`; structs know the ranges of their own fields.
    fn check_within(&self, _range: &RangeInclusive<f64>) -> Result<(), Fault> {
        Ok(())
    }

    /// Checks the value.
    fn check(&self) -> Result<(), Fault> {
        self.check_within(&ANY)
    }

    /// Calls `visit` on each file path in the value.
    fn visit_files(&mut self, _visit: &mut dyn FnMut(&mut PathBuf)) {}
}

impl Field for bool {}
impl Field for String {}
impl Field for u64 {}
impl Field for serde_json::Value {}

impl Field for f64 {
    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        let bound = |limit: f64| if limit.abs() >= 1e9 { format!("{limit:e}") } else { limit.to_string() };
        match *self {
            x if range.contains(&x) => Ok(()),
            x if x < *range.start() => Err(Fault::new(format!("{} is below {}", bound(x), bound(*range.start())))),
            x if x > *range.end() => Err(Fault::new(format!("{} is above {}", bound(x), bound(*range.end())))),
            _ => Err(Fault::new("this is not a number")),
        }
    }
}

impl Field for u32 {
    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        f64::from(*self).check_within(range)
    }
}

impl Field for i32 {}

impl Field for PathBuf {
    fn check_within(&self, _: &RangeInclusive<f64>) -> Result<(), Fault> {
        if self.as_os_str().is_empty() { Err(Fault::new("a file name is needed here")) } else { Ok(()) }
    }

    fn visit_files(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
        visit(self);
    }
}

impl<T: Field> Field for Option<T> {
    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.iter().try_for_each(|value| value.check_within(range))
    }

    fn visit_files(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
        self.iter_mut().for_each(|value| value.visit_files(visit));
    }
}

impl<T: Field, const N: usize> Field for [T; N] {
    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.iter().try_for_each(|value| value.check_within(range))
    }
}

impl<T: Field> Field for Vec<T> {
    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.iter().enumerate().try_for_each(|(i, value)| value.check_within(range).map_err(|fault| fault.under(i)))
    }
}

impl<T: Field> Field for IndexMap<String, T> {
    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.iter().try_for_each(|(key, value)| value.check_within(range).map_err(|fault| fault.under(key)))
    }

    fn visit_files(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
        self.values_mut().for_each(|value| value.visit_files(visit));
    }
}

/// Declares a struct of a scene file: `name [as "key"]: Type = default [, within low, high];` for each field, then
/// optionally `together = function;` for a check across fields. Fields at their default are left out of a save.
macro_rules! authored {
    (
        $(#[$meta:meta])*
        pub struct $name:ident {
            $(
                $(#[doc = $doc:literal])*
                $field:ident $(as $key:literal)?: $ty:ty = $default:expr $(, within $low:literal, $high:literal)?;
            )*
        }
        $(together = $together:path;)?
    ) => {
        #[derive(Clone, Debug, PartialEq, serde::Deserialize, schemars::JsonSchema)]
        $(#[$meta])*
        #[serde(default, deny_unknown_fields, expecting = "an object")]
        #[non_exhaustive]
        pub struct $name {
            $(
                $(#[doc = $doc])*
                $(#[serde(rename = $key)])?
                $(#[schemars(extend("minimum" = $low, "maximum" = $high))])?
                pub $field: $ty,
            )*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)* }
            }
        }

        impl $name {
            $(
                #[doc = concat!("Sets `", stringify!($field), "`.")]
                #[must_use]
                pub fn $field(mut self, value: impl Into<$ty>) -> Self {
                    self.$field = value.into();
                    self
                }
            )*
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                use serde::ser::SerializeMap;
                let default = Self::default();
                let mut map = serializer.serialize_map(None)?;
                $(
                    let key = [$($key,)? stringify!($field)][0];
                    if self.$field != default.$field || key == "type" {
                        map.serialize_entry(key, &self.$field)?;
                    }
                )*
                map.end()
            }
        }

        impl $crate::authored::Field for $name {
            fn check_within(&self, _: &std::ops::RangeInclusive<f64>) -> Result<(), $crate::authored::Fault> {
                $(
                    let range = &[$($low..=$high,)? $crate::authored::field::ANY][0];
                    let key = [$($key,)? stringify!($field)][0];
                    self.$field.check_within(range).map_err(|fault| fault.under(key))?;
                )*
                $($together(self)?;)?
                Ok(())
            }

            fn visit_files(&mut self, visit: &mut dyn FnMut(&mut std::path::PathBuf)) {
                $(self.$field.visit_files(visit);)*
            }
        }
    };
}

/// Declares a choice among words, the first of which is the default.
macro_rules! choice {
    ($(#[$meta:meta])* pub enum $name:ident { $(#[$first_meta:meta])* $first:ident, $($rest:tt)* }) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        $(#[$meta])*
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum $name {
            $(#[$first_meta])*
            #[default]
            $first,
            $($rest)*
        }

        impl $crate::authored::Field for $name {}
    };
}

pub(crate) use choice;
