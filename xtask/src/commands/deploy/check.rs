//! `check`: whether the chains are still as the intent and the state say.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use crosstie_deploy::{Drift, Intent, Options, State, check};
use serde_json::json;

use super::chains;
use crate::{
    network::ChainArgs,
    output::{Output, note},
};

/// Compare every chain with the intent and the state, and exit with 1 if anything has drifted
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask check --workdir deployments/testnet")]
pub(crate) struct Args {
    /// An intent.toml, or the starter kit's deploy-config.toml [default: intent.toml in the workdir]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// Where intent.toml and state.json live [default: beside --config, or else here]
    #[arg(long, value_name = "DIR")]
    workdir: Option<PathBuf>,

    #[command(flatten)]
    chains: ChainArgs,
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let beside_config =
        args.config.as_deref().and_then(Path::parent).filter(|folder| *folder != Path::new(""));
    let workdir = args.workdir.as_deref().or(beside_config).unwrap_or(Path::new("."));
    let intent = Intent::read(&args.config.clone().unwrap_or_else(|| workdir.join("intent.toml")))?;
    let state = workdir.join("state.json");
    ensure!(state.exists(), "there is no {}; deploy first, or give --workdir", state.display());
    let network = chains::connect(Some(&intent), &args.chains, args.chains.admin_port).await?;
    let network = network
        .context("the intent names the devnet, and none is running; start it, or give --rpc-url")?;

    let options =
        Options { dependency_sets: args.chains.sets.before(&network.sets), ..Options::default() };
    let (drift, plan) = check(&intent, &network.chains, State::read(workdir)?, options).await?;
    let is_drift = |line: &&String| drift.iter().any(|drift| drift.problem == **line);
    plan.notes
        .iter()
        .filter(|line| !is_drift(line))
        .for_each(|line| note(format_args!("note: {line}")));
    for Drift { chain_id, name, problem } in &drift {
        match chain_id.zip(name.as_ref()) {
            Some((id, name)) => output.say(format_args!("{id}  {name}: {problem}")),
            None => output.say(problem),
        }
    }
    output.document(&json!({ "chains": network.order, "drift": drift }));
    ensure!(
        drift.is_empty(),
        "{} of the checks found drift; `deploy` mends what is missing or not done",
        drift.len()
    );
    output.say(format_args!("The chains {:?} are as the intent and the state say.", network.order));
    Ok(())
}
