//! `shardlight simulate`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::Args;
use shardlight_systems::Stage;
use shardlight_systems::dynamics::{Baked, Simulating};

use super::flags::{Common, set_as_in};
use super::progress::Progress;
use super::{counted, warn, wrong_call};

#[derive(Args)]
#[command(mut_arg("set", set_as_in("entities.cape.cloth.steps=8")))]
pub struct Arguments {
    /// A scene file
    input: PathBuf,
    /// A fur, a cloth or a crowd; may be repeated [default: all that have a `cache`]
    #[arg(long, value_name = "NAME")]
    entity: Vec<String>,
    /// A .slsim file for one entity [default: its own `cache`]
    #[arg(short, long, value_name = "OUT", requires = "entity")]
    output: Option<PathBuf>,
    /// Drapes one fur: writes its guides, once they have settled, to a .json file for its `file`
    #[arg(long, value_name = "OUT", requires = "entity", conflicts_with = "output")]
    guides: Option<PathBuf>,
    /// With --guides, takes them as they are at this frame
    #[arg(long, value_name = "N", allow_hyphen_values = true, requires = "guides")]
    frame: Option<i32>,
    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    if arguments.entity.len() > 1 && (arguments.output.is_some() || arguments.guides.is_some()) {
        wrong_call("simulate", "a file holds one --entity");
    }
    arguments.common.threads.run(|| arguments.simulate())
}

impl Arguments {
    fn simulate(&self) -> anyhow::Result<()> {
        let mut stage = Stage::read(&self.input, &self.common.set)?;
        let progress = Progress::of_share("simulating", self.common.quiet.is_on());
        let mut reach = |share| {
            progress.reach(share);
            ControlFlow::Continue(())
        };
        let lines = match self.guides.as_ref().zip(self.entity.first()) {
            Some((file, entity)) => {
                let count = stage.drape(entity, file, self.frame, &mut reach)?.unwrap_or(0);
                vec![format!("wrote {}: {}", file.display(), counted(count as u64, "guide"))]
            }
            None => {
                let entities = Vec::from_iter(self.entity.iter().map(|name| (name.clone(), self.output.clone())));
                let told = |Baked { entity, file, frames: [first, last] }| {
                    format!("wrote {}: frames {first} to {last} of {entity}", file.display())
                };
                stage.bake_simulations(&entities, &mut reach)?.into_iter().map(told).collect()
            }
        };
        drop(progress);
        warn(stage.take_warnings());
        lines.iter().try_for_each(|line| self.common.quiet.say(line))
    }
}
