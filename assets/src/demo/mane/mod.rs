//! The `mane` demo: the big cat walks through grass against a low sun, and brushes past a curtain.

mod veld;

use std::path::Path;

use shardlight_components::authored::*;

use super::authoring::{light, map, mesh, named, scene};
use super::{Creature, Demo};
use crate::Problem;
use crate::scene::SceneFile;

const FRAMES: i32 = 72;

pub(super) fn write(folder: &Path) -> Result<(), Problem> {
    veld::write(folder)?;
    shot().write(&folder.join(Demo::SCENE))
}

fn ball(joint: &str, at: [f64; 3], radius: f64) -> Zone {
    Zone::default().joint(joint.to_owned()).start(at).radius(radius)
}

/// Without the hair that its kit sculpts.
fn cat() -> EntityData {
    let mut cat = Creature::Cat
        .entity("walk")
        .transform(Transform::default().translate([-1.6, 0.0, -0.9]).rotate([0.0, 55.0, 0.0]));
    cat.kit.iter_mut().flat_map(|own| own.modules.values_mut()).for_each(|own| own.hair = 0.0);
    cat.pose(Posing::default().controls(named([("neck", Control::default().rotate([-2.0, -24.0, 0.0]))])))
}

fn on_cat(material: &str) -> Fur {
    Fur::default().surface("cat").on(vec!["skin".into()]).material(material.to_owned())
}

fn mane() -> Fur {
    let across = |zone: Zone| zone.clone().end(Vector([-zone.start.0[0], zone.start.0[1], zone.start.0[2]]));
    let zones = [
        ("neck", ball("neck_base", [0.0, -0.02, -0.02], 0.34).end(Vector([0.0, 0.15, 0.24])).fade(0.45)),
        ("chest", ball("neck_base", [0.0, -0.26, 0.05], 0.2).fade(0.5)),
    ];
    let bald = [
        ("face", ball("neck_head", [0.0, 0.0, 0.3], 0.24).fade(0.25)),
        ("ears", across(ball("neck_head", [0.11, 0.14, 0.09], 0.05))),
    ];
    let dynamics = Dynamics::default().stiffness(0.7).drag(2.5).volume(0.2).colliders(vec!["curtain".into()]);
    let fur = on_cat("mane")
        .zones(named(zones))
        .bald(named(bald))
        .count(90_000u32)
        .length(0.28)
        .width(0.0009)
        .unevenness(0.35);
    let fur = fur.guides(900u32).segments(7u32).comb([0.0, -0.6, -1.0]).lean(10.0).bend(45.0).scruff(24.0);
    fur.clumps(900u32).clumping(0.6).frizz(0.05).pelt_wind(0.02).dynamics(dynamics)
}

fn coat() -> Fur {
    let eye = |x: f64| ball("neck_head", [0.065 * x, 0.057, 0.21], 0.035);
    let muzzle = ball("neck_head", [0.0, -0.03, 0.34], 0.12).fade(0.7);
    let fur = on_cat("coat").bald(named([("left", eye(1.0)), ("right", eye(-1.0)), ("muzzle", muzzle)]));
    fur.count(300_000u32)
        .length(0.022)
        .width(0.0007)
        .guides(4000u32)
        .segments(2u32)
        .lean(55.0)
        .bend(15.0)
        .pelt_wind(0.03)
}

fn tuft() -> Fur {
    let fur =
        on_cat("mane").zones(named([("tip", ball("tail_10", [0.0, 0.0, -0.07], 0.09))])).count(4000u32).length(0.12);
    fur.guides(60u32)
        .comb([0.0, 0.0, -1.0])
        .lean(55.0)
        .clumps(30u32)
        .clumping(0.5)
        .dynamics(Dynamics::default().stiffness(1.0))
}

/// Fur on the ground, out to `radius`.
fn grass(radius: f64, count: u32, width: f64) -> Fur {
    let fur =
        Fur::default().surface("ground").material("grass".to_owned()).shape(CurveShape::Flat).count(count).width(width);
    let fur =
        fur.zones(named([("field", Zone::default().radius(radius))])).length(Input::mapped(map("tussocks"), 0.55));
    fur.unevenness(0.6)
        .guides(6000u32)
        .segments(3u32)
        .comb([-1.0, 0.0, 0.0])
        .lean(0.0)
        .bend(25.0)
        .scruff(20.0)
        .frizz(0.25)
        .pelt_wind(0.08)
}

fn hair(color: [f64; 3], hair: HairType) -> Material {
    Material::default().kind(MaterialKind::Hair).base_color(color).hair(hair)
}

fn materials() -> [(&'static str, Material); 7] {
    let matt = |color: [f64; 3]| Material::default().kind(MaterialKind::Diffuse).base_color(color);
    let picked = |mut along: Along<Factors>, name: &str| {
        along.palette = Some(map(name).file);
        along
    };
    let locks = picked(Along::through([[0.25, 0.16, 0.12], [0.7, 0.6, 0.5], [1.0; 3]]), "locks");
    let fibre = HairType::default().model(HairModel::Physical).diffuse(locks);
    let sleek = HairType::default()
        .transmission(Along::even([0.3, 0.18, 0.07]))
        .self_shadow(SelfShadow::default().density(0.6).depth(0.1));
    let straw = HairType::default()
        .diffuse(picked(Along::through([[0.5; 3], [1.0; 3]]), "straw"))
        .transmission(Along::even([0.13, 0.085, 0.02]));
    [
        ("mane", hair([0.6, 0.27, 0.075], fibre.roughness(Along::even(0.4)).radial_roughness(Along::even(0.55)))),
        ("coat", hair([1.0; 3], sleek.diffuse(Along::even([1.0; 3]).jittered(0.0, 0.25))).vertex_colors(true)),
        ("grass", hair([0.24, 0.19, 0.06], straw)),
        (
            "fabric",
            Material::default()
                .base_color(Input::mapped(map("weave"), [0.5; 3]))
                .roughness(1.0)
                .thin(true)
                .diff_trans(0.9),
        ),
        ("wood", matt([0.14, 0.08, 0.045])),
        ("ground", matt([0.16, 0.11, 0.045])),
        ("hills", matt([0.05; 3]).emission([0.24, 0.13, 0.1])),
    ]
}

fn shot() -> SceneFile {
    let (entity, height) = (EntityData::default, f64::from(veld::RAIL[0]));
    let glide = |from: [f64; 3], to: [f64; 3]| Keyed::through(Ease::Linear, [(1.0, from), (FRAMES.into(), to)]);
    let camera = Camera::default()
        .eye(glide([-0.3, 0.75, 3.6], [0.9, 0.75, 5.1]))
        .look(glide([-0.8, 0.92, -0.3], [1.05, 0.92, 0.9]));
    let cloth = Cloth::default().size([1.4, height - 0.3]).cells([56, 44]).pleats(7u32).stiffness(0.05).drag(1.5);
    let curtain =
        entity().parent(Parent("frame".into())).transform(Transform::default().translate([0.42, height, 0.0]));
    let sun = light(LightKind::Sun, [1.0, 0.62, 0.3], 7.0).angle(1.5);
    let fill = light(LightKind::Sun, [1.0, 0.72, 0.5], 1.8).angle(40.0);
    let entities = [
        ("main", entity().camera(camera.fov(42.0).aperture(0.025))),
        ("cat", cat()),
        ("mane", entity().fur(mane())),
        ("coat", entity().fur(coat())),
        ("tuft", entity().fur(tuft())),
        (
            "frame",
            mesh("frame", "wood")
                .transform(Transform::default().translate([-0.3, 0.0, -0.36]).rotate([0.0, 42.0, 0.0])),
        ),
        ("curtain", curtain.cloth(cloth.material("fabric".to_owned()).colliders(vec!["mane".into()]))),
        ("wind", entity().wind(Wind::default().velocity([-2.4, 0.0, -0.3]))),
        ("ground", mesh("ground", "ground")),
        ("grass", entity().fur(grass(6.0, 110_000, 0.005))),
        ("far_grass", entity().fur(grass(45.0, 200_000, 0.016).bald(named([("near", Zone::default().radius(6.0))])))),
        ("hills", mesh("hills", "hills")),
        ("sky", entity().light(light(LightKind::Dome, [1.0; 3], 1.0).map(Some(map("sky").file)))),
        ("fill", entity().light(fill).transform(Transform::default().rotate([-20.0, 35.0, 0.0]))),
        ("sun", entity().light(sun).transform(Transform::default().rotate([-9.0, 166.0, 0.0]))),
    ];
    let mut shot = scene(
        "A big cat brushes past a curtain. `shardlight simulate` bakes what has a `cache`.",
        materials(),
        entities,
    );
    let picture =
        RenderSettings::default().width(1280u32).height(720u32).samples(32u32).max_bounces(8u32).denoise(true);
    shot.render = picture.filter(Filter::Gaussian).frame(50).frames([1, FRAMES]).view(ViewTransform::Neutral);
    shot
}
