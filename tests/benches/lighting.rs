//! The error of the denoisers, and facades against their full sets. Name `denoise`, `facade` or `mesh` to run only that.

use std::path::{Path, PathBuf};
use std::process::Command;

use glam::{Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_assets::demo::{Creature, Demo};
use shardlight_components::data::luminance;
use shardlight_components::random::Random;
use shardlight_render::Ray;
use shardlight_systems::Stage;
use shardlight_systems::darkroom::{Cleaner, Development, Exposing, Watch};
use shardlight_tests::lighting::*;
use shardlight_tests::*;

const SAMPLES: u32 = 32;

struct Shot {
    name: &'static str,
    scratch: Scratch,
    /// Its entity `facade` replaces all but the subject and the camera.
    scene: Value,
    subject: &'static str,
}

fn workshop() -> Shot {
    let scratch = Scratch::default();
    Demo::Facade.write(&scratch.path(""), &mut Vec::new()).unwrap();
    let scene = serde_json::from_slice(&std::fs::read(scratch.path(Demo::SCENE)).unwrap()).unwrap();
    Shot {
        name: "workshop",
        scratch,
        scene: with_render(&scene, json!({ "width": 256, "height": 288 })),
        subject: "gryphon",
    }
}

fn staircase() -> Option<Shot> {
    let figure = merged(
        serde_json::to_value(Creature::Biped.entity("idle")).ok()?,
        json!({ "transform": { "translate": [0.3, 0, 0.6] } }),
    );
    let entities = json!({
        "main": { "camera": { "eye": [0.032, 1.527, 4.882], "look": [0.1, 1.3, -1.811], "fov": 28 } },
        "figure": figure,
        "facade": { "facade": { "set": ["room"], "points": [[-0.27, 0.53, 4.28]] }, "transform": { "translate": [0.3, 1, 0.6] } },
        "room": { "mesh": { "file": shared_data("obj/staircase/staircase.obj.gz")? } },
    });
    let scene = json!({ "version": 1, "render": { "width": 200, "height": 320 }, "entities": entities });
    Some(Shot { name: "staircase", scratch: Scratch::default(), scene, subject: "figure" })
}

impl Shot {
    fn with_facade(&self, changes: Value) -> Value {
        with_entities(&self.scene, json!({ "facade": { "facade": changes } }))
    }

    fn full_set(&self) -> Value {
        self.with_facade(json!({ "show": "off" }))
    }

    /// The shot with nothing of the set but its facade's file.
    fn baked(&self, changes: Value) -> Value {
        let mut scene = self.with_facade(merged(json!({ "file": "set.facade", "set": [] }), changes));
        scene["entities"]
            .as_object_mut()
            .unwrap()
            .retain(|name, _| ["main", "facade", self.subject].contains(&name.as_str()));
        scene
    }

    fn denoise(&self) {
        let truths = [8, 9]
            .map(|seed| self.scratch.render(&with_render(&self.full_set(), json!({ "samples": 256, "seed": seed }))));
        let mut stage = self.scratch.open(&with_render(&self.full_set(), json!({ "samples": 16, "denoise": true })));
        let (film, best) = (stage.expose(&Watch::default()).unwrap().film, Cleaner::of(stage.settings()).unwrap());
        for cleaner in [None, Some(Cleaner::Builtin), best] {
            let mut picture = None;
            let time = seconds(|| {
                picture = Development { cleaner, ..Development::default() }.develop(&film, &|| false).unwrap()
            });
            let (picture, name) =
                (Picture::beauty(&picture.unwrap()), cleaner.map_or("none".into(), |own| own.to_string()));
            let drift =
                100.0 * (luminance(picture.mean()) / luminance(truths[0].mean().midpoint(truths[1].mean())) - 1.0);
            println!("| {} | {name} | {:.4} | {drift:+.1}% | {time:.2} |", self.name, picture.relative_error(&truths));
        }
    }

    /// The seconds of one picture, the subject's mean, and the relative variance of the subject and of the whole.
    fn measure(&self, scene: &Value, mask: &Picture) -> [f64; 4] {
        let mut time = 0.0;
        let pictures = [1, 2, 3, 4].map(|seed| {
            let exposure = self
                .scratch
                .open(&with_render(scene, json!({ "samples": SAMPLES, "seed": seed })))
                .expose(&Watch::default())
                .unwrap();
            time += exposure.tracing.as_secs_f64() / 4.0;
            exposure.film.pixels()
        });
        let pixel = |index: usize| {
            let all = pictures.each_ref().map(|own| f64::from(luminance(own[index].truncate())));
            let mean = all.iter().sum::<f64>() / 4.0;
            [mean, all.iter().map(|own| (own - mean).powi(2)).sum::<f64>() / 3.0 / (mean * mean + 0.01)]
        };
        let mean = |which: usize, counts: fn(&Vec4) -> bool| {
            let chosen = Vec::from_iter((0..mask.pixels.len()).filter(|own| counts(&mask.pixels[*own])));
            chosen.iter().map(|own| pixel(*own)[which]).sum::<f64>() / chosen.len() as f64
        };
        [time, mean(0, |own| own.x == 1.0), mean(1, |own| own.x == 1.0), mean(1, |_| true)]
    }

    fn facade(&self) {
        let (file, mut stage, mut triangles) = (self.scratch.path("set.facade"), self.scratch.open(&self.scene), 0);
        let time = seconds(|| triangles = capture(&mut stage, &file).mesh.triangles.len());
        println!(
            "{}: captured in {time:.0} s, {triangles} triangles, {} MiB on disk",
            self.name,
            file.metadata().unwrap().len() >> 20
        );
        let all = self
            .scratch
            .develop(&with_render(&self.full_set(), json!({ "max_bounces": 0, "layers": ["cryptomatte"] })));
        let (mask, mut full) = (Picture::matte(&all, "CryptoObject", self.subject), None);
        let scenes = [
            ("full set", self.full_set()),
            ("facade", self.baked(json!({}))),
            ("facade without shadows", self.baked(json!({ "shadows": false }))),
        ];
        for (label, scene) in scenes {
            let own @ [time, mean, ..] = self.measure(&scene, &mask);
            let full = *full.get_or_insert(own);
            let [subject, whole] = [2, 3].map(|noise| full[0] * full[noise] / (time * own[noise]));
            let peak = Command::new(std::env::current_exe().unwrap())
                .arg(self.scratch.scene("peak.json", &scene))
                .output()
                .unwrap()
                .stdout;
            let (drift, peak) = (100.0 * (mean / full[1] - 1.0), String::from_utf8_lossy(&peak));
            println!(
                "| {} | {label} | {time:.2} | {drift:+.1}% | {subject:.1} | {whole:.1} | {} |",
                self.name,
                peak.trim()
            );
        }
    }

    /// The triangles and the mean error in depth from the facade's point.
    fn mesh(&self) {
        let at = &self.scene["entities"]["facade"]["transform"]["translate"];
        let (eye, mut random) =
            (Vec3::from([0, 1, 2].map(|axis| at[axis].as_f64().unwrap() as f32)), Random::new(1, 1));
        let rays =
            Vec::from_iter((0..1_000_000).map(|_| Ray::new(0, eye, random.direction().as_vec3(), f32::INFINITY)));
        let depths = |scene: &Value| {
            let mut stage = self.scratch.open(&with_render(
                &with_entities(scene, json!({ self.subject: null })),
                json!({ "crop": [0, 0, 1, 1] }),
            ));
            develop(&mut stage);
            (
                stage.tracer().unwrap().scene.closest_distances(Default::default(), &rays),
                stage.summary().stats.triangles,
            )
        };
        let truth = depths(&self.full_set()).0;
        for (resolution, tolerance) in [(256, 0.0), (384, 0.0), (512, 0.0), (512, 0.003)] {
            let changes =
                json!({ "resolution": resolution, "tolerance": tolerance, "layers": 1, "points": [], "samples": 4 });
            let (found, triangles) = depths(&self.with_facade(changes));
            let errors = Vec::from_iter(
                found.iter().zip(&truth).filter_map(|(own, truth)| Some(f64::from(((*own)? / (*truth)? - 1.0).abs()))),
            );
            let error = 100.0 * errors.iter().sum::<f64>() / errors.len() as f64;
            println!("| {} | {resolution} | {tolerance} | {triangles} | {error:.3}% |", self.name);
        }
    }
}

fn peak(scene: &Path) {
    Stage::open(scene, &[shardlight_assets::scene::Override::new("render.samples", 1)])
        .unwrap()
        .expose(&Watch::default())
        .unwrap();
    println!("{}", peak_mebibytes().unwrap_or(0));
}

fn main() {
    // Each scene's peak is measured in a process of its own.
    let words = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with('-')));
    if let Some(scene) = words.iter().map(PathBuf::from).find(|own| own.is_file()) {
        return peak(&scene);
    }
    let shots = Vec::from_iter([workshop()].into_iter().chain(staircase()));
    let parts = [
        ("denoise", "| scene | denoiser | relative squared error | mean | seconds |", Shot::denoise as fn(&Shot)),
        (
            "facade",
            "| scene | lit by | seconds | subject's mean | lead on the subject | lead on the whole | peak, MiB |",
            Shot::facade,
        ),
        ("mesh", "| scene | resolution | tolerance | triangles | mean error in depth |", Shot::mesh),
    ];
    for (_, header, run) in parts.into_iter().filter(|own| words.is_empty() || words.iter().any(|word| word == own.0)) {
        println!("{header}");
        shots.iter().for_each(run);
    }
}
