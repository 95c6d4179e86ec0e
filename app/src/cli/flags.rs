//! The flags that several commands share.

use anyhow::Context;
use clap::{Arg, Args};
use shardlight_assets::scene::Override;

#[derive(Args, Clone, Copy, Default)]
#[group(skip)]
pub struct Threads {
    /// The number of threads [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=4096))]
    threads: Option<u16>,
}

impl Threads {
    /// Runs `work` on that many threads, or on one for each core.
    pub fn run(self, work: impl FnOnce() -> anyhow::Result<()> + Send) -> anyhow::Result<()> {
        let pool = crate::thread_pool().num_threads(self.threads.unwrap_or(0).into()).build();
        pool.context("cannot start the threads")?.install(work)
    }
}

#[derive(Args, Clone, Copy, Default)]
#[group(skip)]
pub struct Quiet {
    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

impl Quiet {
    pub fn is_on(self) -> bool {
        self.quiet
    }

    /// Prints a result, unless it is on.
    pub fn say(self, line: impl std::fmt::Display) -> anyhow::Result<()> {
        if self.quiet { Ok(()) } else { super::say(line) }
    }
}

#[derive(Args)]
#[group(skip)]
pub struct Common {
    #[arg(long, value_name = "PATH=VALUE")]
    pub set: Vec<Override>,
    #[command(flatten)]
    pub threads: Threads,
    #[command(flatten)]
    pub quiet: Quiet,
}

/// Gives the `--set` of [`Common`] its help, with an `example` that suits the command.
pub fn set_as_in(example: &str) -> impl FnOnce(Arg) -> Arg {
    move |flag| flag.help(format!("Changes the scene for this run, as in {example}; may be repeated"))
}

/// Has the help of `--threads` say what their number leaves alone.
pub fn threads_where(promise: &str) -> impl FnOnce(Arg) -> Arg {
    move |flag| flag.help(format!("The number of threads; {promise} [default: one per core]"))
}
