//! The `vision` demo: the shot, in which an emerald tablet pulls itself together on a dune at dusk.

mod desert;
mod hologram;
mod lake;
mod traveller;

use std::path::Path;

use glam::{DQuat, Vec2, Vec3};
use shardlight_components::authored::*;

use super::authoring::{copies, light, map, mesh, scene};
use super::noise::{bell, fractal, ramp};
use super::{Demo, shapes};
use crate::Problem;
use crate::scene::SceneFile;

const FRAMES: i32 = 48;
const TABLET: [f64; 3] = [1.5, 0.98, 0.06];

pub(super) fn write(folder: &Path) -> Result<(), Problem> {
    let (meshes, maps) = (folder.join("meshes"), folder.join("maps"));
    desert::write(&meshes, &maps)?;
    lake::write(&meshes, &maps)?;
    traveller::write(&meshes)?;
    write_tablet_maps(&maps)?;
    hologram::asset().write(&folder.join("hologram.json"))?;
    shot().write(&folder.join(Demo::SCENE))
}

fn write_tablet_maps(maps: &Path) -> Result<(), Problem> {
    let size = Vec2::new(TABLET[0] as f32, TABLET[1] as f32);
    // How far a point is from a rounded, slightly ragged border.
    let inset = |uv: Vec2| {
        let corner = ((uv - 0.5) * size).abs() - 0.5 * size + 0.3;
        0.3 - corner.max(Vec2::ZERO).length() - corner.max_element().min(0.0) + 0.025 * fractal(uv * size * 5.0, 3, 1)
    };
    shapes::write_grey(&maps.join("teleport.png"), [512, 336], |uv| ramp(-0.04, 0.15, inset(uv)))?;
    shapes::write_colors(&maps.join("cracks.png"), [256, 168], |uv| {
        Vec3::new(0.03, 0.6, 0.24).lerp(Vec3::new(0.35, 1.0, 0.6), bell(fractal(uv * size * 3.0, 2, 7), 0.15))
            * (0.12 + 0.88 * ramp(-0.5, 0.9, fractal(uv * size * 4.0, 4, 6)).powi(2))
    })?;
    shapes::write_colors(&maps.join("emerald.png"), [768, 504], |uv| {
        let at = uv * size;
        let swirl = Vec2::new(fractal(at * 2.0, 3, 2), fractal(at * 2.0, 3, 3));
        let clouds = ramp(-0.7, 1.1, fractal(at * Vec2::new(1.6, 3.4) + 0.55 * swirl, 5, 4));
        let veins = bell(fractal(at * 2.6 + 0.5 * swirl, 5, 5), 0.05);
        let rim = 1.0 - ramp(-0.08, 0.16, inset(uv));
        Vec3::new(0.01, 0.5, 0.2) * (0.04 + 0.2 * clouds * clouds + rim * (0.12 + 0.5 * clouds + 0.25 * veins))
    })
}

fn shot() -> SceneFile {
    let (first, last) = (1.0, f64::from(FRAMES));
    let glass = Material::default().base_color([0.25, 0.9, 0.5]).spec_trans(1.0).roughness(0.0).ior(1.57);
    let glass = glass.transmittance([0.05, 0.45, 0.2]).transmittance_distance(0.05);
    let crack = Material::default().base_color([0.02, 0.3, 0.12]).roughness(0.5).ior(1.6).teleports(false);
    let sand = Material::default().kind(MaterialKind::Diffuse).base_color(Input::mapped(map("sand"), [1.0; 3]));
    let materials = [
        ("emerald", glass.emission(Input::mapped(map("emerald"), [0.55; 3]))),
        ("crack", crack.clone().emission(Input::mapped(map("cracks"), [1.3; 3]))),
        ("splinter", crack.emission([0.006, 0.2, 0.075]).roughness(0.4)),
        ("sand", sand),
    ];

    let eye = Keyed::through(Ease::Smooth, [(first, [-0.7, 1.5, 4.2]), (last, [0.56, 0.74, 3.1])]);
    let look = Keyed::through(Ease::Smooth, [(first, [0.0, 0.32, 0.0]), (last, [0.02, 0.5, 0.0])]);
    let camera = Camera::default().eye(eye).look(look).fov(43.0).aperture(0.016);
    let fracture = Fracture::default().size(TABLET).count(20u32).seed(5u64).bevel(0.0011);
    let fracture = fracture.material("emerald".to_owned()).crack_material("crack".to_owned());
    let fracture = fracture.scatter(0.4).tumble(40.0).stagger(0.55).floor(Keyed::from(-0.46));
    let shard = Shard::default().target("vision/stage").teleport(Input::mapped(map("teleport"), 1.0)).probe(true);
    let shard = shard.tint([0.5, 1.0, 0.68]).spill(0.15);
    let place = |translate: [f64; 3], rotate: [f64; 3]| Transform::default().translate(translate).rotate(rotate);
    let brightness = Keyed::through(Ease::Smooth, [(12.0, 0.0), (40.0, 0.11)]);
    // Lights without a size do not show through the glass of the pieces that pass in front of them.
    let glow = light(LightKind::Spot, [0.04, 1.0, 0.42], brightness).cone(180.0).blend(0.45);
    let row = copies([-0.48, -0.16, 0.16, 0.48].map(|x| (Vec3::X * x, 1.0, DQuat::IDENTITY)));
    let note = Note("Stands in for most of the tablet's light on the sand, with less noise than `spill`.".into());
    let sun = light(LightKind::Sun, [1.0, 0.44, 0.2], 1.9).angle(0.0);
    let entity = EntityData::default;
    let entities = [
        ("main", entity().camera(camera)),
        ("tablet", entity().transform(place([0.0, 0.47, 0.0], [0.0; 3])).fracture(fracture).shard(shard)),
        ("vision", entity().reference(Reference::default().file("hologram.json"))),
        ("sand", mesh("sand", "sand")),
        ("splinters", mesh("splinter", "splinter").instances(copies(desert::splinters()))),
        ("sky", entity().light(light(LightKind::Dome, [1.0; 3], 1.0).map(Some("maps/dusk.exr".into())))),
        ("sun", entity().light(sun).transform(place([0.0; 3], [-11.0, -100.0, 0.0]))),
        (
            "glow",
            entity().note(note).light(glow).instances(row).transform(place([0.0, 0.42, 0.04], [-12.0, 180.0, 0.0])),
        ),
    ];
    let about = "An emerald tablet pulls itself together. What its shards show is in hologram.json.";
    let mut shot = scene(about, materials, entities);
    let picture = RenderSettings::default().width(1280u32).height(720u32).samples(64u32).max_bounces(4u32);
    shot.render =
        picture.filter(Filter::Gaussian).frame(40).frames([1, FRAMES]).view(ViewTransform::Neutral).exposure(0.9);
    shot
}
