//! The streamed parsers against `serde_json` and against the one-piece result, wherever their chunks are cut.

use glam::Vec3;
use proptest::prelude::*;
use serde_json::{Value, json};
use shardlight_assets::island::{CurveLists, Placements, SetMesh};
use shardlight_components::random::Random;
use shardlight_tests::*;

fn number(random: &mut Random) -> Value {
    match random.bits() % 4 {
        0 => json!(random.bits() as i8),
        1 => json!(random.between(-1.0, 1.0) * 1e-9),
        _ => json!(random.between(-9e3, 9e3)),
    }
}

/// Names hold what looks like the end of an item.
fn places(random: &mut Random, counts: &[usize]) -> Value {
    let mut list = |count: usize| {
        let place = |index| {
            (
                format!("p{index} 1], \"x\\"),
                Value::from_iter((0..16).map(|at| if at % 4 == 3 { json!(at / 15) } else { number(random) })),
            )
        };
        Value::Object((0..count).map(place).collect())
    };
    Value::Object(
        counts.iter().enumerate().map(|(index, count)| (format!("obj/é{index} 2],.obj"), list(*count))).collect(),
    )
}

fn curves(random: &mut Random, count: usize) -> Value {
    Value::from_iter(
        (0..count).map(|_| Value::from_iter((0..4).map(|_| Value::from_iter((0..3).map(|_| number(random)))))),
    )
}

fn spelt(value: &Value, style: u8) -> String {
    let pretty = || serde_json::to_string_pretty(value).unwrap();
    match style % 3 {
        0 => value.to_string(),
        1 => pretty().replace(",\n", ", \n"),
        _ => format!("\u{feff}{}\r\n", pretty().replace('\n', "\r\n\t")),
    }
}

fn floats(value: &Value) -> Vec<f32> {
    value
        .as_array()
        .map_or_else(|| vec![value.to_string().parse().unwrap()], |all| all.iter().flat_map(floats).collect())
}

fn check_places(scratch: &Scratch, value: &Value, style: u8) {
    let found = Placements::read(&scratch.write("list.json", spelt(value, style))).unwrap().0;
    assert_eq!(found.len(), value.as_object().unwrap().len());
    for ((name, places), (expected_name, expected)) in found.iter().zip(value.as_object().unwrap()) {
        let expected = expected
            .as_object()
            .unwrap()
            .values()
            .flat_map(floats)
            .enumerate()
            .filter(|own| own.0 % 4 < 3)
            .map(|own| own.1);
        assert!(name == expected_name && places.iter().flat_map(|own| own.to_cols_array()).eq(expected));
    }
}

fn check_curves(scratch: &Scratch, value: &Value, style: u8) {
    let found = CurveLists::read(&scratch.write("list.json", spelt(value, style))).unwrap().0;
    assert!(found.iter().flat_map(|own| own.1.iter()).flat_map(Vec3::to_array).eq(floats(value)));
}

proptest! {
    #![proptest_config(crate::property_cases(40))]

    #[test]
    fn lists_are_read_as_json_is(seed: u64, counts in prop::collection::vec(0usize..5, 0..4), style: u8) {
        let (scratch, random) = (Scratch::default(), &mut Random::new(seed, 0));
        check_places(&scratch, &places(random, &counts), style);
        check_curves(&scratch, &curves(random, counts.iter().sum()), style);
    }

    #[test]
    fn the_decimals_of_an_obj_are_rounded_as_the_standard_library_does(seed: u64) {
        let (scratch, random) = (Scratch::default(), &mut Random::new(seed, 0));
        let mut decimal = |_| format!("{:.*}", random.bits() as usize % 14, random.between(-1.0, 1.0) * 10f64.powi(random.bits() as i32 % 9));
        let all = Vec::from_iter((0..897).map(&mut decimal).chain(["16777217.0", "16777219.0", "8388608.5000001"].map(String::from)));
        let text = String::from_iter(all.chunks(3).map(|own| format!("v {}\n", own.join(" ")))) + "f 1 2 3";
        let model = shardlight_assets::read_model(&scratch.write("a.obj", text), &mut Vec::new()).unwrap();
        let found = model.meshes[0].mesh.positions.iter().flat_map(Vec3::to_array);
        prop_assert!(found.eq(all.iter().map(|own| own.parse::<f32>().unwrap())));
    }

    #[test]
    fn a_list_that_is_cut_short_is_refused_and_damage_never_panics(seed: u64, share in 0.0..1.0, byte: u8) {
        let (scratch, random) = (Scratch::default(), &mut Random::new(seed, 0));
        for mut bytes in [places(random, &[2, 1]), curves(random, 3)].map(|own| spelt(&own, 1).into_bytes()) {
            let at = (bytes.len() as f64 * share) as usize;
            let file = scratch.write("list.json", &bytes[..at]);
            for problem in [Placements::read(&file).err(), CurveLists::read(&file).err()] {
                prop_assert_eq!(problem.map(|own| own.file().to_owned()), Some(file.clone()));
            }
            bytes[at] = byte;
            let file = scratch.write("list.json", &bytes);
            drop((Placements::read(&file), CurveLists::read(&file)));
        }
    }
}

/// On one thread a batch is 8 MiB, so these files have several.
#[test]
fn large_lists_are_the_same_across_chunks_and_batches() {
    let (scratch, random) = (Scratch::default(), &mut Random::new(1, 0));
    let (places, curves) = (places(random, &[20_000, 0, 1, 9000]), curves(random, 40_000));
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        for style in 0..2 {
            check_places(&scratch, &places, style);
            check_curves(&scratch, &curves, style);
        }
    });
    let text = spelt(&curves, 1);
    let at = text[..text.len() - 999].rfind('[').unwrap();
    let problem = CurveLists::read(&scratch.write("list.json", format!("{}[ nan, {}", &text[..at], &text[at + 1..])))
        .err()
        .unwrap();
    let line = text[..at].matches('\n').count() + 1;
    assert_eq!(
        scratch.anonymous(problem),
        format!("list.json:{line}: expected a number within 1e12, but found `nan,`")
    );
}

#[test]
fn a_large_obj_keeps_its_groups_materials_and_relative_indices_across_chunks() {
    let (scratch, count) = (Scratch::default(), 60_000);
    let quad = |number: usize| {
        let head = if number.is_multiple_of(7000) {
            format!("g part{0}\nusemtl paint{0}\n", number / 7000)
        } else {
            String::new()
        };
        let face = if number.is_multiple_of(2) {
            "-4 -3 \\\n -2 -1".into()
        } else {
            [1, 2, 3, 4].map(|own| (4 * number + own).to_string()).join(" ")
        };
        format!("{head}v {number} 0 0\nv {number} 1 0\nv {number} 1 1\nv {number} 0 1\nf {face}\n")
    };
    let (text, mut warnings) = (String::from_iter((0..count).map(quad)), Vec::new());
    let file = scratch.write("large.obj", &text);
    let model = shardlight_assets::read_model(&file, &mut warnings).unwrap();
    let mesh = &model.meshes[0].mesh;
    assert_eq!((mesh.triangles.len(), mesh.groups.len()), (2 * count, 9));
    for triangle in 0..2 * count {
        assert!(mesh.corners(triangle).iter().all(|corner| corner.x == (triangle / 2) as f32));
        assert_eq!(model.materials[mesh.slot(triangle)].0, format!("paint{}", triangle / 14_000));
        assert!(mesh.groups[triangle / 14_000].triangles.contains(&(triangle as u32)));
    }
    let problem = SetMesh::read(&scratch.write("large.obj", text.clone() + "f 1 2 x\n"), &mut warnings).err().unwrap();
    assert!(scratch.anonymous(&problem).starts_with(&format!("large.obj:{}: ", text.lines().count() + 1)), "{problem}");
}
