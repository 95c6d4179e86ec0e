//! From where each crowd is seen and measured.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use glam::{Affine3A, Vec3};
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::{Camera, Crowd, EntityName, Instances, Mesh, RenderSettings, Rule, Shard};
use shardlight_render::{Lens, Region};

use super::view::{Caster, Sphere, View};
use super::{Costumes, Eye, Outfit};
use crate::brood::{Owner, Rank};
use crate::camera::{Gauge, Nearness, choose_camera};
use crate::crowd::motion::Motion;
use crate::crowd::rules::Selector;
use crate::crowd::stance::{Stance, stances};
use crate::crowd::troupe::Troupe;
use crate::crowd::{CrowdView, Roll};
use crate::hierarchy::{Family, Movers};
use crate::model::{FollowsNode, Loaded};
use crate::report::Origin;
use crate::{GlobalTransform, Placement, Same, Shining, Viewpoint};

/// The most frames of a shot that are looked at for the levels that agents hold.
const HELD_FRAMES: u32 = 240;

/// What the nearest that agents come in a shot depends on: for some frames, the crowd's place and the lens.
type Shot = (Same<Motion>, Vec<Rule>, Vec<(f64, Affine3A, Lens)>);

#[derive(Component, Clone, Default, PartialEq)]
pub(in crate::crowd) struct Sight {
    pub(super) world_from_crowd: Affine3A,
    /// Whether any ray can get to it.
    pub is_shown: bool,
    pub(super) gauge: Option<Gauge>,
    /// The picture, if its camera rays are all that look at the crowd from the front.
    pub(super) view: Option<View>,
    pub(super) clips: bool,
    /// The camera by which its cloth gets its levels.
    pub eye: Option<Eye>,
    /// The nearest that each agent comes, while levels are held.
    pub(super) held: Option<(Shot, Same<Vec<Nearness>>)>,
}

#[derive(SystemParam)]
pub(in crate::crowd) struct Surroundings<'w, 's> {
    settings: Res<'w, RenderSettings>,
    family: Res<'w, Family>,
    movers: Movers<'w, 's>,
    cameras:
        Query<'w, 's, (Entity, &'static EntityName, &'static Rank, Has<Owner>, &'static Viewpoint, &'static Camera)>,
    places: Query<'w, 's, (&'static GlobalTransform, &'static Placement)>,
    lights: Query<'w, 's, (Entity, &'static Rank, &'static Shining, Option<&'static Instances>)>,
    shards: Query<'w, 's, (&'static Shard, &'static Rank)>,
    owners: Query<'w, 's, (&'static Owner, Option<&'static FollowsNode>)>,
    owned: Query<'w, 's, (Has<Instances>, Option<(&'static Mesh, &'static Loaded)>)>,
}

impl Surroundings<'_, '_> {
    fn world(&self, entity: Entity) -> Option<&Arc<str>> {
        self.places.get(entity).ok().map(|(_, placement)| &placement.world)
    }

    fn lens(&self, camera: Entity) -> Option<Lens> {
        self.cameras.get(camera).ok().map(|own| own.4.lens(self.settings.width, self.settings.height))
    }

    /// Whether an entity that brought this one in draws it more than once.
    fn is_copied(&self, entity: Entity) -> bool {
        let owners = std::iter::successors(Some(entity), |&own| Some(self.owners.get(own).ok()?.0.0)).skip(1);
        owners.into_iter().any(|owner| self.owned.get(owner).is_ok_and(|own| own.0))
    }

    fn casters(&self, world: &Arc<str>) -> Vec<Caster> {
        let mut casters = Vec::new();
        for (entity, _, Shining(emitter), instances) in self.lights.iter().sort::<&Rank>() {
            let Some((place, _)) = self.places.get(entity).ok().filter(|own| own.1.visible && own.1.world == *world)
            else {
                continue;
            };
            let copies = instances
                .map_or(vec![place.0], |own| own.matrices.iter().map(|copy| place.0 * copy.affine()).collect());
            casters.extend(copies.iter().flat_map(|place| Caster::of(emitter, &place.as_affine3a())));
            casters
                .extend(self.is_copied(entity).then_some(Caster::Local(Sphere { center: Vec3::ZERO, radius: 1e15 })));
        }
        casters
    }

    fn eye(&self, camera: Entity, clips: bool) -> Option<Eye> {
        let of_node =
            self.owners.get(camera).ok().and_then(|(owner, node)| Some((self.owned.get(owner.0).ok()?.1?, node?.0)));
        Some(Eye {
            camera: self.cameras.get(camera).ok()?.5.clone(),
            mover: self.movers.of(camera),
            node: of_node.map(|((mesh, loaded), node)| (mesh.clone(), loaded.model.clone(), node)),
            size: [self.settings.width, self.settings.height],
            fps: self.settings.fps,
            clips,
        })
    }

    fn shot(&self, entity: Entity, crowd: &Crowd, roll: &Roll, camera: Entity) -> Shot {
        let [first, last] =
            self.settings.frames.unwrap_or([*roll.roster().frames.start(), *roll.roster().frames.end()]);
        let (steps, mover) = (first.abs_diff(last).clamp(1, HELD_FRAMES), self.movers.of(entity));
        let frames = (0..=steps).map(|step| {
            (f64::from(first) + f64::from(first.abs_diff(last)) * f64::from(step) / f64::from(steps)).round()
        });
        let eye = self.eye(camera, true);
        let views = frames.filter_map(|frame| {
            Some((frame, mover.world_from_entity(frame).as_affine3a(), eye.as_ref()?.lens_at(frame)?))
        });
        let moves = |rule: &&Rule| rule.translate.0 != [0.0; 3] || rule.delay != 0.0;
        (roll.motion.clone(), crowd.rules.values().filter(moves).cloned().collect(), views.collect())
    }

    /// The nearest that each agent comes while it is in view, or else at all.
    fn nearest(
        &self,
        shot: &Shot,
        roll: &Roll,
        troupe: &Troupe,
        selectors: &[Selector],
    ) -> Result<Vec<Nearness>, Problem> {
        let mut nearest = vec![[Nearness::NONE; 2]; roll.agents.len()];
        for &(frame, world_from_crowd, lens) in &shot.2 {
            let view = View { lens, size: [self.settings.width, self.settings.height], casters: Vec::new() };
            let (gauge, frustum) = (Gauge::of(&lens, self.settings.width), view.frustum(&Region::WHOLE));
            for (so_far, Stance(placed)) in
                nearest.iter_mut().zip(stances(roll, troupe, selectors, frame, self.settings.fps)?)
            {
                let Some(sphere) = placed.map(|own| Sphere::placed(own.center, own.radius, &world_from_crowd)) else {
                    continue;
                };
                let own = &mut so_far[usize::from(frustum.holds(sphere, 0.0))];
                *own = own.nearest(gauge.measure(sphere.center));
            }
        }
        Ok(nearest
            .into_iter()
            .map(|[outside, inside]| if inside == Nearness::NONE { outside } else { inside })
            .collect())
    }
}

type Sighted<'a> = (Entity, &'a Crowd, &'a Troupe, &'a Roll, &'a Costumes, &'a Origin, &'a Rank);

/// The agents that carry lights, as lights themselves.
fn bearers(roll: &Roll, costumes: &Costumes, place: &Affine3A, agents: &Query<(&Stance, &Outfit)>) -> Vec<Caster> {
    let is_lit = |costume: &super::Costume| !costume.lights.is_empty() && !costume.is_hidden;
    if !costumes.all.iter().any(is_lit) {
        return Vec::new();
    }
    let all = roll.agents.iter().filter_map(|&agent| agents.get(agent).ok());
    let placed = all.filter(|(_, outfit)| is_lit(&costumes.all[outfit.costume])).filter_map(|(stance, _)| stance.0);
    placed.map(|own| Caster::Local(Sphere::placed(own.center, own.radius, place))).collect()
}

pub(in crate::crowd) fn sight_crowds(
    (around, shown): (Surroundings, Res<CrowdView>),
    crowds: Query<Sighted>,
    mut sights: Query<&mut Sight>,
    agents: Query<(&Stance, &Outfit)>,
) -> Result<(), Problem> {
    if crowds.is_empty() {
        return Ok(());
    }
    let mut cameras = Vec::from_iter(&around.cameras);
    cameras.sort_by_key(|(_, _, rank, is_brought, ..)| (*is_brought, *rank));
    let (cameras, settings) = (Vec::from_iter(cameras.iter().map(|own| (own.1.0.as_str(), own.0))), &*around.settings);
    let rendered = choose_camera(&cameras, settings.camera.as_deref());
    let view = rendered.and_then(|camera| {
        let (world, lens) = (around.world(camera)?, around.lens(camera)?);
        let mut casters = around.casters(world);
        for (entity, _, _, roll, costumes, ..) in crowds.iter().sort::<&Rank>() {
            let place = around.places.get(entity).ok().filter(|own| own.1.visible && own.1.world == *world);
            casters.extend(place.into_iter().flat_map(|own| bearers(roll, costumes, &own.0.0.as_affine3a(), &agents)));
        }
        Some((world, View { lens, size: [settings.width, settings.height], casters: Caster::gathered(casters) }))
    });
    for (entity, crowd, troupe, roll, _, origin, _) in crowds.iter().sort::<&Rank>() {
        let (Ok((place, placement)), Ok(mut sight)) = (around.places.get(entity), sights.get_mut(entity)) else {
            continue;
        };
        let is_here = |other: &Entity| around.world(*other) == Some(&placement.world);
        let target = around
            .shards
            .iter()
            .sort::<&Rank>()
            .filter_map(|(shard, _)| around.family.get(&shard.target))
            .find(is_here);
        let unknown = |name: &String| {
            let help = did_you_mean(name, cameras.iter().map(|own| own.0));
            origin.problem(&["crowd", "detail", "camera"], format!("there is no camera `{name}`")).help(help)
        };
        let named = crowd
            .detail
            .camera
            .as_ref()
            .map(|name| choose_camera(&cameras, Some(name)).ok_or_else(|| unknown(name)))
            .transpose()?;
        let camera = named.or(rendered.filter(is_here)).or(cameras
            .iter()
            .map(|own| own.1)
            .find(is_here)
            .filter(|_| target.is_none()));
        let mut gauge =
            camera.or(rendered).and_then(|camera| around.lens(camera)).map(|lens| Gauge::of(&lens, settings.width));
        // Rays come out of a shard near its target.
        if let (None, Some(gauge), Some(Ok((place, _)))) =
            (camera, &mut gauge, target.map(|own| around.places.get(own)))
        {
            gauge.eye = place.0.translation.as_vec3();
        }
        let held = match camera.filter(|_| crowd.detail.hold).map(|camera| around.shot(entity, crowd, roll, camera)) {
            Some(shot) if sight.held.as_ref().is_none_or(|old| old.0 != shot) => {
                let selectors = Selector::all(crowd, roll).map_err(|misfit| misfit.problem(origin, &["crowd"]))?;
                let nearest = around.nearest(&shot, roll, troupe, &selectors)?;
                Some((shot, Same(Arc::new(nearest))))
            }
            shot => shot.and(sight.held.clone()),
        };
        let is_in_view = view.as_ref().is_none_or(|(world, _)| **world == placement.world);
        let may_clip = crowd.detail.clip && !shown.shows_all;
        sight.set_if_neq(Sight {
            world_from_crowd: place.0.as_affine3a(),
            is_shown: placement.visible && (is_in_view || target.is_some() || shown.shows_all),
            gauge,
            view: view.as_ref().filter(|_| is_in_view && !around.is_copied(entity)).map(|(_, view)| view.clone()),
            clips: may_clip && target.is_none(),
            eye: camera.and_then(|own| around.eye(own, crowd.detail.clip && target.is_none() && camera == rendered)),
            held,
        });
    }
    Ok(())
}
