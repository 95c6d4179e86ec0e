//! The cameras and the lights of the Moana Island Scene.

use glam::{Vec2, Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_assets::ptex::write_ptex;
use shardlight_assets::scene::Override;
use shardlight_components::authored::LightKind;
use shardlight_systems::Stage;
use shardlight_tests::sets::*;
use shardlight_tests::*;

use super::layout::{folder, with};

pub(super) fn camera(eye: [f64; 3]) -> Value {
    let (ratio, look) = (2.0, [eye[0], eye[1], 0.0]);
    json!({ "eye": eye, "look": look, "up": [0, 1, 0], "fov": 90, "ratio": ratio, "focalLength": 18, "centerOfInterest": 4, "lensRadius": 0, "screenwindow": [-1, 1, -0.5, 0.5] })
}

/// The share of the picture that geometry covers, and the middle of that as shares of the width from the picture's.
fn coverage(stage: &Stage) -> (f32, Vec2) {
    let picture = Picture::of(stage);
    let (size, sum) = (
        Vec2::new(picture.width as f32, picture.pixels.len() as f32 / picture.width as f32),
        picture.pixels.iter().map(|own| own.w).sum::<f32>(),
    );
    let place = |(index, own): (u32, &Vec4)| {
        (Vec2::new((index % picture.width) as f32, (index / picture.width) as f32) + 0.5 - 0.5 * size) * own.w
    };
    (
        sum / size.element_product(),
        (0..).zip(&picture.pixels).map(place).sum::<Vec2>() / sum / size.x * Vec2::new(1.0, -1.0),
    )
}

#[test]
fn a_camera_has_its_full_horizontal_angle_its_window_and_its_lens() {
    let scratch = with(json!({}));
    let windows = [
        ([-1.0, 1.0, -0.5, 0.5], 1.0, [0.0; 2]),
        ([-2.0, 2.0, -1.0, 1.0], 1.0, [0.0; 2]),
        ([-0.25, 0.75, -0.35, 0.15], 4.0, [-0.25, 0.1]),
    ];
    for (window, zoom, middle) in windows {
        scratch.scene(
            "island/json/cameras/shotCam.json",
            &merged(camera([0.0, 0.0, 4.0]), json!({ "screenwindow": window })),
        );
        let (stage, expected) = (folder(&scratch), zoom / 32.0);
        let (share, found) = coverage(&stage);
        assert_eq!([stage.settings().width, stage.settings().height], [1024, 512]);
        assert!((share / expected - 1.0).abs() < 0.01 && found.abs_diff_eq(middle.into(), 1e-3), "{share} at {found}");
    }
    scratch.scene(
        "island/json/cameras/shotCam.json",
        &merged(camera([0.0, 0.0, 4.0]), json!({ "lensRadius": 0.25, "centerOfInterest": 7 })),
    );
    let camera = folder(&scratch).document().entities["shotCam"].camera.clone().unwrap();
    assert_eq!((camera.aperture.at(1.0), camera.focus_distance.unwrap().at(1.0)), (0.5, 7.0));
}

#[test]
fn the_real_cameras_look_at_their_points() {
    let Some(file) = shared_data("island/cameras.json") else { return };
    let (scratch, all): (_, Value) = (with(json!({})), serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap());
    for (name, own) in all.as_object().unwrap().iter().filter(|own| own.1["eye"].is_array()) {
        scratch.scene(
            &format!("island/json/cameras/{name}.json"),
            &merged(own.clone(), json!({ "fov": own["horizontal_fov_deg"], "ratio": 2.38 })),
        );
        let stage = Stage::open(&scratch.path("island"), &[Override::new("render.camera", name.clone())]).unwrap();
        let (lens, look) = (
            stage.tracer().unwrap().lens,
            Vec3::from([0, 1, 2].map(|axis| own["look"][axis].as_f64().unwrap() as f32)),
        );
        let (eye, distance) = (lens.ray(Vec2::ZERO).at(0.0), own["eye_to_look"].as_f64().unwrap() as f32);
        let [middle, side] = [Vec2::ZERO, Vec2::X].map(|at| (lens.ray(at).at(distance) - eye).normalize());
        assert!(look.abs_diff_eq(eye + middle * distance, 0.05), "{name}");
        assert!(
            (2.0 * middle.angle_between(side).to_degrees() - own["horizontal_fov_deg"].as_f64().unwrap() as f32).abs()
                < 0.01,
            "{name}"
        );
    }
}

#[test]
fn the_camera_and_the_ocean_change_with_the_frame() {
    let scratch = Scratch::default();
    scratch.element("osOcean", json!({}));
    scratch.write("island/obj/osOcean/osOcean.mtl", "newmtl water\n");
    scratch.scene("island/json/cameras/shotCam.json", &camera([9.0, 9.0, 4.0]));
    for (frame, x) in [(7, 0.0), (8, 1.0)] {
        scratch
            .scene(&format!("island/animation/json/cameras/shotCam/shotCam.{frame:04}.json"), &camera([0.0, x, 4.0]));
        scratch.write(
            &format!("island/animation/obj/osOcean/osOcean.{frame:04}.obj"),
            cards(&[("ocean_geo", Some("red"), 2.0 * x)]),
        );
    }
    let mut stage = folder(&scratch);
    assert_eq!(stage.settings().frames, Some([7, 8]));
    for (frame, middle) in [(7.0, [0.0, 0.0]), (8.0, [0.25, -0.125]), (7.0, [0.0, 0.0])] {
        stage.go_to(frame).unwrap();
        assert!(coverage(&stage).1.abs_diff_eq(middle.into(), 1e-3), "{frame}: {}", coverage(&stage).1);
    }
}

#[test]
fn the_real_sun_gives_its_radiance_from_afar_and_the_other_quads_spare_the_sea() {
    let scratch = with(json!({}));
    scratch.element("osOcean", json!({ "transformMatrix": at(2.0, 0.0, 1.0) }));
    ["isA", "osOcean"].into_iter().for_each(|name| {
        scratch.change(&format!("island/json/{name}/materials.json"), json!({ "red": paint([1.0; 3]) }))
    });
    let (place, back) = (Vec3::new(95000.0, 195000.0, 200000.0), Vec3::new(0.323744, 0.642788, 0.694272));
    let matrix =
        glam::Mat4::from_rotation_translation(glam::Quat::from_rotation_arc(Vec3::Z, back), place).to_cols_array();
    let sun = json!({ "type": "quad", "translationMatrix": matrix, "rotation": [1, 2, 3], "color": [1, 0.773, 0.451, 1], "exposure": 9.8, "width": 20000, "height": 20000 });
    let render = |name: &str| {
        scratch.scene("island/json/lights/lights.json", &json!({ name: sun }));
        scratch.render(&merged(lit_island(), json!({ "entities": { "sun": null } })))
    };
    let solid_angle = 4e8 * back.dot(place.normalize()) / place.length_squared();
    let expected = Vec3::new(891.44, 505.93, 154.63) * solid_angle * place.normalize().z / std::f32::consts::PI;
    let (sunlit, filled) = (render("sun_quad_llc"), render("palm_key_llc"));
    [sunlit.seen(0.0, 0.0), sunlit.seen(2.0, 0.0), filled.seen(0.0, 0.0)]
        .into_iter()
        .for_each(|own| assert_close(own, expected, 0.01));
    assert_eq!(filled.seen(2.0, 0.0), Vec3::ZERO);
    write_ptex(&scratch.path("island/textures/islandsun_cloudmap.ptx"), &[[0, 1, 2, 3]], 2, |_, _| Vec3::Y).unwrap();
    assert_close(render("sun_quad_llc").seen(0.0, 0.0), expected * Vec3::Y, 0.01);
}

#[test]
fn the_dome_is_turned_as_the_real_one_and_has_a_background_of_its_own() {
    let scratch = with(json!({}));
    std::fs::create_dir(scratch.path("island/textures")).unwrap();
    scratch.image("island/textures/seen.exr", 256, 128, |x, y| {
        Vec4::new((x as f32 + 0.5) / 256.0, (y as f32 + 0.5) / 128.0, 0.0, 1.0)
    });
    scratch.image("island/textures/light.exr", 8, 4, |_, _| Vec4::new(0.25, 0.0, 0.0, 1.0));
    let dome = json!({ "type": "dome", "color": [1, 1, 1, 1], "exposure": 1, "map": "island/textures/light.exr", "envmapCamera": "island/textures/seen.exr" });
    scratch.scene("island/json/lights/lights.json", &json!({ "sky_dome_llc": dome }));
    assert_eq!(folder(&scratch).document().entities["sky_dome_llc"].light.as_ref().unwrap().kind, LightKind::Dome);
    let scene = merged(lit_island(), json!({ "entities": { "sun": null }, "render": { "samples": 64 } }));
    assert_close(scratch.render(&scene).region(29..35, 21..27), [0.5, 0.0, 0.0], 0.05);
    for way in
        [Vec3::new(95.0, 195.0, 200.0), Vec3::new(-3.0, -1.0, 1.0), Vec3::new(2.0, 0.5, -1.0)].map(Vec3::normalize)
    {
        let camera = json!({ "type": null, "size": null, "fov": 0.1, "eye": (way * 9.0).to_array(), "look": (way * 10.0).to_array() });
        let found = scratch
            .render(&merged(
                scene.clone(),
                json!({ "entities": { "main": { "camera": camera } }, "render": { "samples": 1 } }),
            ))
            .mean();
        let u = ((way.z.atan2(way.x).to_degrees() + 115.0) / 360.0).rem_euclid(1.0);
        assert_close(found / 2.0, [u, way.y.acos() / std::f32::consts::PI, 0.0], 3e-3);
    }
}
