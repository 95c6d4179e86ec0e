//! Changes to a scene by a path of keys, from `--set` or from a reference.

use std::str::FromStr;

use serde_json::{Map, Value};

use super::SceneFile;
use crate::did_you_mean;

/// A new value for one place in a scene.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Override {
    /// Keys joined by dots, such as `entities.key.light.intensity`.
    pub path: String,
    /// The value. `null` removes what is there.
    pub value: Value,
}

impl Override {
    /// An override.
    pub fn new(path: impl Into<String>, value: impl Into<Value>) -> Self {
        Self { path: path.into(), value: value.into() }
    }

    /// If this is meant for a scene that `scene` references, the name of the referencing entity, and the override as
    /// that scene would spell it.
    pub fn through_reference(&self, scene: &SceneFile) -> Option<(String, Self)> {
        let (section, rest) =
            self.path.split_once('.').filter(|(section, _)| ["entities", "materials"].contains(section))?;
        let mut own = scene
            .entities
            .keys()
            .filter(|_| section == "entities")
            .chain(scene.materials.keys().filter(|_| section == "materials"));
        if own.any(|name| strip_key(rest, name).is_some()) {
            return None;
        }
        let references = scene.entities.iter().filter(|(_, entity)| entity.reference.is_some());
        let inner =
            references.filter_map(|(name, _)| Some((name, rest.strip_prefix(name.as_str())?.strip_prefix('/')?)));
        let (name, rest) = inner.max_by_key(|(name, _)| name.len())?;
        Some((name.clone(), Self::new(format!("{section}.{rest}"), self.value.clone())))
    }

    fn apply(&self, scene: &mut Value) -> Result<(), (String, Option<String>)> {
        let (mut here, mut rest, mut above) = (scene, self.path.as_str(), Vec::new());
        loop {
            // Names may hold dots, so the longest key that is there wins.
            let known = here.as_object().into_iter().flat_map(Map::keys).filter(|key| strip_key(rest, key).is_some());
            let key = known.max_by_key(|key| key.len()).cloned().unwrap_or_else(|| new_key(&above, rest).to_owned());
            rest = strip_key(rest, &key).unwrap_or_default();
            let is_name = above.len() == 1 && !self.path.starts_with("render.");
            if here.is_null() {
                *here =
                    key.parse::<usize>().ok().and_then(|_| default_list(&above)).unwrap_or_else(|| Map::new().into());
            }
            here = match here {
                Value::Object(object) => {
                    if is_name && !object.contains_key(&key) && (!rest.is_empty() || self.value.is_null()) {
                        let help = match key.contains('/') {
                            true => Some(
                                "a reference's entities can be changed, but not a shard's pieces or a model's nodes"
                                    .into(),
                            ),
                            false => did_you_mean(&key, object.keys().map(String::as_str)),
                        };
                        return Err((format!("the scene has no `{key}`"), help));
                    }
                    if rest.is_empty() && self.value.is_null() && object.shift_remove(&key).is_some() {
                        return Ok(());
                    }
                    object.entry(key.clone()).or_insert(Value::Null)
                }
                Value::Array(list) => {
                    let missing =
                        (format!("`{key}` is not a position in this list of {}, counting from 0", list.len()), None);
                    key.parse().ok().and_then(|index: usize| list.get_mut(index)).ok_or(missing)?
                }
                plain => return Err((format!("`{key}` cannot be inside the plain value {plain}"), None)),
            };
            if rest.is_empty() {
                *here = self.value.clone();
                return Ok(());
            }
            above.push(key);
            if above.len() > 32 {
                return Err(("this path is longer than any in a scene".into(), None));
            }
        }
    }
}

/// The default of the list that `keys` lead to. A scene leaves defaults out, but its schema has them.
fn default_list(keys: &[String]) -> Option<Value> {
    let (owner, field) = match keys {
        [section, _, field] if section == "materials" => ("material".to_owned(), field),
        [.., owner, field] => (owner.replace('_', ""), field),
        _ => return None,
    };
    let schema = schemars::schema_for!(SceneFile);
    let types = schema.get("$defs")?.as_object()?.iter().filter(|(name, _)| name.to_lowercase().ends_with(&owner));
    types.map(|(_, own)| &own["properties"][field]["default"]).find(|default| default.is_array()).cloned()
}

/// The key that `path` adds under the keys `above`. A control's name runs up to its field, since joints are often called
/// such as `thigh.L`.
fn new_key<'a>(above: &[String], path: &'a str) -> &'a str {
    let is_control = matches!(above, [_, _, component, list] if component == "pose" && list == "controls");
    let is_field = |rest: &str| ["translate", "rotate", "value"].iter().any(|field| strip_key(rest, field).is_some());
    let end = path.match_indices('.').map(|(at, _)| at).find(|at| !is_control || is_field(&path[at + 1..]));
    &path[..end.unwrap_or(path.len())]
}

/// What follows `key` in `path`, if `path` starts with that whole key.
fn strip_key<'a>(path: &'a str, key: &str) -> Option<&'a str> {
    path.strip_prefix(key).and_then(|rest| if rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') })
}

/// `PATH=VALUE`, where the value is JSON, or numbers with commas between them, or else text.
impl FromStr for Override {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (path, value) = text.split_once('=').filter(|(path, _)| !path.is_empty()).ok_or("expected PATH=VALUE")?;
        let number = |text: &str| text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
        let listed = |text: &str| text.trim().parse::<i64>().ok().map(Value::from).or(number(text).map(Value::from));
        let numbers = || number(value).map(Value::from).or_else(|| value.split(',').map(listed).collect());
        match serde_json::from_str::<Value>(value) {
            Ok(json) => Ok(Self::new(path, json)),
            Err(error) if value.starts_with(['{', '[']) => Err(format!("the value is not valid JSON: {error}")),
            Err(_) => Ok(Self::new(path, numbers().unwrap_or_else(|| value.into()))),
        }
    }
}

/// Why a list of overrides does not give a valid scene.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OverrideError {
    /// The position in the list of the one to blame.
    pub index: usize,
    /// What is wrong.
    pub cause: String,
    /// The way out.
    pub help: Option<String>,
}

impl SceneFile {
    /// The scene after `overrides`, in order.
    pub fn overridden(self, overrides: &[Override]) -> Result<Self, OverrideError> {
        if overrides.is_empty() {
            return Ok(self);
        }
        let mut json = serde_json::to_value(&self).map_err(|error| OverrideError {
            index: 0,
            cause: error.to_string(),
            help: None,
        })?;
        for (index, change) in overrides.iter().enumerate() {
            change.apply(&mut json).map_err(|(cause, help)| OverrideError { index, cause, help })?;
        }
        drop_nulls(&mut json);
        Self::typed(json).map_err(|(fault, help)| {
            let place = fault.path.join(".");
            let shared = |change: &Override| change.path.bytes().zip(place.bytes()).take_while(|(a, b)| a == b).count();
            let index = (0..overrides.len()).max_by_key(|&index| shared(&overrides[index])).unwrap_or(0);
            let cause = if place == overrides[index].path { fault.cause } else { format!("{place}: {}", fault.cause) };
            OverrideError { index, cause, help }
        })
    }
}

/// Removing a field that was at its default, and so not written, leaves a `null`. A reference's own are kept.
fn drop_nulls(json: &mut Value) {
    if let Value::Object(object) = json {
        object.retain(|_, value| !value.is_null());
        object.iter_mut().filter(|(key, _)| *key != "overrides").for_each(|(_, value)| drop_nulls(value));
    }
}
