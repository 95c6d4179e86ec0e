//! The `shardlight` command.

fn main() -> std::process::ExitCode {
    shardlight::cli::run()
}
