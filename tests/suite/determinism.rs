//! A frame depends only on the scene, the frame number and the seed.

use std::ops::ControlFlow;

use serde_json::json;
use shardlight_render::{Film, SimdPath};
use shardlight_systems::Stage;
use shardlight_tests::*;

/// A little of everything.
fn busy(scratch: &Scratch) -> Stage {
    let ball = shardlight_tests::sphere(8);
    for (frame, height) in [(1, 1.0), (5, 0.6), (9, 1.4)] {
        let squashed = ball.transformed(&glam::Affine3A::from_scale(glam::Vec3::new(1.0, height, 1.0)));
        shardlight_assets::obj::write_obj(&scratch.path(&format!("ball.{frame}.obj")), &squashed, &[]).unwrap();
    }
    scratch.image("sky.exr", 16, 8, |x, y| glam::Vec4::splat(if (x, y) == (3, 2) { 20.0 } else { 0.2 }));
    let thing = |file, material, x: f32| json!({ "mesh": { "file": file, "material": material }, "transform": { "translate": [x, 0, -1], "scale": 0.5 } });
    scratch.open(&json!({
        "render": { "width": 45, "height": 27, "samples": 24, "filter": "gaussian" },
        "materials": {
            "glass": { "spec_trans": 1, "roughness": 0.2, "transmittance": 0.5 },
            "coated": { "clearcoat": 1, "clearcoat_gloss": 0.5, "metallic": 0.5, "opacity": 0.7 },
            "wax": { "scatter_distance": [0.2, 0.1, 0.05] },
            "clay": { "type": "diffuse" },
            "glow": glow([2.0, 1.0, 0.5]),
        },
        "entities": {
            "main": { "camera": { "eye": [0, 1, 4], "look": [0, 0, 0], "aperture": 0.05 } },
            "floor": { "mesh": { "file": "cube.obj", "material": "clay" }, "transform": { "translate": [0, -10.7, 0], "scale": 10 } },
            "left": thing("ball.#.obj", "coated", -1.2),
            "right": thing("sphere.obj", "wax", 1.2),
            "tablet": { "fracture": { "count": 6, "material": "glass" }, "shard": { "target": "beyond", "teleport": 0.6, "probe": true } },
            "beyond": { "world": "other" },
            "lamp": merged(thing("sphere.obj", "glow", 0.0), json!({ "parent": "beyond" })),
            "sky": { "light": { "type": "dome", "map": "sky.exr" } },
            "key": { "light": { "intensity": 3 }, "transform": { "translate": [0, 1, 3] } },
            "fill": { "light": { "type": "point", "radius": 0.1 }, "transform": { "translate": [1, 2, 0] } },
        },
    }))
}

#[test]
fn the_pixels_are_the_same_at_any_thread_count() {
    let scratch = Scratch::default();
    let on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| Picture::of(&busy(&scratch)))
    };
    let alone = on(1);
    assert!(alone.mean().min_element() > 0.05);
    assert!([2, 7].into_iter().all(|threads| on(threads) == alone));
}

#[test]
fn the_pixels_are_the_same_in_passes_and_after_an_interruption() {
    let stage = busy(&Scratch::default());
    let (tracer, mut film) = (stage.tracer().unwrap(), Film::new(45, 27));
    for samples in [1, 4, 5] {
        tracer.render(&mut film, samples, &|_| ControlFlow::Continue(()));
    }
    rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .build()
        .unwrap()
        .install(|| tracer.render(&mut film, 20, &|_| ControlFlow::Break(())));
    assert_eq!(film.samples(), 5);
    tracer.render(&mut film, 24, &|_| ControlFlow::Continue(()));
    assert!(film.pixels() == Picture::of(&stage).pixels);
}

#[test]
fn a_frame_does_not_depend_on_those_before_it() {
    let scratch = Scratch::default();
    let after = |frames: &[f64]| {
        let mut stage = busy(&scratch);
        frames.iter().for_each(|&frame| stage.go_to(frame).unwrap());
        Picture::of(&stage)
    };
    assert!(after(&[7.0]) == after(&[48.0, 3.0, 9.0, 7.0]));
    assert!(after(&[7.0]) != after(&[8.0]));
}

#[test]
fn every_simd_path_gives_the_same_picture_and_a_seed_another() {
    let stage = busy(&Scratch::default());
    let render = |simd, seed| {
        let (mut tracer, mut film) = (stage.tracer().unwrap(), Film::new(45, 27));
        (tracer.simd, tracer.seed) = (simd, seed);
        tracer.render(&mut film, 24, &|_| ControlFlow::Continue(()));
        Picture { width: 45, pixels: film.pixels() }
    };
    let fastest = render(SimdPath::default(), 0);
    let noise = render(SimdPath::default(), 1).difference(&fastest);
    assert!(noise > 0.02, "{noise}");
    // Rounding changes the fate of a few paths, and of every ray at a half-transparent surface.
    for path in SimdPath::available() {
        let picture = render(path, 0);
        assert!(
            picture.difference(&fastest) < 0.3 * noise,
            "{path}: {} against noise of {noise}",
            picture.difference(&fastest)
        );
        assert_close(picture.mean(), fastest.mean(), 0.01);
    }
}
