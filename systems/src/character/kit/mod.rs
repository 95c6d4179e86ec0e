//! Construction kits: snaps modules together into joints, controls, cycles and a skin.
//!
//! Each module is drawn at a usual size in metres, and scaled to fit the spine that it is on.

mod arms;
mod feathers;
mod gait;
mod grow;
mod heads;
mod legs;
mod neck;
mod sculptor;
mod spine;
mod tail;

use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3, Vec3A};
use indexmap::IndexMap;
use shardlight_components::authored::{Form, Kit, Module, ModuleKind, Side};
use shardlight_components::data::{Clip, Model, ModelMesh, Node, Skin, Surface};

use super::Misfit;
use super::blob::Blob;
use super::handle::{Action, Handle, Handles, Tier};
use super::limb::Limb;
use super::skeleton::Skeleton;
use super::wing::Wing;
use gait::Anatomy;
use grow::Trimmings;
use sculptor::Sculptor;
use spine::Spine;

/// The names of a kit's materials.
pub(crate) const KIT_MATERIALS: [&str; 3] = ["skin", "eye", "feather"];

/// What a kit amounts to.
pub(crate) struct Creature {
    /// Its joints and its cycles, without geometry.
    pub frame: Model,
    pub hips: usize,
    pub limbs: Vec<Limb>,
    pub wings: Vec<Wing>,
    pub handles: Handles,
    pub blobs: Vec<Blob>,
    anatomy: Anatomy,
    skin: Option<ModelMesh>,
    eyes: Option<ModelMesh>,
    feathers: Option<ModelMesh>,
}

struct Bone {
    name: String,
    parent: Option<usize>,
    place: DVec3,
}

/// A creature in the making. Its first spine's hips are at the origin until it is stood on the ground.
#[derive(Default)]
struct Builder {
    is_simple: bool,
    bones: Vec<Bone>,
    blobs: Vec<Blob>,
    limbs: Vec<Limb>,
    wings: Vec<Wing>,
    handles: Handles,
    anatomy: Anatomy,
    eyes: Trimmings,
    feathers: Trimmings,
    /// The height of the ground, once a leg has set it.
    ground: Option<f64>,
}

impl Builder {
    fn handle(&mut self, name: String, tier: Tier, action: Action) {
        self.handles.insert(name, Handle { tier, action });
    }

    fn add_module<'a>(
        &mut self,
        name: &'a str,
        module: &Module,
        spines: &mut IndexMap<&'a str, Spine>,
    ) -> Result<(), Misfit> {
        let on = module.on.as_deref().and_then(|on| spines.get(on)).or(spines.last().map(|(_, spine)| spine)).cloned();
        let Some(on) = on.as_ref().filter(|_| !module.kind.is_spine()) else {
            spines.insert(name, spine::build(self, name, module, on.as_ref()));
            return Ok(());
        };
        let sides: &[f64] = match module.side {
            _ if !module.kind.is_paired() => &[0.0],
            Side::Left => &[1.0],
            Side::Right => &[-1.0],
            _ => &[1.0, -1.0],
        };
        for &side in sides {
            let sculptor = Sculptor::on(self, name, module, on, side);
            match module.kind {
                ModuleKind::BipedNeck | ModuleKind::QuadNeck => neck::build(sculptor),
                ModuleKind::MultiResTail => tail::build(sculptor),
                ModuleKind::Wing => feathers::wing(sculptor),
                ModuleKind::BipedArm => arms::build(sculptor),
                _ => legs::build(sculptor)
                    .ok_or_else(|| Misfit::new(&["kit", "modules", name], "this leg starts below the ground"))?,
            }
        }
        Ok(())
    }

    fn add_form(&mut self, name: &str, form: &Form) -> Result<(), Misfit> {
        let named = |wanted: &str| self.bones.iter().position(|bone| bone.name == wanted);
        let known = || self.bones.iter().map(|bone| bone.name.as_str());
        let find = |joint: &String| {
            named(joint).ok_or_else(|| Misfit::unknown(&["kit", "forms", name, "joint"], "joint", joint, known()))
        };
        let joint = form.joint.as_ref().map(find).transpose()?.unwrap_or(0);
        let ends = [form.start, form.end.unwrap_or(form.start)].map(|end| self.bones[joint].place + end.get());
        let blob = Blob {
            radii: [form.radius, form.end_radius.unwrap_or(form.radius)].map(|radius| radius as f32),
            squash: form.squash.rgb().into(),
            blend: form.blend as f32,
            mode: form.mode,
            color: form.color.map(|color| color.rgb()),
            ..Blob::bone(joint, ends)
        };
        let own = &self.bones[joint].name;
        let other = [("_l", "_r"), ("_r", "_l")]
            .iter()
            .find_map(|(from, to)| named(&format!("{}{to}", own.strip_suffix(from)?)));
        let twin = Blob {
            joint: other.unwrap_or(joint),
            ends: blob.ends.map(|end| end * Vec3A::new(-1.0, 1.0, 1.0)),
            ..blob.clone()
        };
        self.blobs.extend([blob, twin].into_iter().take(1 + usize::from(form.mirror)));
        Ok(())
    }

    fn stand_on_ground(&mut self) {
        let lowest = || self.blobs.iter().map(|blob| f64::from(blob.bounds(0.0).min.y)).fold(0.0, f64::min);
        let rise = DVec3::NEG_Y * self.ground.unwrap_or_else(lowest);
        self.bones.iter_mut().skip(1).for_each(|bone| bone.place += rise);
        self.blobs.iter_mut().flat_map(|blob| &mut blob.ends).for_each(|end| *end += rise.as_vec3a());
        self.eyes.positions.iter_mut().chain(&mut self.feathers.positions).for_each(|point| *point += rise.as_vec3());
    }

    fn frame(&self) -> Result<Model, Misfit> {
        let (mut model, mut skin, mut names) = (Model::default(), Skin::default(), std::collections::HashSet::new());
        for (index, Bone { name, parent, place }) in self.bones.iter().enumerate() {
            if !names.insert(name) || index >= usize::from(u16::MAX) {
                return Err(Misfit::new(
                    &["kit", "modules"],
                    format!("two joints would be called `{name}`, or there are too many"),
                ));
            }
            let mut node = Node::default();
            (node.name, node.parent) = (name.clone(), *parent);
            node.rest.translation = *place - parent.map_or(DVec3::ZERO, |parent| self.bones[parent].place);
            model.nodes.push(node);
            skin.joints.push((index, DAffine3::from_translation(-*place)));
        }
        model.skins.push(skin);
        model.clips = gait::cycles(&Skeleton::of(&model), &self.limbs, &self.anatomy);
        Ok(model)
    }
}

impl Creature {
    /// Without `grows`, it is only a skeleton, with feathers if it has wings.
    pub fn new(kit: &Kit, grows: bool) -> Result<Self, Misfit> {
        let root = Bone { name: "root".into(), parent: None, place: DVec3::ZERO };
        let (mut builder, mut spines) =
            (Builder { is_simple: kit.simple, bones: vec![root], ..Builder::default() }, IndexMap::new());
        builder.handle("root".into(), Tier::Major, Action::Joint(0));
        kit.modules.iter().try_for_each(|(name, module)| builder.add_module(name, module, &mut spines))?;
        let Some((_, first)) = spines.first() else {
            return Err(Misfit::new(&["kit", "modules"], "a kit needs at least a spine"));
        };
        builder.stand_on_ground();
        kit.forms.iter().try_for_each(|(name, form)| builder.add_form(name, form))?;
        let skin =
            grows.then(|| grow::skin(&builder.blobs, (first.length / f64::from(kit.detail)) as f32)).transpose()?;
        let frame = builder.frame()?;
        let Builder { limbs, wings, handles, blobs, anatomy, eyes, feathers, .. } = builder;
        Ok(Self {
            frame,
            hips: first.hips,
            limbs,
            wings,
            handles,
            blobs,
            anatomy,
            skin,
            eyes: eyes.mesh(1),
            feathers: feathers.mesh(2),
        })
    }

    /// Its cycles for `skeleton`, which is its own after some joints were moved.
    pub fn cycles(&self, skeleton: &Skeleton) -> Vec<Clip> {
        gait::cycles(skeleton, &self.limbs, &self.anatomy)
    }

    /// Each names its slot among [`Self::materials`]. The skin has no weights yet.
    pub fn meshes(&self, has_own_skin: bool) -> Vec<(String, ModelMesh)> {
        let all = [
            ("skin", &self.skin, has_own_skin),
            ("eyes", &self.eyes, has_own_skin),
            ("feathers", &self.feathers, true),
        ];
        all.into_iter().filter(|own| own.2).filter_map(|(name, mesh, _)| Some((name.into(), mesh.clone()?))).collect()
    }

    pub fn materials() -> [(String, Arc<Surface>); 3] {
        let [skin, eye, feather] = KIT_MATERIALS;
        [(skin, 0.62, 1.35, 0.12), (eye, 0.08, 1.5, 0.0), (feather, 0.55, 1.3, 0.0)].map(
            |(name, roughness, ior, sheen)| {
                let mut surface = Surface::default();
                (surface.base_color, surface.vertex_colors, surface.ior) = (Vec3::ONE.into(), true, ior);
                (surface.roughness, surface.sheen, surface.sheen_tint) = (roughness.into(), sheen.into(), 0.7.into());
                (name.into(), Arc::new(surface))
            },
        )
    }
}
