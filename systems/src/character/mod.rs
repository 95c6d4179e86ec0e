//! Characters: skeletons from files and kits, the clips and controls that pose them, and the skins that follow.
//!
//! A character's pose is a function of the frame alone. Nothing here is stepped from one frame to the next.

mod bind;
mod blend;
mod blob;
mod body;
mod cast;
mod cycle;
mod driven;
mod figure;
mod flesh;
mod handle;
mod harmonic;
mod kit;
mod limb;
mod muscle;
mod perform;
mod pin;
mod retarget;
mod rigging;
mod skeleton;
mod wardrobe;
mod wing;

use bevy_app::App;
use bevy_ecs::prelude::*;
use rayon::prelude::*;
use shardlight_assets::{Problem, did_you_mean};

pub(crate) use cycle::Looped;
pub use figure::{ControlKind, Figure, FigureControl, FigureJoint, Pad};
pub use handle::Tier;
pub(crate) use kit::KIT_MATERIALS;
pub(crate) use perform::{Acting, Performer};
pub(crate) use retarget::Pairing;
pub(crate) use rigging::Rigging;
pub(crate) use skeleton::{Skeleton, rotation_of, smooth};
pub(crate) use wardrobe::{Kept, Rigged, Wardrobe};

use crate::cache::Playing;
use crate::model::{Posed, Posing, parts_in_pose};
use crate::report::{Origin, is_sound, report};
use crate::schedule::{Redo, Resolving, put};
use crate::{Clock, FrameSchedule, FrameSet, Parts};

pub(crate) fn plugin(app: &mut App) {
    let resolve =
        (wardrobe::rig_characters.pipe(report).run_if(is_sound), cast::cast_characters.pipe(report).run_if(is_sound));
    app.init_resource::<Wardrobe>().add_systems(
        FrameSchedule,
        (
            resolve.chain().in_set(Resolving::Characters),
            pose_characters.in_set(FrameSet::Animate).before(Posing),
            deform_characters.in_set(FrameSet::Deform).in_set(Deforming).before(crate::model::deform_models),
        ),
    );
}

/// Makes the meshes of live characters, which is the first of the deformations that follow each other.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Deforming;

/// What is wrong with a character or a crowd, and the keys that lead to it.
#[derive(Debug)]
pub(crate) struct Misfit {
    keys: Vec<String>,
    cause: String,
    help: Option<String>,
}

impl Misfit {
    pub fn new(keys: &[&str], cause: impl Into<String>) -> Self {
        Self { keys: keys.iter().map(|key| key.to_string()).collect(), cause: cause.into(), help: None }
    }

    pub fn unknown<'a>(keys: &[&str], noun: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Self {
        Self { help: did_you_mean(name, known), ..Self::new(keys, format!("there is no {noun} `{name}`")) }
    }

    pub fn help(self, help: &str) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// The same, seen from the value that holds its own under these keys.
    pub fn under(mut self, above: &[impl AsRef<str>]) -> Self {
        self.keys.splice(..0, above.iter().map(|key| key.as_ref().to_owned()));
        self
    }

    /// Its keys start from those `above`.
    pub fn problem(self, origin: &Origin, above: &[&str]) -> Problem {
        let keys: Vec<_> = above.iter().copied().chain(self.keys.iter().map(String::as_str)).collect();
        origin.problem(&keys, self.cause).help(self.help)
    }
}

fn pose_characters(
    mut commands: Commands,
    (clock, redo): (Res<Clock>, Res<Redo>),
    characters: Query<(Entity, Ref<Performer>, Option<&Posed>, Option<&Acting>)>,
) {
    let due: Vec<_> =
        characters.iter().filter(|(_, own, ..)| clock.is_changed() || redo.is_changed() || own.is_changed()).collect();
    let frame = clock.frame;
    let posed: Vec<_> = due.par_iter().map(|(_, performer, ..)| performer.posed(frame)).collect();
    for ((entity, _, old_posed, old_acting), (posed, acting)) in due.into_iter().zip(posed) {
        put(&mut commands, entity, old_posed, posed);
        put(&mut commands, entity, old_acting, acting);
    }
}

/// The meshes of a character in a pose.
pub(crate) fn parts_of(rigging: &Rigging, posed: &Posed, acting: &Acting) -> Parts {
    let posed_from_rest = |joint: usize| (posed.0[joint].0 * rigging.skeleton.at_rest[joint].inverse()).as_affine3a();
    parts_in_pose(&rigging.model, posed, rigging.skinning, &|node, mesh, base, blends| {
        rigging
            .flesh
            .get(node)
            .into_iter()
            .flatten()
            .for_each(|flesh| flesh.apply(mesh, base, blends, acting, posed_from_rest));
    })
}

type Deformed = Or<(Changed<Rigged>, Changed<Posed>, Changed<Acting>, Without<Parts>)>;

fn deform_characters(
    mut commands: Commands,
    changed: Query<(Entity, &Rigged, &Posed, &Acting), (Deformed, Without<Playing>)>,
) {
    let deform = |(entity, Rigged { rigging, .. }, posed, acting): (Entity, &Rigged, &Posed, &Acting)| {
        (entity, parts_of(rigging, posed, acting))
    };
    commands.insert_batch(changed.iter().collect::<Vec<_>>().into_par_iter().map(deform).collect::<Vec<_>>());
}
