//! `shardlight edit`.

use std::path::PathBuf;

use clap::{Args, CommandFactory};
use shardlight_assets::did_you_mean;

const INSTEAD: &str = "help: to make a picture without a window, use `shardlight render INPUT -o OUT.png`";

#[derive(Args)]
pub struct Arguments {
    /// A scene file, an OBJ or glTF file, or the folder of a set, to open in the editor
    input: Option<PathBuf>,
}

impl Arguments {
    /// A bare word that names no file is a slip in the name of a command, and so a wrong call.
    pub fn refuse_misspelt_command(&self) {
        let is_word = |input: &&PathBuf| !input.exists() && input.extension().is_none() && input.iter().count() == 1;
        if let Some(word) = self.input.as_ref().filter(is_word).map(|word| word.to_string_lossy()) {
            let cli = super::Cli::command();
            let help = did_you_mean(&word, cli.get_subcommands().map(clap::Command::get_name)).unwrap_or_default();
            super::wrong_call("", &format!("`{word}` is neither a command nor a file\n  help: {help}"));
        }
    }
}

#[cfg(feature = "editor")]
pub fn run(Arguments { input }: Arguments) -> anyhow::Result<()> {
    crate::editor::open_window(input).map_err(|cause| anyhow::anyhow!("the editor cannot open: {cause}\n  {INSTEAD}"))
}

#[cfg(not(feature = "editor"))]
pub fn run(_: Arguments) -> anyhow::Result<()> {
    anyhow::bail!("this Shardlight was built without the editor\n  {INSTEAD}")
}
