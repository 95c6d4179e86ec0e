//! The public files in `../shared/data`.

use std::path::{Path, PathBuf};

use glam::Vec3;
use shardlight_assets::image::{Decoding, read_texture};
use shardlight_assets::scene::Override;
use shardlight_components::data::Bounds;
use shardlight_systems::Stage;
use shardlight_tests::*;

fn files_under(folder: &Path, wanted: fn(&Path) -> bool) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries
        .flat_map(|path| {
            if path.is_dir() { files_under(&path, wanted) } else { Vec::from_iter(wanted(&path).then_some(path)) }
        })
        .collect()
}

fn open(file: &Path, frame: i32) -> Stage {
    let small = [("width", 32), ("height", 24), ("samples", 2), ("frame", frame)]
        .map(|(key, value)| Override::new(format!("render.{key}"), value));
    Stage::open(file, &small).unwrap_or_else(|problem| panic!("{problem}"))
}

/// Something is in view, and it is lit.
fn assert_shows(file: &Path, stage: &Stage) {
    let (picture, tracer) = (Picture::of(stage), stage.tracer().unwrap());
    assert!(
        picture.pixels.iter().all(|pixel| pixel.is_finite()) && picture.mean().max_element() > 1e-3,
        "{}",
        file.display()
    );
    let varies = picture.pixels.iter().any(|pixel| *pixel != picture.pixels[0]);
    assert!(varies || tracer.scene.bounds(0).size().max_element() <= 0.0, "{}", file.display());
}

#[test]
fn every_obj_has_the_faces_and_bounds_that_a_plain_reading_finds() {
    let Some(folder) = shared_data("obj") else { return };
    let files = files_under(&folder, shardlight_assets::is_model);
    assert!(files.len() >= 20);
    for file in files {
        let stage = open(&file, 1);
        let summary = stage.summary();
        assert_shows(&file, &stage);
        if file.ends_with("staircase.obj.gz") {
            assert_eq!(summary.stats.triangles, 262_663);
            continue;
        }
        let text = String::from_utf8_lossy(&std::fs::read(&file).unwrap()).into_owned();
        let statements = |keyword| {
            text.lines()
                .map(|line| line.split_whitespace().collect::<Vec<_>>())
                .filter(move |words| words.first() == Some(&keyword))
        };
        assert_eq!(
            summary.stats.triangles,
            statements("f").map(|words| words.len() as u64 - 3).sum::<u64>(),
            "{}",
            file.display()
        );
        let bounds =
            Bounds::around(statements("v").map(|words| Vec3::from([1, 2, 3].map(|i| words[i].parse().unwrap()))));
        assert_eq!(summary.worlds[0].1, bounds, "{}", file.display());
    }
}

#[test]
fn every_gltf_has_the_triangles_that_its_sources_list() {
    let Some(folder) = shared_data("gltf") else { return };
    let (files, sources) = (
        files_under(&folder, shardlight_assets::is_model),
        std::fs::read_to_string(folder.join("SOURCES.md")).unwrap(),
    );
    assert!(files.len() >= 36);
    for file in files {
        let name = format!("/{}", file.file_name().unwrap().display());
        let row =
            sources.lines().find(|row| row.split('`').nth(1).is_some_and(|listed| listed.contains(&name))).unwrap();
        let listed: u64 = row.rsplit_once(" tris").unwrap().0.rsplit('[').next().unwrap().parse().unwrap();
        // The list leaves out that file's strip of 4 and fan of 6.
        let (expected, warnings) = if name == "/MeshPrimitiveModes.gltf" { (listed + 10, 4) } else { (listed, 0) };
        let mut stage = open(&file, 1);
        assert_eq!((stage.summary().stats.triangles, stage.take_warnings().len()), (expected, warnings), "{name}");
        assert_shows(&file, &stage);
    }
}

/// The bounds are those of Blender 5.0.1's evaluated meshes, half a second into the first clip.
#[test]
fn posed_gltf_files_agree_with_blender() {
    let Some(folder) = shared_data("gltf/khronos") else { return };
    let cases = [
        ("AnimatedMorphCube/AnimatedMorphCube.glb", [-1.0, -1.0, -1.0], [1.0, 1.0, 0.56089]),
        ("CesiumMan/CesiumMan.glb", [-0.25467, 0.017485, -0.40572], [0.18991, 1.502, 0.37177]),
        ("Fox/Fox.gltf", [-20.62, -0.13077, -85.598], [11.595, 75.87, 65.388]),
        ("RiggedFigure/RiggedFigure.glb", [-0.58946, 0.0, -0.13092], [0.58946, 1.44992, 0.19498]),
        ("RiggedSimple/RiggedSimple.glb", [-1.0, -4.5751, -1.0], [1.6732, 4.5335, 1.0]),
        ("NegativeScaleTest/NegativeScaleTest.glb", [-5.1617, -4.4535, -0.5], [5.1617, 4.4535, 0.5]),
        ("OrientationTest/OrientationTest.glb", [-5.3307, -5.3307, -5.3307], [5.3307, 5.3307, 5.3307]),
        ("SimpleInstancing/SimpleInstancing.glb", [-1.6667, -1.6667, -1.6667], [12.732, 12.732, 12.732]),
        ("SimpleSparseAccessor/SimpleSparseAccessor.gltf", [0.0, 0.0, 0.0], [6.0, 4.0, 0.0]),
    ];
    for (name, min, max) in cases {
        // That file has only two keys. Between them Blender blends quaternions linearly, and not on the sphere as glTF asks.
        let frame = if name.starts_with("RiggedFigure") { 31 } else { 13 };
        let bounds = open(&folder.join(name), frame).summary().worlds[0].1;
        let tolerance = 2e-4 * bounds.size().max_element();
        assert!(
            bounds.min.abs_diff_eq(min.into(), tolerance) && bounds.max.abs_diff_eq(max.into(), tolerance),
            "{name}: {bounds:?}"
        );
    }
}

/// The means are over the display window, as the OpenEXR library and Mitsuba 3.9.1 read the files.
#[test]
fn hdr_images_have_the_sizes_and_means_that_other_readers_find() {
    let Some(folder) = shared_data("hdri") else { return };
    let cases = [
        ("env/noon_grass_1k.hdr", [1024, 512], [2.9653, 3.0276, 3.0138]),
        ("env/studio.exr", [1024, 512], [0.4670, 0.5543, 0.6216]),
        ("env/studio_small_03_1k.hdr", [1024, 512], [1.6360, 1.8823, 2.1275]),
        ("env/sunrise.exr", [1024, 512], [0.4593, 0.4581, 0.4016]),
        ("env/sunset.exr", [1024, 512], [0.4006, 0.4130, 0.5699]),
        ("env/venice_sunset_1k.hdr", [1024, 512], [0.4047, 0.4162, 0.5734]),
        ("openexr/ColorCodedLevels.exr", [512, 512], [0.4946, 0.4946, 0.4946]),
        ("openexr/Garden.exr", [874, 493], [0.3341, 0.3341, 0.3341]),
        ("openexr/WavyLinesLatLong.exr", [1024, 512], [0.2021, 0.2021, 0.2021]),
        ("openexr/comp_dwaa_v2.exr", [587, 675], [7.6541, 7.5255, 6.9026]),
        ("openexr/t01.exr", [400, 300], [0.0075, 0.0092, 0.7401]),
        ("openexr/t05.exr", [340, 260], [0.0029, 0.0029, 0.7486]),
        ("openexr/t07.exr", [481, 371], [0.0050, 0.0062, 0.4977]),
        ("openexr/t08.exr", [501, 401], [0.0045, 0.0055, 0.4420]),
        ("openexr/v1.7.test.1.exr", [217, 197], [0.3194, 0.3194, 0.3194]),
    ];
    for (name, size, mean) in cases {
        let picture = Picture::read(&folder.join(name));
        assert_eq!([picture.width, picture.pixels.len() as u32 / picture.width], size, "{name}");
        assert_close(picture.mean(), mean, 1e-3);
    }
}

#[test]
fn every_hdr_image_lights_a_scene_or_is_refused_by_name() {
    let Some(folder) = shared_data("hdri") else { return };
    let (scratch, files) = (Scratch::default(), files_under(&folder, shardlight_assets::image::is_image));
    assert!(files.len() >= 19);
    for file in files {
        let mut warnings = Vec::new();
        if let Err(problem) = read_texture(&file, Decoding::Color, &mut warnings) {
            assert!(file.ends_with("Flowers.exr") && problem.to_string().contains("subsampled channels"), "{problem}");
            continue;
        }
        assert_eq!(
            warnings.len(),
            usize::from(file.ends_with("AllHalfValues.exr") || file.ends_with("BrightRingsNanInf.exr")),
            "{warnings:?}"
        );
        let entities = serde_json::json!({ "ball": { "mesh": { "file": "sphere.obj" } }, "sky": { "light": { "type": "dome", "map": file } } });
        assert_shows(
            &file,
            &scratch.open(
                &serde_json::json!({ "render": { "width": 16, "height": 16, "samples": 4 }, "entities": entities }),
            ),
        );
    }
}
