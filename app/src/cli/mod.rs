//! The command line.

mod bake;
mod crowd;
mod demo;
mod edit;
mod facade;
mod farm;
mod flags;
mod frames;
mod info;
mod lights;
mod look;
mod merge;
pub(crate) mod pack;
mod progress;
mod relight;
mod render;
mod signals;
mod simulate;
mod statistics;
mod values;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use shardlight_assets::Problem;

#[cfg(feature = "editor")]
pub(crate) use frames::Frames;
pub(crate) use info::check;

/// A CPU path tracer and scene editor for holograms seen through broken, moving shards.
#[derive(Parser)]
#[command(
    version,
    args_conflicts_with_subcommands = true,
    after_help = "Exit status: 0 for success, 1 for a failure, 2 for a wrong call."
)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    edit: edit::Arguments,
}

#[derive(Subcommand)]
enum Command {
    /// Open the editor, as `shardlight [INPUT]` also does
    Edit(edit::Arguments),
    /// Render a scene, a set, an OBJ or a glTF file to EXR or PNG
    Render(render::Arguments),
    /// Load and check a scene, a set, a model, motion capture, a cache, a simulation, crowd motion, a facade, a checkpoint or a texture, and say what it holds
    Info(info::Arguments),
    /// Publish the geometry caches of characters, or export posed geometry or a skeleton
    Bake(bake::Arguments),
    /// Simulate, import and look into the motion of crowds
    Crowd(crowd::Arguments),
    /// Bake the motion of fur and cloth to caches, or drape the guides of a fur
    Simulate(simulate::Arguments),
    /// Capture a static set as one glowing mesh, for this shot and for others
    Facade(facade::Arguments),
    /// Change the colour and the intensity of the light groups in a rendered EXR
    Relight(relight::Arguments),
    /// Turn an HDRI into a scene of key and fill lights
    Lights(lights::Arguments),
    /// Split a shot into tasks for Slurm or Open Job Description, and follow them
    Farm(farm::Arguments),
    /// Join the pieces of a frame into its picture
    Merge(merge::Arguments),
    /// Gather a scene and all that it names into one folder that can be moved
    Pack(pack::Arguments),
    /// Write an editable demo scene and render it
    Demo(demo::Arguments),
    /// Print the JSON Schema of the scene file
    Schema,
    /// Print the script that completes this command in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Does what the process's arguments ask for.
pub fn run() -> ExitCode {
    let Cli { command, edit } = Cli::parse();
    if command.is_none() {
        edit.refuse_misspelt_command();
    }
    let outcome = match command.unwrap_or(Command::Edit(edit)) {
        Command::Edit(arguments) => edit::run(arguments),
        Command::Render(arguments) => render::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Bake(arguments) => bake::run(&arguments),
        Command::Crowd(arguments) => crowd::run(&arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
        Command::Facade(arguments) => facade::run(&arguments),
        Command::Relight(arguments) => relight::run(&arguments),
        Command::Lights(arguments) => lights::run(&arguments),
        Command::Farm(arguments) => farm::run(arguments),
        Command::Merge(arguments) => merge::run(&arguments),
        Command::Pack(arguments) => pack::run(&arguments),
        Command::Demo(arguments) => demo::run(arguments),
        Command::Schema => say(shardlight_assets::scene::schema().trim_end()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "shardlight", &mut script);
            say(String::from_utf8_lossy(&script).trim_end())
        }
    };
    outcome.map_or_else(
        |error| {
            tell(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// Ends the program as clap does for a wrong call of `subcommand`.
fn wrong_call(subcommand: &str, message: &str) -> ! {
    let mut cli = Cli::command();
    cli.build();
    let mut command = cli.find_subcommand(subcommand).unwrap_or(&cli).clone();
    command.error(clap::error::ErrorKind::ArgumentConflict, message).exit()
}

/// Prints a result on standard output. A reader that has stopped listening is no failure.
fn say(line: impl std::fmt::Display) -> anyhow::Result<()> {
    match writeln!(std::io::stdout(), "{line}") {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Problem::io("standard output", "write", &error).into())
        }
        _ => Ok(()),
    }
}

/// Prints a message on standard error. Losing it must not end a render.
fn tell(line: impl std::fmt::Display) {
    writeln!(std::io::stderr(), "{line}").ok();
}

fn warn(warnings: Vec<Problem>) {
    warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
}

/// `count` with commas between thousands, and `noun` to agree with it.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count), if count == 1 { "" } else { "s" })
}
