//! Gives each agent an option of each variation, what the rules say of it, and its colour of the wash.

use std::collections::HashSet;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Vec2, Vec3, Vec3Swizzles};
use indexmap::IndexSet;
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_assets::image::Decoding;
use shardlight_components::authored::{Crowd, Level, Variation};
use shardlight_components::data::Texture;
use shardlight_components::data::crowd::Agent;

use crate::brood::Rank;
use crate::character::Misfit;
use crate::crowd::dress::check_looks;
use crate::crowd::grid::Grid;
use crate::crowd::rules::Selector;
use crate::crowd::troupe::{Choice, Troupe};
use crate::crowd::{Display, Race, Roll, Stirred};
use crate::library::Library;
use crate::report::{Origin, Report};
use crate::schedule::Redo;

/// What an agent has, and how it is shown. Many share one.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(in crate::crowd) struct Costume {
    /// An index into the crowd's characters.
    pub character: usize,
    /// The option of each variation.
    pub choices: Vec<u16>,
    /// The rules that change its materials.
    pub rules: Vec<usize>,
    pub is_hidden: bool,
    pub lock: Option<Level>,
    /// The indices of its pieces that have geometry, a light, and a cloth.
    pub pieces: Vec<usize>,
    pub lights: Vec<usize>,
    pub cloths: Vec<usize>,
}

#[derive(Component, Default)]
pub(in crate::crowd) struct Costumes {
    pub all: Vec<Costume>,
    wash: Option<Arc<Texture>>,
}

/// How an agent looks.
#[derive(Component, Clone, Copy, Default)]
pub(in crate::crowd) struct Outfit {
    /// An index into its crowd's costumes.
    pub costume: usize,
    pub tint: Vec3,
}

/// The column, and the row from the top, of the agent `id` in a wash of this size. Ids that follow each other land far
/// apart, and no two share a pixel while they are below the number of pixels.
pub fn wash_pixel(id: u32, [width, height]: [u32; 2]) -> [u32; 2] {
    // This is a prime above any number of pixels, so it shares no factor with that.
    const STRIDE: u64 = 2_654_435_761;
    let place = u64::from(id) * STRIDE % (u64::from(width) * u64::from(height));
    [(place % u64::from(width)) as u32, (place / u64::from(width)) as u32]
}

/// For each rule and each character, the options that it chooses.
fn pins(crowd: &Crowd, selectors: &[Selector]) -> Result<Vec<Vec<Vec<Choice>>>, Misfit> {
    let of_rule = |Selector { name, rule, .. }: &Selector| {
        let mut pins = vec![Vec::new(); crowd.characters.len()];
        let characters = || {
            crowd
                .characters
                .iter()
                .enumerate()
                .filter(|(_, (name, _))| rule.of_type.as_ref().is_none_or(|own| own == *name))
        };
        for (variation, option) in &rule.choose {
            let (keys, mut known) = (["rules", name, "choose", variation], Vec::new());
            for (character, (number, _, own)) in
                characters().filter_map(|own| Some((own.0, own.1.1.variations.get_full(variation)?)))
            {
                known.extend(own.options.keys().map(String::as_str));
                pins[character].extend(own.options.get_index_of(option).map(|option| (number, option as u16)));
            }
            if known.is_empty() {
                let all = characters().flat_map(|own| own.1.1.variations.keys()).map(String::as_str);
                return Err(Misfit::unknown(&keys, "variation", variation, all));
            }
            if !known.contains(&option.as_str()) {
                return Err(Misfit::unknown(&keys, "option", option, known.into_iter()));
            }
        }
        Ok(pins)
    };
    selectors.iter().map(of_rule).collect()
}

/// In the order of their ids, agents take the option that their neighbours have least. So those that are added later
/// change nothing for the others. Each is its id, where it starts, and its option if a rule gives one.
fn keep_apart(agents: &mut [(u32, Vec2, Option<u16>)], variation: &Variation, race: &Race) {
    let (grid, mut order) = (
        Grid::new(agents.iter().map(|own| own.1).enumerate(), variation.apart as f32),
        Vec::from_iter(0..agents.len()),
    );
    order.sort_by_key(|&index| agents[index].0);
    let mut clashes = vec![0.0; variation.options.len()];
    for index in order {
        let (id, place, None) = agents[index] else { continue };
        clashes.fill(0.0);
        grid.near(place, |other, square| {
            agents[other]
                .2
                .into_iter()
                .for_each(|option| clashes[usize::from(option)] += 1.0 / (f64::from(square) + 1e-12))
        });
        let best = race.times(id).min_by(|a, b| clashes[a.0].total_cmp(&clashes[b.0]).then(a.1.total_cmp(&b.1)));
        agents[index].2 = best.map(|(option, _)| option as u16);
    }
}

fn costumes(
    crowd: &Crowd,
    roll: &Roll,
    selectors: &[Selector],
    pins: &[Vec<Vec<Choice>>],
) -> Result<Vec<Costume>, Problem> {
    const OPEN: u16 = u16::MAX;
    let agents = &roll.roster().agents;
    let ruled = |agent: &Agent| {
        let character = roll.kinds[agent.kind].character;
        let (choices, lock) = (
            vec![OPEN; crowd.characters[character].variations.len()],
            crowd.characters[character].lock.or(crowd.detail.lock),
        );
        let mut own = Costume { character, choices, lock, ..Costume::default() };
        for (number, Selector { rule, .. }) in selectors.iter().enumerate().filter(|(_, own)| own.takes(agent)) {
            pins[number][character].iter().for_each(|&(variation, option)| own.choices[variation] = option);
            (own.is_hidden, own.lock) = (rule.hidden.unwrap_or(own.is_hidden), rule.lock.or(own.lock));
            own.rules.extend(rule.look.as_ref().map(|_| number));
        }
        own
    };
    let mut all: Vec<_> = agents.par_iter().with_min_len(256).map(ruled).collect();
    for (character, (kind, own)) in crowd.characters.iter().enumerate() {
        let members = Vec::from_iter((0..agents.len()).filter(|&index| all[index].character == character));
        for (number, (name, variation)) in own.variations.iter().enumerate() {
            let race = Race::new(
                crowd.seed,
                &["variation", kind, name],
                variation.options.iter().map(|(name, own)| (name.as_str(), own.weight)),
            );
            if variation.apart > 0.0 {
                let entry = |&index: &usize| {
                    let pinned = Some(all[index].choices[number]).filter(|option| *option != OPEN);
                    Ok((agents[index].id, roll.motion.start(index)?.unwrap_or_default().xz(), pinned))
                };
                let mut entries = members.iter().map(entry).collect::<Result<Vec<_>, Problem>>()?;
                keep_apart(&mut entries, variation, &race);
                members.iter().zip(entries).for_each(|(&index, own)| all[index].choices[number] = own.2.unwrap_or(0));
            }
            let is_open = |(own, _): &(&mut Costume, &Agent)| own.character == character && own.choices[number] == OPEN;
            all.par_iter_mut()
                .zip(agents)
                .with_min_len(1024)
                .filter(is_open)
                .for_each(|(own, agent)| own.choices[number] = race.winner(agent.id) as u16);
        }
    }
    Ok(all)
}

fn with_pieces(mut costume: Costume, troupe: &Troupe) -> Costume {
    let pieces = &troupe.players[costume.character].pieces;
    for (index, piece) in pieces.iter().enumerate().filter(|(_, piece)| piece.goes_with(&costume.choices)) {
        let is_drawn = troupe.display == Display::Geometry || index + 1 == pieces.len();
        costume.pieces.extend((is_drawn && piece.geometry.is_some()).then_some(index));
        costume.cloths.extend(crate::crowd::parade::cloth_of(piece).map(|_| index));
        costume.lights.extend(piece.prop.as_ref().and_then(|own| own.0.light.as_ref()).map(|_| index));
    }
    costume
}

/// Warnings about what the crowd names and its motion lacks.
fn unused(crowd: &Crowd, roll: &Roll, origin: &Origin) -> Vec<Problem> {
    let idle = crowd.characters.keys().filter(|name| roll.roster().types.iter().all(|kind| kind.name != **name));
    let mut warnings = Vec::from_iter(
        idle.map(|name| origin.problem(&["crowd", "characters", name], "the motion has no agent of this type")),
    );
    let listed = || crowd.rules.iter().filter_map(|(name, rule)| Some((name, rule.agents.as_ref()?)));
    let ids: HashSet<_> = listed().take(1).flat_map(|_| &roll.roster().agents).map(|agent| agent.id).collect();
    for (name, id) in listed().filter_map(|(name, own)| Some((name, own.iter().find(|id| !ids.contains(id))?))) {
        warnings.push(origin.problem(&["crowd", "rules", name, "agents"], format!("there is no agent {id}")));
    }
    warnings
}

pub(in crate::crowd) fn vary_agents(
    (library, redo, mut report): (Res<Library>, Res<Redo>, ResMut<Report>),
    mut crowds: Query<(Ref<Crowd>, Ref<Troupe>, Ref<Roll>, &Origin, &Rank, &mut Costumes, &mut Stirred)>,
    mut agents: Query<&mut Outfit>,
) -> Result<(), Problem> {
    for (crowd, troupe, roll, origin, _, mut old, mut stirred) in crowds.iter_mut().sort::<&Rank>() {
        let wash = crowd.wash.as_ref().and_then(|file| library.painted_map(origin, file, Decoding::Color));
        if !(redo.is_changed() || crowd.is_changed() || troupe.is_changed() || roll.is_changed() || wash != old.wash) {
            continue;
        }
        let blame = |misfit: Misfit| misfit.problem(origin, &["crowd"]);
        check_looks(&crowd, &troupe).map_err(blame)?;
        let selectors = Selector::all(&crowd, &roll).map_err(blame)?;
        let (each, mut distinct) =
            (costumes(&crowd, &roll, &selectors, &pins(&crowd, &selectors).map_err(blame)?)?, IndexSet::new());
        let tint = |agent: &Agent| {
            let texel = |wash: &Arc<Texture>| {
                let [x, y] = wash_pixel(agent.id, [wash.width(), wash.height()]);
                wash.texel(x, y).truncate().max(Vec3::ZERO)
            };
            wash.as_ref().map_or(Vec3::ONE, texel)
        };
        let outfit = |(costume, agent)| Outfit { costume: distinct.insert_full(costume).0, tint: tint(agent) };
        roll.deal(&mut agents, each.into_iter().zip(&roll.roster().agents).map(outfit));
        *old = Costumes { all: distinct.into_iter().map(|costume| with_pieces(costume, &troupe)).collect(), wash };
        stirred.set_changed();
        report.warnings.extend(unused(&crowd, &roll, origin));
    }
    Ok(())
}
