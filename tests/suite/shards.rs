//! Known answers for teleportation.

use glam::{Affine3A, Quat, Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_components::data::TriangleMesh;
use shardlight_systems::ShardFit;
use shardlight_tests::*;

const RED: [f32; 3] = [1.0, 0.0, 0.0];
const GREEN: [f32; 3] = [0.0, 1.0, 0.0];

/// A red shard that fills the view, and shows a green wall in another world.
fn window(changes: Value) -> Value {
    let base = json!({
        "render": { "width": 32, "height": 32, "samples": 16 },
        "materials": { "red": glow(RED), "wall": glow(GREEN), "blue": glow([0.0, 0.0, 1.0]) },
        "entities": {
            "main": { "camera": { "eye": [0, 0, 4], "fov": 27 } },
            "piece": { "mesh": { "file": "square.obj", "material": "red" }, "shard": { "target": "vision" } },
            "vision": { "world": "future", "transform": { "translate": [5, -3, 2], "rotate": [10, 70, -20] } },
            "wall": { "parent": "vision", "mesh": { "file": "square.obj", "material": "wall" }, "transform": { "translate": [0, 0, -3], "scale": 4 } },
        },
    });
    merged(base, changes)
}

fn with_shard(shard: Value) -> Value {
    window(json!({ "entities": { "piece": { "shard": shard } } }))
}

/// As [`window`], with a patterned wall and a ball in front of it, so that any shift of the view shows.
fn deep_window(scratch: &Scratch, changes: Value) -> Value {
    scratch.image("pattern.exr", 16, 16, |x, y| Vec4::new(0.0, ((x + y) % 2) as f32, x as f32 / 16.0, 1.0));
    let ball = json!({ "parent": "vision", "mesh": { "file": "sphere.obj", "material": "blue" }, "transform": { "translate": [0.3, 0.2, -1], "scale": 0.4 } });
    merged(
        window(json!({ "materials": { "wall": { "emission": "pattern.exr" } }, "entities": { "ball": ball } })),
        changes,
    )
}

/// What a camera at the same place in the target's space sees.
fn direct_view(scratch: &Scratch) -> Picture {
    scratch.render(&deep_window(scratch, json!({ "entities": { "main": { "parent": "vision" } } })))
}

#[track_caller]
fn assert_same(picture: &Picture, expected: &Picture) {
    assert!(picture.difference(expected) < 2e-3, "the pictures differ by {}", picture.difference(expected));
}

#[test]
fn a_shard_moved_rigidly_with_the_camera_shows_an_unchanged_hologram() {
    let scratch = Scratch::default();
    let expected = direct_view(&scratch);
    assert_same(&scratch.render(&deep_window(&scratch, json!({}))), &expected);
    let place = json!({ "translate": [40, -7, 13], "rotate": [130, -50, 75] });
    let carried = json!({ "entities": { "piece": { "transform": place }, "main": { "parent": "piece" } } });
    assert_same(&scratch.render(&deep_window(&scratch, carried)), &expected);
    let left_behind = json!({ "entities": { "piece": { "transform": { "rotate": [0, 10, 0] } } } });
    assert!(scratch.render(&deep_window(&scratch, left_behind)).difference(&expected) > 0.2);
}

#[test]
fn so_does_one_whose_vertices_were_moved_in_another_tool() {
    let scratch = Scratch::default();
    let place = Affine3A::from_rotation_translation(
        Quat::from_scaled_axis(Vec3::new(2.0, -1.0, 0.5)),
        Vec3::new(9.0, 4.0, -6.0),
    );
    let square = TriangleMesh::new(
        [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|[x, y]| Vec3::new(x, y, 0.0)),
        [[0, 1, 2], [0, 2, 3]],
    );
    shardlight_assets::obj::write_obj(&scratch.path("moved.obj"), &square.transformed(&place), &[]).unwrap();
    let camera = json!({ "transform": { "matrix": glam::Mat4::from(place).to_cols_array() } });
    let with_rest = json!({ "mesh": { "file": "moved.obj" }, "shard": { "rest": "square.obj" } });
    assert_same(
        &scratch.render(&deep_window(&scratch, json!({ "entities": { "piece": with_rest, "main": camera } }))),
        &direct_view(&scratch),
    );

    // The first file of a sequence is its undeformed mesh.
    scratch.write("fall.0001.obj", SQUARE);
    std::fs::copy(scratch.path("moved.obj"), scratch.path("fall.0002.obj")).unwrap();
    let sequence = json!({ "render": { "frame": 2 }, "entities": { "piece": { "mesh": { "file": "fall.####.obj" } }, "main": camera } });
    assert_same(&scratch.render(&deep_window(&scratch, sequence)), &direct_view(&scratch));
}

#[test]
fn the_assembled_tablet_shows_one_unbroken_image() {
    let scratch = Scratch::default();
    for bevel in [0.0, 0.01, 5.0] {
        let fracture = json!({ "size": [2, 2, 0.1], "count": 30, "bevel": bevel, "material": "red" });
        let mut stage = scratch
            .open(&deep_window(&scratch, json!({ "entities": { "piece": { "mesh": null, "fracture": fracture } } })));
        assert!(Picture::of(&stage).difference(&direct_view(&scratch)) > 0.5);
        stage.go_to(48.0).unwrap();
        assert_same(&Picture::of(&stage), &direct_view(&scratch));
        assert_eq!(stage.take_warnings(), []);
    }
}

#[test]
fn a_crack_material_that_does_not_teleport_draws_the_cracks() {
    let fracture =
        json!({ "size": [2, 2, 0.1], "bevel": 0.01, "assembled": 1, "material": "red", "crack_material": "blue" });
    let scene = window(
        json!({ "materials": { "blue": { "teleports": false } }, "entities": { "piece": { "mesh": null, "fracture": fracture } } }),
    );
    let mean = Scratch::default().render(&scene).mean();
    assert!(mean.x == 0.0 && (0.02..0.2).contains(&mean.z) && (mean.y + mean.z - 1.0).abs() < 1e-5, "{mean}");
}

#[test]
fn a_world_that_nothing_shows_is_warned_of() {
    let scratch = Scratch::default();
    assert_eq!(scratch.open(&window(json!({}))).take_warnings(), []);
    let mut stage = scratch.open(&window(json!({ "entities": { "wall": { "world": "futur" } } })));
    stage.go_to(2.0).unwrap();
    let warnings = Vec::from_iter(stage.take_warnings().iter().map(|own| scratch.anonymous(own)));
    insta::assert_snapshot!(warnings.join("\n"));
}

#[test]
fn teleport_a_quarter_gives_a_quarter_mix_in_every_pixel() {
    let picture = Scratch::default().render(&with_shard(json!({ "teleport": 0.25 })));
    picture.pixels.iter().for_each(|pixel| assert_close(pixel.truncate(), [0.75, 0.25, 0.0], 1e-6));
}

#[test]
fn a_closed_glass_shard_gives_each_ray_one_chance() {
    let piece = json!({ "mesh": { "file": "cube.obj", "material": "glass" }, "shard": { "teleport": 0.25 } });
    let scene = window(
        json!({ "materials": { "glass": { "base_color": 1, "spec_trans": 1, "roughness": 0 } }, "entities": { "piece": piece } }),
    );
    assert_close(Scratch::default().render(&scene).mean(), [0.0, 0.25, 0.0], 1e-3);
}

#[test]
fn the_probe_keeps_rays_that_would_hit_nothing_and_the_tint_colors_the_rest() {
    let scratch = Scratch::default();
    let half = json!({ "entities": {
        "wall": { "transform": { "translate": [-4, 0, -3] } },
        "sky": { "parent": "vision", "light": { "type": "dome", "color": [0, 0, 1] } },
    } });
    for (probe, beside) in [(false, [0.0, 0.0, 0.25]), (true, RED)] {
        let picture =
            scratch.render(&merged(with_shard(json!({ "probe": probe, "tint": [0.1, 0.5, 0.25] })), half.clone()));
        assert_close(picture.region(0..15, 0..32), [0.0, 0.5, 0.0], 1e-6);
        assert_close(picture.region(17..32, 0..32), beside, 1e-6);
    }
}

/// Two halves of the square, as groups that share no vertex, `gap` to either side.
fn halves(gap: f32) -> [String; 2] {
    [(-1.0 - gap, "left"), (gap, "right")]
        .map(|(x, name)| format!("g {name}\nv {x} -1 0\nv {0} -1 0\nv {0} 1 0\nv {x} 1 0\nf -4 -3 -2 -1\n", x + 1.0))
}

#[test]
fn one_map_spans_all_shards_in_the_rest_pose() {
    let scratch = Scratch::default();
    scratch.image("ramp.exr", 64, 64, |x, y| Vec4::splat(if y < 32 { (x as f32 + 0.5) / 64.0 } else { 0.0 }));
    for (name, half) in ["left.obj", "right.obj"].into_iter().zip(halves(0.0)) {
        scratch.write(name, half);
    }
    // The halves have changed places.
    let half = |file, x: f32| json!({ "mesh": { "file": file, "material": "red" }, "shard": { "target": "vision", "teleport": "ramp.exr" }, "transform": { "translate": [x, 0, 0] } });
    let scene = window(json!({
        "render": { "samples": 64 },
        "entities": { "main": { "camera": { "type": "orthographic" } }, "piece": half("left.obj", 1.0), "other": half("right.obj", -1.0) },
    }));
    let picture = scratch.render(&scene);
    for x in 0..32 {
        let share = ((x + 16) % 32) as f32 / 32.0 + 1.0 / 64.0;
        assert_close(picture.region(x..x + 1, 0..15), [1.0 - share, share, 0.0], 0.02);
    }
    assert_close(picture.region(0..32, 17..32), RED, 1e-6);

    let upside_down = json!({ "shard": { "map_frame": { "right": [2, 0, 0], "up": [0, -2, 0] } } });
    let picture = scratch.render(&merged(scene, json!({ "entities": { "piece": upside_down } })));
    assert_close(picture.region(16..32, 17..32), [0.75, 0.25, 0.0], 0.01);
}

#[test]
fn a_mesh_splits_into_shards_by_group_or_by_connection() {
    let scratch = Scratch::default();
    scratch.write("apart.obj", halves(0.25).concat());
    scratch.write("together.obj", halves(0.0).concat());
    let flat = json!({ "camera": { "type": "orthographic" } });
    let whole = scratch.render(&deep_window(&scratch, json!({ "entities": { "main": flat } })));
    for (split, names) in [("group", ["piece/left", "piece/right"]), ("connected", ["piece/piece1", "piece/piece2"])] {
        let piece = json!({ "mesh": { "file": "apart.obj" }, "shard": { "rest": "together.obj", "split": split } });
        let mut stage = scratch.open(&deep_window(&scratch, json!({ "entities": { "main": flat, "piece": piece } })));
        assert_eq!(stage.take_warnings(), []);
        for (name, shift) in names.into_iter().zip([0.25, -0.25]) {
            let ShardFit(fit) = stage.entity(name).unwrap().get().unwrap();
            assert!(fit.rest_from_posed.abs_diff_eq(glam::DAffine3::from_translation(glam::DVec3::X * shift), 1e-9));
        }
        // Each half carries its own part of the picture four pixels outward.
        let picture = Picture::of(&stage);
        assert_close(picture.region(22..28, 10..16), whole.region(18..24, 10..16), 0.01);
        assert_close(picture.region(2..8, 10..16), whole.region(6..12, 10..16), 0.01);
        assert_eq!(picture.region(12..20, 0..32), Vec3::ZERO);
    }

    let unsplit =
        json!({ "entities": { "piece": { "mesh": { "file": "apart.obj" }, "shard": { "rest": "together.obj" } } } });
    let warnings = scratch.open(&window(unsplit)).take_warnings();
    assert!(
        matches!(&warnings[..], [warning] if warning.to_string().contains("`piece` is not rigid at frame 1: its vertices lie 2.500e-1 from")),
        "{warnings:?}"
    );
}

#[test]
fn a_mirrored_flat_shard_is_reported_although_it_fits() {
    let mirrored = window(json!({ "entities": { "piece": { "transform": { "scale": [-1, 1, 1] } } } }));
    assert!(Scratch::default().open(&mirrored).take_warnings()[0].to_string().contains("its transform mirrors it"));
}

#[test]
fn gltf_nodes_find_their_rest_pose_by_name() {
    let scratch = Scratch::default();
    let [near, far] =
        [("near", 0), ("far", 5)].map(|(name, x)| json!({ "name": name, "mesh": 0, "translation": [x, 0, 0] }));
    for (file, nodes) in [("posed.gltf", [&near, &far]), ("rest.gltf", [&far, &near])] {
        let changes = json!({ "nodes": nodes, "scenes": null, "animations": null });
        scratch.scene(file, &merged(crate::formats::triangle_gltf(), changes));
    }
    let piece = json!({ "mesh": { "file": "posed.gltf" }, "shard": { "rest": "rest.gltf", "split": "group" } });
    let shards = scratch.open(&window(json!({ "entities": { "piece": piece } }))).summary().shards;
    assert!(shards.len() == 2 && shards.iter().all(|(_, fit)| fit.0.rest_from_posed.translation.length() < 1e-9));
}

#[test]
fn each_instance_of_a_shard_shows_the_same_hologram() {
    let scratch = Scratch::default();
    let turned = [0, 0, -1, 0, 0, 1, 0, 0, 1, 0, 0, 0, 20, 0, 0, 1];
    let copies = json!({ "instances": { "matrices": [[1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 9, 0, 1], turned] } });
    let scene = deep_window(
        &scratch,
        json!({ "entities": { "piece": copies, "main": { "transform": { "matrix": turned } } } }),
    );
    assert_same(&scratch.render(&scene), &direct_view(&scratch));
}

/// A mirror or a matte wall 1 unit in front of a vast shard, seen from between the two.
fn facing_the_shard(scratch: &Scratch, material: Value, spill: f32) -> Vec3 {
    scratch.write("vast.obj", "v -1e3 -1e3 0\nv 1e3 -1e3 0\nv 1e3 1e3 0\nv -1e3 1e3 0\nf 1 2 3 4\n");
    let scene = window(json!({
        "materials": { "it": material },
        "entities": {
            "main": { "camera": { "eye": [0, 0, 0.5], "look": [0, 0, 1] } },
            "piece": { "mesh": { "file": "vast.obj" }, "shard": { "spill": spill } },
            "wall": { "transform": { "scale": 1e4 } },
            "thing": { "mesh": { "file": "square.obj", "material": "it" }, "transform": { "translate": [0, 0, 1] } },
        },
    }));
    scratch.render(&scene).mean()
}

#[test]
fn spill_scales_the_light_on_the_surroundings_but_not_reflections() {
    let scratch = Scratch::default();
    for spill in [0.0, 0.3, 1.0] {
        assert_close(
            facing_the_shard(&scratch, json!({ "type": "diffuse", "base_color": 0.5 }), spill),
            [0.0, 0.5 * spill, 0.0],
            1e-3,
        );
        assert_close(
            facing_the_shard(&scratch, json!({ "base_color": 1, "metallic": 1, "roughness": 0 }), spill),
            GREEN,
            1e-3,
        );
    }
}

#[test]
fn shards_show_through_shards_and_loops_end() {
    let scratch = Scratch::default();
    let inner = json!({ "parent": "vision", "mesh": { "file": "square.obj", "material": "blue" }, "transform": { "translate": [0, 0, -0.1] } });
    let chain = window(json!({ "entities": {
        "piece": { "shard": { "tint": 0.5 } },
        "inner": merged(inner.clone(), json!({ "shard": { "target": "deeper", "tint": 0.5 } })),
        "deeper": { "world": "third" },
        "wall": { "parent": "deeper" },
    } }));
    assert_close(scratch.render(&chain).mean(), [0.0, 0.25, 0.0], 1e-6);

    // Each ray comes out just in front of the shard that it went into.
    let endless = window(
        json!({ "entities": { "main": { "camera": { "type": "orthographic", "size": 1 } }, "inner": merged(inner, json!({ "shard": { "target": "vision" } })) } }),
    );
    assert_close(scratch.render(&endless).mean(), [0.0, 0.0, 1.0], 1e-6);
}

/// Clay in both worlds, each with its own sun, sky and lamp. The shard covers the left half of the view.
fn two_lit_worlds(main: f32, future: f32) -> Value {
    let mut scene = window(json!({
        "materials": { "clay": { "type": "diffuse" } },
        "entities": {
            "piece": { "mesh": { "material": "clay" }, "shard": { "spill": 0 }, "transform": { "translate": [-1, 0, 0] } },
            "wall": { "mesh": { "material": "clay" } },
            "backdrop": { "mesh": { "file": "square.obj", "material": "clay" }, "transform": { "translate": [0, 0, -1], "scale": 3 } },
        },
    }));
    for (parent, intensity) in
        [("main", main), ("vision", future)].into_iter().filter(|(_, intensity)| *intensity > 0.0)
    {
        for kind in ["sun", "dome", "quad", "point"] {
            scene["entities"][format!("{parent} {kind}")] = json!({ "parent": parent, "light": { "type": kind, "intensity": intensity }, "transform": { "translate": [0.5, 0, 1] } });
        }
    }
    scene
}

#[test]
fn a_light_in_one_world_changes_no_pixel_lit_only_by_the_other() {
    let scratch = Scratch::default();
    let sides = |main, future| {
        let picture = scratch.render(&two_lit_worlds(main, future));
        [0..15, 17..32].map(|columns| {
            columns.flat_map(|x| (0..32).map(move |y| (x, y))).map(|(x, y)| picture.at(x, y)).collect::<Vec<_>>()
        })
    };
    let [hologram, real] = sides(1.0, 1.0);
    assert!(hologram.iter().chain(&real).all(|pixel| pixel.x > 0.1));
    for other in [0.0, 100.0] {
        assert!(sides(other, 1.0)[0] == hologram && sides(1.0, other)[1] == real);
        assert!(sides(other, 1.0)[1] != real && sides(1.0, other)[0] != hologram);
    }
}

#[test]
fn a_hologram_far_below_the_ground_of_the_same_world_works_too() {
    let scratch = Scratch::default();
    let lit = json!({
        "render": { "samples": 64 },
        "materials": { "clay": { "type": "diffuse" } },
        "entities": {
            "vision": { "transform": { "translate": [0, -500, 0], "rotate": [0, 0, 0] } },
            "wall": { "mesh": { "material": "clay" } },
            "lamp": { "parent": "vision", "light": { "type": "point", "intensity": 9 } },
            "ground": { "mesh": { "file": "square.obj", "material": "clay" }, "transform": { "translate": [0, -2, 0], "rotate": [90, 0, 0], "scale": 1e5 } },
            "sun": { "light": { "type": "sun", "intensity": 50 }, "transform": { "rotate": [-45, 0, 0] } },
        },
    });
    let apart = deep_window(&scratch, lit);
    assert_same(
        &scratch.render(&merged(apart.clone(), json!({ "entities": { "vision": { "world": null } } }))),
        &scratch.render(&apart),
    );
}
