//! `completions`: a script that completes commands and flags in a shell.

use clap_complete::Shell;
use serde_json::json;

use crate::output::Output;

/// Print a script that completes commands and flags in your shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  eval \"$(crosstie completions bash)\"")]
pub(crate) struct Args {
    /// The shell that will load the script
    #[arg(value_enum, ignore_case = true)]
    shell: Shell,
}

pub(crate) fn run(args: Args, mut command: clap::Command, output: Output) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "crosstie", &mut script);
    let script = String::from_utf8(script)?;
    if output.json {
        output.document(&json!({ "shell": args.shell.to_string(), "script": script }));
    } else {
        output.say(script.trim_end());
    }
    Ok(())
}
