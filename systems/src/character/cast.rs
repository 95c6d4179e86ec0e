//! Gives each character its clips, controls and pins.

use std::collections::HashMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use indexmap::IndexMap;
use shardlight_assets::Problem;
use shardlight_assets::mocap::is_capture;
use shardlight_components::authored::{Animation, Control, Layer, Mesh, Pin, Posing, RenderSettings};
use shardlight_components::data::{Clip, Model};

use super::blend::{Blend, ClipSource};
use super::handle::Action;
use super::perform::{Motion, Performer};
use super::pin::Pinned;
use super::retarget::{Take, retarget};
use super::rigging::Rigging;
use super::skeleton::Skeleton;
use super::wardrobe::{Rigged, Wardrobe};
use super::{ControlKind, Misfit};
use crate::Same;
use crate::brood::Rank;
use crate::hierarchy::{Family, Mover, Movers};
use crate::model::{Shared, check_clip};
use crate::report::{Origin, Report};
use crate::schedule::put;

/// The samples a second of a retargeted clip, unless it has keys of its own that are closer.
const RATE: f64 = 60.0;

/// The most poses of single joints in a retargeted clip, which take about 250 bytes each while it is made.
const MAX_POSES: f64 = 2e7;

#[derive(Clone, PartialEq)]
enum Source {
    /// A file, the number of its clip, and whether it is motion capture.
    File(Shared, usize, bool),
    /// Another character, from frame 1 to this one.
    Followed(Box<Performer>, i32),
}

/// What a retargeted clip is made from.
#[derive(Clone, PartialEq)]
pub(super) struct ClipRecipe {
    source: Source,
    target: Same<Rigging>,
    joints: IndexMap<String, String>,
}

impl ClipRecipe {
    fn make(&self) -> Result<Clip, Misfit> {
        let times = |seconds: f64, steps: f64, nodes: usize| {
            if steps * nodes.max(self.target.skeleton.names.len()) as f64 > MAX_POSES {
                return Err(Misfit::new(
                    &[],
                    format!("{seconds:.0} seconds of {nodes} joints are too many to retarget"),
                ));
            }
            let steps = steps.ceil().max(1.0);
            Ok((0..=steps as usize).map(move |step| seconds * step as f64 / steps))
        };
        match &self.source {
            Source::File(model, number, is_capture) => {
                let (skeleton, clip) = (&Skeleton::of(model), &model.clips[*number]);
                let (seconds, keys) =
                    (f64::from(clip.seconds()), clip.tracks.iter().map(|track| track.seconds().len()).max());
                let steps = (seconds * RATE).max(keys.unwrap_or(1) as f64 - 1.0);
                let frames = times(seconds, steps, skeleton.names.len())?
                    .map(|second| skeleton.posture(skeleton.sample(clip, second)).globals);
                retarget(
                    &Take { skeleton, frames: frames.collect(), seconds, is_capture: *is_capture },
                    &self.target,
                    &self.joints,
                )
            }
            Source::Followed(performer, last) => {
                let (skeleton, frames) = (&performer.rigging.skeleton, f64::from(*last.max(&2) - 1));
                let seconds = frames / performer.fps;
                let frames = times(seconds, 2.0 * frames, skeleton.names.len())?
                    .map(|second| performer.at(1.0 + second * performer.fps).0.globals);
                retarget(
                    &Take { skeleton, frames: frames.collect(), seconds, is_capture: false },
                    &self.target,
                    &self.joints,
                )
            }
        }
    }
}

/// What was made for the last frame, and from what.
#[derive(Component, Clone, PartialEq)]
pub(crate) struct Cast {
    from: (Same<Rigging>, Animation, Vec<Option<ClipRecipe>>, f64),
    blend: Same<Blend>,
}

#[derive(SystemParam)]
pub(super) struct Surroundings<'w, 's> {
    family: Res<'w, Family>,
    settings: Res<'w, RenderSettings>,
    movers: Movers<'w, 's>,
}

impl Surroundings<'_, '_> {
    fn pin(
        &self,
        rigged: &Rigged,
        (name, pin): (&String, &Pin),
        origin: &Origin,
        old: Option<&Performer>,
    ) -> Result<Pinned, Problem> {
        let (keys, rigging) = (|key| ["pose", "pins", name, key], &rigged.rigging);
        let blame = |misfit: Misfit| misfit.problem(origin, &[]);
        let joint = |name: &String| match rigging.handles.get(name).map(|own| &own.action) {
            Some(Action::Limb(limb)) => Ok(rigging.limbs[*limb].end),
            _ => rigging.skeleton.joint(name, &keys("joint")),
        };
        let joint = pin.joint.as_ref().map(joint).transpose().map_err(blame)?;
        let joint =
            joint.or(rigging.hips).ok_or_else(|| origin.problem(&keys("joint")[..3], "there is no joint to pin"))?;
        let target = pin.target.as_ref().map(|own| self.family.named(own, origin, &keys("target"))).transpose()?;
        let track = rigged.motions.get(&("pins", name.clone())).map(|model| {
            let known =
                old.iter().flat_map(|old| &old.pins).filter_map(|own| own.track.as_ref()).find(|own| own.0 == *model);
            let skeleton = known.map_or_else(|| Same(Arc::new(Skeleton::of(model))), |own| own.1.clone());
            let moving = model.clips.first().and_then(|clip| clip.tracks.iter().map(|track| track.node).min());
            let still = || Misfit::new(&keys("file"), "nothing in this file moves");
            let node =
                pin.track.as_ref().map_or_else(|| moving.ok_or_else(still), |own| skeleton.joint(own, &keys("track")));
            node.map(|node| (model.clone(), skeleton, node))
        });
        let target = target.map(|entity| self.movers.of(entity)).unwrap_or_default();
        Ok(Pinned { pin: pin.clone(), joint, target, track: track.transpose().map_err(blame)? })
    }
}

/// The number of the clip that a layer means. A name also finds a clip that has a prefix, as `Armature|Walk` has.
pub(super) fn clip_number(model: &Model, name: &str, layer: &Layer) -> Result<usize, Misfit> {
    let (wanted, names) = (layer.clip.as_deref().unwrap_or(name), || model.clips.iter().map(|clip| clip.name.as_str()));
    let loosely = || names().position(|own| own.rsplit('|').next().is_some_and(|own| own.eq_ignore_ascii_case(wanted)));
    let first = (layer.clip.is_none() && layer.file.is_some() && !model.clips.is_empty()).then_some(0);
    if model.clips.is_empty() && layer.file.is_some() {
        return Err(Misfit::new(&["file"], "nothing in this file moves"));
    }
    let keys: &[_] = if layer.clip.is_some() { &["clip"] } else { &[] };
    names()
        .position(|own| own == wanted)
        .or_else(loosely)
        .or(first)
        .ok_or_else(|| Misfit::unknown(keys, "clip", wanted, names()))
}

/// A warning for a layer that plays the first of a file's several clips because its name is none of theirs.
fn first_by_chance(model: &Model, name: &str, layer: &Layer) -> Option<Misfit> {
    let named = layer.clone().clip(layer.clip.clone().unwrap_or(name.into()));
    let Misfit { cause, help, .. } = clip_number(model, name, &named).err().filter(|_| model.clips.len() > 1)?;
    Some(Misfit {
        help,
        ..Misfit::new(&[], format!("{cause}, so it plays the file's first, `{}`", model.clips[0].name))
    })
}

/// The number of the handle that `control` is for.
fn control_number(rigging: &Rigging, name: &str, control: &Control) -> Result<usize, Misfit> {
    let unknown =
        || Misfit::unknown(&["pose", "controls", name], "control", name, rigging.handles.keys().map(String::as_str));
    let ((number, _, handle), rest) = (rigging.handles.get_full(name).ok_or_else(unknown)?, Control::default());
    let given = [
        ("translate", control.translate != rest.translate),
        ("rotate", control.rotate != rest.rotate),
        ("value", control.value != rest.value),
    ];
    let fields = ControlKind::of(&handle.action).fields();
    match given.into_iter().find(|(key, is_given)| *is_given && !fields.contains(key)) {
        Some((key, _)) => Err(Misfit::new(
            &["pose", "controls", name, key],
            format!("this control takes only `{}`", fields.join("` and `")),
        )),
        None => Ok(number),
    }
}

type Character<'a> =
    (Entity, &'a Rigged, &'a Origin, &'a Rank, (Option<&'a Mesh>, Option<&'a Animation>, Option<&'a Posing>));

pub(super) fn cast_characters(
    mut commands: Commands,
    (mut wardrobe, mut report): (ResMut<Wardrobe>, ResMut<Report>),
    around: Surroundings,
    characters: Query<(Character, Option<&Cast>, Option<&Performer>)>,
) -> Result<(), Problem> {
    let follows = |animation: Option<&Animation>| {
        animation.is_some_and(|own| own.layers.values().any(|layer| layer.follow.is_some()))
    };
    let mut all: Vec<_> = characters.iter().collect();
    all.sort_by_key(|((_, _, _, rank, (_, animation, _)), ..)| (follows(*animation), *rank));
    let (mut leaders, fps) = (HashMap::<Entity, Performer>::new(), around.settings.fps);
    let has_followers = all.last().is_some_and(|((.., (_, animation, _)), ..)| follows(*animation));
    for ((entity, rigged, origin, _, (mesh, animation, posing)), old_cast, old) in all {
        let rigging = &rigged.rigging;
        let mut motion = Motion::OfMesh(mesh.cloned().filter(|mesh| rigged.plays_its_file() || mesh.clip.is_some()));
        if let Some(animation) = animation {
            let source = |(name, layer): (&String, &Layer)| {
                let keys = ["animation", "layers", name];
                let source = match (rigged.motions.get(&("layers", name.clone())), &layer.follow) {
                    (Some(model), _) => {
                        let number = clip_number(model, name, layer).map_err(|misfit| misfit.problem(origin, &keys))?;
                        if old_cast.is_none_or(|old| old.from.1 != *animation) {
                            report.warnings.extend(
                                first_by_chance(model, name, layer).map(|misfit| misfit.problem(origin, &keys)),
                            );
                        }
                        Source::File(model.clone(), number, layer.file.as_deref().is_some_and(is_capture))
                    }
                    (None, Some(other)) => {
                        let keys = [&keys[..], &["follow"]].concat();
                        let unfit =
                            || origin.problem(&keys, format!("`{other}` is no character, or follows one itself"));
                        let leader = leaders.get(&around.family.named(other, origin, &keys)?).ok_or_else(unfit)?;
                        Source::Followed(
                            Box::new(leader.clone()),
                            around.settings.frames.map_or(48, |frames| frames[1]).max(around.settings.frame),
                        )
                    }
                    (None, None) => return Ok(None),
                };
                Ok(Some(ClipRecipe { source, target: rigging.clone(), joints: layer.joints.clone() }))
            };
            let from = (
                rigging.clone(),
                animation.clone(),
                animation.layers.iter().map(source).collect::<Result<Vec<_>, Problem>>()?,
                fps,
            );
            let blend = match old_cast.filter(|old| old.from == from) {
                Some(old) => old.blend.clone(),
                None => Same(Arc::new(
                    blend(&mut wardrobe, rigging, animation, &from.2, fps)
                        .map_err(|(name, misfit)| misfit.problem(origin, &["animation", "layers", name]))?,
                )),
            };
            motion = Motion::Blended(blend.clone());
            put(&mut commands, entity, old_cast, Cast { from, blend });
        } else if let Some(mesh) = mesh {
            check_clip(mesh, &rigging.model, origin)?;
        }
        let control = |(name, own): (&String, &Control)| {
            Ok((control_number(rigging, name, own).map_err(|misfit| misfit.problem(origin, &[]))?, own.clone()))
        };
        let controls = posing.iter().flat_map(|own| &own.controls).map(control).collect::<Result<_, Problem>>()?;
        let pins: Vec<_> = posing
            .iter()
            .flat_map(|own| &own.pins)
            .map(|pin| around.pin(rigged, pin, origin, old))
            .collect::<Result<_, _>>()?;
        let mover =
            if pins.is_empty() && rigging.springs.is_empty() { Mover::default() } else { around.movers.of(entity) };
        let performer = Performer { rigging: rigging.clone(), motion, controls, pins, mover, fps };
        leaders.extend((has_followers && !follows(animation)).then(|| (entity, performer.clone())));
        put(&mut commands, entity, old, performer);
    }
    wardrobe.clips.sweep();
    Ok(())
}

/// An error comes with the name of its layer.
fn blend<'a>(
    wardrobe: &mut Wardrobe,
    rigging: &Rigging,
    animation: &'a Animation,
    recipes: &[Option<ClipRecipe>],
    fps: f64,
) -> Result<Blend, (&'a str, Misfit)> {
    let named =
        animation.layers.keys().zip(recipes).filter_map(|(name, recipe)| Some((name.as_str(), recipe.as_ref()?)));
    wardrobe.clips.stock(&named.collect::<Vec<_>>(), ClipRecipe::make)?;
    let clip = |((name, layer), recipe): ((&'a String, &Layer), &Option<ClipRecipe>)| match recipe
        .as_ref()
        .and_then(|own| wardrobe.clips.get(own))
    {
        Some(clip) => Ok(ClipSource::Retargeted(clip)),
        None => clip_number(&rigging.model, name, layer)
            .map(|number| ClipSource::Own(rigging.model.clone(), number))
            .map_err(|misfit| (name.as_str(), misfit)),
    };
    let clips: Vec<_> = animation.layers.iter().zip(recipes).map(clip).collect::<Result<_, _>>()?;
    for ((name, layer), seconds) in
        animation.layers.iter().zip(clips.iter().map(|clip| f64::from(clip.get().seconds())))
    {
        if layer.range.is_some_and(|[first, _]| first > seconds + 1e-3) {
            return Err((
                name,
                Misfit::new(&["range"], format!("this is in seconds, and the clip is only {seconds:.2} long")),
            ));
        }
    }
    Ok(Blend::new(rigging, animation, clips, fps))
}
