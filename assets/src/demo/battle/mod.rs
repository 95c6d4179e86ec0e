//! The `battle` demo: two armies charge across a valley, by day under banners and by night with torches.

mod armies;
mod gear;
mod valley;

use std::path::Path;

use shardlight_components::authored::*;

use super::Demo;
use super::authoring::{light, scene};
use crate::Problem;
use crate::scene::SceneFile;

const FRAMES: i32 = 72;

/// The night is a world of its own, with its own sky and its own copy of the crowd.
const NIGHT: &str = "night";

pub(super) fn write(folder: &Path) -> Result<(), Problem> {
    valley::write(folder)?;
    gear::write(folder)?;
    shot().write(&folder.join(Demo::SCENE))
}

/// It glides `way` over the shot, at a height above the ground.
fn camera([x, above, z]: [f64; 3], look: [f64; 3], way: [f64; 3], fov: f64) -> EntityData {
    let glide = |from: [f64; 3]| {
        Keyed::through(Ease::Linear, [(1.0, from), (FRAMES.into(), [0, 1, 2].map(|axis| from[axis] + way[axis]))])
    };
    let eye = [x, ((above + f64::from(valley::height(glam::DVec2::new(x, z).as_vec2()))) * 100.0).round() / 100.0, z];
    EntityData::default().camera(Camera::default().eye(glide(eye)).look(glide(look)).fov(fov))
}

fn shot() -> SceneFile {
    let (entity, at_night) = (EntityData::default, |data: EntityData| data.world(InWorld(NIGHT.into())));
    let sky = |name: &str, intensity: f64| {
        entity().light(light(LightKind::Dome, [1.0; 3], intensity).map(Some(format!("maps/{name}.png").into())))
    };
    let sun = |color, intensity: f64, turn: [f64; 3]| {
        entity().light(light(LightKind::Sun, color, intensity).angle(1.5)).transform(Transform::default().rotate(turn))
    };
    let wind = || entity().wind(Wind::default().velocity([-2.0, 0.0, -2.5]).size(12.0));
    let field = || Reference::default().file(valley::SCENE);
    let dark = field()
        .overrides([("materials.hills.emission".into(), 0.into()), ("materials.peaks.emission".into(), 0.into())]);
    let entities = [
        ("main", camera([-16.0, 6.0, 112.0], [-6.0, -5.0, 0.0], [9.0, 0.0, 0.0], 52.0)),
        ("armies", entity().crowd(armies::crowd("banner", "field/ground"))),
        ("field", entity().reference(field())),
        ("wind", wind()),
        ("sky", sky("sky", 0.8)),
        ("sun", sun([1.0, 0.74, 0.46], 5.0, [-19.0, 72.0, 0.0])),
        (NIGHT, at_night(camera([-19.5, 5.2, 101.0], [-20.0, -5.0, 0.0], [9.0, 0.0, 0.0], 55.0))),
        ("night_armies", at_night(entity().crowd(armies::crowd("torch", "night_field/ground")))),
        ("night_field", at_night(entity().reference(dark))),
        ("night_wind", at_night(wind())),
        ("night_sky", at_night(sky("stars", 0.55))),
        ("moon", at_night(sun([0.22, 0.38, 1.0], 1.5, [-30.0, 55.0, 0.0]))),
    ];
    let note = "Two armies of 10,000 in all. The camera `night` sees them with 500 torches in place of their banners.";
    let mut shot = scene(note, gear::materials(), entities);
    shot.entities.extend(armies::models());
    let picture = RenderSettings::default().width(1280u32).height(720u32).samples(64u32).max_bounces(3u32);
    shot.render =
        picture.filter(Filter::Gaussian).frame(36).frames([1, FRAMES]).view(ViewTransform::Neutral).exposure(0.15);
    shot
}
