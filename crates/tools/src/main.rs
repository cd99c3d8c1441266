//! The `crosstie-tools` command, to which `crosstie` passes its arguments.

use std::{path::PathBuf, process::ExitCode};

use clap::{Parser, Subcommand};
use crosstie_artifacts::Bundle;
use crosstie_cli::{
    output::{Output, note},
    tools::Tool,
};
use crosstie_tools::{commands, compile};

/// Work on a checkout of Crosstie; run these commands as `cargo xtask COMMAND`
#[derive(Parser)]
struct Cli {
    /// Print one JSON document on stdout; progress goes to stderr
    #[arg(long, global = true)]
    json: bool,

    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Tool(Tool),
    /// Write the bundle of the checkout at ROOT to OUT, compiling only what the edits affect
    #[command(hide = true)]
    CompileChanges { root: PathBuf, out: PathBuf },
}

fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            note(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

fn run(cli: Cli) -> anyhow::Result<()> {
    match cli.command {
        Command::Tool(tool) => commands::run(tool, Output { json: cli.json }),
        Command::CompileChanges { root, out } => {
            compile::changes(root, Bundle::embedded())?.write(out)?;
            Ok(())
        }
    }
}
