//! An editor in a test harness, with a folder of its own.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{Event, Key, Modifiers, PointerButton, Pos2, Rect, Role, vec2};
use egui_kittest::kittest::{NodeT, Queryable};
use egui_kittest::{Harness, Node};
use glam::DVec3;
use serde_json::Value;
use shardlight::editor::{Editor, Options, Session};
use shardlight_assets::scene::SceneFile;
use shardlight_systems::{GlobalTransform, Stage};
use shardlight_tests::{Picture, Scratch};

use crate::scenes;

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub const CTRL: Modifiers = Modifiers::COMMAND;

pub struct Desk {
    pub harness: Harness<'static, Option<Editor>>,
    pub scratch: Arc<Scratch>,
    modifiers: Modifiers,
}

impl Desk {
    /// Opens `scene` as `scene.json`, beside the asset that it may reference.
    pub fn with(scene: &Value) -> Self {
        let scratch = Scratch::default();
        scratch.scene("assets/prop.json", &scenes::asset());
        Self::in_folder(scratch, scene)
    }

    pub fn in_folder(scratch: Scratch, scene: &Value) -> Self {
        let file = scratch.scene("scene.json", scene);
        let mut desk = Self::start(Arc::new(scratch), Some(file));
        desk.settle();
        desk
    }

    pub fn start(scratch: Arc<Scratch>, input: Option<PathBuf>) -> Self {
        let mut options = Some(Options { home: scratch.path("home"), system_dialogs: false, input });
        let frame = move |ui: &mut egui::Ui, editor: &mut Option<Editor>| {
            let editor = editor.get_or_insert_with(|| Editor::new(ui, options.take().unwrap()));
            editor.poll();
            editor.show(ui);
        };
        let builder = Harness::builder().with_size([1280.0, 1000.0]).with_step_dt(1.0 / 60.0).with_max_steps(2);
        Self { harness: builder.build_ui_state(frame, None), scratch, modifiers: Modifiers::NONE }
    }

    /// Ends the editor without a word, as a kill does, and starts another.
    pub fn restart(self) -> Self {
        let scratch = self.scratch.clone();
        drop(self);
        Self::start(scratch, None)
    }

    pub fn editor(&self) -> &Editor {
        self.harness.state().as_ref().unwrap()
    }

    pub fn obey(&mut self, command: impl Into<shardlight::editor::command::Command>) {
        self.harness.state_mut().as_mut().unwrap().obey(command.into());
        self.settle();
    }

    pub fn session(&self) -> &Session {
        self.editor().session().expect("no scene is open")
    }

    pub fn notices(&self) -> String {
        self.scratch.anonymous(self.editor().notices().pinned().collect::<Vec<_>>().join("\n"))
    }

    #[track_caller]
    pub fn wait_until(&mut self, what: &str, is_so: impl Fn(&Self) -> bool) {
        let start = Instant::now();
        while !is_so(self) {
            assert!(start.elapsed() < PATIENCE, "waited in vain for {what}; the notices are: {}", self.notices());
            std::thread::sleep(Duration::from_millis(3));
            self.harness.step();
        }
    }

    /// Runs until the viewport has a full-size picture of all that has been done.
    #[track_caller]
    pub fn settle(&mut self) {
        let is_current = |session: &Session| {
            let shows = |picture: &shardlight::editor::Picture| {
                picture.moment == session.moment()
                    && picture.samples > 0
                    && session.view.as_ref().is_some_and(|view| {
                        view.lens.world_from_lens == picture.lens.world_from_lens
                            && view.size.map(|length| length as usize) == picture.image.size
                            && view.lens.half_window.abs_diff_eq(picture.lens.half_window, 1e-4)
                    })
            };
            session.surveyed == Some(session.moment())
                && (session.error.is_some() || session.picture.as_ref().is_some_and(shows))
        };
        for _ in 0..2 {
            self.harness.run_steps(2);
            self.wait_until("the picture", |desk| {
                !desk.editor().is_opening() && desk.editor().session().is_none_or(is_current)
            });
        }
        self.harness.check_accessibility();
    }

    pub fn has(&self, label: &str) -> bool {
        self.harness.query_all_by_label(label).next().is_some()
    }

    /// The control with this name. Of several, the one that was drawn last, such as that in a menu.
    #[track_caller]
    pub fn control<'a>(&'a self, label: &'a str) -> Node<'a> {
        let mut all = self.harness.query_all_by_label(label);
        all.rfind(|node| node.accesskit_node().role() != Role::Label)
            .unwrap_or_else(|| panic!("there is no control `{label}`"))
    }

    #[track_caller]
    pub fn rect(&self, label: &str) -> Rect {
        self.control(label).rect()
    }

    /// Holds these keys down from now on.
    pub fn hold(&mut self, modifiers: Modifiers) {
        self.modifiers = modifiers;
        self.harness.event(Event::ModifiersChanged(modifiers));
    }

    pub fn button(&mut self, pos: Pos2, button: PointerButton, pressed: bool) {
        self.harness.hover_at(pos);
        self.harness.event(Event::PointerButton { pos, button, pressed, modifiers: self.modifiers });
        self.harness.step();
    }

    pub fn click_at(&mut self, pos: Pos2, button: PointerButton) {
        // Enough time passes that it is no double click.
        self.harness.input_mut().time = Some(self.harness.ctx.time() + 1.0);
        self.button(pos, button, true);
        self.harness.input_mut().time = None;
        self.button(pos, button, false);
        self.settle();
    }

    pub fn double_click_at(&mut self, pos: Pos2) {
        self.harness.input_mut().time = Some(self.harness.ctx.time() + 1.0);
        for is_pressed in [true, false, true, false] {
            self.button(pos, PointerButton::Primary, is_pressed);
            self.harness.input_mut().time = None;
        }
        self.settle();
    }

    /// Clicks each in turn.
    #[track_caller]
    pub fn click(&mut self, labels: &[&str]) {
        for label in labels {
            self.click_at(self.rect(label).center(), PointerButton::Primary);
        }
    }

    pub fn glide(&mut self, from: Pos2, to: Pos2) {
        (1..=6u8).for_each(|step| self.harness.hover_at(from.lerp(to, f32::from(step) / 6.0)));
        self.harness.step();
    }

    pub fn drag(&mut self, from: Pos2, to: Pos2, button: PointerButton) {
        self.button(from, button, true);
        self.glide(from, to);
        self.button(to, button, false);
        self.settle();
    }

    #[track_caller]
    pub fn drag_control(&mut self, label: &str, by: [f32; 2]) {
        let from = self.rect(label).center();
        self.drag(from, from + by.into(), PointerButton::Primary);
    }

    pub fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.harness.key_press_modifiers(modifiers, key);
        self.settle();
    }

    /// Replaces the text of the field that has the focus, and presses Enter.
    pub fn enter(&mut self, text: &str) {
        self.harness.key_press_modifiers(CTRL, Key::A);
        self.harness.event(Event::Text(text.into()));
        self.press(Modifiers::NONE, Key::Enter);
    }

    #[track_caller]
    pub fn fill(&mut self, label: &str, text: &str) {
        self.click(&[label]);
        self.enter(text);
    }

    /// Answers the question for a file.
    pub fn choose(&mut self, name: &str) {
        self.enter(self.scratch.path(name).to_str().unwrap());
    }

    pub fn drop_file(&mut self, name: &str) {
        #[derive(Debug)]
        struct Dropped(PathBuf);
        impl egui::DroppedFile for Dropped {
            fn path(&self) -> &Path {
                &self.0
            }

            fn bytes(&self) -> Result<Vec<u8>, String> {
                std::fs::read(&self.0).map_err(|error| error.to_string())
            }
        }
        let file = Arc::new(Dropped(self.scratch.path(name)));
        self.harness.input_mut().dropped_files.push(file);
        self.settle();
    }

    /// Where a point lies on the screen, through the camera of [`scenes`].
    pub fn at(&self, x: f32, y: f32) -> Pos2 {
        let picture = self.rect("Picture");
        picture.center() + vec2(x / 8.0, -y / 6.0) * picture.size()
    }

    /// The viewport's pixel at a place on the screen.
    pub fn pixel(&self, pos: Pos2) -> [u8; 3] {
        let (image, picture) = (&self.session().picture.as_ref().unwrap().image, self.rect("Picture"));
        let place = (pos - picture.min) / picture.size() * vec2(image.width() as f32, image.height() as f32);
        let color = image[(place.x as usize, place.y as usize)];
        [color.r(), color.g(), color.b()]
    }

    pub fn color(&self, x: f32, y: f32) -> [u8; 3] {
        self.pixel(self.at(x, y))
    }

    /// The share of the viewport's pixels that have `color`.
    pub fn share_of(&self, [red, green, blue]: [u8; 3]) -> f32 {
        let pixels = &self.session().picture.as_ref().unwrap().image.pixels;
        pixels.iter().filter(|pixel| **pixel == egui::Color32::from_rgb(red, green, blue)).count() as f32
            / pixels.len() as f32
    }

    pub fn world<T: Send + 'static>(&self, read: impl FnOnce(&Stage) -> T + Send + 'static) -> T {
        self.session().read_world(read).unwrap()
    }

    /// The authored components in the ECS world.
    pub fn authored(&self) -> SceneFile {
        self.world(Stage::document)
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.authored().to_text().unwrap()).unwrap()
    }

    pub fn transform(&self, name: &'static str) -> glam::DAffine3 {
        self.world(move |stage| stage.entity(name).unwrap().get::<GlobalTransform>().unwrap().0)
    }

    #[track_caller]
    pub fn assert_place(&self, name: &'static str, place: [f64; 3]) {
        let found = self.transform(name).translation;
        assert!(found.abs_diff_eq(DVec3::from(place), 0.02), "{name} is at {found}");
    }

    pub fn meshes_built(&self) -> u64 {
        self.world(|stage| stage.build_counts().meshes_built + stage.build_counts().meshes_refitted)
    }

    /// Asserts that the file `name` renders to the very pixels of the editor's world.
    #[track_caller]
    pub fn assert_saved_as(&self, name: &str) {
        let mut headless = Stage::open(&self.scratch.path(name), &[]).unwrap();
        headless.go_to(self.session().frame.into()).unwrap();
        assert!(Picture::of(&headless) == self.world(Picture::of), "{name} renders differently");
    }
}
