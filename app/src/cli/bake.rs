//! `shardlight bake`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::Args;
use shardlight_assets::mocap::write_asf;
use shardlight_assets::obj::write_obj;
use shardlight_assets::sequence::{Pattern, numbered};
use shardlight_assets::{Problem, cache, did_you_mean, files, is_model};
use shardlight_systems::crowd::{CrowdView, Crowds};
use shardlight_systems::{Published, Stage};

use super::flags::{Common, set_as_in};
use super::frames::Frames;
use super::progress::Progress;
use super::{counted, warn, wrong_call};

#[derive(Args)]
#[command(mut_arg("set", set_as_in("entities.cat.kit.detail=120")))]
pub struct Arguments {
    /// A scene file, a model or motion capture
    input: PathBuf,
    /// An .obj file for the deformed geometry, where #### stands for the frame; an .slcache file for one character's
    /// animation; or an .asf file for its skeleton [default: the file in each character's `cache`]
    #[arg(short, long, value_name = "OUT", value_parser = output)]
    output: Option<Output>,
    /// Such as 7, 1-48 or all [default: the scene's range for a cache, and its still for geometry]
    #[arg(long, allow_hyphen_values = true)]
    frames: Option<Frames>,
    /// Only this entity; may be repeated
    #[arg(long, value_name = "NAME")]
    entity: Vec<String>,
    #[command(flatten)]
    common: Common,
}

#[derive(Clone)]
enum Output {
    Geometry(PathBuf),
    Cache(PathBuf),
    Skeleton(PathBuf),
}

fn output(name: &str) -> Result<Output, &'static str> {
    match files::extension(Path::new(name)).as_str() {
        "obj" => Ok(Output::Geometry(name.into())),
        cache::EXTENSION => Ok(Output::Cache(name.into())),
        "asf" => Ok(Output::Skeleton(name.into())),
        _ => Err("the name must end in .obj, .slcache or .asf"),
    }
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    match (&arguments.output, &arguments.frames) {
        (Some(Output::Geometry(file)), Some(frames)) if frames.is_several() && Pattern::of(file).is_none() => {
            wrong_call("bake", "several frames need #### in the output's name, such as posed.####.obj")
        }
        (Some(Output::Cache(_) | Output::Skeleton(_)), _) if arguments.entity.len() > 1 => {
            wrong_call("bake", "this kind of file holds one entity")
        }
        (None | Some(Output::Cache(_)), Some(Frames::Listed(frames)))
            if !frames.is_sorted_by(|a, b| a.checked_add(1) == Some(*b)) =>
        {
            wrong_call("bake", "a cache holds one unbroken range of frames, such as 1-48")
        }
        _ => {}
    }
    arguments.common.threads.run(|| match &arguments.output {
        Some(Output::Geometry(file)) => arguments.export_geometry(file),
        Some(Output::Skeleton(file)) => arguments.export_skeleton(file),
        Some(Output::Cache(file)) => arguments.publish(Some(file)),
        None => arguments.publish(None),
    })
}

impl Arguments {
    fn report(&self, file: &Path, what: String) -> anyhow::Result<()> {
        self.common.quiet.say(format_args!("wrote {}: {what}", file.display()))
    }

    fn export_geometry(&self, output: &Path) -> anyhow::Result<()> {
        let mut stage = Stage::open(&self.input, &self.common.set)?;
        stage.show_crowds(CrowdView::WHOLE);
        for frame in Frames::chosen(self.frames.as_ref(), stage.settings(), &self.input)? {
            let file = numbered(output, frame);
            files::check_writable(&file)?;
            stage.go_to(frame.into())?;
            warn(stage.take_warnings());
            let export = stage.export(&self.entity)?;
            write_obj(&file, &export.mesh, &Vec::from_iter(export.materials.iter().map(String::as_str)))?;
            self.report(&file, format!("frame {frame}, {}", counted(export.mesh.triangles.len() as u64, "triangle")))?;
        }
        Ok(())
    }

    /// The entity that was asked for, or else the only one of `names`.
    fn one_of(&self, names: &[&str]) -> Result<String, Problem> {
        let problem = |cause: &str| Problem::new(&self.input, cause);
        match (self.entity.first(), names) {
            (Some(name), _) if names.contains(&name.as_str()) => Ok(name.clone()),
            (Some(name), _) => Err(problem(&format!("there is no live character `{name}`"))
                .help(did_you_mean(name, names.iter().copied()))),
            (None, [only]) => Ok(only.to_string()),
            (None, []) => Err(problem("there is no live character")),
            (None, _) => Err(problem("there are several characters")
                .help(Some(format!("choose one with --entity: {}", names.join(", "))))),
        }
    }

    fn export_skeleton(&self, file: &Path) -> anyhow::Result<()> {
        let mut stage = Stage::open(&self.input, &self.common.set)?;
        warn(stage.take_warnings());
        let characters = stage.summary().characters;
        let name = self.one_of(&Vec::from_iter(characters.iter().map(|own| own.0.as_str())))?;
        let joints = characters.into_iter().filter(|own| own.0 == name).flat_map(|(_, figure)| figure.joints);
        let joints: Vec<_> = joints.map(|joint| (joint.name, joint.parent, joint.rest)).collect();
        files::check_writable(file)?;
        write_asf(file, &joints)?;
        self.report(file, format!("{name}, {}", counted(joints.len() as u64, "joint")))
    }

    fn publish(&self, file: Option<&PathBuf>) -> anyhow::Result<()> {
        let mut stage = if is_model(&self.input) {
            Stage::open(&self.input, &self.common.set)
        } else {
            Stage::read(&self.input, &self.common.set)
        }?;
        let all = stage.settings().frames.map(|_| &Frames::All);
        let frames = Frames::chosen(self.frames.as_ref().or(all), stage.settings(), &self.input)?;
        let mut names = self.entity.clone();
        if file.is_some() && names.is_empty() {
            let entities = stage.document().entities;
            let bodies = || entities.iter().filter(|(_, own)| own.mesh.is_some() || own.kit.is_some());
            let rigged = bodies().filter(|(_, own)| {
                own.kit.is_some() || own.rig.is_some() || own.animation.is_some() || own.cache.is_some()
            });
            let [bodies, rigged]: [Vec<_>; 2] =
                [bodies().map(|own| own.0.as_str()).collect(), rigged.map(|own| own.0.as_str()).collect()];
            names.push(self.one_of(if rigged.is_empty() { &bodies } else { &rigged })?);
        }
        let (characters, range) =
            (Vec::from_iter(names.into_iter().map(|name| (name, file.cloned()))), frames[0]..=frames[frames.len() - 1]);
        let progress = Progress::new(frames.len() as u64, self.common.quiet.is_on());
        let published = stage.publish(&characters, range.clone(), |frame| {
            progress.start_frame(frame);
            progress.advance(1);
            ControlFlow::Continue(())
        })?;
        drop(progress);
        warn(stage.take_warnings());
        published.into_iter().try_for_each(|Published { character, file, triangles: [low, high], .. }| {
            let high = counted(high as u64, "triangle");
            self.report(
                &file,
                format!(
                    "{character}, frames {} to {}, {high}, and {low} at the low resolution",
                    range.start(),
                    range.end()
                ),
            )
        })
    }
}
