//! Both denoisers against a converged picture.

use serde_json::json;
use shardlight_tests::lighting::*;
use shardlight_tests::*;

use super::still_life;

/// The error at 16 samples over that of the noisy picture, and the change in the mean.
fn denoised(denoiser: &str) -> (f32, f32) {
    let scratch = Scratch::default();
    scratch.image("tiles.exr", 32, 32, |x, y| glam::Vec4::splat(0.3 + 0.5 * ((x / 2 + y / 2) % 2) as f32));
    let changes = json!({ "render": { "width": 120, "height": 80, "samples": 16 }, "materials": { "clay": { "base_color": "tiles.exr" } } });
    let scene = merged(still_life(), changes);
    let (truth, noisy) = (
        [1, 2].map(|seed| scratch.render(&with_render(&scene, json!({ "samples": 256, "seed": seed })))),
        scratch.render(&scene),
    );
    let all = scratch.develop(&with_render(&scene, json!({ "denoise": true, "denoiser": denoiser })));
    let clean = Picture::beauty(&all);
    assert!(Picture::light(&all, "").worst_difference(&clean) < 1e-5);
    assert_close(
        Picture::light(&all, "light_key").mean(),
        Picture::light(&scratch.develop(&scene), "light_key").mean(),
        0.05,
    );
    (
        clean.relative_error(&truth) / noisy.relative_error(&truth),
        (clean.mean() / noisy.mean() - 1.0).abs().max_element(),
    )
}

#[test]
fn the_built_in_filter_halves_the_error_and_keeps_the_light() {
    let (error, drift) = denoised("builtin");
    assert!(error < 0.5 && drift < 0.005, "{error}, {drift}");
}

#[test]
fn open_image_denoise_halves_the_error() {
    if python_with("pyoidn").is_some() {
        let (error, drift) = denoised("oidn");
        assert!(error < 0.5 && drift < 0.03, "{error}, {drift}");
    }
}

#[test]
fn one_pixel_of_one_sample_can_be_denoised() {
    let scene = with_render(&still_life(), json!({ "crop": [24, 25, 1, 1], "samples": 1 }));
    let [noisy, clean] = [false, true]
        .map(|own| Scratch::default().beauty(&with_render(&scene, json!({ "denoise": own, "denoiser": "builtin" }))));
    assert!(noisy.mean().x > 0.0 && clean.worst_difference(&noisy) < 1e-6);
}

#[test]
fn open_image_denoise_keeps_the_corners_of_an_even_sky() {
    if python_with("pyoidn").is_some() {
        let entities =
            json!({ "main": { "camera": {} }, "sky": { "light": { "type": "dome", "color": [0.2, 0.3, 0.5] } } });
        let scene =
            json!({ "version": 1, "render": { "width": 96, "height": 64, "samples": 1 }, "entities": entities });
        let [plain, clean] = [false, true]
            .map(|own| Scratch::default().beauty(&with_render(&scene, json!({ "denoise": own, "denoiser": "oidn" }))));
        assert!(clean.worst_difference(&plain) < 0.02, "{}", clean.worst_difference(&plain));
    }
}

#[test]
fn a_shard_that_teleports_most_rays_loses_its_grain() {
    let scene = json!({
        "render": { "width": 48, "height": 48, "samples": 16 },
        "materials": { "glass": { "spec_trans": 1, "roughness": 0.05 } },
        "entities": {
            "main": { "camera": { "eye": [0, 0, 4], "fov": 15 } },
            "piece": { "mesh": { "file": "cube.obj", "material": "glass" }, "shard": { "target": "vision", "teleport": 0.9 } },
            "sky": { "light": { "type": "dome" } },
            "vision": { "world": "night", "light": { "type": "dome", "color": 0.05 } },
        },
    });
    // The true picture is even.
    let grain = |own: Picture| own.pixels.iter().map(|pixel| (pixel.x - own.mean().x).powi(2)).sum::<f32>().sqrt();
    let noisy = grain(Scratch::default().render(&scene));
    for denoiser in ["builtin"].into_iter().chain(python_with("pyoidn").map(|_| "oidn")) {
        let clean = Scratch::default().beauty(&with_render(&scene, json!({ "denoise": true, "denoiser": denoiser })));
        let left = grain(clean) / noisy;
        assert!(left < 0.2, "{denoiser} leaves {left}");
    }
}
