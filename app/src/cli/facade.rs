//! `shardlight facade`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::Args;
use shardlight_assets::{Problem, did_you_mean, is_model};
use shardlight_components::authored::{EntityData, Facade, Transform};
use shardlight_systems::Stage;
use shardlight_systems::facade::{Capturing, Written};

use super::flags::{Common, set_as_in};
use super::progress::Progress;
use super::{counted, values, warn};

/// The name of the facade that `--at` adds.
const ADDED: &str = "captured facade";

#[derive(Args)]
#[command(mut_arg("set", set_as_in("entities.room.facade.layers=4")))]
pub struct Arguments {
    /// A scene file, a model or the folder of a set
    input: PathBuf,
    /// A .facade file [default: the facade's own `file`]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The facade, if the scene has several
    #[arg(long, value_name = "NAME", conflicts_with = "at")]
    entity: Option<String>,
    /// Captures everything from this point, with no facade in the scene; the point is the result's origin
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, requires = "output", value_parser = point)]
    at: Option<[f64; 3]>,
    /// With --at, an entity to leave out, such as the subject; may be repeated
    #[arg(long, value_name = "NAME", requires = "at")]
    except: Vec<String>,
    /// The pixels along the side of each camera's picture
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(8..=2048))]
    resolution: Option<u32>,
    /// Paths per pixel
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=65536))]
    samples: Option<u32>,
    /// The frame to capture [default: the scene's still]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    frame: Option<i32>,
    #[command(flatten)]
    common: Common,
}

fn point(text: &str) -> Result<[f64; 3], String> {
    values::list(text).and_then(|own: [f64; 3]| {
        own.iter().all(|own| own.abs() <= 1e15).then_some(own).ok_or("expected finite numbers".into())
    })
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    arguments.common.threads.run(|| arguments.capture())
}

impl Arguments {
    fn capture(&self) -> anyhow::Result<()> {
        let mut stage = (if is_model(&self.input) { Stage::open } else { Stage::read })(&self.input, &self.common.set)?;
        let mut scene = stage.document();
        if let Some(at) = self.at {
            // A name with a slash is that of something which is only brought in later.
            if let Some(name) = self.except.iter().find(|own| !own.contains('/') && !scene.entities.contains_key(*own))
            {
                let problem = Problem::new(&self.input, format!("--except: there is no entity `{name}`"));
                return Err(problem.help(did_you_mean(name, scene.entities.keys().map(String::as_str))).into());
            }
            let roots = scene.entities.iter().filter(|(_, own)| own.parent.is_none()).map(|own| own.0.clone());
            let facade = Facade::default().set(Vec::from_iter(roots)).except(self.except.clone());
            scene.entities.insert(
                ADDED.into(),
                EntityData::default().facade(facade).transform(Transform::default().translate(at)),
            );
        }
        for own in scene.entities.values_mut().filter_map(|own| own.facade.as_mut()) {
            (own.resolution, own.samples) =
                (self.resolution.unwrap_or(own.resolution), self.samples.unwrap_or(own.samples));
        }
        stage.replace(scene);
        let (name, frame) =
            (self.at.map(|_| ADDED).or(self.entity.as_deref()), self.frame.unwrap_or(stage.settings().frame));
        let progress = Progress::of_share("capturing", self.common.quiet.is_on());
        let written = stage.capture(name, self.output.as_deref(), frame, &mut |share| {
            progress.reach(share);
            ControlFlow::Continue(())
        })?;
        drop(progress);
        warn(stage.take_warnings());
        let Some(Written { file, captured, .. }) = written else { return Ok(()) };
        let counts = [
            (captured.mesh.triangles.len(), "triangle"),
            (captured.shells.len(), "layer"),
            (captured.lights.len(), "light"),
        ];
        let groups = if captured.groups.is_empty() {
            "no light falls on it".into()
        } else {
            format!("groups {}", captured.groups.join(", "))
        };
        self.common.quiet.say(format_args!(
            "wrote {}: {}; {groups}",
            file.display(),
            counts.map(|(count, noun)| counted(count as u64, noun)).join(", ")
        ))
    }
}
