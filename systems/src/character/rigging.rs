//! All of a character that does not depend on the frame, put together from its mesh, kit, rig and face.

use std::sync::Arc;

use glam::Vec3;
use indexmap::IndexMap;
use shardlight_components::authored::{Face, Kit, Rig, Skinning};
use shardlight_components::data::Model;

use super::Misfit;
use super::body::Body;
use super::driven::Interpolant;
use super::flesh::{Flesh, Resting, anchor};
use super::handle::{self, Action, Handle, Handles, Tier};
use super::harmonic::Spring;
use super::kit::Creature;
use super::limb::Limb;
use super::muscle::Spindle;
use super::retarget::Humanoid;
use super::skeleton::Skeleton;
use super::wing::Wing;
use crate::model::{Shared, blends, parts_at_rest};

/// What a rigging is made from.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Recipe {
    pub model: Option<Shared>,
    pub kit: Option<Kit>,
    pub rig: Rig,
    pub face: Face,
    /// The files of `rig.skeleton` and of the shapes that have one.
    pub skeleton: Option<Shared>,
    pub sculpts: IndexMap<String, Shared>,
}

pub(crate) struct Driver {
    pub name: String,
    pub interpolant: Interpolant,
    /// The numbers of its controls.
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
}

pub(crate) struct Rigging {
    pub model: Arc<Model>,
    pub skeleton: Skeleton,
    pub skinning: Skinning,
    /// The joint that carries the body.
    pub hips: Option<usize>,
    pub limbs: Vec<Limb>,
    pub wings: Vec<Wing>,
    pub handles: Handles,
    pub muscles: Vec<Spindle>,
    pub springs: Vec<Spring>,
    pub drivers: Vec<Driver>,
    /// For each control that is a morph target: its number, the node and the target.
    pub morphs: Vec<(usize, usize, usize)>,
    /// For each node with a skin, unless nothing but joints deform it.
    pub flesh: Vec<Option<Flesh>>,
    /// It is held so that it is not grown again.
    _creature: Option<Arc<Creature>>,
}

/// The first joint at which the skeleton branches, or else its first.
fn trunk(skeleton: &Skeleton) -> Option<usize> {
    let is_hips = |joint: &usize| {
        ["hip", "pelvis", "body"].iter().any(|word| skeleton.names[*joint].to_lowercase().contains(word))
    };
    let branches = |joint: &usize| skeleton.children[*joint].len() > 1;
    let joints = || skeleton.joints.iter().copied();
    joints().find(|joint| is_hips(joint) && branches(joint)).or(joints().find(branches)).or(joints().next())
}

impl Rigging {
    pub fn new(recipe: &Recipe, creature: Option<Arc<Creature>>) -> Result<Self, Misfit> {
        let Recipe { rig, face, .. } = recipe;
        let has_layers = !(face.shapes.is_empty() && face.deformers.is_empty() && face.slides.is_empty());
        let file = recipe.model.as_ref().map(|shared| &shared.0);
        let Body { model, skeleton, sources } =
            Body::new(file, creature.as_deref(), recipe.skeleton.as_deref(), rig, has_layers)?;
        let humanoid = Humanoid::of(&skeleton).filter(|_| creature.is_none());
        let mut handles = creature.as_ref().map(|own| own.handles.clone()).unwrap_or_default();
        for (name, handle) in handle::of_skeleton(&skeleton, humanoid.as_ref()) {
            let tier = if creature.is_some() { Tier::Minor } else { handle.tier };
            handles.entry(name).or_insert(Handle { tier, ..handle });
        }
        let (hips, limbs, wings) = match (&creature, humanoid) {
            (Some(own), _) => (Some(own.hips), own.limbs.clone(), own.wings.clone()),
            (None, Some(own)) => (Some(own.hips), own.limbs, Vec::new()),
            (None, None) => (trunk(&skeleton), Vec::new(), Vec::new()),
        };
        if hips.is_none() && !rig.harmonics.is_empty() {
            return Err(Misfit::new(&["rig", "harmonics"], "there is no joint to swing").help("add some in `joints`"));
        }
        let muscles = rig
            .muscles
            .iter()
            .map(|(name, own)| Spindle::new(&skeleton, hips.unwrap_or(0), name, own))
            .collect::<Result<_, _>>()?;
        let springs = rig
            .harmonics
            .keys()
            .map(|name| Spring::new(&skeleton, hips.unwrap_or(0), rig, name))
            .collect::<Result<_, _>>()?;
        let (drivers, morphs, flesh) = Default::default();
        let skinning = rig.skinning;
        let mut rigging = Self {
            model,
            skeleton,
            skinning,
            hips,
            limbs,
            wings,
            handles,
            muscles,
            springs,
            drivers,
            morphs,
            flesh,
            _creature: creature,
        };
        rigging.add_face_controls(face)?;
        if has_layers || !rig.muscles.is_empty() {
            rigging.add_flesh(recipe, &sources)?;
        }
        Ok(rigging)
    }

    /// For each node, whether any skin follows it.
    pub fn weighted_nodes(&self) -> Vec<bool> {
        super::body::weighted_nodes(&self.model)
    }

    fn add_face_controls(&mut self, face: &Face) -> Result<(), Misfit> {
        let value = |tier| Handle { tier, action: Action::Value([0.0, 1.0]) };
        for (node, own) in
            self.model.nodes.iter().enumerate().filter_map(|(node, own)| Some((node, &self.model.meshes[own.mesh?])))
        {
            for (number, target) in own.targets.iter().enumerate() {
                let mut name =
                    if target.name.is_empty() { format!("shape{}", number + 1) } else { target.name.clone() };
                while self.handles.get(&name).is_some_and(|other| !matches!(other.action, Action::Value(_))) {
                    name += "_shape";
                }
                self.morphs.push((self.handles.insert_full(name, value(Tier::Minor)).0, node, number));
            }
        }
        let shapes = face.shapes.keys().map(|name| Ok(("shapes", name, value(Tier::Minor))));
        let deformers = face.deformers.iter().map(|(name, own)| {
            let (joint, origin) = anchor(&self.skeleton, &own.joint, ["deformers", name])?;
            Ok((
                "deformers",
                name,
                Handle { tier: Tier::Tweak, action: Action::Deformer(joint, origin + own.at.get()) },
            ))
        });
        for (key, name, handle) in shapes.chain(deformers).collect::<Result<Vec<_>, Misfit>>()? {
            if self.handles.insert(name.clone(), handle).is_some() {
                return Err(Misfit::new(&["face", key, name], "the character has a control of this name already"));
            }
        }
        for (name, driven) in &face.driven {
            let (interpolant, keys) = (Interpolant::new(driven), ["face", "driven", name]);
            let number = |handles: &Handles, wanted: &String| {
                let values = handles.iter().enumerate().filter(|(_, (_, own))| matches!(own.action, Action::Value(_)));
                let unknown = || {
                    Misfit::unknown(
                        &keys,
                        "shape or other single number",
                        wanted,
                        values.clone().map(|(_, (name, _))| name.as_str()),
                    )
                };
                values.clone().find(|(_, (name, _))| *name == wanted).map(|(number, _)| number).ok_or_else(unknown)
            };
            let outputs =
                interpolant.outputs.iter().map(|output| number(&self.handles, output)).collect::<Result<_, _>>()?;
            for (axis, input) in interpolant.inputs.iter().enumerate() {
                let range = interpolant
                    .centers
                    .iter()
                    .fold([0.0f64; 2], |[low, high], own| [low.min(own[axis]), high.max(own[axis])]);
                self.handles.entry(input.clone()).or_insert(Handle { tier: Tier::Major, action: Action::Value(range) });
            }
            let inputs =
                interpolant.inputs.iter().map(|input| number(&self.handles, input)).collect::<Result<_, _>>()?;
            self.drivers.push(Driver { name: name.clone(), interpolant, inputs, outputs });
        }
        Ok(())
    }

    /// For each shape with a file, how far each vertex of each of the entity's own parts lies from its place.
    fn sculpted(recipe: &Recipe, model: &Model) -> Result<IndexMap<String, Vec<Vec<Vec3>>>, Misfit> {
        let points =
            |model: &Model| Vec::from_iter(parts_at_rest(model).0.iter().map(|part| Vec::from_iter(part.points())));
        let own = points(recipe.model.as_deref().unwrap_or(model));
        let offsets = |(name, sculpt): (&String, &Shared)| {
            let (sculpted, count) = (points(sculpt).concat(), own.iter().map(Vec::len).sum::<usize>());
            if sculpted.len() != count {
                let cause = format!("it has {} vertices, but the mesh has {count}", sculpted.len());
                return Err(Misfit::new(&["face", "shapes", name, "file"], cause)
                    .help("a shape needs the mesh's vertices in the same order"));
            }
            // What is below this is the rounding of the file's numbers.
            let moved = |own: glam::DVec3, other: glam::DVec3| {
                if own.distance(other) > 1e-6 * own.length() { (other - own).as_vec3() } else { Vec3::ZERO }
            };
            let mut sculpted = sculpted.into_iter();
            Ok((
                name.clone(),
                own.iter()
                    .map(|part| part.iter().zip(&mut sculpted).map(|(own, other)| moved(*own, other)).collect())
                    .collect(),
            ))
        };
        recipe.sculpts.iter().map(offsets).collect()
    }

    fn add_flesh(&mut self, recipe: &Recipe, sources: &[Vec<u32>]) -> Result<(), Misfit> {
        let (model, sculpted) = (&*self.model, Self::sculpted(recipe, &self.model)?);
        self.flesh.resize_with(model.nodes.len(), || None);
        let parts =
            model.nodes.iter().enumerate().filter_map(|(node, own)| Some((node, &model.meshes[own.mesh?], own.skin)));
        for (part, (node, own, skin)) in parts.enumerate() {
            let Some(skin) = skin.map(|skin| &model.skins[skin]) else { continue };
            let resting =
                Resting { own, skin, blends: blends(own, skin, |joint| self.skeleton.at_rest[joint], self.skinning) };
            let offsets = |name: &str| {
                let in_file: &Vec<Vec3> = sculpted.get(name)?.get(part)?;
                Some(sources.get(part).map_or_else(
                    || in_file.clone(),
                    |sources| sources.iter().map(|&vertex| in_file[vertex as usize]).collect(),
                ))
            };
            let control = |name: &str| self.handles.get_index_of(name).unwrap_or(0);
            self.flesh[node] =
                Some(Flesh::new(&resting, &self.skeleton, (&self.muscles, &recipe.face), control, offsets)?);
        }
        Ok(())
    }
}
