//! Draws the cloth and the fur of agents, as a second herd.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3A, Vec3};
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_assets::simulation::Shapes;
use shardlight_components::authored::{Crowd, EntityName, RenderSettings};
use shardlight_components::data::{Surface, TriangleMesh};
use shardlight_render::{Content, Herd, HerdMember, Node, Presence};

use super::carried::Socket;
use super::dress::Dresser;
use super::enlist::Kind;
use super::herd::{Agents, Arrangement, Throng};
use super::parade::{ABSENT, LEVELS, Parade, Parading, cloth_of};
use super::select::Costumes;
use super::troupe::Troupe;
use super::{CrowdView, DYNAMICS_COLORS, Display, PoseStore, Roll};
use crate::brood::Rank;
use crate::dynamics::{Body, Moment};
use crate::extract::{names_for, soft_shape};
use crate::fur::{BARREN, GroomRecipe, Growth, Pasture, Pelts, RootsRecipe, Skin, maps, material_of, thickness_of};
use crate::library::Library;
use crate::report::{Origin, Report};
use crate::{Clock, Part, Same, Surfaces};

/// The names by which looks and the wash know them.
pub(super) const CLOTH: &str = "cloth";
pub(super) const FUR: &str = "fur";

/// No hair is widened beyond this share of its length, or it would be a bead.
const STOUTEST: f64 = 0.25;

impl Parade {
    /// For each cloth that is there, the level of its points, and where those are. `None` if `shapes` are not its own.
    fn layout(&self, shapes: &Shapes) -> Option<Vec<Option<(usize, Range<usize>)>>> {
        let (mut all, mut end) = (Vec::new(), 0);
        for (&tag, &(_, garment)) in shapes.tags.iter().zip(&*self.recipe.worn) {
            let (level, start) = (usize::from(tag) / LEVELS, end);
            end += if tag == ABSENT { 0 } else { self.patterns[garment].get(level)?.rest.len() };
            all.push((tag != ABSENT).then_some((level, start..end)));
        }
        (end == shapes.points.len()).then_some(all)
    }

    /// Gives the points of the cloth of each number at `moment`, and their level.
    pub(super) fn points<'a>(
        &'a self,
        moment: &'a Moment,
    ) -> Option<impl Fn(usize) -> Option<(Vec<Vec3>, usize)> + Sync + 'a> {
        let layouts = [self.layout(&moment.shapes[0])?, self.layout(&moment.shapes[1])?];
        Some(move |number: usize| {
            let (patterns, before) = (&self.patterns[self.recipe.worn[number].1], layouts[0][number].clone()?);
            let both = [(0, before.clone()), layouts[1][number].clone().map_or((0, before), |own| (1, own))];
            let finer = both[0].1.0.min(both[1].1.0);
            let [before, after] = both.map(|(which, (level, range))| {
                patterns[finer].resampled(&patterns[level], &moment.shapes[which].points[range])
            });
            Some((before.iter().zip(after).map(|(own, next)| own + (next - own) * moment.share).collect(), finer))
        })
    }

    /// The level at which the cloth of the agent of this index is simulated.
    pub(super) fn level(&self, moment: &Moment, agent: usize) -> Option<usize> {
        let number = self.recipe.worn.binary_search_by_key(&agent, |own| own.0).ok()?;
        moment.shapes[0].tags.get(number).filter(|own| **own != ABSENT).map(|own| usize::from(*own) % LEVELS)
    }
}

pub(super) fn dynamics_color(level: Option<usize>) -> Vec3 {
    level.map_or(Vec3::splat(0.4), |own| DYNAMICS_COLORS[own].into())
}

/// A fur of one type of agent.
#[derive(Clone, PartialEq)]
struct Pile {
    /// On the resting skin, with the count and the width that the budget leaves it.
    growth: Growth,
    stretch: Vec3,
}

/// What an item is, by the index of its piece or of its fur.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Of {
    Cloth(usize),
    Fur(usize),
}

/// One cloth or fur in one shape.
struct Item {
    body: Body,
    costume: usize,
    of: Of,
    presence: Presence,
}

/// The cloth and the fur of a crowd but for their materials, and what they were made from.
#[derive(Component, Default)]
pub(super) struct Finery {
    made_from: Option<(Arc<[HerdMember]>, Option<Moment>, Vec<Vec<Pile>>)>,
    items: Vec<Item>,
    members: Arc<[HerdMember]>,
}

struct Tailor<'a, 'w, 's> {
    dresser: Dresser<'a>,
    roll: &'a Roll,
    costumes: &'a Costumes,
    agents: &'a Agents<'w, 's>,
    store: &'a PoseStore,
    view: &'a CrowdView,
    frame: f64,
}

impl Tailor<'_, '_, '_> {
    fn skin(&self, kind: &Kind, mesh: Arc<TriangleMesh>, stretch: Vec3) -> Skin {
        let body = self.dresser.troupe.players[kind.character].pieces[0].geometry.as_ref();
        Skin::of_parts(
            &[Part { materials: body.map(|own| own.materials.clone()).unwrap_or_default(), ..Part::plain(mesh) }],
            stretch,
        )
    }

    /// The furs of each type. All that are near enough share the budget, clipped or not, so that clipping changes no hair.
    fn piles(&self, pelts: &mut Pelts, report: &mut Report) -> Result<Vec<Vec<Pile>>, Problem> {
        let Dresser { crowd, troupe, origin, surfaces, library } = self.dresser;
        let asked = |kind: &Kind| {
            crowd.characters[kind.character].fur.values().map(|own| f64::from(own.count)).sum::<f64>().max(1.0)
        };
        let [each, most] = crowd.detail.strands.map(f64::from);
        let agents = self.roll.agents.iter().filter_map(|own| self.agents.get(*own).ok());
        let near = agents.filter(|(_, stance, outfit, grade)| {
            stance.0.is_some() && grade.coarseness < 1.0 && !self.costumes.all[outfit.costume].is_hidden
        });
        let share = (most / near.map(|own| asked(&self.roll.kinds[own.0.0.kind]).min(each)).sum::<f64>()).min(1.0);
        let mut all = Vec::new();
        for kind in &self.roll.kinds {
            let (player, (name, character)) =
                (&troupe.players[kind.character], crowd.characters.get_index(kind.character).unzip());
            let (mut piles, stretch) = (Vec::new(), Vec3::splat(kind.agent_from_model.x_axis.length()));
            for ((label, fur), body) in character
                .into_iter()
                .flat_map(|own| &own.fur)
                .filter_map(|own| Some((own, player.pieces[0].geometry.as_ref()?)))
            {
                let keys = ["crowd", "characters", name.map_or("", String::as_str), "fur", label];
                let skin = self.skin(kind, body.levels[0].own.mesh.clone(), stretch);
                let pasture = Pasture::new(
                    fur,
                    skin.clone(),
                    stretch,
                    Some(&player.performer.rigging.skeleton),
                    maps(fur, library, origin),
                );
                let pasture = pasture.map_err(|own| own.problem(origin, &keys))?;
                let length = fur.length.factor.at(self.frame);
                let groom = pelts.groom(GroomRecipe::new(pasture.clone(), fur, None), length as f32);
                report.warnings.extend((groom.roots.is_empty() && length > 0.0).then(|| origin.problem(&keys, BARREN)));
                let most = f64::from(fur.count) * (each / asked(kind)).min(1.0);
                let (roots, count) =
                    (pelts.roots(&RootsRecipe::new(groom, pasture, fur, most as u32)), (most * share) as u32);
                let widened = fur.width * f64::from(fur.count) / f64::from(count.max(1));
                let style = Growth::style(fur).count(count).width(widened.min(fur.width.max(STOUTEST * length)));
                let thickness =
                    thickness_of(&*material_of(fur, surfaces, origin, &[&keys[..], &["material"]].concat())?);
                piles.push(Pile {
                    growth: Growth {
                        roots,
                        skins: [skin.clone(), skin],
                        moment: None,
                        wind: None,
                        fur: style,
                        thickness,
                    },
                    stretch,
                });
            }
            all.push(piles);
        }
        Ok(all)
    }

    /// `None` if `moment` is not one of `parade`.
    fn make(&self, parade: Option<(&Parade, &Moment)>, piles: &[Vec<Pile>]) -> Option<(Vec<Item>, Vec<HerdMember>)> {
        enum Order {
            Cloth(usize, u32),
            Fur(Box<Growth>),
        }
        let (mut orders, mut members, mut grown) = (Vec::new(), Vec::new(), HashMap::new());
        let worn = parade.map_or(&[][..], |own| &own.0.recipe.worn);
        for (index, (agent, stance, outfit, grade)) in
            self.roll.agents.iter().filter_map(|own| self.agents.get(*own).ok()).enumerate()
        {
            let (kind, Some(placed)) = (&self.roll.kinds[agent.0.kind], stance.0.filter(|_| grade.is_drawn)) else {
                continue;
            };
            let (player, id) = (
                &self.dresser.troupe.players[kind.character],
                (kind.binding.clone(), grade.stand_in.unwrap_or(grade.pose)),
            );
            let Some(pose) = self.store.poses.get(&id) else { continue };
            let socket =
                |piece: usize| Socket::of(&player.pieces[piece], &player.performer.rigging.skeleton, self.frame);
            let tint =
                self.view.tint(grade, || parade.and_then(|own| own.0.level(own.1, index))).unwrap_or(outfit.tint);
            let herd_from_model = placed.step.crowd_from_agent(agent.0.size) * kind.agent_from_model;
            let mut add = |shape: usize, place: Affine3A, lots| {
                members.push(HerdMember {
                    herd_from_shape: herd_from_model * place,
                    shape: shape as u32,
                    id: agent.0.id,
                    tint,
                    lots,
                })
            };
            let first = worn.partition_point(|own| own.0 < index);
            for (number, &piece) in
                (first..).zip(&self.costumes.all[outfit.costume].cloths).filter(|own| own.0 < worn.len())
            {
                add(orders.len(), socket(piece).origin(pose), [0.0, 1.0]);
                let strands = cloth_of(&player.pieces[piece]).map_or(0, |own| own.strands);
                orders.push((Order::Cloth(number, strands), outfit.costume, Of::Cloth(piece), Presence::Solid));
            }
            let Some(body) =
                player.pieces[0].geometry.as_ref().filter(|_| grade.coarseness < 1.0 && grade.stand_in.is_none())
            else {
                continue;
            };
            for (number, Pile { growth, stretch }) in piles[agent.0.kind].iter().enumerate() {
                let posed =
                    self.store.meshes.get(&(id.clone(), body.levels[0].clone())).filter(|_| body.rigid.is_none());
                let mesh = Same(posed.unwrap_or(&body.levels[0].own.mesh).clone());
                let presence = if grade.coarseness > 0.0 { Presence::Dissolving } else { Presence::Solid };
                let shape = *grown.entry((mesh.clone(), number, outfit.costume, presence)).or_insert_with(|| {
                    let skin = self.skin(kind, mesh.0, *stretch);
                    orders.push((
                        Order::Fur(Box::new(Growth { skins: [skin.clone(), skin], ..growth.clone() })),
                        outfit.costume,
                        Of::Fur(number),
                        presence,
                    ));
                    orders.len() - 1
                });
                let place = if body.rigid.is_some() { socket(0).mesh(pose) } else { Affine3A::IDENTITY };
                add(shape, place * Affine3A::from_scale(stretch.recip()), [grade.coarseness, 1.0]);
            }
        }
        let points = match parade {
            Some((parade, moment)) => Some((parade, parade.points(moment)?)),
            None => None,
        };
        let item = |(order, costume, of, presence)| {
            let body = match order {
                Order::Fur(growth) => Body::Strands(Arc::new(growth.strands())),
                Order::Cloth(number, strands) => match points.as_ref().and_then(|own| Some((own.0, own.1(number)?))) {
                    Some((parade, (points, level))) => {
                        Body::of_cloth(&parade.patterns[worn[number].1][level], &points, strands.div_ceil(1 << level))
                    }
                    None => Body::Sheet(Arc::default()),
                },
            };
            Item { body, costume, of, presence }
        };
        Some((orders.into_par_iter().map(item).collect(), members))
    }

    fn materials(&self, item: &Item) -> Result<Vec<Arc<Surface>>, Problem> {
        let (Dresser { crowd, troupe, origin, surfaces, .. }, costume) =
            (&self.dresser, &self.costumes.all[item.costume]);
        let (piece, kind) = (
            &troupe.players[costume.character].pieces[if let Of::Cloth(piece) = item.of { piece } else { 0 }],
            crowd.characters.get_index(costume.character),
        );
        let slot = match (item.of, kind, &piece.prop) {
            _ if self.view.is_colored() => return Ok(vec![Arc::new(Surface::diffuse(Vec3::splat(0.8)))]),
            (Of::Fur(number), Some((_, character)), _) => {
                (FUR, material_of(&character.fur[number], surfaces, origin, &["crowd"])?)
            }
            (_, Some((kind, _)), Some((_, keys, _))) => {
                let keys = Vec::from_iter(
                    ["crowd", "characters", kind]
                        .into_iter()
                        .chain(keys.iter().map(String::as_str))
                        .chain([CLOTH, "material"]),
                );
                let named = cloth_of(piece)
                    .and_then(|own| own.material.as_ref())
                    .map(|name| surfaces.named(name, origin, &keys));
                (CLOTH, named.transpose()?.unwrap_or_default())
            }
            _ => (CLOTH, Arc::default()),
        };
        Ok(self.dresser.dressed(costume, piece, &[(slot.0.into(), slot.1)]))
    }
}

type Dressed<'a> = (
    (Entity, &'a EntityName, &'a Origin, &'a Rank),
    (&'a Crowd, &'a Troupe, &'a Roll, &'a Costumes, &'a Arrangement),
    Option<(&'a Parading, &'a Moment)>,
);

pub(super) fn dress_herds(
    (clock, view, store, mut pelts): (Res<Clock>, Res<CrowdView>, Res<PoseStore>, ResMut<Pelts>),
    (settings, surfaces, library): (Res<RenderSettings>, Res<Surfaces>, Res<Library>),
    mut crowds: Query<(Dressed, &mut Finery, &mut Throng)>,
    (agents, mut report): (Agents, ResMut<Report>),
) -> Result<(), Problem> {
    for (((entity, name, origin, _), (crowd, troupe, roll, costumes, arrangement), parade), mut finery, mut throng) in
        crowds.iter_mut().sort::<&Rank>()
    {
        if troupe.display != Display::Geometry
            || (parade.is_none() && crowd.characters.values().all(|own| own.fur.is_empty()))
        {
            *finery = Finery::default();
            continue;
        }
        let dresser = Dresser { crowd, troupe, origin, surfaces: &surfaces, library: &library };
        let tailor =
            Tailor { dresser, roll, costumes, agents: &agents, store: &store, view: &view, frame: clock.frame };
        let (piles, moment) = (tailor.piles(&mut pelts, &mut report)?, parade.map(|own| own.1.clone()));
        if !finery
            .made_from
            .as_ref()
            .is_some_and(|old| Arc::ptr_eq(&old.0, &arrangement.members) && old.1 == moment && old.2 == piles)
        {
            let damaged =
                || origin.problem(&["crowd", "dynamics", "cache"], format!("frame {} of it is damaged", clock.frame));
            let (items, members) = tailor.make(parade.map(|own| (&*own.0.0, own.1)), &piles).ok_or_else(damaged)?;
            *finery = Finery {
                made_from: Some((arrangement.members.clone(), moment, piles)),
                items,
                members: members.into(),
            };
        }
        let (mut shapes, mut dressed) = (Vec::new(), HashMap::new());
        for item in &finery.items {
            let kind = crowd.characters.get_index(costumes.all[item.costume].character).map(|own| own.0.as_str());
            let (materials, names) = match dressed.entry((item.costume, item.of)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert((tailor.materials(item)?, names_for(&settings, &name.0, kind, &[]))),
            };
            let mut shape = soft_shape(&item.body, materials.clone());
            (shape.tag, shape.presence, shape.names) = (entity.to_bits(), item.presence, names.clone());
            shapes.push(shape);
        }
        throng.nodes.push(Node::new(
            Content::Herd(Arc::new(Herd { shapes, members: finery.members.clone() })),
            Affine3A::IDENTITY,
        ));
    }
    Ok(())
}
