//! An open scene in the editor: its document, what the engine has made of that, and what is selected.

mod additions;
mod change;
mod characters;
mod crowds;
mod errands;
mod facades;
mod keys;
mod maps;
mod materials;
mod mixer;
mod products;
mod sets;
mod soft;
mod structure;
mod wash;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::mpsc::TryRecvError;
use std::time::Instant;

use egui::ColorImage;
use glam::DVec3;
use indexmap::IndexMap;
use shardlight_assets::{Problem, files};
use shardlight_components::authored::{EntityData, Material, RenderSettings};
use shardlight_systems::crowd::CrowdView;
use shardlight_systems::editing::{Source, Standing, Survey};
use shardlight_systems::{Stage, Tier};

pub use additions::starter_scene;
pub use characters::{Active, control_of, set_control};
pub use crowds::{ActiveCrowd, rule_of, set_rule, show_agents};
pub use errands::{Errand, FarmAction};
pub use keys::{KeyedTrack, default_tracks, keyed_tracks};
pub use mixer::Fader;

use super::canvas::Stroke;
use super::command::Command;
use super::document::{Document, Name, OutsideChange};
use super::engine::{Engine, Job, Marks, Moment, Picture, Product, Publishing, Reply, Request, View, WATCH_PERIOD};
use super::notices::Notices;

/// The frames of a scene that names none.
const USUAL_FRAMES: [i32; 2] = [1, 48];

/// Changes to what references bring in, for the time until the engine has worked them through.
#[derive(Clone, Default)]
struct Echo {
    entities: HashMap<Name, Arc<EntityData>>,
    materials: HashMap<String, Material>,
}

pub struct Session {
    pub document: Document,
    pub survey: Arc<Survey>,
    /// What `survey` and `error` are of.
    pub surveyed: Option<Moment>,
    pub error: Option<Problem>,
    pub picture: Option<Picture>,
    pub overlay: Option<Arc<ColorImage>>,
    pub marks: Marks,
    pub frame: i32,
    pub job: Option<Job>,
    pub publishing: Option<Publishing>,
    /// The one that is under way, and whether it is for a farm.
    errand: Option<(errands::Outcome, bool)>,
    /// What the last errand for a farm has said.
    pub farm_report: String,
    /// The finest tier of controls that is shown.
    pub tier: Tier,
    /// The name of the active control.
    control: Option<String>,
    pub crowd_view: CrowdView,
    /// Those of the light mixer that are not at rest, by group.
    pub faders: IndexMap<String, Fader>,
    pub view: Option<View>,
    /// Where new entities go.
    focus: DVec3,
    /// The time and the frame at which playing began.
    playing: Option<(f64, i32)>,
    echo: Echo,
    stroke: Option<Stroke>,
    wash_stroke: Option<wash::WashStroke>,
    is_gesture_held: bool,
    engine: Option<Engine>,
    sent: (Option<Moment>, Marks, bool),
    next_watch: Instant,
    window: egui::Context,
}

impl Session {
    /// `stage` must hold the document's draft.
    pub(super) fn new(document: Document, stage: Stage, window: egui::Context) -> Self {
        Self {
            engine: Some(Engine::start(stage, document.draft().clone(), window.clone())),
            frame: document.draft().header.render.frame,
            document,
            survey: Arc::default(),
            surveyed: None,
            error: None,
            picture: None,
            overlay: None,
            marks: Marks::default(),
            job: None,
            publishing: None,
            errand: None,
            farm_report: String::new(),
            tier: Tier::Major,
            control: None,
            crowd_view: CrowdView::WHOLE,
            faders: IndexMap::new(),
            view: None,
            focus: DVec3::ZERO,
            playing: None,
            echo: Echo::default(),
            stroke: None,
            wash_stroke: None,
            is_gesture_held: false,
            sent: Default::default(),
            next_watch: Instant::now(),
            window,
        }
    }

    pub fn moment(&self) -> Moment {
        Moment { revision: self.document.revision(), frame: self.frame.into() }
    }

    /// Whether the survey has every edit in it.
    pub fn is_surveyed(&self) -> bool {
        self.surveyed.is_some_and(|moment| moment.revision == self.document.revision())
    }

    pub fn settings(&self) -> &RenderSettings {
        &self.document.draft().header.render
    }

    pub fn frames(&self) -> [i32; 2] {
        self.settings().frames.unwrap_or(USUAL_FRAMES)
    }

    pub fn is_playing(&self) -> bool {
        self.playing.is_some()
    }

    pub fn is_rendering(&self) -> bool {
        self.job.as_ref().is_some_and(|job| job.end.is_none())
    }

    /// The last one is the active one.
    pub fn selection(&self) -> &[Name] {
        &self.marks.selected
    }

    /// The rows of the selected entities that have no selected ancestor.
    pub fn selected_tops(&self) -> Vec<usize> {
        let outline = &self.survey.outline;
        let mut rows: Vec<_> = self.selection().iter().filter_map(|name| outline.row_named(name)).collect();
        rows.sort_unstable();
        rows.dedup_by(|later, top| *later < outline.rows[*top].end);
        rows
    }

    /// The components of an entity that can be edited: one of the scene's own, or one from a reference.
    pub fn entity(&self, name: &str) -> Option<&Arc<EntityData>> {
        let (own, outline) = (self.document.draft().entities.get(name), &self.survey.outline);
        own.or(self.echo.entities.get(name)).or_else(|| match &outline.rows[outline.row_named(name)?].source {
            Source::Referenced(data) => Some(data),
            _ => None,
        })
    }

    pub fn standing(&self, name: &str) -> Option<&Standing> {
        self.survey.standings.get(self.survey.outline.row_named(name)?)
    }

    pub fn material(&self, name: &str) -> Option<&Material> {
        let own = self.document.draft().header.materials.get(name);
        own.or(self.echo.materials.get(name)).or(self.survey.outline.materials.get(name))
    }

    /// The scene's own come first.
    pub fn material_names(&self) -> impl Iterator<Item = &str> {
        let own = &self.document.draft().header.materials;
        let referenced = self.survey.outline.materials.keys().filter(|name| !own.contains_key(*name));
        own.keys().chain(referenced).map(String::as_str)
    }

    /// Waits for the engine to read the ECS world with every edit so far in it.
    pub fn read_world<T: Send + 'static>(&self, read: impl FnOnce(&Stage) -> T + Send + 'static) -> Option<T> {
        let (sender, receiver) = std::sync::mpsc::channel();
        self.send(Request::Run(Box::new(move |stage| drop(sender.send(read(stage))))));
        receiver.recv().ok()
    }

    fn send(&self, request: Request) {
        self.engine.iter().zip([request]).for_each(|(engine, request)| engine.send(request));
    }

    /// Acts on a command that is about the open scene.
    pub(super) fn obey(&mut self, command: Command, notices: &mut Notices) {
        if matches!(command, Command::Undo | Command::Redo | Command::CancelGesture) {
            (self.echo, self.stroke, self.wash_stroke) = Default::default();
        }
        match command {
            Command::Edit(edit) => match self.edit(edit) {
                Ok(()) => notices.forget_errors(),
                Err(cause) => notices.error(cause),
            },
            Command::Map(shard, edit) => {
                self.edit_map(&shard, edit, notices).unwrap_or_else(|cause| notices.error(cause))
            }
            Command::Undo => self.document.undo(),
            Command::Redo => self.document.redo(),
            Command::HoldGesture => self.is_gesture_held = true,
            Command::CancelGesture => self.document.cancel_gesture(),
            Command::Select(names) => self.select(names),
            Command::SelectAgents(crowd, mut ids) => {
                ids.sort_unstable();
                ids.dedup();
                self.select(vec![crowd]);
                self.marks.agents = ids.into();
            }
            Command::ShowCrowds(view) => {
                self.crowd_view = view;
                self.send(Request::ShowCrowds(view));
            }
            Command::PaintWash(crowd, color, touches) => {
                self.paint_wash(&crowd, color, &touches, notices).unwrap_or_else(|cause| notices.error(cause))
            }
            Command::WriteMotion(name) => {
                self.produce(name, Product::Motion).unwrap_or_else(|cause| notices.error(cause))
            }
            Command::CaptureFacade(name) => {
                self.produce(name, Product::Facade).unwrap_or_else(|cause| notices.error(cause))
            }
            Command::Simulate(name) => {
                self.produce(name, Product::Simulation).unwrap_or_else(|cause| notices.error(cause))
            }
            Command::Drape(name) => self.produce(name, Product::Guides).unwrap_or_else(|cause| notices.error(cause)),
            Command::Fade(group, fader) => self.fade(group, fader),
            Command::ResetMix => self.reset_mix(),
            Command::WriteMix => self.write_mix().unwrap_or_else(|cause| notices.error(cause)),
            Command::GroupLights => self.group_lights().unwrap_or_else(|cause| notices.error(cause)),
            Command::SelectControl(name) => self.control = name,
            Command::ShowTier(tier) => self.tier = tier,
            Command::Publish(name) => self.publish(name).unwrap_or_else(|cause| notices.error(cause)),
            Command::CancelPublishing => self.publishing = None,
            Command::GoTo(frame) => (self.frame, self.playing) = (frame, None),
            Command::Play(plays) => self.playing = plays.then(|| (self.window.time(), self.frame)),
            Command::Look(view, focus) => {
                self.focus = focus;
                if self.view.replace(view.clone()).as_ref() != Some(&view) {
                    self.send(Request::Look(view));
                }
            }
            Command::TintMaps(tints) => self.marks.maps = tints,
            Command::Render(shot) if !self.is_rendering() => {
                self.flush();
                if self.survey.cameras.is_empty() {
                    notices.warn(
                        "There is no camera, so the render frames the whole scene. Add > Camera makes one of the view.",
                    );
                }
                let start = |engine| Job::start(engine, self.document.draft(), shot, self.window.clone());
                (self.job, self.playing) = (self.engine.as_ref().map(start), None);
            }
            Command::Errand(errand) => self.start_errand(errand).unwrap_or_else(|cause| notices.error(cause)),
            Command::CancelRender => self.job.iter().for_each(Job::cancel),
            _ => {}
        }
    }

    fn select(&mut self, names: Vec<Name>) {
        (self.marks.selected, self.marks.agents, self.control) = (names.into(), Arc::default(), None);
    }

    /// Takes in what other threads and programs have done since the last frame.
    pub(super) fn poll(&mut self, notices: &mut Notices) {
        while let Some(reply) = self.engine.as_ref().map(Engine::receive) {
            match reply {
                Ok(Reply::Evaluated { moment, survey, error }) => {
                    // The lines of the scene's file say nothing about a scene that has changed since.
                    let is_unsaved =
                        |file: &std::path::Path| *file == *self.document.draft().source && self.document.has_changes();
                    let error = error.map(|own| if is_unsaved(own.file()) { own.at_line(None) } else { own });
                    (self.surveyed, self.survey, self.error) = (Some(moment), survey, error);
                    self.forget_what_is_gone();
                }
                Ok(Reply::Picture(picture)) => self.picture = Some(picture),
                Ok(Reply::Overlay(overlay)) => self.overlay = overlay,
                Ok(Reply::Reloaded(changed)) => notices.inform(format!(
                    "Reloaded {}",
                    changed.iter().take(3).map(|file| files::shown(file)).collect::<Vec<_>>().join(", ")
                )),
                Ok(Reply::Warning(warning)) => notices.warn(warning),
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => {
                    notices.error("The viewport has stopped on a fault in Shardlight. Save, and open the scene again.");
                    self.engine = None;
                }
            }
        }
        if self.is_surveyed()
            && let Some(step) = self.document.judge(self.error.is_none())
            && let Some(problem) = self.error.take()
        {
            notices.error(format!("“{step}” was undone, since the scene would not load:\n{problem}"));
        }
        let gains = self.gains();
        if let Some(job) = &mut self.job {
            job.poll(&self.document.draft().header.render, gains, notices);
        }
        if let Some(is_written) = self.publishing.as_ref().and_then(|own| own.end(notices))
            && let Some(ended) = self.publishing.take()
            && let Some(file) = ended.file.clone().filter(|_| is_written)
        {
            self.use_file(&ended.entity, file).unwrap_or_else(|cause| notices.error(cause));
        }
        self.poll_errand(notices);
        if Instant::now() >= self.next_watch {
            self.next_watch = Instant::now() + WATCH_PERIOD;
            self.document.follow_files().into_iter().for_each(|change| tell_of(change, notices));
        }
        self.window.request_repaint_after(if self.is_rendering() { WATCH_PERIOD / 4 } else { 2 * WATCH_PERIOD });
        self.play();
        self.flush();
    }

    fn forget_what_is_gone(&mut self) {
        if !self.is_surveyed() {
            return;
        }
        self.echo = Echo::default();
        let exists = |name: &&Name| self.survey.outline.row_named(name).is_some();
        if !self.selection().iter().all(|name| exists(&name)) {
            self.marks.selected = self.selection().iter().filter(exists).cloned().collect();
        }
    }

    /// Frames that there is no time for are skipped, so that the pace is true.
    fn play(&mut self) {
        let Some((start, from)) = self.playing else { return };
        let ([first, last], fps) = (self.frames().map(i64::from), self.settings().fps);
        let played = ((self.window.time() - start) * fps) as i64;
        self.frame = (first + (i64::from(from) - first + played).rem_euclid(last - first + 1)) as i32;
        self.window.request_repaint_after_secs(0.5 / fps as f32);
    }

    /// Ends the window's frame. A gesture lasts for as long as a button is down.
    pub(super) fn finish_frame(&mut self, is_button_down: bool) {
        if !std::mem::take(&mut self.is_gesture_held) && !is_button_down {
            self.document.end_gesture();
            (self.stroke, self.wash_stroke) = (None, None);
        }
        self.flush();
    }

    /// Tells the engine what has changed.
    fn flush(&mut self) {
        let now = (Some(self.moment()), self.marks.clone(), self.is_rendering());
        let (moment, marks, rests) = std::mem::replace(&mut self.sent, now);
        if moment != self.sent.0 {
            self.send(Request::Show(self.document.draft().clone(), self.moment()));
        }
        if !Arc::ptr_eq(&marks.selected, &self.marks.selected) || marks.maps != self.marks.maps {
            self.send(Request::Mark(self.marks.clone()));
        }
        if rests != self.sent.2 {
            self.send(Request::Rest(self.sent.2));
        }
    }
}

fn tell_of(change: OutsideChange, notices: &mut Notices) {
    notices.forget_errors();
    match change {
        OutsideChange::Reloaded { file, replaced: false } => {
            notices.inform(format!("Reloaded {}", files::shown(&file)))
        }
        OutsideChange::Reloaded { file, replaced: true } => notices.warn(format!(
            "Another program has changed {}, so it was reloaded. Undo brings back your unsaved changes to it.",
            files::shown(&file)
        )),
        OutsideChange::Unreadable(problem) => notices.error(problem),
    }
}
