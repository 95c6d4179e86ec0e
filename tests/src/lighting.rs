//! Final renders with their layers, and the Python packages that check them.

use std::ops::ControlFlow;
use std::process::Command;
use std::sync::Arc;

use glam::{Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_components::data::facade::Captured;
use shardlight_components::data::layers::{Label, Layered};
use shardlight_systems::Stage;
use shardlight_systems::darkroom::{Cleaner, Development, Exposing, Watch};
use shardlight_systems::facade::Capturing;

use crate::{Picture, Scratch, go_without, merged};

/// The stage's current frame, as `shardlight render` makes it.
pub fn develop(stage: &mut Stage) -> Layered {
    let development =
        Development { cleaner: Cleaner::of(stage.settings()).unwrap(), has_layers: true, ..Development::default() };
    development.develop(&stage.expose(&Watch::default()).unwrap().film, &|| false).unwrap().unwrap()
}

/// `scene` after `changes` to its render settings.
pub fn with_render(scene: &Value, changes: Value) -> Value {
    merged(scene.clone(), json!({ "render": changes }))
}

/// `scene` after `changes` to its entities.
pub fn with_entities(scene: &Value, changes: Value) -> Value {
    merged(scene.clone(), json!({ "entities": changes }))
}

/// An entity with a primitive.
pub fn solid(primitive: &str, material: &str, at: [f64; 3], scale: [f64; 3]) -> Value {
    json!({ "mesh": { "primitive": primitive, "material": material }, "transform": { "translate": at, "scale": scale } })
}

/// Writes the only facade of `stage` to `file`.
#[track_caller]
pub fn capture(stage: &mut Stage, file: &std::path::Path) -> Arc<Captured> {
    stage.capture(None, Some(file), 1, &mut |_| ControlFlow::Continue(())).unwrap().unwrap().captured
}

impl Scratch {
    /// Renders `scene` with all that its settings ask for.
    #[track_caller]
    pub fn develop(&self, scene: &Value) -> Layered {
        develop(&mut self.open(scene))
    }

    /// The beauty of [`Self::develop`].
    #[track_caller]
    pub fn beauty(&self, scene: &Value) -> Picture {
        Picture::beauty(&self.develop(scene))
    }
}

impl Picture {
    fn of_window(all: &Layered, pixel: impl Fn(usize) -> Vec3) -> Self {
        Self {
            width: all.window.size[0],
            pixels: (0..all.window.area()).map(|index| pixel(index).extend(1.0)).collect(),
        }
    }

    /// The pixels of the window.
    pub fn beauty(all: &Layered) -> Self {
        Self { width: all.window.size[0], pixels: all.beauty.clone() }
    }

    /// The sum of the light layers whose names have `part` in them.
    pub fn light(all: &Layered, part: &str) -> Self {
        assert!(all.lights.iter().any(|own| own.name.contains(part)), "there is no layer with {part}");
        Self::of_window(all, |index| {
            all.lights.iter().filter(|own| own.name.contains(part)).map(|own| own.pixels[index]).sum()
        })
    }

    /// Any other layer. One channel gives grey.
    pub fn layer(all: &Layered, name: &str) -> Self {
        let own =
            Vec::from_iter(all.channels.iter().filter(|own| own.0.split('.').next() == Some(name)).map(|own| own.1));
        Self::of_window(all, |index| Vec3::from([0, 1, 2].map(|axis| own[axis % own.len()][index])))
    }

    /// The coverage of `name` in a Cryptomatte.
    pub fn matte(all: &Layered, layer: &str, name: &str) -> Self {
        let rank = |index: usize, rank: usize| {
            let [id, coverage] = [["R", "G"], ["B", "A"]][rank % 2]
                .map(|own| all.channels[&format!("{layer}0{}.{own}", rank / 2)][index]);
            if id.to_bits() == Label::new(name).id { coverage } else { 0.0 }
        };
        Self::of_window(all, |index| Vec3::splat((0..6).map(|own| rank(index, own)).sum()))
    }

    /// The largest difference of a channel of a pixel, relative to the other's where that is above 1.
    pub fn worst_difference(&self, other: &Self) -> f32 {
        let each = |(own, other): (&Vec4, &Vec4)| ((own - other) / other.max(Vec4::ONE)).truncate().abs().max_element();
        self.pixels.iter().zip(&other.pixels).map(each).fold(0.0, f32::max)
    }

    /// The mean of the squared error over the squared truth, which has 0.01 added to it. The error is the product of the
    /// differences from two independent `truths`, in which their own noise cancels.
    pub fn relative_error(&self, [one, other]: &[Self; 2]) -> f32 {
        let each = |(own, (one, other)): (&Vec4, (&Vec4, &Vec4))| {
            f64::from(((own - one) * (own - other) / (one * other + 0.01)).truncate().element_sum())
        };
        (self.pixels.iter().zip(one.pixels.iter().zip(&other.pixels)).map(each).sum::<f64>()
            / (3 * self.pixels.len()) as f64) as f32
    }
}

/// The Python on the path, if it has `package`. Otherwise this says that the test is skipped; with `CI=true` it fails instead.
pub fn python_with(package: &str) -> Option<Command> {
    let ask = format!("import importlib.util as util; assert util.find_spec('{package}')");
    if Command::new("python3").args(["-c", &ask]).output().is_ok_and(|own| own.status.success()) {
        return Some(Command::new("python3"));
    }
    go_without(&format!("python3 lacks {package}"))
}
