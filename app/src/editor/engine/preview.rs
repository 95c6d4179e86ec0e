//! The viewport's picture: a coarse pass at once, finer ones while nothing moves, and then more and more samples.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use egui::ColorImage;
use shardlight_components::authored::{RenderLayer, RenderSettings};
use shardlight_components::data::layers::{Gains, Window};
use shardlight_render::{Film, Lens, Plan, Tracer};
use shardlight_systems::darkroom::{Called, Cleaner, Development};
use shardlight_systems::editing::Survey;

use super::develop::Screen;
use super::overlay::{self, Marks};
use super::{Moment, Reply};
use crate::editor::document::Name;

/// The seconds that the first pass after a change should take. Nothing interrupts it, so that a drag gets pictures.
const FIRST_PASS: f64 = 0.015;

/// The seconds between pictures once they are at full size.
const LATER_PASS: f64 = 0.25;

/// More samples at once would make each tile slow to interrupt.
const MOST_SAMPLES_PER_PASS: u32 = 16;

/// The most light groups that the viewport keeps apart for the mixer.
pub const MOST_MIXED: usize = 32;

/// Denoising takes as long as many samples, so it waits for this many times as many as it last had.
const CLEANING_STEP: u32 = 3;

/// What the viewport looks at.
#[derive(Clone, Debug, PartialEq)]
pub struct View {
    pub lens: Lens,
    /// The name of the world that the lens stands in.
    pub world: Name,
    /// The camera that gives the lens and the world. It is followed without waiting for the window to hear of its moves.
    pub camera: Option<Name>,
    /// In pixels.
    pub size: [u32; 2],
}

#[derive(Clone)]
pub struct Picture {
    pub image: Arc<ColorImage>,
    pub moment: Moment,
    pub lens: Lens,
    /// 0 while the image is smaller than the view.
    pub samples: u32,
    /// What has denoised it.
    pub cleaner: Option<Cleaner>,
}

/// The passes toward one picture.
struct Passes {
    tracer: Tracer,
    size: [u32; 2],
    /// How many of the view's pixels lie along one of the film's.
    coarseness: u32,
    film: Film,
    /// The samples that the film will have after the pass at hand.
    goal: u32,
    /// The film of the last pass that was finished, unless that is `film`.
    coarser: Option<Film>,
    is_first: bool,
    /// The samples of the denoised picture that is in view, or 0.
    cleaned: u32,
}

#[derive(Default)]
pub(super) struct Preview {
    pub rests: bool,
    view: Option<View>,
    marks: Marks,
    survey: Arc<Survey>,
    settings: RenderSettings,
    moment: Moment,
    gains: Gains,
    cleaner: Option<Cleaner>,
    passes: Option<Passes>,
    paths_per_second: Option<f64>,
    is_picture_due: bool,
    is_overlay_due: bool,
}

impl Preview {
    pub fn look(&mut self, view: View) {
        self.view = Some(view);
        self.restart_if(false);
    }

    pub fn mark(&mut self, marks: Marks) {
        (self.marks, self.is_overlay_due) = (marks, true);
    }

    pub fn mix(&mut self, gains: Gains) {
        (self.gains, self.is_picture_due) = (gains, true);
    }

    /// A frame that has failed leaves the last good one in view. It fails when a denoiser is first asked for that is not there.
    pub fn show(
        &mut self,
        survey: &Arc<Survey>,
        settings: &RenderSettings,
        moment: Moment,
        works: bool,
    ) -> Result<(), String> {
        let is_other = (settings.denoise, settings.denoiser) != (self.settings.denoise, self.settings.denoiser);
        let cleaner = if is_other { Cleaner::of(settings) } else { Ok(self.cleaner) };
        self.cleaner = cleaner.clone().unwrap_or_default();
        let is_new = works && !Arc::ptr_eq(survey, &self.survey);
        if is_new {
            self.survey = survey.clone();
        }
        (self.settings, self.moment, self.is_picture_due) = (settings.clone(), moment, true);
        self.restart_if(is_new);
        cleaner.map(drop)
    }

    fn tracer(&self) -> Option<(Tracer, [u32; 2])> {
        let (view, survey) = (self.view.as_ref()?, &self.survey);
        let [width, height] = view.size;
        let row = view.camera.as_ref().and_then(|name| survey.outline.row_named(name));
        let mut lens = view.lens;
        lens.world = survey.worlds.iter().position(|world| *world == view.world).unwrap_or(0);
        if let Some((row, viewpoint)) = survey.cameras.iter().find(|(own, _)| Some(*own) == row) {
            lens = viewpoint.lens(width, height);
            lens.world = survey.standings[*row].world;
        }
        Some((Tracer::new(survey.scene.clone()?, lens, &self.settings), view.size))
    }

    fn restart_if(&mut self, is_new_scene: bool) {
        let Some((tracer, size)) = self.tracer() else { return };
        let key =
            |tracer: &Tracer, size| (tracer.lens, tracer.max_bounces, tracer.filter, tracer.seed, tracer.clamp, size);
        let groups = &self.survey.groups[..self.survey.groups.len().min(MOST_MIXED)];
        let layers: &[_] = if groups.is_empty() { &[] } else { &[RenderLayer::LightGroups] };
        let plan = Plan::new(layers, groups, self.cleaner.is_some(), 1.0);
        let is_stale = |old: &Passes| key(&old.tracer, old.size) != key(&tracer, size) || *old.film.plan() != plan;
        if is_new_scene || self.passes.as_ref().is_none_or(is_stale) {
            let paths = self.paths_per_second.unwrap_or(3e5) * FIRST_PASS;
            let coarseness = (f64::from(size[0]) * f64::from(size[1]) / paths).sqrt().ceil().clamp(1.0, 64.0) as u32;
            let film = film(size, coarseness, plan);
            self.passes =
                Some(Passes { tracer, size, coarseness, film, goal: 1, coarser: None, is_first: true, cleaned: 0 });
        }
    }

    fn lacks_samples(&self) -> bool {
        let wanted = if self.rests { 1 } else { self.settings.samples };
        self.passes.as_ref().is_some_and(|passes| passes.coarseness > 1 || passes.film.samples() < wanted)
    }

    fn lacks_cleaning(&self) -> bool {
        let is_due = |Passes { film, goal, cleaned, coarseness, .. }: &Passes| {
            let next = (CLEANING_STEP * cleaned).max(2).min(self.settings.samples).max(cleaned + 1);
            *coarseness == 1 && film.samples() >= next.max(*goal)
        };
        self.cleaner.is_some() && !self.rests && self.passes.as_ref().is_some_and(is_due)
    }

    pub fn has_work(&self) -> bool {
        self.lacks_samples()
            || self.lacks_cleaning()
            || (self.passes.is_some() && (self.is_picture_due || self.is_overlay_due))
    }

    /// Does the most urgent piece of work, or as much of it as it can before it is `called`.
    pub fn advance(&mut self, called: Called) -> Vec<Reply> {
        let (lacks_samples, lacks_cleaning, mut cleaner) = (self.lacks_samples(), self.lacks_cleaning(), None);
        let Some(passes) = &mut self.passes else { return Vec::new() };
        let overlay = |passes: &Passes, coarseness: u32, called: Called| {
            let size = passes.size.map(|length| length.div_ceil(coarseness));
            overlay::draw(&self.survey, &passes.tracer.lens, size, &self.marks, called).map(Reply::Overlay)
        };
        let mut replies = Vec::new();
        if std::mem::take(&mut passes.is_first) {
            let (start, regardless) = (Instant::now(), &|| {
                std::thread::yield_now();
                false
            });
            passes.trace(regardless);
            let rate = f64::from(passes.film.width() * passes.film.height()) / start.elapsed().as_secs_f64().max(1e-4);
            self.paths_per_second = Some(self.paths_per_second.map_or(rate, |old| 0.5 * (old + rate)));
            replies.extend(overlay(passes, passes.coarseness.div_ceil(2), regardless));
            self.is_overlay_due = passes.coarseness > 2;
        } else if self.is_picture_due {
            // Only its exposure or its mix has changed.
            passes.cleaned = 0;
        } else if self.is_overlay_due {
            replies.extend(overlay(passes, 1, called));
            self.is_overlay_due = replies.is_empty();
            return replies;
        } else if lacks_cleaning {
            cleaner = self.cleaner;
        } else if lacks_samples {
            passes.plan(self.paths_per_second.unwrap_or(1.0), self.settings.samples);
            if !passes.trace(called) || passes.cleaned > 0 {
                return replies;
            }
        } else {
            return replies;
        }
        let must_finish = std::mem::take(&mut self.is_picture_due) || !replies.is_empty();
        let film = passes.coarser.as_ref().unwrap_or(&passes.film);
        let screen = Screen {
            settings: &self.settings,
            frame: self.moment.frame,
            shrink: 1,
            called: &|| called() && !must_finish,
        };
        let image = screen.develop(film, &Development { gains: self.gains.clone(), cleaner, has_layers: false });
        let samples = if [film.width(), film.height()] == passes.size { film.samples() } else { 0 };
        if cleaner.is_none() {
            self.is_picture_due = image.is_none();
        } else if image.is_some() || !called() {
            passes.cleaned = samples;
        }
        let (moment, lens) = (self.moment, passes.tracer.lens);
        replies.extend(image.map(|image| Reply::Picture(Picture { image, moment, lens, samples, cleaner })));
        replies
    }
}

fn film(size: [u32; 2], coarseness: u32, plan: Plan) -> Film {
    Film::planned(Window::whole(size.map(|length| length.div_ceil(coarseness))), plan)
}

impl Passes {
    /// Sets up the next pass, unless the last one was interrupted.
    fn plan(&mut self, paths_per_second: f64, most: u32) {
        if self.film.samples() < self.goal {
            return;
        }
        if self.coarseness > 1 {
            self.coarseness /= 2;
            let finer = film(self.size, self.coarseness, self.film.plan().clone());
            self.coarser = Some(std::mem::replace(&mut self.film, finer));
        } else {
            let affordable = paths_per_second * LATER_PASS / (f64::from(self.size[0]) * f64::from(self.size[1]));
            self.goal = most.min(self.goal + (affordable as u32).clamp(1, self.goal.min(MOST_SAMPLES_PER_PASS)));
        }
    }

    /// Returns whether the pass is finished.
    fn trace(&mut self, called: Called) -> bool {
        let go_on = |_| if called() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        self.tracer.render(&mut self.film, self.goal, &go_on);
        let is_finished = self.film.samples() >= self.goal;
        self.coarser.take_if(|_| is_finished);
        is_finished
    }
}
