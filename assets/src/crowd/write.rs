//! Writes reels as one crowd motion file, a frame at a time.

use std::collections::HashSet;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;

use rayon::prelude::*;
use shardlight_components::authored::MAX_AGENTS;
use shardlight_components::data::Bounds;
use shardlight_components::data::crowd::Agent;

use super::record::{pack_bounds, pack_pose, pack_step, sealed};
use super::{CrowdFile, Frame, MAGIC, Reel, Roster, VERSION, header};
use crate::Problem;
use crate::bytes::{Packer, write_block};
use crate::files::Pending;

/// The most bytes of motion that are kept in memory, and not in a file.
const MAX_HELD: u64 = 1 << 30;

/// No shot is longer.
const MAX_FRAMES: u64 = 1_000_000;

/// The roster of all `reels`, without the types that no agent has, and for each of its agents the reel and the index there.
fn merged(file: &Path, reels: &[&mut dyn Reel]) -> Result<(Roster, Vec<(usize, usize)>), Problem> {
    let first = reels.first().ok_or_else(|| Problem::new(file, "there is nothing to write"))?.roster();
    let mut roster = Roster { frames: first.frames.clone(), fps: first.fps, types: Vec::new(), agents: Vec::new() };
    let (mut agents, mut ids) = (Vec::new(), HashSet::new());
    for (number, own) in reels.iter().map(|reel| reel.roster()).enumerate() {
        if own.fps != roster.fps {
            return Err(Problem::new(file, format!("its parts have {} and {} frames a second", roster.fps, own.fps)));
        }
        roster.frames = *roster.frames.start().min(own.frames.start())..=*roster.frames.end().max(own.frames.end());
        let (mut kinds, used) =
            (vec![0; own.types.len()], HashSet::<_>::from_iter(own.agents.iter().map(|own| own.kind)));
        for (number, kind) in own.types.iter().enumerate().filter(|(number, _)| used.contains(number)) {
            let known = roster.types.iter().position(|other| other.name == kind.name);
            if known.is_some_and(|known| roster.types[known] != *kind) {
                let cause = format!("two of its parts have a type `{}`, with different skeletons or poses", kind.name);
                return Err(Problem::new(file, cause).help(Some("import them in one call, or name one with --type")));
            }
            kinds[number] = known.unwrap_or(roster.types.len());
            roster.types.extend(known.is_none().then(|| kind.clone()));
        }
        agents.extend(
            own.agents
                .iter()
                .enumerate()
                .map(|(index, own)| (Agent { kind: kinds[own.kind], ..*own }, (number, index))),
        );
    }
    if let Some((twin, _)) = agents.iter().find(|(agent, _)| !ids.insert(agent.id)) {
        return Err(Problem::new(file, format!("two agents have the id {}", twin.id)));
    }
    if agents.len() > MAX_AGENTS || roster.frame_count() > MAX_FRAMES {
        return Err(Problem::new(file, format!("a crowd may have {MAX_AGENTS} agents and {MAX_FRAMES} frames")));
    }
    agents.sort_by_key(|(agent, _)| (agent.kind, agent.id));
    let sources;
    (roster.agents, sources) = agents.into_iter().unzip();
    Ok((roster, sources))
}

fn pack_frame(roster: &Roster, sources: &[(usize, usize)], frames: &[Frame]) -> Result<Vec<Packer>, u32> {
    let agent_from_models = Vec::from_iter(roster.types.iter().map(|kind| kind.agent_from_model()));
    let pack = |(agents, sources): (&[Agent], &[(usize, usize)])| {
        let (mut out, mut bounds) = (Packer::default(), vec![Bounds::EMPTY; roster.types.len()]);
        for (agent, &(reel, index)) in agents.iter().zip(sources) {
            let (kind, own) = (&roster.types[agent.kind], frames[reel][index].as_ref());
            if let Some((step, _)) = own {
                let placed =
                    step.bounds.transformed(&(step.crowd_from_agent(agent.size) * agent_from_models[agent.kind]));
                if !(placed.min.is_finite() && placed.max.is_finite()) {
                    return Err(agent.id);
                }
                bounds[agent.kind] = bounds[agent.kind].union(placed);
            }
            sealed(&mut out, |out| pack_step(out, own.map(|(step, _)| step)));
            if kind.cycles.is_empty() {
                sealed(&mut out, |out| pack_pose(out, &kind.joints, own.map_or(&kind.typical[0], |(_, pose)| pose)));
            }
        }
        Ok((out, bounds))
    };
    let chunks: Vec<_> = roster.agents.par_chunks(1024).zip(sources.par_chunks(1024)).map(pack).collect();
    let (chunks, mut out) = (chunks.into_iter().collect::<Result<Vec<_>, _>>()?, Packer::default());
    for kind in 0..roster.types.len() {
        sealed(&mut out, |out| {
            pack_bounds(out, chunks.iter().map(|own| own.1[kind]).fold(Bounds::EMPTY, Bounds::union))
        });
    }
    Ok([out].into_iter().chain(chunks.into_iter().map(|(out, _)| out)).collect())
}

/// Hands `emit` the bytes in order. Returns the roster, unless `progress` has broken.
fn stream(
    file: &Path,
    reels: &mut [&mut dyn Reel],
    emit: &mut dyn FnMut(&[u8]) -> Result<(), Problem>,
    progress: &mut dyn FnMut(i32) -> ControlFlow<()>,
) -> Result<Option<Roster>, Problem> {
    let ((roster, sources), mut opening) = (merged(file, reels)?, [&MAGIC[..], &VERSION.to_le_bytes()].concat());
    write_block(&mut opening, &header::pack(&roster).0).map_err(|error| Problem::io(file, "write", &error))?;
    emit(&opening)?;
    let mut frames = vec![Frame::new(); reels.len()];
    for frame in roster.frames.clone() {
        // A reel holds its first frame until it starts, and its last after it has ended.
        for (reel, own) in reels.iter_mut().zip(&mut frames) {
            let range = reel.roster().frames.clone();
            if frame == *roster.frames.start() || (range.contains(&frame) && frame > *range.start()) {
                *own = reel.frame(frame.max(*range.start()))?;
            }
        }
        let astray = |id| Problem::new(file, format!("at frame {frame}, agent {id} is beyond any finite place"));
        pack_frame(&roster, &sources, &frames).map_err(astray)?.iter().try_for_each(|out| emit(&out.0))?;
        if progress(frame).is_break() {
            return Ok(None);
        }
    }
    Ok(Some(roster))
}

/// `progress` hears of each frame. If it breaks, or there is an error, an older file stays as it is.
pub fn write_crowd(
    file: &Path,
    reels: &mut [&mut dyn Reel],
    mut progress: impl FnMut(i32) -> ControlFlow<()>,
) -> Result<Option<Roster>, Problem> {
    let mut pending = Pending::create(file)?;
    let roster = stream(file, reels, &mut |bytes| pending.write(|out| out.write_all(bytes)), &mut progress)?;
    roster.map(|roster| pending.finish().map(|()| roster)).transpose()
}

/// What a file of `reel` would hold. Errors name `source`.
pub fn held_in_memory(source: &Path, reel: &mut dyn Reel) -> Result<CrowdFile, Problem> {
    let roster = reel.roster();
    let size = header::offsets(roster)[roster.agents.len()] as u64 * roster.frame_count();
    if size > MAX_HELD {
        let help = "write it to a file with `shardlight crowd simulate`, and name that in `motion`";
        return Err(Problem::new(
            source,
            format!("{} MiB of crowd motion are too much to simulate at each start", size >> 20),
        )
        .help(Some(help)));
    }
    let mut bytes = Vec::new();
    let mut emit = |more: &[u8]| {
        bytes.reserve_exact(if bytes.is_empty() { more.len() + size as usize } else { 0 });
        bytes.extend_from_slice(more);
        Ok(())
    };
    stream(source, &mut [reel], &mut emit, &mut |_| ControlFlow::Continue(()))?;
    CrowdFile::of_bytes(source, bytes)
}
