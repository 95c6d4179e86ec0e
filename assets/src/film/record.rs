//! What a film's samples are of, and whether more samples belong with them.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use shardlight_components::authored::RenderSettings;

use crate::mark::Mark;
use crate::scene::SceneFile;
use crate::{Problem, files};

/// How a frame is shared among its pieces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Split {
    /// Each has a range of the samples of every pixel.
    #[default]
    Samples,
    /// Each has all samples of its tiles, which are dealt out in turn, so that all take as long.
    Tiles,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Piece {
    pub split: Split,
    /// From 1.
    pub number: u32,
    pub count: u32,
}

impl Default for Piece {
    /// The whole frame.
    fn default() -> Self {
        Self { split: Split::Samples, number: 1, count: 1 }
    }
}

impl fmt::Display for Piece {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let by = if self.split == Split::Samples { "samples" } else { "tiles" };
        match self.count {
            1 => write!(f, "the whole frame"),
            count => write!(f, "piece {} of {count} by {by}", self.number),
        }
    }
}

impl Piece {
    /// The most that one frame can have.
    pub const MOST: u32 = 10_000;

    /// Those that it has of a frame's `samples`.
    pub fn samples(self, samples: u32) -> Range<u32> {
        let end = |number: u32| (u64::from(samples) * u64::from(number) / u64::from(self.count)) as u32;
        if self.split == Split::Samples { end(self.number - 1)..end(self.number) } else { 0..samples }
    }

    pub fn has_tile(self, index: usize) -> bool {
        self.split == Split::Samples || index % self.count as usize == self.number as usize - 1
    }

    /// Fails if such pieces would not add up to a frame with the `settings` of the scene `source`.
    pub fn suits(self, settings: &RenderSettings, source: &Path) -> Result<(), Problem> {
        let key = settings.noise.map(|_| "render.noise").or(settings.time_limit.map(|_| "render.time_limit"));
        key.filter(|_| self.count > 1).map_or(Ok(()), |key| {
            let problem = Problem::new(source, "a frame in pieces needs a fixed number of samples").at(key);
            Err(problem.help(Some(format!("render whole frames, or use --set {key}=null"))))
        })
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Record {
    /// With all overrides in it.
    #[serde(skip)]
    pub scene: SceneFile,
    pub frame: i32,
    pub piece: Piece,
    /// The light groups.
    pub groups: Vec<String>,
    /// The sample at which the last whole pass has ended.
    pub done: u32,
    /// That at which the pass that is under way will end. Without one, this is `done`.
    pub goal: u32,
    /// What the frame has read, from the scene's folder.
    pub files: BTreeMap<String, Mark>,
}

/// The keys that lead to the first place at which two values differ.
fn difference(old: &Value, new: &Value) -> Option<Vec<String>> {
    let (Value::Object(before), Value::Object(after)) = (old, new) else { return (old != new).then(Vec::new) };
    let within = |key: &String| Some([vec![key.clone()], difference(&old[key], &new[key])?].concat());
    before.keys().chain(after.keys()).find_map(within)
}

impl Record {
    pub(super) fn is_sound(&self) -> bool {
        let Piece { number, count, .. } = self.piece;
        count <= Piece::MOST && (1..=count).contains(&number) && self.done <= self.goal
    }

    /// Whether it has all of its samples.
    pub fn is_finished(&self) -> bool {
        self.done >= self.piece.samples(self.scene.render.samples).end
    }

    /// `scene` without what its samples do not depend on. Pieces must also agree on how the frame is finished.
    fn essence(&self, scene: &SceneFile) -> Value {
        let (mut scene, usual) = (scene.clone(), RenderSettings::default());
        let own = &mut scene.render;
        if self.piece.count == 1 {
            (own.samples, own.time_limit, own.view, own.denoiser) = (usual.samples, None, usual.view, usual.denoiser);
            own.exposure = if own.noise.is_some() { own.exposure.clone() } else { usual.exposure };
        }
        (own.ptex_memory, scene.note, scene.schema) = (usual.ptex_memory, None, None);
        scene.materials.values_mut().for_each(|own| own.note = None);
        scene.entities.values_mut().for_each(|own| own.note = None);
        serde_json::to_value(scene).unwrap_or_default()
    }

    /// How `frame` of `scene` is not what it is of.
    fn scene_change(&self, scene: &SceneFile, frame: i32) -> Option<String> {
        if frame != self.frame {
            return Some(format!("it is of frame {}, not {frame}", self.frame));
        }
        let place =
            difference(&self.essence(&self.scene), &self.essence(scene)).map(|keys| format!("`{}`", keys.join(".")));
        let order =
            || (!self.scene.entities.keys().eq(scene.entities.keys())).then(|| "the order of the entities".into());
        place.or_else(order).map(|place| format!("{place} has changed"))
    }

    /// How it is not of `piece` of `frame` of `scene`, with the files as they now are in `folder`.
    pub fn change(&self, scene: &SceneFile, folder: &Path, frame: i32, piece: Piece) -> Option<String> {
        let changed = || {
            self.files
                .iter()
                .map(|(name, mark)| (files::find(folder, Path::new(name)), mark))
                .find(|own| !own.1.fits(&own.0))
        };
        (piece != self.piece)
            .then(|| format!("it is of {}, not {piece}", self.piece))
            .or_else(|| self.scene_change(scene, frame))
            .or_else(|| Some(format!("{} has changed", files::shown(&changed()?.0))))
    }

    /// How it is not a piece of the same picture as `other`.
    pub fn mismatch(&self, other: &Self) -> Option<String> {
        let differs = |(name, mark): &(&String, &Mark)| other.files.get(*name).is_some_and(|own| !own.matches(**mark));
        (self.piece != Piece { number: self.piece.number, ..other.piece })
            .then(|| format!("it is {}, and that is {}", self.piece, other.piece))
            .or_else(|| self.scene_change(&other.scene, other.frame))
            .or_else(|| Some(format!("{} has changed", self.files.iter().find(differs)?.0)))
            .or_else(|| (self.groups != other.groups).then(|| "the light groups have changed".into()))
    }
}
