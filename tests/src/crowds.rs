//! Simple crowds, and ways to measure them.

use std::ops::ControlFlow;

use glam::{Vec2, Vec3};
use serde_json::{Value, json};
use shardlight_assets::crowd::CrowdFile;
use shardlight_render::{Film, Region};
use shardlight_systems::Stage;
use shardlight_systems::crowd::{Crowds, Muster};

use crate::characters::{alone, biped};
use crate::{Picture, Scratch, merged, shared_data};

/// A scene whose entity `it` is a scatter of `count` cubes of the type `cube`, after `changes` to that crowd.
pub fn cubes(count: u32, changes: Value) -> Value {
    let crowd =
        json!({ "scatter": { "count": count, "area": [100, 100] }, "characters": { "cube": { "file": "cube.obj" } } });
    alone(json!({ "crowd": merged(crowd, changes) }))
}

/// A scene whose entity `it` is a crowd of the type `man`, who stands, walks and runs, after `changes` to that crowd.
pub fn men(changes: Value) -> Value {
    let crowd = json!({ "characters": { "man": { "entity": "man", "clips": ["idle", "walk", "run"] } } });
    let man = json!({ "hidden": true, "kit": merged(biped(), json!({ "simple": true })) });
    merged(alone(json!({ "crowd": merged(crowd, changes) })), json!({ "entities": { "man": man } }))
}

/// A square of `count` glTF knights who march for 24 frames under a sun and a sky, with all of it in view at 1280x720.
pub fn knights(count: u32) -> Option<Value> {
    let shown = |nodes: &[&str]| {
        let options = nodes.iter().map(|node| (node.to_string(), json!({ "show": [node] })));
        json!({ "options": merged(Value::Object(options.collect()), json!({ "none": { "weight": 0.3 } })) })
    };
    let variations = json!({
        "shield": shown(&["Badge_Shield", "Round_Shield", "Spike_Shield", "Rectangle_Shield"]),
        "sword": shown(&["1H_Sword", "2H_Sword"]),
        "helmet": shown(&["Knight_Helmet"]),
    });
    let knight = json!({
        "file": shared_data("gltf/kaykit/Knight.glb")?,
        "clips": ["Idle", "Walking_A", "Running_A"],
        "scale": 0.75,
        "hide": ["1H_Sword_Offhand"],
        "variations": variations,
    });
    let side = 2.0 * f64::from(count).sqrt();
    let group =
        json!({ "count": count, "formation": "scatter", "area": [side, side], "goal": [0, 9999], "size": [0.9, 1.1] });
    let entities = json!({
        "it": { "crowd": { "groups": { "all": group }, "characters": { "knight": knight } } },
        "main": { "camera": { "eye": [0.55 * side, 4.0 + 0.04 * side, 0.55 * side], "look": [0.2 * side, 0, 0.2 * side], "fov": 85 } },
        "floor": { "mesh": { "primitive": "plane" }, "transform": { "scale": 5000 } },
        "sun": { "light": { "type": "sun", "intensity": 3 }, "transform": { "rotate": [-40, 20, 0] } },
        "sky": { "light": { "type": "dome", "color": [0.3, 0.4, 0.6] } },
    });
    Some(json!({ "render": { "width": 1280, "height": 720, "frames": [1, 24] }, "entities": entities }))
}

/// `scene` after `changes` to its crowd `it`.
pub fn with_crowd(scene: &Value, changes: Value) -> Value {
    merged(scene.clone(), json!({ "entities": { "it": { "crowd": changes } } }))
}

/// Groups of one agent each, which stand at `places` and face +Z. Their ids count from 0.
pub fn posts(places: impl IntoIterator<Item = [f64; 2]>) -> Value {
    let post =
        |(id, at): (usize, _)| (format!("post{id}"), json!({ "count": 1, "first_id": id, "at": at, "jitter": 0 }));
    Value::Object(places.into_iter().enumerate().map(post).collect())
}

/// The only crowd at `frame`.
pub fn muster(stage: &mut Stage, frame: f64) -> Muster {
    stage.go_to(frame).unwrap();
    stage.muster(None).unwrap()
}

/// The point under each agent, by id.
pub fn feet(muster: &Muster) -> Vec<Vec3> {
    muster.agents.iter().map(|agent| agent.place.unwrap().0).collect()
}

/// The option of `variation` that each agent has, by id.
pub fn options(muster: &Muster, variation: &str) -> Vec<String> {
    let option = |agent| muster.choices(agent).find(|own| own.0 == variation).map_or("", |own| own.1).to_owned();
    muster.agents.iter().map(option).collect()
}

impl Scratch {
    /// The only crowd of `scene`, at its still.
    #[track_caller]
    pub fn muster(&self, scene: &Value) -> Muster {
        self.open(scene).muster(None).unwrap()
    }

    /// Simulates the only crowd of `scene` into the file `name`.
    #[track_caller]
    pub fn simulate(&self, scene: &Value, name: &str) -> CrowdFile {
        let mut stage = Stage::read(&self.scene("scene.json", scene), &[]).unwrap();
        stage.simulate(None, Some(&self.path(name)), None, &mut |_, _| ControlFlow::Continue(())).unwrap();
        CrowdFile::open(&self.path(name)).unwrap()
    }
}

/// Where the joint `name` of the agent of this index is in its crowd.
#[track_caller]
pub fn joint_of(file: &CrowdFile, index: usize, frame: i32, name: &str) -> Vec3 {
    let (agent, step) = (file.roster().agents[index], file.step(index, frame).unwrap().unwrap());
    let kind = &file.roster().types[agent.kind];
    let node = kind.joints.iter().position(|own| own.is_bone && own.name == name).expect(name);
    let placed = kind.placed(&file.pose(index, frame, &step).unwrap())[node];
    (step.crowd_from_agent(agent.size) * kind.agent_from_model() * placed).translation.into()
}

impl Picture {
    /// The stage's current frame as a final render makes it, and the tiles that that took.
    pub fn in_tiles(stage: &mut Stage) -> (Self, Vec<Region>) {
        let (settings, mut regions) = (stage.settings().clone(), Vec::new());
        let mut film = Film::new(settings.width, settings.height);
        let render = |tracer: shardlight_render::Tracer| {
            tracer.render(&mut film, settings.samples, &|_| ControlFlow::Continue(()));
            regions.push(tracer.region);
            ControlFlow::Continue(())
        };
        stage.for_each_tile(render).unwrap();
        (Self { width: film.width(), pixels: film.pixels() }, regions)
    }

    /// The middle of its red light, in pixels from the top left.
    pub fn centroid(&self) -> Vec2 {
        let place = |index: u32| Vec2::new((index % self.width) as f32, (index / self.width) as f32) + 0.5;
        let sum: Vec2 = (0..).zip(&self.pixels).map(|(index, pixel)| place(index) * pixel.x).sum();
        sum / self.pixels.iter().map(|pixel| pixel.x).sum::<f32>()
    }
}
