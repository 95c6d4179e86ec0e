//! Makes the geometry and the lights of the agents that have been chosen. Each pose of each mesh is made once.

use std::collections::HashMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3A, Vec3};
use indexmap::IndexSet;
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_components::authored::{Crowd, EntityName, RenderSettings};
use shardlight_components::data::{Surface, TriangleMesh};
use shardlight_render::{Content, Herd, HerdMember, Node, Presence, Shape};

use super::binding::{Binding, PoseKey};
use super::carried::{Socket, flickered};
use super::dress::Dresser;
use super::enlist::Member;
use super::geometry::Skinned;
use super::parade::Parading;
use super::select::{Costume, Costumes, Grade, Outfit, Ration, Sight};
use super::stance::Stance;
use super::troupe::{Player, Troupe};
use super::{CrowdView, Display, Roll, Stirred};
use crate::brood::Rank;
use crate::dynamics::Moment;
use crate::extract::{Extracted, names_for};
use crate::library::Library;
use crate::light::emitter_at;
use crate::report::Origin;
use crate::schedule::Redo;
use crate::{Clock, Same, Surfaces};

type PoseId = (Same<Binding>, PoseKey);

/// The poses and the posed meshes of all crowds. They are kept for as long as one needs them.
#[derive(Resource, Clone, Default)]
pub(crate) struct PoseStore {
    pub(super) poses: HashMap<PoseId, Arc<[Affine3A]>>,
    pub(super) meshes: HashMap<(PoseId, Same<Skinned>), Arc<TriangleMesh>>,
}

/// A mesh in a pose and in a suit.
#[derive(Clone, PartialEq, Eq, Hash)]
struct ShapeKey {
    mesh: Same<Skinned>,
    /// The indices of its pose and of the one that that is refitted from, unless it is rigid.
    poses: Option<[usize; 2]>,
    /// The index of a costume with its materials, and that of its piece.
    suit: usize,
    piece: usize,
    presence: Presence,
}

/// One piece of one agent, before its pose is known.
struct Placing {
    /// Its shape is `u32::MAX` for a light.
    member: HerdMember,
    character: usize,
    piece: usize,
    pose: usize,
    is_rigid: bool,
}

/// What a crowd shows, but for its materials.
#[derive(Component, Default)]
pub(super) struct Arrangement {
    pub is_stale: bool,
    poses: IndexSet<PoseId>,
    shapes: IndexSet<ShapeKey>,
    waiting: Vec<Placing>,
    pub members: Arc<[HerdMember]>,
    lights: Vec<Placing>,
    /// The same at the low level, for shadows.
    low: Option<Box<Self>>,
}

/// The shapes and the lights of a crowd, in its entity's space.
#[derive(Component, Default)]
pub(crate) struct Throng {
    pub nodes: Vec<Node>,
    /// What casts its shadows on catchers and facades, if not those.
    pub shadow: Option<Node>,
}

pub(super) type Agents<'w, 's> = Query<'w, 's, (&'static Member, &'static Stance, &'static Outfit, &'static Grade)>;

/// For each costume, the first that has the same materials.
fn suits(crowd: &Crowd, costumes: &Costumes) -> Vec<usize> {
    let mut firsts = HashMap::new();
    let suit = |(number, own): (usize, &Costume)| {
        let variations = crowd.characters[own.character].variations.values().zip(&own.choices);
        let looks = variations.map(|(own, &option)| {
            own.options.get_index(option.into()).and_then(|own| own.1.look.as_ref()).map(|_| option)
        });
        *firsts.entry((own.character, Vec::from_iter(looks), own.rules.clone())).or_insert(number)
    };
    costumes.all.iter().enumerate().map(suit).collect()
}

impl Arrangement {
    fn plan(
        all @ (crowd, troupe, roll, costumes, sight): (&Crowd, &Troupe, &Roll, &Costumes, &Sight),
        agents: &Agents,
        view: &CrowdView,
        parade: Option<(&Parading, &Moment)>,
        is_low: bool,
    ) -> Self {
        let (mut own, suits) = (Self::default(), suits(crowd, costumes));
        let bases = Vec::from_iter(
            roll.kinds.iter().map(|kind| own.poses.insert_full((kind.binding.clone(), kind.binding.base())).0),
        );
        for (index, (Member(agent), Stance(placed), outfit, grade)) in
            roll.agents.iter().filter_map(|&agent| agents.get(agent).ok()).enumerate()
        {
            let (kind, costume) = (&roll.kinds[agent.kind], &costumes.all[outfit.costume]);
            let grade = if is_low { &Grade { coarseness: 2.0, ..*grade } } else { grade };
            let is_lit = sight.is_shown && !costume.is_hidden && !costume.lights.is_empty();
            let Some(placed) = placed.filter(|_| grade.is_drawn || is_lit) else { continue };
            let tint = view.tint(grade, || parade.and_then(|own| own.0.0.level(own.1, index))).unwrap_or(outfit.tint);
            let herd_from_shape = placed.step.crowd_from_agent(agent.size) * kind.agent_from_model;
            let (member, character) = (
                HerdMember { herd_from_shape, shape: u32::MAX, id: agent.id, tint, lots: [0.0, 1.0] },
                costume.character,
            );
            let mut number = |pose: PoseKey| own.poses.insert_full((kind.binding.clone(), pose)).0;
            // A light stays where it is when a stand-in carries it, or it would move from tile to tile.
            own.waiting.extend(costume.lights.iter().map(|&piece| Placing {
                member,
                character,
                piece,
                pose: number(grade.pose),
                is_rigid: true,
            }));
            let pose = number(grade.stand_in.unwrap_or(grade.pose));
            for &number in costume.pieces.iter().filter(|_| grade.is_drawn) {
                let piece = &troupe.players[character].pieces[number];
                let is_rigid = piece.geometry.as_ref().is_some_and(|own| own.rigid.is_some());
                for (mesh, lots) in grade.meshes(piece) {
                    let presence = match lots {
                        _ if piece.prop.as_ref().is_some_and(|own| own.0.camera_only) => Presence::CameraOnly,
                        [0.0, 1.0] => Presence::Solid,
                        _ => Presence::Dissolving,
                    };
                    let poses = (!is_rigid).then_some([pose, bases[agent.kind]]);
                    let shape = own
                        .shapes
                        .insert_full(ShapeKey {
                            mesh: mesh.clone(),
                            poses,
                            suit: suits[outfit.costume],
                            piece: number,
                            presence,
                        })
                        .0;
                    own.waiting.push(Placing {
                        member: HerdMember { shape: shape as u32, lots, ..member },
                        character,
                        piece: number,
                        pose,
                        is_rigid,
                    });
                }
            }
        }
        own.is_stale = true;
        own.low = (crowd.detail.low_shadows && !is_low).then(|| Box::new(Self::plan(all, agents, view, parade, true)));
        own
    }

    fn meshes(&self) -> impl Iterator<Item = (PoseId, Same<Skinned>)> {
        self.shapes
            .iter()
            .flat_map(|key| key.poses.into_iter().flatten().map(|pose| (self.poses[pose].clone(), key.mesh.clone())))
    }

    /// Puts the rigid pieces and the lights on their joints.
    fn place(&mut self, troupe: &Troupe, store: &PoseStore, frame: f64) {
        let poses = Vec::from_iter(self.poses.iter().map(|id| &*store.poses[id]));
        let sockets = |player: &Player| {
            Vec::from_iter(
                player.pieces.iter().map(|piece| Socket::of(piece, &player.performer.rigging.skeleton, frame)),
            )
        };
        let sockets = Vec::from_iter(troupe.players.iter().map(sockets));
        let mut all = std::mem::take(&mut self.waiting);
        all.par_iter_mut().with_min_len(1024).filter(|own| own.is_rigid).for_each(|own| {
            let (socket, pose) = (&sockets[own.character][own.piece], poses[own.pose]);
            own.member.herd_from_shape *=
                if own.member.shape == u32::MAX { socket.origin(pose) } else { socket.mesh(pose) };
        });
        self.lights = all.extract_if(.., |own| own.member.shape == u32::MAX).collect();
        (self.members, self.is_stale) = (all.into_iter().map(|own| own.member).collect(), false);
        self.low.iter_mut().for_each(|own| own.place(troupe, store, frame));
    }

    fn herd(
        &self,
        (entity, name, settings): (Entity, &str, &RenderSettings),
        dresser: &Dresser,
        costumes: &Costumes,
        store: &PoseStore,
        view: &CrowdView,
    ) -> Herd {
        let (mut dressed, plain) = (HashMap::new(), vec![Arc::new(Surface::diffuse(Vec3::splat(0.8)))]);
        let shape = |key: &ShapeKey| {
            let (costume, posed) = (&costumes.all[key.suit], |pose: usize| {
                store.meshes[&(self.poses[pose].clone(), key.mesh.clone())].clone()
            });
            let dress = || dresser.materials(costume, &dresser.troupe.players[costume.character].pieces[key.piece]);
            let is_plain = view.is_colored() || view.display != Display::Geometry;
            let materials =
                if is_plain { &plain } else { &*dressed.entry((key.suit, key.piece)).or_insert_with(dress) };
            let mut shape =
                Shape::new(key.poses.map_or(key.mesh.own.mesh.clone(), |[pose, _]| posed(pose)), materials.clone());
            (shape.undeformed, shape.tag, shape.presence) =
                (key.poses.map(|[_, base]| posed(base)), entity.to_bits(), key.presence);
            let slots = dresser.troupe.players[costume.character].pieces[key.piece]
                .geometry
                .as_ref()
                .map_or(&[][..], |own| &own.materials);
            let kind = dresser.crowd.characters.get_index(costume.character).map(|own| own.0.as_str());
            shape.names = names_for(settings, name, kind, slots);
            shape.openness = dresser.crowd.detail.baked_occlusion.then(|| key.mesh.openness());
            shape
        };
        Herd { shapes: self.shapes.iter().map(shape).collect(), members: self.members.clone() }
    }
}

impl PoseStore {
    /// Drops what none of `arrangements` needs. Returns what they lack.
    fn sort_out<'a>(
        &mut self,
        arrangements: impl Iterator<Item = &'a Arrangement> + Clone,
    ) -> (Vec<PoseId>, Vec<(PoseId, Same<Skinned>)>) {
        let poses: IndexSet<_> = arrangements.clone().flat_map(|own| &own.poses).collect();
        let meshes: IndexSet<_> = arrangements.flat_map(Arrangement::meshes).collect();
        self.poses.retain(|id, _| poses.contains(id));
        self.meshes.retain(|id, _| meshes.contains(id));
        let poses = poses.into_iter().filter(|id| !self.poses.contains_key(id)).cloned().collect();
        (poses, meshes.into_iter().filter(|id| !self.meshes.contains_key(id)).collect())
    }

    fn make(&mut self, poses: Vec<PoseId>, meshes: Vec<(PoseId, Same<Skinned>)>) -> Result<(), Problem> {
        for (id, pose) in poses.into_par_iter().map(|id| (id.clone(), id.0.pose(id.1))).collect::<Vec<_>>() {
            self.poses.insert(id, pose?.into());
        }
        let posed = |id: (PoseId, Same<Skinned>)| {
            let mesh = id.1.posed(&self.poses[&id.0], &id.0.0.rigging);
            (id, Arc::new(mesh))
        };
        let made: Vec<_> = meshes.into_par_iter().map(posed).collect();
        self.meshes.extend(made);
        Ok(())
    }
}

type Herded<'a> = (
    (Entity, &'a EntityName),
    (&'a Crowd, &'a Troupe, &'a Roll, &'a Costumes, &'a Sight),
    &'a Origin,
    &'a Rank,
    (Ref<'a, Stirred>, Option<(&'a Parading, &'a Moment)>),
);

pub(super) fn make_herds(
    (clock, redo, view, ration): (Res<Clock>, Res<Redo>, Res<CrowdView>, Res<Ration>),
    (settings, surfaces, library): (Res<RenderSettings>, Res<Surfaces>, Res<Library>),
    (mut store, mut extracted): (ResMut<PoseStore>, ResMut<Extracted>),
    mut crowds: Query<(Herded, &mut Arrangement, &mut Throng)>,
    agents: Agents,
) -> Result<(), Problem> {
    for ((_, crowd, .., (stirred, parade)), mut arrangement, _) in &mut crowds {
        if arrangement.is_stale || stirred.is_changed() || view.shows_dynamics || view.is_changed() || redo.is_changed()
        {
            *arrangement = Arrangement::plan(crowd, &agents, &view, parade, false);
        }
    }
    if crowds.iter().any(|(_, arrangement, _)| arrangement.is_stale) {
        let all = Vec::from_iter(crowds.iter().flat_map(|own| own.1.low.as_deref().into_iter().chain([own.1])));
        let (poses, meshes) = store.sort_out(all.into_iter());
        if ration.is_tight && !meshes.is_empty() {
            crowds.iter_mut().for_each(|(.., mut throng)| *throng = Throng::default());
            extracted.release();
        }
        store.make(poses, meshes)?;
    }
    for (((entity, name), (crowd, troupe, _, costumes, _), origin, ..), mut arrangement, mut throng) in
        crowds.iter_mut().sort::<&Rank>()
    {
        if arrangement.is_stale {
            arrangement.place(troupe, &store, clock.frame);
        }
        let dresser = Dresser { crowd, troupe, origin, surfaces: &surfaces, library: &library };
        dresser.check()?;
        let light = |own: &Placing| {
            let (prop, keys, _) = troupe.players[own.character].pieces[own.piece].prop.as_ref()?;
            let emitter = emitter_at(prop.light.as_ref()?, clock.frame, settings.white_lights, &library, origin);
            let lot = super::lots(crowd.seed, &Vec::from_iter(keys.iter().map(String::as_str)), own.member.id).bits();
            Some(Node::new(
                Content::Light(flickered(emitter, prop.flicker.as_ref(), lot, clock.frame / settings.fps)),
                own.member.herd_from_shape,
            ))
        };
        let herd = |own: &Arrangement| {
            let herd = own.herd((entity, &name.0, &settings), &dresser, costumes, &store, &view);
            Node::new(Content::Herd(Arc::new(herd)), Affine3A::IDENTITY)
        };
        let nodes = arrangement.lights.iter().filter_map(light).chain([herd(&arrangement)]).collect();
        *throng = Throng { nodes, shadow: arrangement.low.as_deref().map(herd) };
    }
    Ok(())
}
