//! Turns a change to something from a referenced scene into overrides of its reference, so that it stays a reference.

use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;
use serde_json::Value;
use shardlight_assets::scene::SceneFile;
use shardlight_components::authored::slot::Meaning;
use shardlight_components::authored::{EntityData, Field, Material, Reference};

use super::{Draft, Name};

/// The reference of the open scene that brings in `name`, and what the referenced scene calls that.
fn split<'a>(draft: &Draft, name: &'a str) -> Result<(Name, &'a str), String> {
    let reference = |(end, _): (usize, &str)| {
        let (owner, data) = draft.entities.get_key_value(&name[..end])?;
        data.reference.is_some().then(|| (owner.clone(), &name[end + 1..]))
    };
    name.rmatch_indices('/').find_map(reference).ok_or_else(|| format!("`{name}` is not in the scene any more"))
}

/// Calls `change` with the reference that brings in `name`, and the path of `name` in its `section`.
fn with_reference(
    draft: &mut Draft,
    section: &str,
    name: &str,
    change: impl FnOnce(&mut Reference, &str),
) -> Result<(), String> {
    let (owner, inner) = split(draft, name)?;
    if let Some(reference) = &mut Arc::make_mut(&mut draft.entities_mut()[&owner]).reference {
        change(reference, &format!("{section}.{inner}"));
    }
    Ok(())
}

fn set(reference: &mut Reference, path: &str, value: Value) {
    let is_within = |key: &str| key.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
    reference.overrides.retain(|key, _| !is_within(key));
    reference.overrides.insert(path.into(), value);
}

/// Overrides what differs, looking `depth` objects deep.
fn set_differences(reference: &mut Reference, path: &str, old: &Value, new: &Value, depth: usize) {
    match (old, new) {
        _ if old == new => {}
        (Value::Object(before), Value::Object(after)) if depth > 0 => {
            for key in after.keys().chain(before.keys().filter(|key| !after.contains_key(*key))) {
                set_differences(reference, &format!("{path}.{key}"), &old[key], &new[key], depth - 1);
            }
        }
        _ => set(reference, path, new.clone()),
    }
}

/// `value` as an override states it: with paths from the open scene, and names as the scene of `name` spells them.
fn stated<T: Field + Clone + Serialize>(draft: &Draft, name: &str, value: &T) -> Value {
    let mut value = value.clone();
    value.visit_files(&mut |file| *file = draft.spell(&draft.folder().join(&file)));
    value.slot().visit_names(&[Meaning::Entity, Meaning::Material, Meaning::World], |_, full| {
        let mut scopes = name.rmatch_indices('/').map(|(end, _)| &name[..=end]);
        if let Some(short) = scopes.find_map(|scope| full.strip_prefix(scope)) {
            *full = short.into();
        }
    });
    serde_json::to_value(value).unwrap_or_default()
}

pub fn change_entity(draft: &mut Draft, name: &str, old: &EntityData, new: &EntityData) -> Result<(), String> {
    let [old, new] = [old, new].map(|data| stated(draft, name, data));
    with_reference(draft, "entities", name, |reference, path| set_differences(reference, path, &old, &new, 2))
}

pub fn change_material(draft: &mut Draft, name: &str, old: &Material, new: &Material) -> Result<(), String> {
    let [old, new] = [old, new].map(|material| stated(draft, name, material));
    with_reference(draft, "materials", name, |reference, path| set_differences(reference, path, &old, &new, 1))
}

pub fn remove_entity(draft: &mut Draft, name: &str) -> Result<(), String> {
    with_reference(draft, "entities", name, |reference, path| {
        reference.overrides.retain(|key, _| !key.starts_with(&format!("{path}/")));
        set(reference, path, Value::Null);
    })
}

/// Visits the file names in overrides of `shard.teleport`.
pub(super) fn visit_teleport_maps(scene: &mut SceneFile, visit: &mut dyn FnMut(&mut PathBuf)) {
    let references = scene.entities.values_mut().filter_map(|entity| entity.reference.as_mut());
    let overrides = references.flat_map(|reference| &mut reference.overrides);
    for (_, value) in overrides.filter(|(path, _)| path.ends_with(".shard.teleport")) {
        let place = ["", "/map", "/map/file"].into_iter().find(|at| value.pointer(at).is_some_and(Value::is_string));
        if let Some(Value::String(name)) = place.and_then(|place| value.pointer_mut(place)) {
            let mut file = PathBuf::from(&name);
            visit(&mut file);
            *name = file.to_string_lossy().into_owned();
        }
    }
}
