//! The scene that the shards show, as an asset of its own: a traveller on a lake, under a full moon.
//!
//! The tablet lies in the plane z = 0 of `stage`, and is seen from +Z. Nothing is more than four tablets deep, so that
//! the picture shifts with the view but stays in it.

use shardlight_components::authored::*;

use super::{FRAMES, copies, lake, light, map, mesh, scene, traveller};
use crate::scene::SceneFile;

pub(super) fn asset() -> SceneFile {
    let matte = |color: [f64; 3]| Material::default().kind(MaterialKind::Diffuse).base_color(color);
    let glowing = |name: &str, strength: [f64; 3]| {
        matte([0.0; 3]).emission(Input::mapped(map(name).wrap(shardlight_components::data::Wrap::Clamp), strength))
    };
    let water =
        Material::default().base_color([0.5, 0.7, 0.65]).metallic(1.0).roughness(0.0).emission([0.0, 0.02, 0.014]);
    let materials = [
        ("moon", glowing("moon", [1.25, 0.85, 0.75])),
        ("halo", glowing("halo", [0.1, 0.36, 0.29]).opacity(Input::mapped(map("halo"), 1.0))),
        ("far", glowing("mist", [0.1, 0.34, 0.28])),
        ("near", glowing("mist", [0.03, 0.14, 0.11])),
        ("water", water),
        ("stone", matte([0.3, 0.36, 0.33]).emission([0.002, 0.014, 0.011])),
        ("rock", Material::default().base_color([0.08, 0.11, 0.1]).roughness(0.55)),
        ("pine", matte([0.04, 0.12, 0.08]).emission([0.0, 0.008, 0.006])),
        ("cloak", Material::default().base_color([0.05, 0.09, 0.08]).roughness(0.6).sheen(1.0)),
        ("scarf", Material::default().base_color([0.9, 0.2, 0.05]).thin(true).diff_trans(1.0).roughness(0.8)),
        ("flame", matte([0.0; 3]).emission([4.0, 1.0, 0.22])),
    ];

    let of_parts = |name: &str, parts: &[&str]| {
        let by_name: indexmap::IndexMap<_, _> = parts.iter().map(|&part| (part.to_owned(), part.to_owned())).collect();
        EntityData::default().mesh(Mesh::default().file(format!("meshes/{name}.obj")).materials(by_name))
    };
    let drift = Keyed::through(Ease::Linear, [(1.0, [-0.05, -0.12, 0.0]), (f64::from(FRAMES), [0.01, 0.02, 0.0])]);
    let stands = Transform::default().translate(lake::PERCH.as_dvec3().to_array().map(|x| (x * 1e3).round() / 1e3));
    let lamp = Transform::default()
        .translate((traveller::LANTERN.as_dvec3() + glam::DVec3::Z * 0.06).to_array().map(|x| (x * 1e3).round() / 1e3));
    let sun = |color, intensity, rotate: [f64; 3]| {
        EntityData::default()
            .light(light(LightKind::Sun, color, intensity).angle(0.0))
            .transform(Transform::default().rotate(rotate))
    };
    let staged = |entity: EntityData| entity.parent(Parent("stage".into()));
    let entities = [
        ("stage", EntityData::default().world(InWorld("future".into()))),
        (
            "preview",
            staged(
                EntityData::default()
                    .camera(Camera::default().eye([0.35, 0.27, 3.4]).look(Keyed::from([0.0; 3])).fov(26.0)),
            ),
        ),
        ("backdrop", staged(of_parts("backdrop", &["moon", "halo", "far", "near"]))),
        ("water", staged(mesh("water", "water"))),
        ("shore", staged(of_parts("shore", &["rock", "stone", "flame"]))),
        ("pines", staged(mesh("pine", "pine").instances(copies(lake::pines())))),
        (
            "lanterns",
            staged(
                mesh("lantern", "flame")
                    .instances(copies(lake::lanterns()))
                    .transform(Transform::default().translate(drift)),
            ),
        ),
        ("traveller", staged(of_parts("traveller.##", &["cloak", "scarf", "flame"]).transform(stands))),
        (
            "lamp",
            EntityData::default()
                .parent(Parent("traveller".into()))
                .light(light(LightKind::Point, [1.0, 0.4, 0.12], 0.1))
                .transform(lamp),
        ),
        ("moonlight", staged(sun([0.8, 1.0, 0.9], 2.0, [-30.0, -125.0, 0.0]))),
        ("night", staged(EntityData::default().light(light(LightKind::Dome, [0.02, 0.12, 0.09], 1.0)))),
    ];
    scene("What the shards show. The tablet lies in the plane z = 0 of `stage`.", materials, entities)
}
