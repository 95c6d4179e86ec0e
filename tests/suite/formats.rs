//! OBJ, MTL and glTF as exporters write them, and as damage leaves them.

use std::path::Path;

use glam::{Vec2, Vec3};
use proptest::prelude::*;
use serde_json::{Value, json};
use shardlight_assets::read_model;
use shardlight_components::authored::MaterialKind;
use shardlight_components::data::{Model, TriangleMesh};
use shardlight_components::random::Random;
use shardlight_systems::{Parts, Stage};
use shardlight_tests::*;

fn read(file: &Path) -> (Model, Vec<String>) {
    let mut warnings = Vec::new();
    let model = read_model(file, &mut warnings).unwrap_or_else(|problem| panic!("{problem}"));
    (model, warnings.iter().map(ToString::to_string).collect())
}

fn mesh_of(text: impl AsRef<[u8]>) -> TriangleMesh {
    TriangleMesh::clone(&read(&Scratch::default().write("it.obj", text)).0.meshes[0].mesh)
}

#[test]
fn encodings_and_line_endings_give_the_same_mesh() {
    let clean = format!("# Größe\ng Tür\n{SQUARE}");
    let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{clean}").encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let variants = [
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        clean.replace("v 1 1 0\n", "\t v  1.0e0\t+1 \\\n -0 # corner\n\n").trim_end().into(),
        format!("\u{feff}{clean}").into_bytes(),
        clean.chars().map(|letter| letter as u8).collect(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, ""),
    ];
    let expected = mesh_of(&clean);
    assert_eq!((expected.triangles.len(), expected.groups[0].name.as_str()), (2, "Tür"));
    variants.iter().for_each(|variant| assert_eq!(mesh_of(variant), expected));
}

#[test]
fn only_normals_or_smoothing_groups_make_a_mesh_smooth() {
    let roof = |first: &str, second: &str| {
        mesh_of(format!("v 0 1 0\nv 0 1 1\nv 1 0 0\nv -1 0 0\n{first}\nf 1 2 3\n{second}\nf 2 1 4\n"))
    };
    let ridge = |mesh: TriangleMesh| mesh.normals.and_then(|normals| normals.corners(1)).map(|corners| corners[1]);
    assert_eq!(ridge(roof("", "")), None);
    assert_eq!(ridge(roof("s 1", "s off")), None);
    assert!(ridge(roof("s 1", "s 2")).unwrap().abs_diff_eq(Vec3::new(-1.0, 1.0, 0.0).normalize(), 1e-6));
    // The two faces meet the vertex at 90 degrees each.
    assert!(ridge(roof("s 1", "")).unwrap().abs_diff_eq(Vec3::Y, 1e-6));
}

#[test]
fn mtl_files_from_other_machines_find_their_textures() {
    let scratch = Scratch::default();
    scratch.write("maps/keep", "");
    for name in ["maps/Old Wood.png", "bark.png"] {
        image::RgbaImage::from_pixel(1, 1, image::Rgba([255, 0, 0, 128])).save(scratch.path(name)).unwrap();
    }
    let library = "newmtl a\nKd 0 0 0\nmap_Kd -s 2 3 1 Maps\\old wood.PNG -clamp on\nmap_d C:\\Users\\artist\\bark.png\n\
        newmtl b\nKd 0.5 # grey\nKs 1 1 1\nNs 250\nTr 0.25\nmap_Ke gone.png\n";
    scratch.write("my materials.mtl", library);
    let (model, warnings) = read(&scratch.write(
        "it.obj",
        "mtllib my materials.mtl\nv 0 0 0\nusemtl a\nf 1 1 1\nusemtl b\nf 1 1 1\nusemtl c\nf 1 1 1\n",
    ));
    let [a, b, _] = [0, 1, 2].map(|slot| &model.materials[slot].1);
    assert_eq!((a.kind, a.base_color.factor), (MaterialKind::Diffuse, Vec3::ONE));
    assert_eq!(a.base_color.map.as_ref().unwrap().image_from_uv.transform_point2(Vec2::ONE), Vec2::new(2.0, 3.0));
    assert!((a.opacity.map.as_ref().unwrap().number(Vec2::ZERO, 0.0) - 128.0 / 255.0).abs() < 1e-6);
    assert_eq!(
        (b.kind, b.base_color.factor, b.roughness.factor, b.opacity.factor),
        (MaterialKind::Principled, Vec3::splat(0.5), 0.5, 0.75)
    );
    let expected = [
        "it.obj: no MTL file defines `c`, so it is grey",
        "it.obj: the texture gone.png is missing, so a plain value stands in",
    ];
    assert_eq!(warnings.iter().map(|warning| scratch.anonymous(warning)).collect::<Vec<_>>(), expected);
}

#[test]
fn a_written_obj_reads_back_and_names_stay_names() {
    let (scratch, mut mesh) = (Scratch::default(), sphere(4));
    mesh.groups = [shardlight_components::data::FaceGroup {
        name: "a\nv 9 9 9\\".into(),
        triangles: 0..mesh.triangles.len() as u32,
    }]
    .into();
    shardlight_assets::obj::write_obj(&scratch.path("it.obj"), &mesh, &[]).unwrap();
    let back = read(&scratch.path("it.obj")).0.meshes[0].mesh.clone();
    assert!(back.positions == mesh.positions && back.triangles == mesh.triangles);
}

/// One triangle that slides along X for a second, on a node with a camera and a spot light.
pub fn triangle_gltf() -> Value {
    // The floats 0 0 0, 1 0 0, 0 1 0.
    let data = "data:application/octet-stream;base64,AAAAAAAAAAAAAAAAAACAPwAAAAAAAAAAAAAAAAAAgD8AAAAA";
    let accessor = |kind, count, offset| json!({ "bufferView": 0, "componentType": 5126, "type": kind, "count": count, "byteOffset": offset });
    json!({
        "asset": { "version": "2.0" },
        "buffers": [{ "uri": data, "byteLength": 36 }],
        "bufferViews": [{ "buffer": 0, "byteLength": 36 }],
        "accessors": [accessor("VEC3", 3, 0), accessor("SCALAR", 2, 8), accessor("VEC3", 2, 0)],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "targets": [{ "POSITION": 0 }] }] }],
        "cameras": [{ "type": "perspective", "perspective": { "yfov": 1.0, "znear": 0.1 } }],
        "extensions": { "KHR_lights_punctual": { "lights": [{ "type": "spot", "intensity": 7, "spot": { "innerConeAngle": 0.25, "outerConeAngle": 0.5 } }] } },
        "nodes": [
            { "name": "prop", "mesh": 0, "children": [1] },
            { "name": "eye", "camera": 0, "translation": [0, 0, 3], "extensions": { "KHR_lights_punctual": { "light": 0 } } },
        ],
        "scenes": [{ "nodes": [0] }],
        "animations": [{
            "name": "slide",
            "samplers": [{ "input": 1, "output": 2 }, { "input": 1, "output": 1 }],
            "channels": [{ "sampler": 0, "target": { "node": 0, "path": "translation" } }, { "sampler": 1, "target": { "node": 0, "path": "weights" } }],
        }],
    })
}

#[test]
fn a_clip_moves_nodes_and_vertices_and_can_hold_loop_or_wait() {
    let scratch = Scratch::default();
    scratch.scene("prop.gltf", &triangle_gltf());
    // At second t the vertex (1, 0, 0) has grown by t and slid by t.
    let cases = [
        (json!({}), 13, 2.0),
        (json!({}), 99, 3.0),
        (json!({ "loop": true }), 31, 1.5),
        (json!({ "delay": 6, "speed": 2 }), 13, 2.0),
        (json!({ "play": false }), 13, 1.0),
    ];
    for (options, frame, x) in cases {
        let stage = scratch.open(&json!({ "render": { "frame": frame }, "entities": { "it": { "mesh": merged(json!({ "file": "prop.gltf" }), options) } } }));
        assert_eq!(stage.entity("it").unwrap().get::<Parts>().unwrap().0[0].points().nth(1).unwrap().x, x);
    }
}

proptest! {
    #![proptest_config(crate::property_cases(150))]

    #[test]
    fn a_concave_polygon_is_covered_once_with_its_winding_and_its_coordinates(radii in prop::collection::vec(0.05..1.0f32, 4..30), seed: u64) {
        let turn = glam::Quat::from_scaled_axis(Random::new(seed, 0).in_cube().as_vec3() * 3.0);
        let outline: Vec<_> = radii.iter().enumerate().map(|(i, radius)| Vec2::from_angle(i as f32 / radii.len() as f32 * std::f32::consts::TAU) * *radius).collect();
        let vertices = outline.iter().map(|point| (turn * point.extend(0.0), point)).map(|(at, uv)| format!("v {} {} {}\nvt {} {}\n", at.x, at.y, at.z, uv.x, uv.y));
        let mesh = mesh_of(vertices.chain(["f".into()]).chain((1..=radii.len()).map(|i| format!(" {i}/{i}"))).collect::<String>());
        let areas: Vec<_> = (0..mesh.triangles.len()).map(|i| mesh.corners(i)).map(|[a, b, c]| (b - a).cross(c - a).dot(turn * Vec3::Z)).collect();
        let expected: f32 = outline.iter().zip(outline.iter().cycle().skip(1)).map(|(a, b)| a.perp_dot(*b)).sum();
        prop_assert!(areas.iter().all(|area| *area > -1e-5) && (areas.iter().sum::<f32>() - expected).abs() < 1e-4);
        prop_assert_eq!(&mesh.uvs[0].as_ref().unwrap().indices, &mesh.triangles);
    }

    #[test]
    fn damaged_files_give_a_picture_or_an_error_that_names_them(seed: u64) {
        let (scratch, random) = (Scratch::default(), &mut Random::new(seed, 0));
        scratch.write("it.mtl", "newmtl a\nKd 1 0 0\nKe 1 1 1\n");
        let scene = json!({ "entities": { "a": { "mesh": { "file": "cube.obj" }, "shard": { "target": "b", "teleport": 0.5 } }, "b": { "light": { "type": "point" }, "fracture": { "count": 3, "size": [1, 2, 3] } } } });
        let files = [("it.obj", format!("mtllib it.mtl\nusemtl a\ns 1\n{CUBE}{SQUARE}")), ("it.gltf", triangle_gltf().to_string()), ("it.json", scene.to_string())];
        for (name, mut text) in files {
            for _ in 0..2 {
                let digits: Vec<_> = text.match_indices(|letter: char| letter.is_ascii_digit()).map(|(at, _)| at).collect();
                let at = digits[random.bits() as usize % digits.len()];
                text.replace_range(at..=at, ["", "0", "7", "-1", "1e38", "1e-40", "4294967295", "nan", " 2 ", "\n"][random.bits() as usize % 10]);
            }
            let small = ["render.width=8", "render.height=8", "render.samples=2"].map(|change| change.parse().unwrap());
            match Stage::open(&scratch.write(name, &text), &small) {
                Ok(stage) => prop_assert!(Picture::of(&stage).pixels.iter().all(|pixel| pixel.is_finite()), "{text}"),
                Err(problem) => prop_assert!(problem.to_string().contains(name), "{problem}"),
            }
        }
    }
}
