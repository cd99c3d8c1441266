//! `init`: a first intent, or a whole first project.

use std::{fs, io::Write, path::PathBuf};

use anyhow::{Context, bail};
use crosstie_artifacts::command_name;
use crosstie_deploy::TEMPLATE;
use serde_json::json;

use crate::output::Output;

const APP: &[(&str, &str)] = &[
    ("intent.toml", include_str!("init/app/intent.toml")),
    ("foundry.toml", include_str!("init/app/foundry.toml")),
    ("src/Mailbox.sol", include_str!("init/app/src/Mailbox.sol")),
    ("test/Mailbox.t.sol", include_str!("init/app/test/Mailbox.t.sol")),
    ("testnet/intent.toml", include_str!("init/app/testnet/intent.toml")),
];

/// Write a commented intent.toml, which says what `deploy` deploys, or a sample app
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cargo xtask init --workdir deployments/testnet\n  cargo xtask init --template app"
)]
pub(crate) struct Args {
    /// The folder for intent.toml and, later, state.json
    #[arg(long, alias = "outdir", default_value = ".", value_name = "DIR")]
    workdir: PathBuf,

    /// What to write
    #[arg(long, value_enum, ignore_case = true, default_value = "token")]
    template: Template,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Template {
    /// An intent for a token that crosses chains
    Token,
    /// The tutorial's forge project: a contract, its test and its intents
    App,
}

pub(crate) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let (command, workdir) = (command_name(), args.workdir.display());
    let (files, next) = match args.template {
        Template::Token => (
            &[("intent.toml", TEMPLATE)][..],
            format!("Edit it, then run `{command} deploy --workdir {workdir}`"),
        ),
        Template::App => (
            APP,
            "Once npm has installed crosstie, solc and forge-std there, run `forge test`".into(),
        ),
    };
    let paths = Vec::from_iter(files.iter().map(|(name, _)| args.workdir.join(name)));
    if let Some(path) = paths.iter().find(|path| path.exists()) {
        bail!("{} exists already; edit it, or choose another --workdir", path.display());
    }
    for (path, (_, text)) in paths.iter().zip(files) {
        let file = fs::create_dir_all(path.parent().unwrap_or(path))
            .and_then(|()| fs::File::create_new(path));
        file.and_then(|mut file| file.write_all(text.as_bytes()))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    let names = Vec::from_iter(paths.iter().map(|path| path.to_string_lossy()));
    output.say(format_args!("Wrote {}. {next}.", names.join(", ")));
    output.document(&json!({ "intent": names[0], "files": names }));
    Ok(())
}
