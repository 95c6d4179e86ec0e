//! Small sets in the layout of the Moana Island Scene, and ways to look at them.

use glam::Vec3;
use serde_json::{Value, json};
use shardlight_render::{Ray, SimdPath, Tally};
use shardlight_systems::Stage;

use crate::{Picture, Scratch, merged};

/// The 16 numbers of a place in the XY plane.
pub fn at(x: f64, y: f64, scale: f64) -> Value {
    json!([scale, 0, 0, 0, 0, scale, 0, 0, 0, 0, scale, 0, x, y, 0, 1])
}

/// An OBJ file of unit squares that face +Z. Each has its group's name, its `usemtl` line if any, and the X of its middle.
pub fn cards(all: &[(&str, Option<&str>, f64)]) -> String {
    let card = |(number, (name, material, x)): (usize, &(&str, Option<&str>, f64))| {
        let corners =
            [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)].map(|own| format!("v {} {} 0\n", x + own.0, own.1));
        let face = [1, 2, 3, 4].map(|corner| format!("{}//{}", 4 * number + corner, number + 1)).join(" ");
        let material = material.map_or(String::new(), |name| format!("usemtl {name}\n"));
        format!("g default\n{}vn 0 0 1\ns off\ng {name}\n{material}f {face}\n", corners.concat())
    };
    all.iter().enumerate().map(card).collect()
}

/// A material of a set that has no highlight.
pub fn paint(color: [f64; 3]) -> Value {
    json!({ "type": "solid", "baseColor": color, "ior": 1, "roughness": 0.5 })
}

/// `entities` before a camera that shows X from -4 to 4 and Y from -3 to 3, in a light in which a face has its base colour.
pub fn lit(entities: Value) -> Value {
    let own = json!({
        "main": { "camera": { "type": "orthographic", "size": 8, "eye": [0, 0, 10], "look": [0, 0, 0] } },
        "sun": { "light": { "type": "sun", "angle": 0, "intensity": std::f64::consts::PI } },
    });
    json!({ "render": { "width": 64, "height": 48, "samples": 4, "max_bounces": 1 }, "entities": merged(own, entities) })
}

/// The set in the folder `island`, referenced as `set` by [`lit`].
pub fn lit_island() -> Value {
    lit(json!({ "set": { "reference": { "file": "island" } } }))
}

impl Scratch {
    /// Writes an element of `island` that is one red card, after `changes`. It also has the materials `green` and `blue`.
    pub fn element(&self, name: &str, changes: Value) {
        let (mesh, materials) = (format!("obj/{name}/{name}.obj"), format!("json/{name}/materials.json"));
        self.write(&format!("island/{mesh}"), cards(&[("card_geo", Some("red"), 0.0)]));
        let colors =
            json!({ "red": paint([1.0, 0.0, 0.0]), "green": paint([0.0, 1.0, 0.0]), "blue": paint([0.0, 0.0, 1.0]) });
        self.scene(&format!("island/{materials}"), &colors);
        let own =
            json!({ "name": name, "geomObjFile": mesh, "matFile": materials, "transformMatrix": at(0.0, 0.0, 1.0) });
        self.scene(&format!("island/json/{name}/{name}.json"), &merged(own, changes));
    }

    /// Lays `changes` over the JSON file `name`.
    pub fn change(&self, name: &str, changes: Value) {
        self.scene(name, &merged(serde_json::from_slice(&std::fs::read(self.path(name)).unwrap()).unwrap(), changes));
    }

    /// Writes the list `name` of `island`, and returns the description of archives that has it. Its one archive is a card of
    /// `material`.
    pub fn archives(&self, name: &str, material: &str, places: &[Value]) -> Value {
        let (list, archive) = (format!("lists/{name}.json"), format!("obj/archives/{name}.obj"));
        self.write(&format!("island/{archive}"), cards(&[("leaf_geo", Some(material), 0.0)]));
        let named = places.iter().enumerate().map(|(number, own)| (format!("xgPrim{number}"), own.clone()));
        self.scene(&format!("island/{list}"), &json!({ &archive: Value::Object(named.collect()) }));
        json!({ "type": "archive", "jsonFile": list, "archives": [archive] })
    }

    /// The warnings of `stage` since the last call.
    pub fn warnings(&self, stage: &mut Stage) -> Vec<String> {
        stage.take_warnings().iter().map(|own| self.anonymous(own)).collect()
    }
}

impl Picture {
    /// The colour at a point, through the camera of [`lit`].
    pub fn seen(&self, x: f32, y: f32) -> Vec3 {
        let pixels = self.width as f32 / 8.0;
        self.at(((x + 4.0) * pixels) as u32, ((3.0 - y) * pixels) as u32)
    }

    /// A letter for the colour at each whole X from -3 to 3, in a row for each whole Y from 2 to -2 that has any.
    pub fn letters(&self) -> String {
        let letter = |color: Vec3| match color.max_element() {
            ..0.02 => '.',
            most if color.min_element() > 0.9 * most => '#',
            _ => ['r', 'g', 'b'][color.max_position()],
        };
        let row = |y: i32| String::from_iter((-3..=3).map(|x| letter(self.seen(x as f32, y as f32))));
        Vec::from_iter((-2..=2).rev().map(row).filter(|own| own != ".......")).join(" ")
    }
}

/// How far each ray goes, as its start and its unit direction.
pub fn distances(stage: &Stage, rays: impl IntoIterator<Item = (Vec3, Vec3)>) -> Vec<Option<f32>> {
    let rays = Vec::from_iter(rays.into_iter().map(|(from, way)| Ray::new(0, from, way, f32::INFINITY)));
    stage.tracer().unwrap().scene.closest_distances(SimdPath::default(), &rays)
}

/// Of the whole scene.
pub fn tally(stage: &Stage) -> Tally {
    stage.tracer().unwrap().scene.tally(&|_| true)
}
