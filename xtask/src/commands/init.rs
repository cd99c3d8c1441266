//! `init`: a first intent.

use std::{fs, io::Write, path::PathBuf};

use anyhow::{Context, ensure};
use crosstie_artifacts::command_name;
use crosstie_deploy::TEMPLATE;
use serde_json::json;

use crate::output::Output;

/// Write a commented intent.toml, which says what `deploy` deploys
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask init --workdir deployments/testnet")]
pub(crate) struct Args {
    /// The folder for intent.toml and, later, state.json
    #[arg(long, alias = "outdir", default_value = ".", value_name = "DIR")]
    workdir: PathBuf,
}

pub(crate) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let path = args.workdir.join("intent.toml");
    ensure!(
        !path.exists(),
        "{} exists already; edit it, or choose another --workdir",
        path.display()
    );
    let file = fs::create_dir_all(&args.workdir).and_then(|()| fs::File::create_new(&path));
    file.and_then(|mut file| file.write_all(TEMPLATE.as_bytes()))
        .with_context(|| format!("cannot write {}", path.display()))?;
    let (command, workdir) = (command_name(), args.workdir.display());
    output.say(format_args!(
        "Wrote {}. Edit it, then run `{command} deploy --workdir {workdir}`.",
        path.display()
    ));
    output.document(&json!({ "intent": path.to_string_lossy() }));
    Ok(())
}
