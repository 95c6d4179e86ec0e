//! What the tests and benchmarks share: scratch scenes, simple meshes, pictures, and the real files.

pub mod characters;
pub mod crowds;
pub mod dynamics;
pub mod farms;
pub mod lighting;
pub mod peers;
pub mod sets;

use std::io::Write;
use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};

use glam::{Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_assets::image::{Decoding, read_texture, write_exr};
use shardlight_components::data::TriangleMesh;
use shardlight_render::Film;
use shardlight_systems::Stage;

/// A file or folder of the real data, which lies in `shared/data` beside the checkout. Where that is absent, this says
/// that the test is skipped; with `CI=true` it fails instead.
pub fn shared_data(name: &str) -> Option<PathBuf> {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    if data.is_dir() {
        return Some(data.join(name));
    }
    go_without("../shared/data is absent")
}

/// Says that the test is skipped for this reason; with `CI=true` it fails instead.
pub fn go_without<T>(why: &str) -> Option<T> {
    assert!(std::env::var("CI").as_deref() != Ok("true"), "{why}, and CI needs it");
    say_skipped(why);
    None
}

/// Tries until there is something.
#[track_caller]
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = std::time::Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed().as_secs() < 240, "waited in vain for {what}");
        std::thread::sleep((start.elapsed() / 20).min(std::time::Duration::from_millis(100)));
    }
}

/// It is killed when the test ends, however that does.
pub struct Process(pub std::process::Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// Unlike `eprintln!`, this gets past the capture of a passing test's output.
pub fn say_skipped(why: &str) {
    writeln!(std::io::stderr(), "skipped {}: {why}", std::thread::current().name().unwrap_or("a test")).ok();
}

/// How long `work` takes.
pub fn seconds(work: impl FnOnce()) -> f64 {
    let start = std::time::Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The median seconds of each of `works`. They take turns, so a slow spell of the machine falls on all alike.
pub fn medians<const N: usize>(rounds: usize, mut works: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut all = Vec::from_iter((0..rounds).map(|_| works.each_mut().map(seconds)));
    std::array::from_fn(|work| {
        all.sort_by(|a, b| a[work].total_cmp(&b[work]));
        all[rounds / 2][work]
    })
}

/// The most memory that this process has had, where Linux says so.
pub fn peak_mebibytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok()? >> 10)
}

/// A closed sphere of radius 1 with flat faces, `detail` rings high.
pub fn sphere(detail: u32) -> TriangleMesh {
    let sides = 2 * detail;
    let point = |i: u32| {
        let [polar, turn] = [i / sides, i % sides].map(|step| step as f32 / detail as f32 * std::f32::consts::PI);
        let radius = if i / sides == detail { 0.0 } else { polar.sin() };
        Vec3::new(radius * turn.sin(), polar.cos(), radius * turn.cos())
    };
    let quad = |i: u32| {
        let next = i - i % sides + (i + 1) % sides;
        [[i, next + sides, next], [i, i + sides, next + sides]]
    };
    TriangleMesh::new(
        (0..sides * (detail + 1)).map(point).collect::<Vec<_>>(),
        (0..sides * detail).flat_map(quad).collect::<Vec<_>>(),
    )
}

/// A square from -1 to 1 in XY that faces +Z, with texture coordinates.
pub const SQUARE: &str = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n";

/// A closed cube from -1 to 1.
pub const CUBE: &str = "v -1 -1 -1\nv 1 -1 -1\nv 1 1 -1\nv -1 1 -1\nv -1 -1 1\nv 1 -1 1\nv 1 1 1\nv -1 1 1\n\
    f 4 3 2 1\nf 5 6 7 8\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n";

/// A temporary folder that starts with `square.obj`, `cube.obj` and `sphere.obj`.
pub struct Scratch(tempfile::TempDir);

impl Default for Scratch {
    fn default() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        scratch.write("square.obj", SQUARE);
        scratch.write("cube.obj", CUBE);
        shardlight_assets::obj::write_obj(&scratch.path("sphere.obj"), &sphere(12), &[]).unwrap();
        scratch
    }
}

impl Scratch {
    /// The path of `name` in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and any folders that it needs.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path
    }

    /// Writes an EXR whose pixel in column `x` and row `y` from the top is `pixel(x, y)`.
    pub fn image(&self, name: &str, width: u32, height: u32, pixel: impl Fn(u32, u32) -> Vec4) {
        let pixels: Vec<_> = (0..width * height).map(|i| pixel(i % width, i / width)).collect();
        write_exr(&self.path(name), width, height, &pixels).unwrap();
    }

    /// Writes `scene` with one value on each line, so that errors have lines to name.
    pub fn scene(&self, name: &str, scene: &Value) -> PathBuf {
        self.write(name, serde_json::to_string_pretty(scene).unwrap())
    }

    /// Opens `scene` as `scene.json`.
    #[track_caller]
    pub fn open(&self, scene: &Value) -> Stage {
        match Stage::open(&self.scene("scene.json", scene), &[]) {
            Ok(stage) => stage,
            Err(problem) => panic!("{problem}"),
        }
    }

    /// Renders `scene`.
    #[track_caller]
    pub fn render(&self, scene: &Value) -> Picture {
        Picture::of(&self.open(scene))
    }

    /// `text` without the name of this folder.
    pub fn anonymous(&self, text: impl ToString) -> String {
        let folders = [self.0.path().canonicalize().unwrap(), self.0.path().to_owned()];
        folders.iter().fold(text.to_string(), |text, folder| text.replace(&folder.join("").display().to_string(), ""))
    }

    /// The error from opening the file `name`.
    #[track_caller]
    pub fn error(&self, name: &str) -> String {
        self.anonymous(Stage::open(&self.path(name), &[]).and_then(|stage| stage.tracer()).err().expect("it opens"))
    }
}

/// `base` with the members of `changes` laid over it, object by object. `null` removes a member.
pub fn merged(mut base: Value, changes: Value) -> Value {
    let (Some(object), Value::Object(changes)) = (base.as_object_mut(), &changes) else { return changes };
    for (key, change) in changes {
        let old = object.get(key).cloned().unwrap_or(Value::Null);
        match change {
            Value::Null => object.shift_remove(key),
            _ => object.insert(key.clone(), merged(old, change.clone())),
        };
    }
    base
}

/// A material that glows with `color` and reflects nothing.
pub fn glow(color: [f32; 3]) -> Value {
    json!({ "type": "diffuse", "base_color": 0, "emission": color })
}

/// Linear pixels.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    /// In pixels.
    pub width: u32,
    /// Row by row from the top.
    pub pixels: Vec<Vec4>,
}

impl Picture {
    /// The stage's current frame.
    pub fn of(stage: &Stage) -> Self {
        let settings = stage.settings();
        let mut film = Film::new(settings.width, settings.height);
        stage.tracer().unwrap().render(&mut film, settings.samples, &|_| ControlFlow::Continue(()));
        Self { width: film.width(), pixels: film.pixels() }
    }

    /// The numbers of an image file, as they are.
    pub fn read(file: &Path) -> Self {
        let texture = read_texture(file, Decoding::Linear, &mut Vec::new()).unwrap();
        let width = texture.width();
        Self { width, pixels: (0..width * texture.height()).map(|i| texture.texel(i % width, i / width)).collect() }
    }

    /// The colour in column `x` and row `y`.
    pub fn at(&self, x: u32, y: u32) -> Vec3 {
        self.pixels[(y * self.width + x) as usize].truncate()
    }

    /// The mean colour of a rectangle.
    pub fn region(&self, columns: Range<u32>, rows: Range<u32>) -> Vec3 {
        let count = (columns.len() * rows.len()) as f64;
        (rows.flat_map(|y| columns.clone().map(move |x| self.at(x, y).as_dvec3())).sum::<glam::DVec3>() / count)
            .as_vec3()
    }

    /// The mean colour.
    pub fn mean(&self) -> Vec3 {
        self.region(0..self.width, 0..self.pixels.len() as u32 / self.width)
    }

    /// The mean difference between the pixels of two pictures, as a share of the other's mean.
    pub fn difference(&self, other: &Self) -> f32 {
        let sum: f32 = self
            .pixels
            .iter()
            .zip(&other.pixels)
            .map(|(own, other)| (*own - *other).truncate().abs().element_sum())
            .sum();
        sum / self.pixels.len() as f32 / other.mean().element_sum()
    }
}

/// Asserts that each channel is within `share` of the largest that is expected, or of 1 if all are zero.
#[track_caller]
pub fn assert_close(found: Vec3, expected: impl Into<Vec3>, share: f32) {
    let expected: Vec3 = expected.into();
    let scale = Some(expected.abs().max_element()).filter(|scale| *scale > 0.0).unwrap_or(1.0);
    assert!(found.abs_diff_eq(expected, share * scale), "found {found}, expected {expected} within {share}");
}
