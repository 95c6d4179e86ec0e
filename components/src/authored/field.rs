//! What every authored value can do (check itself, list its files), and the macro that declares a struct of them.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use indexmap::IndexMap;

use super::slot::{Slot, opens};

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

    /// The value, open to change.
    #[doc(hidden)]
    fn slot(&mut self) -> Slot<'_> {
        Slot::Opaque
    }

    /// What a new value of this type starts as.
    #[doc(hidden)]
    fn fresh() -> Option<Self>
    where
        Self: Sized,
    {
        None
    }
}

impl Field for bool {
    opens!(false, flag => Flag(flag));
}

impl Field for String {
    opens!(String::new(), text => Text(text));
}

impl Field for u64 {
    opens!(0, seed => Seed(seed));
}

impl Field for serde_json::Value {
    opens!(serde_json::Value::Null, json => Json(json));
}

impl Field for f64 {
    opens!(0.0, number => Numbers(std::slice::from_mut(number)));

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
    opens!(1, count => Count(count));

    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        f64::from(*self).check_within(range)
    }
}

impl Field for i32 {
    opens!(1, frame => Frame(frame));
}

impl Field for PathBuf {
    opens!(PathBuf::new(), file => File(file));

    fn check_within(&self, _: &RangeInclusive<f64>) -> Result<(), Fault> {
        if self.as_os_str().is_empty() { Err(Fault::new("a file name is needed here")) } else { Ok(()) }
    }

    fn visit_files(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
        if !self.as_os_str().is_empty() {
            visit(self);
        }
    }
}

impl<T: Field> Field for Option<T> {
    opens!(Some(None), option => Optional(option));

    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.iter().try_for_each(|value| value.check_within(range))
    }

    fn visit_files(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
        self.iter_mut().for_each(|value| value.visit_files(visit));
    }
}

impl<T: Field, const N: usize> Field for [T; N] {
    opens!(
        (0..N).filter_map(|_| T::fresh()).collect::<Vec<_>>().try_into().ok(),
        array => Array(array.iter_mut().map(T::slot).collect())
    );

    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.iter().try_for_each(|value| value.check_within(range))
    }
}

impl<T: Field> Field for Vec<T> {
    opens!(Vec::new(), list => List(list));

    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.iter().enumerate().try_for_each(|(i, value)| value.check_within(range).map_err(|fault| fault.under(i)))
    }
}

impl<T: Field> Field for IndexMap<String, T> {
    opens!(IndexMap::new(), named => Named(named));

    fn check_within(&self, range: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.iter().try_for_each(|(key, value)| value.check_within(range).map_err(|fault| fault.under(key)))
    }

    fn visit_files(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
        self.values_mut().for_each(|value| value.visit_files(visit));
    }
}

/// Declares a struct of a scene file. Fields at their default are left out of a save.
///
/// A field is `name [as "key"]: Type = default [, within low, high] [, means Meaning] [, unless other];`, where the last
/// excuses it from its check if the field `other` is given. After them may come `together = function;` for a check
/// across fields, and `applies = function;` to say which fields have an effect.
macro_rules! authored {
    (
        $(#[$meta:meta])*
        pub struct $name:ident {
            $(
                $(#[doc = $doc:literal])*
                $field:ident $(as $key:literal)?: $ty:ty = $default:expr
                    $(, within $low:literal, $high:literal)? $(, means $meaning:ident)? $(, unless $other:ident)?;
            )*
        }
        $(together = $together:path;)?
        $(applies = $applies:path;)?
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
                    let tells_kind = key == "type" && !stringify!($ty).starts_with("Option");
                    if self.$field != default.$field || tells_kind {
                        map.serialize_entry(key, &self.$field)?;
                    }
                )*
                map.end()
            }
        }

        impl $crate::authored::slot::Record for $name {
            fn members(&mut self) -> Vec<($crate::authored::slot::About<'static>, $crate::authored::slot::Slot<'_>)> {
                use $crate::authored::slot::{About, Meaning};
                vec![$((
                    About {
                        key: [$($key,)? stringify!($field)][0],
                        doc: concat!($($doc),*),
                        range: [$($low..=$high,)? $crate::authored::field::ANY][0].clone(),
                        meaning: [$(Meaning::$meaning,)? Meaning::Plain][0],
                    },
                    $crate::authored::Field::slot(&mut self.$field),
                )),*]
            }

            fn reset(&mut self, key: &str) {
                $(
                    if key == [$($key,)? stringify!($field)][0] {
                        self.$field = $default;
                    }
                )*
            }

            $(fn applies(&self, key: &str) -> bool {
                $applies(self, key)
            })?
        }

        impl $crate::authored::Field for $name {
            $crate::authored::slot::opens!(Self::default(), record => Record(record));

            fn check_within(&self, _: &std::ops::RangeInclusive<f64>) -> Result<(), $crate::authored::Fault> {
                $(
                    let range = &[$($low..=$high,)? $crate::authored::field::ANY][0];
                    let key = [$($key,)? stringify!($field)][0];
                    if [$(self.$other.is_none(),)? true][0] {
                        self.$field.check_within(range).map_err(|fault| fault.under(key))?;
                    }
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
    (
        $(#[$meta:meta])*
        pub enum $name:ident {
            $(#[doc = $first_doc:literal])* $first:ident,
            $($(#[doc = $doc:literal])* $other:ident,)*
        }
    ) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        $(#[$meta])*
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = $first_doc])*
            #[default]
            $first,
            $($(#[doc = $doc])* $other,)*
        }

        impl $crate::authored::slot::Choice for $name {
            fn choices(&self) -> &'static [(&'static str, &'static str)] {
                &[(stringify!($first), concat!($($first_doc),*)), $((stringify!($other), concat!($($doc),*))),*]
            }

            fn chosen(&self) -> usize {
                *self as usize
            }

            fn choose(&mut self, index: usize) {
                *self = [Self::$first, $(Self::$other),*][index];
            }
        }

        impl $crate::authored::Field for $name {
            $crate::authored::slot::opens!(Self::$first, choice => Choice(choice));
        }
    };
}

pub(crate) use choice;
