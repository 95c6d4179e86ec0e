//! `shardlight crowd query`.

use std::path::PathBuf;

use clap::Args;
use shardlight_assets::crowd::{CrowdFile, is_crowd};
use shardlight_assets::scene::Override;
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::Level;
use shardlight_components::data::crowd::{Playing, StepPose};
use shardlight_systems::Stage;
use shardlight_systems::crowd::Crowds;

use super::table::{Cell, Format, Table};
use crate::cli::frames::Frames;
use crate::cli::{warn, wrong_call};

#[derive(Args)]
pub struct Arguments {
    /// A .crowd file, or a scene file
    input: PathBuf,
    /// Such as 7, 1-48x2 or all [default: all for chosen agents of a motion file, and otherwise the first or the still]
    #[arg(long, alias = "frame", allow_hyphen_values = true)]
    frames: Option<Frames>,
    /// Only the agents with these ids, such as 3,17; may be repeated
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    agent: Vec<u32>,
    /// Only the agents of this type; may be repeated
    #[arg(long = "type", value_name = "NAME")]
    kind: Vec<String>,
    /// Of a motion file, a row for each joint
    #[arg(long)]
    joints: bool,
    /// Of a scene, the crowd, if there are several
    #[arg(long, value_name = "NAME")]
    entity: Option<String>,
    /// Changes the scene for this run, as in render.camera=night; may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<Override>,
    #[command(flatten)]
    format: Format,
}

const WHO: [&str; 3] = ["frame", "id", "type"];
const PLACE: [&str; 5] = ["x", "y", "z", "heading", "size"];

impl Arguments {
    /// The indices of those that are asked for, by id, among `agents` with their ids and the indices of their `types`.
    fn chosen(&self, agents: impl Iterator<Item = (u32, usize)>, types: &[&str]) -> Result<Vec<usize>, Problem> {
        if let Some(name) = self.kind.iter().find(|name| !types.contains(&name.as_str())) {
            return Err(Problem::new(&self.input, format!("there is no type `{name}`"))
                .help(did_you_mean(name, types.iter().copied())));
        }
        let mut all = Vec::from_iter(agents.enumerate().map(|(index, (id, kind))| (id, kind, index)));
        all.sort_unstable();
        if let Some(id) = self.agent.iter().find(|id| all.binary_search_by_key(id, |own| &own.0).is_err()) {
            return Err(Problem::new(&self.input, format!("there is no agent {id}")));
        }
        let is_of_type = |kind: usize| self.kind.is_empty() || self.kind.iter().any(|name| name == types[kind]);
        Ok(all
            .into_iter()
            .filter(|(id, kind, _)| is_of_type(*kind) && (self.agent.is_empty() || self.agent.contains(id)))
            .map(|own| own.2)
            .collect())
    }

    fn of_motion(&self) -> anyhow::Result<()> {
        let crowd = CrowdFile::open(&self.input)?;
        let roster = crowd.roster();
        let chosen = self.chosen(
            roster.agents.iter().map(|own| (own.id, own.kind)),
            &Vec::from_iter(roster.types.iter().map(|own| own.name.as_str())),
        )?;
        let frames = match &self.frames {
            Some(Frames::Listed(frames)) => frames.clone(),
            None if self.agent.is_empty() => vec![*roster.frames.start()],
            _ => roster.frames.clone().collect(),
        };
        if let Some(frame) = frames.iter().find(|frame| !roster.frames.contains(frame)) {
            let cause = format!("it has frames {} to {}, and not {frame}", roster.frames.start(), roster.frames.end());
            return Err(Problem::new(&self.input, cause).into());
        }
        let more = if self.joints { vec!["joint", "x", "y", "z"] } else { [&PLACE[..], &["clip", "phase"]].concat() };
        let mut table = Table::new(self.format, WHO.into_iter().chain(more));
        for (frame, index) in frames.into_iter().flat_map(|frame| chosen.iter().map(move |&index| (frame, index))) {
            let (Some(step), agent) = (crowd.step(index, frame)?, &roster.agents[index]) else { continue };
            let kind = &roster.types[agent.kind];
            let who = [Cell::Whole(frame.into()), Cell::Whole(agent.id.into()), Cell::Text(&kind.name)];
            if self.joints {
                let crowd_from_model = step.crowd_from_agent(agent.size) * kind.agent_from_model();
                for (joint, place) in
                    kind.joints.iter().filter(|own| own.is_bone).zip(kind.places(&crowd.pose(index, frame, &step)?))
                {
                    table.add(
                        &[
                            &who[..],
                            &[Cell::Text(&joint.name)],
                            &crowd_from_model.transform_point3(place).to_array().map(Cell::Number),
                        ]
                        .concat(),
                    );
                }
            } else {
                let clip = match step.pose {
                    StepPose::Playing(Playing { cycles, phases, blend }) => {
                        let most = usize::from(blend > Playing::WHOLE / 2);
                        [
                            Cell::Text(&kind.cycles[usize::from(cycles[most])].name),
                            Cell::Number(f32::from(phases[most]) / 65536.0),
                        ]
                    }
                    StepPose::Own { .. } => [Cell::Empty; 2],
                };
                let [x, y, z] = step.position.to_array();
                table.add(&[&who[..], &[x, y, z, step.heading(), agent.size].map(Cell::Number), &clip].concat());
            }
            if table.has_failed() {
                break;
            }
        }
        table.finish()
    }

    fn of_scene(&self) -> anyhow::Result<()> {
        let (mut stage, entity) = (Stage::open(&self.input, &self.set)?, self.entity.as_deref());
        let first = stage.muster(entity)?;
        let chosen = self.chosen(
            first.agents.iter().map(|own| (own.id, own.kind)),
            &Vec::from_iter(first.types.iter().map(|own| own.name.as_str())),
        )?;
        let mut variations =
            Vec::from_iter(first.types.iter().flat_map(|own| &own.variations).map(|own| own.0.as_str()));
        variations.sort_unstable();
        variations.dedup();
        let fixed = [&WHO[..], &PLACE, &["level", "drawn"]].concat();
        let heading = |name: &&str| if fixed.contains(name) { format!("variation {name}") } else { name.to_string() };
        let mut table =
            Table::new(self.format, fixed.iter().map(|own| own.to_string()).chain(variations.iter().map(heading)));
        for frame in Frames::chosen(self.frames.as_ref(), stage.settings(), &self.input)? {
            stage.go_to(frame.into())?;
            warn(stage.take_warnings());
            let muster = stage.muster(entity)?;
            for (agent, (at, _, heading)) in
                chosen.iter().map(|&index| &muster.agents[index]).filter_map(|own| Some((own, own.place?)))
            {
                let level = match agent.level {
                    Level::High => "high",
                    Level::Medium => "medium",
                    _ => "low",
                };
                let option = |name: &&str| {
                    muster.choices(agent).find(|own| own.0 == *name).map_or(Cell::Empty, |own| Cell::Text(own.1))
                };
                let who = [
                    Cell::Whole(frame.into()),
                    Cell::Whole(agent.id.into()),
                    Cell::Text(&muster.types[agent.kind].name),
                ];
                let place = [at.x, at.y, at.z, heading, agent.size].map(Cell::Number);
                table.add(
                    &[
                        &who[..],
                        &place,
                        &[Cell::Text(level), Cell::Flag(agent.is_drawn)],
                        &Vec::from_iter(variations.iter().map(option)),
                    ]
                    .concat(),
                );
            }
        }
        table.finish()
    }
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    match is_crowd(&arguments.input) {
        true if arguments.entity.is_some() || !arguments.set.is_empty() => {
            wrong_call("crowd", "--entity and --set are for a scene")
        }
        true => arguments.of_motion(),
        false if arguments.joints => wrong_call("crowd", "--joints is for a motion file"),
        false => arguments.of_scene(),
    }
}
