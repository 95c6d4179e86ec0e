//! Ptex files against what the reference library reads from them, and their filtering.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{Vec2, Vec3};
use proptest::prelude::*;
use serde_json::{Value, json};
use shardlight_assets::image::Decoding;
use shardlight_assets::ptex::{PtexCache, PtexFile, write_ptex};
use shardlight_components::random::Random;
use shardlight_tests::sets::*;
use shardlight_tests::*;

fn open(file: &std::path::Path) -> PtexFile {
    PtexFile::open(file, Decoding::Linear, &Arc::default()).unwrap()
}

/// Each real file, with what is known of it.
fn real_files() -> Vec<(PathBuf, Value)> {
    let all = shared_data("ptex")
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(folder).unwrap())
        .map(|own| own.unwrap().path());
    let known = |file: &PathBuf| serde_json::from_slice(&std::fs::read(file.with_extension("json")).unwrap()).unwrap();
    let mut all = Vec::from_iter(
        all.filter(|own| own.extension().is_some_and(|own| own == "ptx")).map(|own| (own.clone(), known(&own))),
    );
    all.sort_by(|a, b| a.0.cmp(&b.0));
    all
}

fn color(value: &Value) -> Vec3 {
    let all = value.as_array().unwrap();
    Vec3::from([0, 1, 2].map(|channel| all[if all.len() < 3 { 0 } else { channel }].as_f64().unwrap() as f32))
}

fn whole(value: &Value) -> u32 {
    value.as_u64().unwrap() as u32
}

#[test]
fn every_real_file_has_the_reference_librarys_texels_and_means() {
    for (file, known) in real_files() {
        let own = open(&file);
        own.check().unwrap();
        assert_eq!(
            (own.face_count(), own.has_triangles()),
            (whole(&known["num_faces"]), known["mesh_type"] == "triangle")
        );
        for face in known["faces"].as_array().unwrap() {
            assert_eq!(json!(own.resolution(whole(&face["face"]))), face["res"]);
            assert!(
                own.mean(whole(&face["face"])).truncate().abs_diff_eq(color(&face["average"]), 1e-5),
                "{file:?}: {face}"
            );
        }
        for texel in known["texels"].as_array().unwrap() {
            let found = own.texel(
                whole(&texel["face"]),
                whole(&texel["level"]) as u8,
                [whole(&texel["u"]), whole(&texel["v"])],
            );
            assert!(
                found.unwrap().truncate().abs_diff_eq(color(&texel["value"]), 1e-5),
                "{file:?}: {texel}: {found:?}"
            );
        }
    }
}

#[test]
fn a_wide_footprint_gives_a_faces_mean_and_a_narrow_one_its_texel() {
    for (file, _) in real_files().into_iter().filter(|own| own.1["mesh_type"] == "quad") {
        let own = open(&file);
        for face in 0..own.face_count().min(20) {
            let size = own.resolution(face);
            let (at, uv) = (size.map(|own| own / 3), Vec2::from(size.map(|own| ((own / 3) as f32 + 0.5) / own as f32)));
            assert!(own.sample(face, uv, 0.0).unwrap().abs_diff_eq(own.texel(face, 0, at).unwrap(), 1e-3), "{file:?}");
            assert!(own.sample(face, Vec2::splat(0.5), 64.0).unwrap().abs_diff_eq(own.mean(face), 1e-4), "{file:?}");
        }
        assert_eq!(own.sample(own.face_count(), Vec2::ZERO, 0.0), None);
    }
}

#[test]
fn filtering_goes_on_across_an_edge_between_faces_that_are_turned() {
    let (scratch, corners) =
        (Scratch::default(), [[0.0, 0.0], [0.5, 0.0], [0.5, 1.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]].map(Vec2::from));
    for turn in 0..4 {
        let quads = [[0, 1, 2, 3], [0, 1, 2, 3].map(|corner| [1, 4, 5, 2][(corner + turn) % 4])];
        let place = |face: usize, uv: Vec2| {
            let [a, b, _, d] = quads[face].map(|own| corners[own as usize]);
            a + (b - a) * uv.x + (d - a) * uv.y
        };
        write_ptex(&scratch.path("a.ptx"), &quads, 4, |face, uv| place(face, uv).extend(0.0)).unwrap();
        let own = open(&scratch.path("a.ptx"));
        for footprint in [0.0, 0.2, 0.5] {
            assert_close(own.sample(0, Vec2::new(1.0, 0.4), footprint).unwrap().truncate(), [0.5, 0.4, 0.0], 0.01);
        }
    }
}

fn textured(mesh: &str, map: Value) -> Value {
    let scene = lit(json!({ "it": { "mesh": { "file": mesh, "material": "it" } } }));
    merged(scene, json!({ "materials": { "it": { "type": "diffuse", "base_color": { "map": map, "factor": 1 } } } }))
}

#[test]
fn a_far_texture_is_blurred_by_the_rays_footprint_and_a_near_one_is_sharp() {
    let scratch = Scratch::default();
    let checks = |_, uv: Vec2| Vec3::splat((uv * 64.0).floor().element_sum() % 2.0);
    write_ptex(&scratch.path("a.ptx"), &[[0, 1, 2, 3]], 7, checks).unwrap();
    let range = |size: f64| {
        let changes = json!({ "render": { "samples": 1 }, "entities": { "main": { "camera": { "size": size } } } });
        let picture = scratch
            .render(&merged(textured("square.obj", json!({ "file": "a.ptx", "color_space": "linear" })), changes));
        let all = (26..38).flat_map(|x| (18..30).map(move |y| (x, y))).map(|(x, y)| picture.at(x, y).x);
        all.fold([1.0f32, 0.0], |[low, high], own| [low.min(own), high.max(own)])
    };
    let (far, near) = (range(8.0), range(0.3));
    assert!(far[0] > 0.48 && far[1] < 0.52 && near[0] < 0.01 && near[1] > 0.99, "{far:?} and {near:?}");
}

#[test]
fn the_real_meshes_show_each_face_in_its_mean_colour() {
    for name in ["wdas_triangle", "wdas_teapot", "wdas_nonquad"] {
        let Some(file) = shared_data(&format!("ptex/{name}.ptx")) else { return };
        let (own, model) =
            (open(&file), shardlight_assets::read_model(&file.with_extension("obj"), &mut Vec::new()).unwrap());
        let (mesh, random) = (&model.meshes[0].mesh, &mut Random::new(1, 0));
        let mut sums = vec![(Vec3::ZERO, 0.0); own.face_count() as usize];
        for triangle in (0..mesh.triangles.len()).flat_map(|own| [own; 600]) {
            let [u, v] = [0; 2].map(|_| random.unit() as f32);
            let weights = if u + v > 1.0 { [1.0 - u, 1.0 - v] } else { [u, v] };
            let (point, sum) = (mesh.polygons.face_point(triangle as u32, weights, own.has_triangles()), &mut sums);
            let found = shardlight_components::data::FaceTexture::read(
                &own,
                &shardlight_components::data::MeshPoint { mesh, triangle, weights, spread: 0.0 },
            );
            sum[point.face as usize] = (
                sum[point.face as usize].0 + found.unwrap().truncate() * point.area,
                sum[point.face as usize].1 + point.area,
            );
        }
        for (face, (sum, count)) in (0..).zip(sums) {
            assert!(
                (sum / count).abs_diff_eq(own.mean(face).truncate(), 0.12),
                "{name}: face {face}: {} and {}",
                sum / count,
                own.mean(face)
            );
        }
    }
}

#[test]
fn the_cache_keeps_to_its_limit_and_changes_no_value() {
    let (scratch, cache) = (Scratch::default(), Arc::<PtexCache>::default());
    let quads = Vec::from_iter((0..200).map(|face| [0, 1, 2, 3].map(|corner| 4 * face + corner)));
    write_ptex(&scratch.path("a.ptx"), &quads, 6, |face, uv| uv.extend(face as f32 / 255.0)).unwrap();
    cache.set_limit(1 << 20);
    let own = PtexFile::open(&scratch.path("a.ptx"), Decoding::Linear, &cache).unwrap();
    assert_eq!(cache.bytes(), 0, "nothing is read before it is needed");
    for face in (0..200).chain(0..200) {
        assert_close(
            own.sample(face, Vec2::splat(0.5), 0.0).unwrap().truncate(),
            [0.5, 0.5, face as f32 / 255.0],
            0.01,
        );
        assert!((1..=1 << 20).contains(&cache.bytes()));
    }
}

#[test]
fn a_file_that_is_opened_again_shows_its_new_texels_in_any_cache() {
    let (scratch, kept) = (Scratch::default(), Arc::<PtexCache>::default());
    for (blue, cache) in [(0.0, Arc::default()), (1.0, Arc::default()), (0.2, kept.clone()), (0.8, kept)] {
        write_ptex(&scratch.path("a.ptx"), &[[0, 1, 2, 3]], 4, |_, uv| uv.extend(blue)).unwrap();
        let own = PtexFile::open(&scratch.path("a.ptx"), Decoding::Linear, &cache).unwrap();
        assert_close(own.sample(0, Vec2::splat(0.5), 0.0).unwrap().truncate(), [0.5, 0.5, blue], 0.01);
    }
}

#[test]
fn a_thread_reads_its_recent_tiles_without_the_shared_cache_and_keeps_only_some() {
    let (scratch, cache) = (Scratch::default(), Arc::<PtexCache>::default());
    // Each face takes 64 KiB, so a thread has room for 64.
    let quads = Vec::from_iter((0..80).map(|face| [0, 1, 2, 3].map(|corner| 4 * face + corner)));
    write_ptex(&scratch.path("a.ptx"), &quads, 7, |_, uv| uv.extend(0.0)).unwrap();
    cache.set_limit(1);
    let own = PtexFile::open(&scratch.path("a.ptx"), Decoding::Linear, &cache).unwrap();
    let texels = Vec::from_iter((0..80).map(|face| own.texel(face, 0, [0, 0])));
    assert_eq!(cache.bytes(), 0);
    // With the file gone too, a face that the thread has not kept shows its mean.
    std::fs::remove_file(scratch.path("a.ptx")).unwrap();
    let kept = Vec::from_iter((0..80).rev().filter(|&face| own.texel(face, 0, [0, 0]) == texels[face as usize]));
    assert!(kept.contains(&79) && kept.len() <= 64, "{kept:?}");
}

#[test]
fn a_missing_or_short_texture_warns_once_and_leaves_the_base_colour() {
    let scratch = Scratch::default();
    write_ptex(&scratch.path("short.ptx"), &[[0, 1, 2, 3]], 2, |_, _| Vec3::ONE).unwrap();
    for (file, cause) in [
        ("gone.ptx", "gone.ptx: this Ptex texture is missing"),
        ("short.ptx", "short.ptx: it has 1 faces, but its mesh has 6"),
    ] {
        let green = json!({ "materials": { "it": { "base_color": { "factor": [0, 1, 0] } } } });
        let mut stage = scratch.open(&merged(textured("cube.obj", json!({ "file": file, "replaces": true })), green));
        assert_close(Picture::of(&stage).seen(0.0, 0.0), Vec3::Y, 1e-3);
        stage.go_to(2.0).unwrap();
        Picture::of(&stage);
        let warnings = scratch.warnings(&mut stage);
        assert!(warnings.len() == 1 && warnings[0].contains(cause), "{warnings:?}");
    }
}

#[test]
fn a_texture_with_too_many_faces_is_a_warning() {
    let scratch = Scratch::default();
    write_ptex(&scratch.path("long.ptx"), &[[0, 1, 2, 3], [4, 5, 6, 7]], 2, |_, _| Vec3::ONE).unwrap();
    let mut stage = scratch.open(&textured("square.obj", json!("long.ptx")));
    Picture::of(&stage);
    assert!(scratch.warnings(&mut stage)[0].contains("it has 2 faces, but its mesh has 1"));
}

proptest! {
    #![proptest_config(crate::property_cases(20))]

    #[test]
    fn a_damaged_file_is_named_or_read_and_never_panics(seed: u64) {
        let (scratch, random) = (Scratch::default(), &mut Random::new(seed, 0));
        for (file, _) in real_files() {
            let mut bytes = std::fs::read(file).unwrap();
            let at = (bytes.len() as f64 * random.unit().powi(4)) as usize;
            if random.unit() < 0.3 { bytes.truncate(at) } else { bytes[at] ^= 1 << (random.bits() % 8) }
            let file = scratch.write("damaged.ptx", bytes);
            let read = |own: PtexFile| {
                (0..own.face_count().min(9)).for_each(|face| assert!(own.sample(face, Vec2::splat(0.01), 0.03).unwrap().is_finite()));
                own.check()
            };
            let outcome = PtexFile::open(&file, Decoding::Linear, &Arc::default()).and_then(read);
            prop_assert!(outcome.err().is_none_or(|own| own.file() == file));
        }
    }
}
