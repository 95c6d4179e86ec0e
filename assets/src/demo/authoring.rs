//! Shorthand for the scene files of the demos.

use glam::{DAffine3, DQuat, DVec3, Vec3};
use indexmap::IndexMap;
use shardlight_components::authored::*;

use crate::scene::SceneFile;

pub(super) fn named<T>(entries: impl IntoIterator<Item = (impl Into<String>, T)>) -> IndexMap<String, T> {
    entries.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

pub(super) fn mesh(name: &str, material: &str) -> EntityData {
    EntityData::default().mesh(Mesh::default().file(format!("meshes/{name}.obj")).material(material.to_owned()))
}

pub(super) fn map(name: &str) -> TextureMap {
    TextureMap::default().file(format!("maps/{name}.png"))
}

pub(super) fn light(kind: LightKind, color: [f64; 3], intensity: impl Into<Keyed<f64>>) -> Light {
    Light::default().kind(kind).color(color).intensity(intensity)
}

pub(super) fn copies(places: impl IntoIterator<Item = (Vec3, f64, DQuat)>) -> Instances {
    let matrix = |(at, scale, turn): (Vec3, f64, DQuat)| {
        let Matrix(numbers) =
            DAffine3::from_scale_rotation_translation(DVec3::splat(scale), turn, at.as_dvec3()).into();
        Matrix(numbers.map(|number| (number * 1e5).round() / 1e5))
    };
    Instances::default().matrices(places.into_iter().map(matrix).collect::<Vec<_>>())
}

pub(super) fn scene<const M: usize, const E: usize>(
    note: &str,
    materials: [(&str, Material); M],
    entities: [(&str, EntityData); E],
) -> SceneFile {
    SceneFile {
        note: Some(Note(note.into())),
        materials: named(materials),
        entities: named(entities),
        ..SceneFile::default()
    }
}
