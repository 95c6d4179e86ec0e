//! The `creatures` demo: four creatures from kits walk across a steppe, and the gryphon folds its wings.

mod cast;
pub(super) mod steppe;

use std::path::Path;

use shardlight_components::authored::*;

pub use cast::Creature;

use super::Demo;
use super::authoring::{copies, light, map, mesh, named, scene};
use crate::Problem;
use crate::scene::SceneFile;

const FRAMES: i32 = 72;

pub(super) fn write(folder: &Path) -> Result<(), Problem> {
    steppe::write(&folder.join("meshes"), &folder.join("maps"))?;
    shot().write(&folder.join(Demo::SCENE))
}

/// It walks along X from `[x, z]`, `delay` frames out of step, and can be published.
fn walker(
    creature: Creature,
    [x, z]: [f64; 2],
    delay: f64,
    controls: Vec<(String, Control)>,
) -> (&'static str, EntityData) {
    let mut entity =
        creature.entity("walk").transform(Transform::default().translate([x, 0.0, z]).rotate([0.0, 82.0, 0.0]));
    entity.animation.iter_mut().flat_map(|own| own.layers.values_mut()).for_each(|layer| layer.delay = delay);
    let cache = Cache::default().file(format!("caches/{}.slcache", creature.name()));
    (creature.name(), entity.pose(Posing::default().controls(named(controls))).cache(cache))
}

fn turned(name: &str, keys: &[(f64, [f64; 3])]) -> (String, Control) {
    (name.into(), Control::default().rotate(Keyed::through(Ease::Smooth, keys.iter().copied())))
}

fn valued(name: &str, keys: &[(f64, f64)]) -> (String, Control) {
    (name.into(), Control::default().value(Keyed::through(Ease::Smooth, keys.iter().copied())))
}

fn shot() -> SceneFile {
    let matt = |color: Input<Factors>| Material::default().kind(MaterialKind::Diffuse).base_color(color);
    let materials = [
        ("ground", matt(Input::mapped(map("ground"), [1.0; 3]))),
        ("hills", matt([0.13, 0.115, 0.1].into()).emission([0.12, 0.135, 0.175])),
        ("grass", matt([0.5, 0.39, 0.13].into())),
        ("stone", matt([0.27, 0.21, 0.16].into())),
    ];
    let wing = |(side, x): (&str, f64)| {
        let beat = [(1.0, [0.0, 0.0, 25.0 * x]), (18.0, [12.0, 0.0, 52.0 * x]), (62.0, [0.0; 3])];
        [turned(&format!("wing_arm_{side}"), &beat), valued(&format!("wing_fold_{side}"), &[(24.0, 0.0), (62.0, 1.0)])]
    };
    let gryphon = [("l", 1.0), ("r", -1.0)]
        .into_iter()
        .flat_map(wing)
        .chain([turned("neck_jaw", &[(4.0, [0.0; 3]), (16.0, [20.0, 0.0, 0.0]), (36.0, [0.0; 3])])]);
    let glance =
        |angle: f64| turned("neck", &[(1.0, [0.0, 0.5 * angle, 0.0]), (20.0, [0.0, angle, 0.0]), (66.0, [0.0; 3])]);

    let (first, last) = (1.0, f64::from(FRAMES));
    let eye = Keyed::through(Ease::Linear, [(first, [3.6, 1.15, 7.6]), (last, [6.2, 1.15, 8.1])]);
    let look = Keyed::through(Ease::Linear, [(first, [-1.05, 1.12, 0.0]), (last, [1.95, 1.05, 0.4])]);
    let sun = light(LightKind::Sun, [1.0, 0.76, 0.5], 4.2).angle(1.5);
    let entity = EntityData::default;
    let entities = [
        ("main", entity().camera(Camera::default().eye(eye).look(look).fov(46.0).aperture(0.02))),
        walker(Creature::Biped, [1.6, 1.35], 3.0, vec![glance(-28.0), valued("joy", &[(1.0, 0.2), (24.0, 0.9)])]),
        walker(Creature::Cat, [-0.6, 2.3], 0.0, vec![glance(-24.0)]),
        walker(Creature::Centaur, [-1.05, -1.8], 9.0, vec![glance(-20.0)]),
        walker(Creature::Gryphon, [-4.3, -0.25], 14.0, gryphon.collect()),
        ("ground", mesh("ground", "ground")),
        ("hills", mesh("hills", "hills")),
        ("grass", mesh("tuft", "grass").instances(copies(steppe::tufts()))),
        ("stones", mesh("boulder", "stone").instances(copies(steppe::boulders()))),
        ("sky", entity().light(light(LightKind::Dome, [1.0; 3], 0.85).map(Some("maps/sky.png".into())))),
        ("sun", entity().light(sun).transform(Transform::default().rotate([-24.0, 70.0, 0.0]))),
    ];
    let mut shot = scene(
        "Four creatures from kits cross a steppe. `shardlight bake` publishes their caches.",
        materials,
        entities,
    );
    let picture = RenderSettings::default().width(1280u32).height(720u32).samples(64u32).max_bounces(4u32);
    shot.render =
        picture.filter(Filter::Gaussian).frame(18).frames([1, FRAMES]).view(ViewTransform::Neutral).exposure(0.15);
    shot
}
