//! The `facade` demo: a gryphon in a workshop at night, whose lamps and clutter are one static set.

mod clutter;
mod parts;
mod room;

use std::path::Path;

use glam::Vec2;
use shardlight_components::authored::*;

use super::authoring::{map, named, scene};
use super::noise::{fractal, mix};
use super::{Creature, Demo, shapes};
use crate::Problem;
use parts::Parts;

pub(super) fn write(folder: &Path) -> Result<(), Problem> {
    let grain = |uv: Vec2| {
        let rings = (9.0 * uv.y + 1.3 * fractal(uv * Vec2::new(2.0, 3.0), 2, 4)).rem_euclid(1.0);
        glam::Vec3::splat(mix(0.62, 1.0, rings.sqrt()) * (0.88 + 0.1 * fractal(uv * Vec2::new(4.0, 50.0), 2, 9)))
    };
    shapes::write_colors(&folder.join("maps/grain.png"), [256; 2], grain)?;
    let mut entities = Vec::new();
    for (name, build) in
        [("room", room::build as fn(&mut Parts)), ("lamps", room::hang_lamps), ("clutter", clutter::build)]
    {
        let (mut parts, file) = (Parts::new(entities.len() as u64), format!("meshes/{name}.obj"));
        build(&mut parts);
        shapes::write_parts(&folder.join(&file), &parts.all)?;
        let materials = named(parts.all.iter().map(|own| (own.0, own.0.to_owned())));
        let mesh = Mesh::default().file(file).materials(materials);
        entities.push((name.to_owned(), EntityData::default().parent(Parent("workshop".into())).mesh(mesh)));
    }
    let mut shot = shot();
    shot.entities.extend(entities);
    shot.write(&folder.join(Demo::SCENE))
}

fn shot() -> crate::scene::SceneFile {
    let matt = |color: [f64; 3]| Material::default().kind(MaterialKind::Diffuse).base_color(color);
    let wood = |color: [f64; 3]| matt(color).base_color(Input::mapped(map("grain"), color));
    let glazed = |color: [f64; 3]| Material::default().base_color(color).roughness(0.3);
    let glowing = |color: [f64; 3], group: &str| matt([0.0; 3]).emission(color).group(group.to_owned());
    let materials = [
        ("oak", wood([0.36, 0.25, 0.16])),
        ("pine", wood([0.48, 0.36, 0.24])),
        ("walnut", wood([0.2, 0.125, 0.08])),
        ("plaster", matt([0.66, 0.68, 0.68])),
        ("brick", matt([0.36, 0.19, 0.14])),
        ("clinker", matt([0.24, 0.15, 0.135])),
        ("clay", matt([0.42, 0.26, 0.19])),
        ("linen", matt([0.72, 0.66, 0.52])),
        ("teal", glazed([0.04, 0.3, 0.3])),
        ("ochre", glazed([0.66, 0.42, 0.06])),
        ("madder", glazed([0.42, 0.05, 0.04])),
        ("indigo", glazed([0.05, 0.1, 0.3])),
        ("iron", glazed([0.07, 0.07, 0.08]).roughness(0.5)),
        ("brass", glazed([0.85, 0.6, 0.25]).metallic(1.0).roughness(0.42)),
        ("bulb", glowing([64.0, 60.0, 54.0], "pendants")),
        ("fairy", glowing([16.0, 9.5, 3.6], "strings")),
        ("embers", glowing([13.0, 3.0, 0.45], "stove")),
        ("night", glowing([0.12, 0.26, 0.62], "windows")),
        ("moon", glowing([2.6, 4.4, 8.5], "windows")),
    ];
    let turn = |name: &str, angles: [f64; 3]| (name.to_owned(), Control::default().rotate(Keyed::from(angles)));
    let controls =
        [turn("wing_arm_l", [14.0, 0.0, 42.0]), turn("wing_arm_r", [14.0, 0.0, -42.0]), turn("neck", [0.0, 8.0, 0.0])];
    let place = Transform::default().translate([0.02, 0.0, 0.0]).rotate([0.0, -36.0, 0.0]).scale([0.66; 3]);
    let gryphon = Creature::Gryphon.entity("idle").transform(place).pose(Posing::default().controls(named(controls)));
    let camera =
        Camera::default().eye([0.45, 1.2, 3.3]).look(Keyed::from([-0.05, 1.08, 0.0])).fov(42.0).aperture(0.035);
    let facade = Facade::default().set(vec!["workshop".into()]).points(vec![Vector([0.45, 0.3, 3.1])]);
    let entity = EntityData::default;
    let entities = [
        ("main", entity().camera(camera)),
        ("gryphon", gryphon),
        ("facade", entity().facade(facade).transform(Transform::default().translate([0.0, 0.9, 0.2]))),
        ("workshop", entity()),
    ];
    let mut shot =
        scene("A facade replaces the workshop. With its `show` off, the full set is rendered.", materials, entities);
    let picture = RenderSettings::default().width(640u32).height(720u32).samples(64u32);
    shot.render = picture.filter(Filter::Gaussian).view(ViewTransform::Neutral).exposure(0.7);
    shot
}
