//! From text to a scene, with errors that say where and why.

use std::collections::HashSet;
use std::fmt;
use std::path::Path;

use serde::Deserialize;
use serde::de::{Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use shardlight_components::authored::{Fault, Field};

use super::locate::line_of;
use super::{SceneFile, VERSION};
use crate::{Problem, did_you_mean};

impl SceneFile {
    /// Parses and checks `text`. Errors name `file`.
    pub fn parse(text: &str, file: &Path) -> Result<Self, Problem> {
        let at =
            |fault: Fault| Problem::new(file, fault.cause).at_line(line_of(text, &fault.path)).at(fault.path.join("."));
        serde_json::from_str::<UniqueKeys>(text).map_err(|error| syntax_problem(text, file, &error))?;

        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        // This comes first, since the keys of a later version would be unknown.
        if let Ok(Versioned { version: version @ (0 | 2..) }) = serde_json::from_str(text) {
            let cause =
                format!("this is version {version} of the scene format, and this Shardlight reads version {VERSION}");
            return Err(
                at(Fault::new(cause).under("version")).help((version > VERSION).then_some("use a newer Shardlight"))
            );
        }
        if !text.trim_start().starts_with('{') {
            return Err(Problem::new(file, "a scene must be an object with `version` and `entities`").at_line(1));
        }
        Self::typed(&mut serde_json::Deserializer::from_str(text)).map_err(|(fault, help)| at(fault).help(help))
    }

    /// The checked scene in `json`, or its first fault with any help.
    pub(super) fn typed<'de>(
        json: impl Deserializer<'de, Error = serde_json::Error>,
    ) -> Result<Self, (Fault, Option<String>)> {
        let scene: Self = serde_path_to_error::deserialize(json).map_err(|error| {
            let (cause, help) = explain(&without_position(error.inner()));
            let key = |segment: &serde_path_to_error::Segment| match segment {
                serde_path_to_error::Segment::Seq { index } => index.to_string(),
                other => other.to_string(),
            };
            (error.path().iter().rev().map(key).fold(Fault::new(cause), Fault::under), help)
        })?;
        scene.check().map_err(|fault| (fault, None))?;
        Ok(scene)
    }
}

pub(crate) fn without_position(error: &serde_json::Error) -> String {
    let text = error.to_string();
    text.strip_suffix(&format!(" at line {} column {}", error.line(), error.column())).unwrap_or(&text).to_owned()
}

/// Puts serde's message in a user's words, and turns its list of choices into help.
pub(crate) fn explain(message: &str) -> (String, Option<String>) {
    for (prefix, noun) in [("unknown field `", "key"), ("unknown variant `", "choice")] {
        if let Some((wrong, choices)) = message.strip_prefix(prefix).and_then(|rest| rest.rsplit_once("`, expected ")) {
            return (format!("unknown {noun} `{wrong}`"), did_you_mean(wrong, choices.split('`').skip(1).step_by(2)));
        }
    }
    let plain = [
        ("invalid type: ", "found "),
        ("invalid value: ", "found "),
        ("invalid length ", "found a list of "),
        ("missing field", "missing key"),
        ("found floating point", "found the number"),
        ("found integer", "found the number"),
        ("found sequence", "found a list"),
        ("found map", "found an object"),
        ("found string", "found the text"),
        ("expected u32", "expected a whole number from 0"),
        ("expected u64", "expected a whole number from 0"),
        ("expected i32", "expected a whole number"),
        ("expected f32", "expected a number"),
        ("expected f64", "expected a number"),
        ("expected path string", "expected a file name"),
        ("expected a sequence", "expected a list"),
        ("expected a map", "expected an object"),
        ("expected value", "expected one of this key's choices, in quotes"),
    ];
    (plain.iter().fold(message.to_owned(), |message, (from, to)| message.replacen(from, to, 1)), None)
}

pub(crate) fn syntax_problem(text: &str, file: &Path, error: &serde_json::Error) -> Problem {
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default().as_bytes();
    let message = without_position(error);
    let help = match line.get(error.column().saturating_sub(1)..).unwrap_or_default() {
        _ if text.trim().is_empty() => return Problem::new(file, "the file is empty"),
        _ if error.is_eof() => Some("the file is cut short, or a bracket is not closed"),
        _ if message.contains("escape") => Some("write a path with `/`, or with `\\\\` for each backslash"),
        _ if message.contains("trailing comma") => Some("remove the comma before the closing bracket"),
        [b'/' | b'#', ..] => Some("JSON has no comments; the scene, an entity and a material each take a \"note\""),
        [b'\'' | 0xe2, ..] => Some("text needs straight double quotes"),
        [b'N' | b'I', ..] => Some("JSON has no NaN or Infinity"),
        _ => None,
    };
    let place = if error.is_data() { String::new() } else { format!("column {}", error.column()) };
    Problem::new(file, message).at_line(error.line()).at(place).help(help)
}

/// Any JSON in which no object repeats a key. Of two entities with one name, one would silently be lost.
struct UniqueKeys;

impl<'de> Deserialize<'de> for UniqueKeys {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(Self)
    }
}

macro_rules! accept {
    ($($method:ident($($value:ty)?)),*) => {$(
        fn $method<E>(self $(, _: $value)?) -> Result<Self, E> {
            Ok(self)
        }
    )*};
}

impl<'de> Visitor<'de> for UniqueKeys {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        Visitor::expecting(&IgnoredAny, f)
    }

    accept!(visit_unit(), visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self, A::Error> {
        while list.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some(key) = object.next_key::<String>()? {
            if let Some(key) = seen.replace(key) {
                return Err(A::Error::custom(format!("the key `{key}` appears twice in one object")));
            }
            object.next_value::<Self>()?;
        }
        Ok(self)
    }
}
