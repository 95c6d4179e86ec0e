//! Adaptive sampling, the time limit, the clamp and crops.

use serde_json::json;
use shardlight_components::data::luminance;
use shardlight_systems::darkroom::{Exposing, Watch};
use shardlight_tests::lighting::*;
use shardlight_tests::*;

use super::still_life;

#[test]
fn a_noise_target_is_met_with_samples_where_they_are_needed() {
    let (scratch, scene) = (
        Scratch::default(),
        with_render(&still_life(), json!({ "width": 72, "height": 64, "samples": 2048, "layers": [] })),
    );
    let truth = scratch.render(&with_render(&scene, json!({ "seed": 1 })));
    let adaptive = |target: f32| {
        let film =
            scratch.open(&with_render(&scene, json!({ "noise": target }))).expose(&Watch::default()).unwrap().film;
        let shown = |own: &glam::Vec4| luminance(own.truncate()).min(1.0).sqrt();
        let squares = film
            .pixels()
            .iter()
            .zip(&truth.pixels)
            .map(|(own, truth)| (shown(own) - shown(truth)).powi(2))
            .sum::<f32>();
        let noise = (squares / truth.pixels.len() as f32).sqrt();
        assert!((0.2 * target..target).contains(&noise), "{noise} for {target}");
        assert_close(Picture { width: 72, pixels: film.pixels() }.mean(), truth.mean(), 0.005);
        assert_eq!(film.samples(), 16, "the sky is clean at once");
        film.mean_samples()
    };
    let [coarse, fine] = [0.02, 0.01].map(adaptive);
    assert!(fine > 2.0 * coarse && fine < 1024.0, "{coarse} and {fine} samples");
}

#[test]
fn adaptive_pixels_and_layers_do_not_depend_on_threads_or_passes() {
    let (scratch, scene) = (
        Scratch::default(),
        with_render(
            &still_life(),
            json!({ "samples": 100, "noise": 0.03, "layers": ["lobes", "occlusion", "depth", "cryptomatte"] }),
        ),
    );
    let on = |threads: usize, is_shown: bool| {
        let watch = || Watch { show: is_shown.then_some(&|_| {}), ..Watch::default() };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| scratch.open(&scene).expose(&watch()).unwrap().film.layered())
    };
    assert!(on(1, false) == on(3, true));
}

#[test]
fn a_time_limit_leaves_a_whole_picture_of_fewer_samples() {
    let (scratch, scene) = (
        Scratch::default(),
        with_render(&still_life(), json!({ "samples": 16_000_000, "time_limit": 0.05, "layers": [] })),
    );
    let film = scratch.open(&scene).expose(&Watch::default()).unwrap().film;
    assert_eq!(film.pixels(), scratch.render(&with_render(&scene, json!({ "samples": film.samples() }))).pixels);
}

#[test]
fn the_clamp_limits_scattered_light_and_keeps_its_hue_and_what_is_seen() {
    let sun = json!({ "light": { "type": "sun", "angle": 0, "intensity": 100 } });
    let scene = super::flat(json!({
        "render": { "clamp": 0.35 },
        "entities": { "lit": super::card("clay", [-2.0, 0.0, 0.0]), "lamp": super::card("red", [2.0, 0.0, 0.0]), "sun": sun },
    }));
    let picture = Scratch::default().render(&scene);
    assert_close(picture.at(16, 16), [0.35, 0.3, 0.25], 1e-5);
    assert_eq!(picture.at(48, 16), glam::Vec3::X);
}

#[test]
fn a_crop_has_the_pixels_of_the_whole_and_must_lie_in_it() {
    let scratch = Scratch::default();
    let (whole, part) = (
        scratch.develop(&still_life()),
        scratch.develop(&with_render(&still_life(), json!({ "crop": [13, 9, 21, 10] }))),
    );
    for (x, y) in (0..32).flat_map(|y| (0..48).map(move |x| (x, y))) {
        let is_inside = (13..34).contains(&x) && (9..19).contains(&y);
        assert_eq!(part.pixel(x, y), if is_inside { whole.pixel(x, y) } else { glam::Vec4::ZERO });
    }
    for crop in [[40, 0, 9, 1], [0, 0, 0, 1], [u32::MAX, 0, 2, 2]] {
        assert!(scratch.refusal(&with_render(&still_life(), json!({ "crop": crop }))).contains("render.crop"));
    }
}
