//! Finds the line of a key, for a problem that shows only after the file has been read.

use std::fmt;
use std::path::Path;

use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::{Problem, files};

/// A problem with the value that `keys` lead to in the scene `file`.
pub fn problem_at(file: &Path, keys: &[impl AsRef<str>], cause: impl ToString) -> Problem {
    let keys: Vec<_> = keys.iter().map(|key| key.as_ref().to_owned()).collect();
    let line = files::read_text(file).ok().and_then(|text| line_of(&text, &keys));
    Problem::new(file, cause).at_line(line).at(keys.join("."))
}

/// The line of the last of `keys` that `json` has.
pub(super) fn line_of(json: &str, keys: &[String]) -> Option<usize> {
    (1..=keys.len()).rev().find_map(|length| {
        // The parser tells its position only with an error, so the search ends by making one.
        let error = Search(&keys[..length]).deserialize(&mut serde_json::Deserializer::from_str(json)).err()?;
        error.to_string().starts_with(FOUND).then(|| error.line())
    })
}

const FOUND: &str = "found here";

struct Search<'a>(&'a [String]);

impl<'de> DeserializeSeed<'de> for Search<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        if self.0.is_empty() { Err(D::Error::custom(FOUND)) } else { from.deserialize_any(self) }
    }
}

impl<'de> Visitor<'de> for Search<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object or a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        for _ in 0..self.0[0].parse().map_err(A::Error::custom)? {
            list.next_element::<IgnoredAny>()?.ok_or_else(|| A::Error::custom("too short"))?;
        }
        list.next_element_seed(Search(&self.0[1..])).map(drop)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        while let Some(key) = object.next_key::<String>()? {
            if key == self.0[0] {
                return object.next_value_seed(Search(&self.0[1..]));
            }
            object.next_value::<IgnoredAny>()?;
        }
        Ok(())
    }
}
