//! Keeps the posed meshes of all crowds within the memory that they may take, and cuts a picture that needs more into tiles.
//!
//! In a tile, the agents that it sees and those that shade those are as they would be in the whole picture. All others
//! are stand-ins, which share a few coarse poses, so that light still bounces off them and mirrors still show them.

use std::collections::HashSet;
use std::ops::Range;

use bevy_ecs::prelude::*;
use indexmap::IndexMap;
use shardlight_assets::Problem;
use shardlight_components::authored::RenderSettings;
use shardlight_render::Region;

use super::view::{Sphere, View};
use super::{Costumes, Grade, Outfit, Sight};
use crate::brood::Rank;
use crate::crowd::binding::{Binding, PoseKey};
use crate::crowd::enlist::Member;
use crate::crowd::herd::Arrangement;
use crate::crowd::stance::Stance;
use crate::crowd::troupe::Troupe;
use crate::crowd::{Roll, Stirred};
use crate::report::{Report, SceneSource};

/// A tile is cut no further, for the sake of what shades it, once what it sees takes this share of the memory.
const LEAST_SEEN: f64 = 0.25;

/// The most times that a picture is cut in two.
const MAX_CUTS: usize = 12;

/// An agent that has posed meshes.
struct Entry {
    agent: Entity,
    /// `None` where the camera does not look at it directly.
    sphere: Option<Sphere>,
    pixels: f32,
    stand_in: PoseKey,
    /// Where the numbers of its meshes are.
    meshes: Range<usize>,
}

/// What the agents of all crowds cost.
#[derive(Default)]
struct Ledger {
    /// From the largest in the picture to the smallest.
    entries: Vec<Entry>,
    meshes: Vec<usize>,
    /// By the number of the mesh.
    bytes: Vec<usize>,
    view: Option<View>,
}

#[derive(Resource, Default)]
pub(in crate::crowd) struct Ration {
    /// The tile that is being rendered.
    pub focus: Option<Region>,
    /// Whether the meshes of one frame must go before those of the next are made.
    pub is_tight: bool,
    budget: usize,
    /// It is kept only while it is over the budget.
    ledger: Option<Ledger>,
}

impl Ledger {
    fn cost<'a>(&self, entries: impl Iterator<Item = &'a Entry>) -> usize {
        let meshes: HashSet<_> = entries.flat_map(|entry| &self.meshes[entry.meshes.clone()]).collect();
        meshes.into_iter().map(|&mesh| self.bytes[mesh]).sum()
    }

    /// The entries that `region` sees, and those that it needs, which include them.
    fn of_region<'a>(view: &View, region: &Region, among: impl Iterator<Item = &'a Entry>) -> [Vec<&'a Entry>; 2] {
        let frustum = view.frustum(region);
        let needed =
            Vec::from_iter(among.filter(|own| own.sphere.is_some_and(|sphere| frustum.needs(sphere, sphere.radius))));
        [
            needed.iter().copied().filter(|own| own.sphere.is_some_and(|sphere| frustum.holds(sphere, 0.0))).collect(),
            needed,
        ]
    }

    /// The depth that has half of the bytes of `entries` before it.
    fn middle_depth(&self, view: &View, entries: &[&Entry]) -> Option<f32> {
        let bytes =
            |entry: &Entry| self.meshes[entry.meshes.clone()].iter().map(|&mesh| self.bytes[mesh]).sum::<usize>();
        let mut depths =
            Vec::from_iter(entries.iter().filter_map(|own| Some((view.depth(own.sphere?.center), bytes(own)))));
        depths.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut left = depths.iter().map(|own| own.1).sum::<usize>() / 2;
        depths.into_iter().find_map(|(depth, bytes)| {
            left = left.saturating_sub(bytes);
            (left == 0).then_some(depth)
        })
    }

    /// Adds the tiles of `region` from near to far. It is cut across, down or in depth, whichever leaves the least.
    fn cut(
        &self,
        view: &View,
        region: Region,
        [seen, needed]: [Vec<&Entry>; 2],
        (budget, cuts): (usize, usize),
        tiles: &mut Vec<Region>,
    ) {
        let (cost, seen_cost) = (self.cost(needed.iter().copied()), self.cost(seen.iter().copied()));
        if cost <= budget || (seen_cost as f64) <= LEAST_SEEN * budget as f64 || cuts == MAX_CUTS {
            return tiles.push(region);
        }
        let by_pixels = (0..2).filter_map(|axis| {
            let (Range { start, end }, mut halves) = (region.pixels[axis].clone(), [region.clone(), region.clone()]);
            let middle = start.midpoint(end).next_multiple_of(Region::STEP);
            (halves[0].pixels[axis].end, halves[1].pixels[axis].start) = (middle, middle);
            (start < middle && middle < end).then_some(halves)
        });
        let by_depth = self
            .middle_depth(view, &seen)
            .filter(|own| region.depths.start < *own && *own < region.depths.end)
            .map(|middle| {
                [region.depths.start..middle, middle..region.depths.end]
                    .map(|depths| Region { depths, ..region.clone() })
            });
        let measured = |halves: [Region; 2]| {
            let entries = halves.each_ref().map(|half| Self::of_region(view, half, needed.iter().copied()));
            let costs = entries
                .each_ref()
                .map(|[seen, needed]| self.cost(seen.iter().copied()) + self.cost(needed.iter().copied()));
            (costs[0].max(costs[1]) + (costs[0] + costs[1]) / 4, halves, entries)
        };
        // A cut that leaves both halves with all of the cost gains nothing.
        match by_pixels
            .chain(by_depth)
            .map(measured)
            .min_by_key(|own| own.0)
            .filter(|own| own.0 < (cost + seen_cost) * 3 / 2 - 1)
        {
            Some((_, halves, entries)) => halves
                .into_iter()
                .zip(entries)
                .for_each(|(half, own)| self.cut(view, half, own, (budget, cuts + 1), tiles)),
            None => tiles.push(region),
        }
    }

    /// Those that get their own meshes, and the bytes of those. What a tile sees always does.
    fn admitted(&self, focus: Option<&Region>, budget: usize) -> (HashSet<Entity>, usize) {
        let [seen, needed] = self
            .view
            .as_ref()
            .map(|view| Self::of_region(view, focus.unwrap_or(&Region::WHOLE), self.entries.iter()))
            .unwrap_or_default();
        let (mut is_paid, mut spent, mut admitted) = (vec![false; self.bytes.len()], 0, HashSet::new());
        let indirect = Vec::from_iter(self.entries.iter().filter(|own| own.sphere.is_none() || focus.is_none()));
        let limits = [if focus.is_some() { usize::MAX } else { budget }, budget, budget, 0];
        for (entries, limit) in [seen, needed, indirect, self.entries.iter().collect()].into_iter().zip(limits) {
            for entry in entries {
                let meshes = &self.meshes[entry.meshes.clone()];
                let price: usize = meshes.iter().filter(|&&mesh| !is_paid[mesh]).map(|&mesh| self.bytes[mesh]).sum();
                if price == 0 || spent + price <= limit {
                    meshes.iter().for_each(|&mesh| is_paid[mesh] = true);
                    spent += price;
                    admitted.insert(entry.agent);
                }
            }
        }
        (admitted, spent)
    }
}

impl Ration {
    /// The tiles of the picture, in the order in which they must be rendered. There is none if it fits whole.
    pub fn tiles(&self) -> Vec<Region> {
        let mut tiles = Vec::new();
        if let Some(ledger @ Ledger { view: Some(view), .. }) = &self.ledger {
            let whole = Region { pixels: view.size.map(|length| 0..length), ..Region::WHOLE };
            ledger.cut(
                view,
                whole.clone(),
                Ledger::of_region(view, &whole, ledger.entries.iter()),
                (self.budget, 0),
                &mut tiles,
            );
        }
        tiles
    }
}

type Rationed<'a> = (&'a Troupe, &'a Roll, &'a Costumes, &'a Sight, &'a Rank, Ref<'a, Stirred>);

fn ledger(crowds: &Query<Rationed>, agents: &Query<(&Member, &Stance, &Outfit, &mut Grade)>) -> Ledger {
    let (mut ledger, mut numbers) = (Ledger::default(), IndexMap::new());
    for (troupe, roll, costumes, sight, ..) in crowds.iter().sort::<&Rank>() {
        ledger.view = ledger.view.or(sight.view.clone());
        for (agent, (Member(member), Stance(placed), outfit, grade)) in
            roll.agents.iter().filter_map(|&own| Some((own, agents.get(own).ok()?)))
        {
            let Some(placed) = placed.filter(|_| grade.is_drawn) else { continue };
            let (costume, first, grade) =
                (&costumes.all[outfit.costume], ledger.meshes.len(), Grade { stand_in: None, ..*grade });
            let pieces = costume.pieces.iter().map(|&piece| &troupe.players[costume.character].pieces[piece]);
            for (mesh, _) in pieces
                .filter(|own| own.geometry.as_ref().is_some_and(|own| own.rigid.is_none()))
                .flat_map(|piece| grade.meshes(piece))
            {
                ledger
                    .meshes
                    .push(numbers.insert_full((&roll.kinds[member.kind].binding, grade.pose, mesh), mesh.bytes()).0);
            }
            let sphere =
                sight.view.as_ref().map(|_| Sphere::placed(placed.center, placed.radius, &sight.world_from_crowd));
            let (stand_in, meshes) = (Binding::stand_in(placed.step.pose), first..ledger.meshes.len());
            ledger.entries.push(Entry { agent, sphere, pixels: grade.pixels, stand_in, meshes });
        }
    }
    ledger.bytes = numbers.into_values().collect();
    ledger
}

pub(in crate::crowd) fn ration_crowds(
    (mut ration, settings, source, mut report): (ResMut<Ration>, Res<RenderSettings>, Res<SceneSource>, ResMut<Report>),
    crowds: Query<Rationed>,
    mut agents: Query<(&Member, &Stance, &Outfit, &mut Grade)>,
    mut arrangements: Query<&mut Arrangement>,
    mut count: Local<usize>,
) {
    let is_stirred =
        std::mem::replace(&mut *count, crowds.iter().len()) != *count || crowds.iter().any(|own| own.5.is_changed());
    if !(is_stirred || ration.is_changed() || settings.is_changed()) {
        return;
    }
    let (mut ledger, budget) = (ledger(&crowds, &agents), (settings.crowd_memory * 1048576.0) as usize);
    let total: usize = ledger.bytes.iter().sum();
    let was_over = ration.ledger.take().is_some();
    (ration.budget, ration.is_tight) = (budget, total > budget / 2);
    if total > budget {
        ledger.entries.sort_by(|a, b| b.pixels.total_cmp(&a.pixels));
    } else if !was_over {
        return;
    }
    let (admitted, spent) = ledger.admitted(ration.focus.as_ref().filter(|_| total > budget), budget);
    for entry in &ledger.entries {
        if let Ok((.., mut grade)) = agents.get_mut(entry.agent) {
            grade.stand_in = (total > budget && !admitted.contains(&entry.agent)).then_some(entry.stand_in);
        }
    }
    if spent > budget {
        let cause = "the agents in one tile need more than this, so it is exceeded";
        report.warnings.insert(Problem::new(&source.0, cause).at("render.crowd_memory"));
    }
    arrangements.iter_mut().for_each(|mut own| own.is_stale = true);
    ration.ledger = Some(ledger).filter(|_| total > budget);
}
