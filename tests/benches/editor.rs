//! How the editor keeps up: the work of the window's thread in each frame while the viewport renders, and the time from
//! an edit to the first picture that shows it.
//!
//! It runs the whole interface at 1500 x 900 and 60 frames per second, with tessellation but without a graphics card.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use egui::{Context, Event, Modifiers, PointerButton, Pos2, RawInput, Rect, vec2};
use glam::Vec2;
use serde_json::json;
use shardlight::editor::command::{Command, Edit, MapEdit};
use shardlight::editor::{Brush, Editor, Options, Pane, Session};
use shardlight_assets::demo::Demo;
use shardlight_components::authored::EntityData;
use shardlight_components::authored::slot::Track;
use shardlight_components::random::Random;
use shardlight_tests::Scratch;

const FRAME: Duration = Duration::from_micros(16_667);
const EDITS: usize = 40;

struct Window {
    ctx: Context,
    editor: Editor,
    start: Instant,
    /// The work of each frame, in milliseconds.
    work: Vec<f64>,
}

fn milliseconds(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1e3
}

impl Window {
    fn session(&self) -> &Session {
        self.editor.session().unwrap()
    }

    /// Runs one frame, and waits for the next.
    fn frame(&mut self, events: Vec<Event>, command: Option<Command>) {
        let (start, screen_rect) = (Instant::now(), Some(Rect::from_min_size(Pos2::ZERO, vec2(1500.0, 900.0))));
        let (input, mut command) = (
            RawInput { screen_rect, events, time: Some(self.start.elapsed().as_secs_f64()), ..RawInput::default() },
            command,
        );
        let mut output = self.ctx.run_ui(input, |ui| {
            self.editor.poll();
            command.take().into_iter().for_each(|command| self.editor.obey(command));
            self.editor.show(ui);
        });
        output.textures_delta.clear();
        std::hint::black_box(self.ctx.tessellate(output.shapes, output.pixels_per_point));
        self.work.push(milliseconds(start));
        std::thread::sleep(FRAME.saturating_sub(start.elapsed()));
    }

    fn idle(&mut self, frames: usize) {
        (0..frames).for_each(|_| self.frame(Vec::new(), None));
    }

    /// Each edit meets a viewport that is busy refining. The time runs to the end of the frame that draws its picture.
    fn measure(&mut self, name: &str, edit: impl Fn(&Session, f64) -> (Vec<Event>, Option<Command>)) {
        let (built, mut delays) = (self.session().read_world(|stage| stage.build_counts().meshes_built), Vec::new());
        self.work.clear();
        for number in 0..EDITS {
            self.idle(20 + number % 7);
            let key = |session: &Session| session.picture.as_ref().map(|picture| (picture.moment, picture.lens));
            let ((events, command), before, start) =
                (edit(self.session(), number as f64), key(self.session()), Instant::now());
            self.frame(events, command);
            loop {
                let waited = milliseconds(start);
                self.idle(1);
                if key(self.session()) != before {
                    break delays.push(waited + self.work[self.work.len() - 1]);
                }
                assert!(waited < 10_000.0, "{name} changes nothing");
            }
        }
        assert_eq!(self.session().read_world(|stage| stage.build_counts().meshes_built), built);
        let figures = |values: &mut Vec<f64>| {
            values.sort_by(f64::total_cmp);
            [0.5, 0.99, 1.0].map(|share| values[((values.len() - 1) as f64 * share).round() as usize])
        };
        let ([usual, rare, worst], [delay, _, longest]) = (figures(&mut self.work), figures(&mut delays));
        println!(
            "  {name:<22} frame {usual:5.2} / {rare:5.2} / {worst:5.2}    first pixels {delay:5.1} / {longest:5.1}"
        );
    }
}

/// The edit that makes `change` to the entity `name`.
fn changed(session: &Session, name: &str, change: &dyn Fn(&mut EntityData)) -> (Vec<Event>, Option<Command>) {
    let mut data = EntityData::clone(session.entity(name).unwrap());
    change(&mut data);
    (Vec::new(), Some(Edit::Entities("Change".into(), vec![(name.into(), data)]).into()))
}

fn open(title: &str, file: PathBuf, home: PathBuf, selected: &str) -> Window {
    let ctx = Context::default();
    let editor = Editor::new(&ctx, Options { home, system_dialogs: false, input: Some(file) });
    let mut window = Window { ctx, editor, start: Instant::now(), work: Vec::new() };
    while window.editor.session().is_none_or(|session| session.picture.is_none()) {
        assert_eq!(window.editor.notices().pinned().next(), None);
        window.idle(1);
    }
    println!("{title}: first picture after {:.0} ms", milliseconds(window.start));
    window.frame(Vec::new(), Some(Command::Select(vec![selected.into()])));
    window.idle(30);
    window
}

fn run(title: &str, file: PathBuf, home: PathBuf, [moved, material]: [&str; 2]) {
    let mut window = open(title, file, home, moved);
    let nudge = |track: &mut dyn Track, session: &Session| {
        let frame = f64::from(session.frame);
        track.set_numbers(frame, &track.numbers_at(frame).iter().map(|number| number + 0.001).collect::<Vec<_>>());
    };
    window.measure("camera", |session, _| {
        changed(session, "main", &|data| nudge(&mut data.camera.as_mut().unwrap().eye, session))
    });
    window.measure("transform", |session, _| {
        changed(session, moved, &|data| nudge(&mut data.transform.as_mut().unwrap().translate, session))
    });
    window.measure("material", |session, number| {
        let edited = session.material(material).unwrap().clone().base_color([0.3 + 0.01 * number, 0.5, 0.4]);
        (Vec::new(), Some(Edit::Material("Change".into(), material.into(), Box::new(edited)).into()))
    });
    window.frame(Vec::new(), Some(Command::Map("tablet".into(), MapEdit::Fill(1.0))));
    window.measure("paint", |_, number| {
        let line = [0.0, 0.05].map(|along| Vec2::new(0.1 + 0.02 * number as f32, 0.5 + along));
        (Vec::new(), Some(Command::Map("tablet".into(), MapEdit::Paint(Brush::default(), vec![line]))))
    });
    let pos = Pos2::new(500.0, 200.0);
    window.frame(vec![Event::PointerMoved(pos)], None);
    window.frame(
        vec![Event::PointerButton { pos, button: PointerButton::Middle, pressed: true, modifiers: Modifiers::NONE }],
        None,
    );
    window.measure("orbit", |_, number| (vec![Event::PointerMoved(pos + vec2(10.0 + number as f32, 0.0))], None));
}

/// A field of separate entities with 50 meshes and 100 materials, in which every hundredth is a light.
fn many_entities(scratch: &Scratch, count: usize) -> PathBuf {
    let mut scene = json!({ "version": 1, "render": { "samples": 4096 }, "materials": {}, "entities": {
        "main": { "camera": { "eye": [0, 25, 70], "look": [0, 0, 0], "fov": 60 } },
        "sky": { "light": { "type": "dome", "color": 0.5 } },
        "tablet": { "fracture": { "size": [30, 20, 1], "count": 20 }, "shard": { "target": "vision" }, "transform": { "translate": [0, 12, 0] } },
        "vision": { "world": "future", "light": { "type": "dome" } },
    } });
    let mut random = Random::new(1, 0);
    for number in 0..100 {
        scene["materials"][format!("paint{number}")] =
            json!({ "base_color": [random.unit(), random.unit(), random.unit()] });
        let mesh = shardlight_tests::sphere(8 + number / 4);
        shardlight_assets::obj::write_obj(&scratch.path(&format!("rock{}.obj", number / 2)), &mesh, &[]).unwrap();
    }
    for number in 0..count - 4 {
        let place = json!({ "translate": [100.0 * random.unit() - 50.0, 3.0 * random.unit(), 100.0 * random.unit() - 50.0], "scale": 0.4 });
        let mesh = json!({ "file": format!("rock{}.obj", number % 50), "material": format!("paint{}", number % 100) });
        scene["entities"][format!("thing{number}")] = match number % 100 {
            99 => json!({ "transform": place, "light": { "type": "point", "intensity": 5 } }),
            _ => json!({ "transform": place, "mesh": mesh }),
        };
    }
    scratch.scene("many.json", &scene)
}

fn weigh_knights(scratch: &Scratch, count: u32) {
    let Some(scene) = shardlight_tests::crowds::knights(count) else { return };
    let mut window = open(
        &format!("{count} knights"),
        scratch.scene("knights.json", &scene),
        scratch.path(&count.to_string()),
        "it",
    );
    window.frame(Vec::new(), Some(Command::Show(Pane::Crowd)));
    window.measure("weight", |session, number| {
        changed(session, "it", &|data| {
            data.crowd.as_mut().unwrap().characters[0].variations["shield"].options[0].weight = 1.5 + number % 2.0;
        })
    });
}

fn main() {
    let (scratch, only) = (Scratch::default(), std::env::args().skip(1).find(|word| !word.starts_with('-')));
    println!(
        "In milliseconds. Frames: median / 99th percentile / worst. First pixels: median / worst of {EDITS} edits."
    );
    if only.as_ref().is_none_or(|only| only == "vision") {
        Demo::Vision.write(&scratch.path("vision"), &mut Vec::new()).unwrap();
        run("vision", Path::join(&scratch.path("vision"), Demo::SCENE), scratch.path("home"), ["tablet", "emerald"]);
    }
    if only.as_ref().is_none_or(|only| only == "entities") {
        run("10,000 entities", many_entities(&scratch, 10_000), scratch.path("other home"), ["thing5000", "paint0"]);
    }
    if only.as_ref().is_none_or(|only| only == "crowds") {
        [1_000, 10_000, 100_000].into_iter().for_each(|count| weigh_knights(&scratch, count));
    }
}
