//! `verify`: publishing the sources of deployed contracts.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use crosstie_artifacts::printable;
use crosstie_deploy::{
    State,
    verify::{Service, Verdict, Verifier, select},
};
use serde_json::json;

use crate::output::Output;

/// Submit the sources of deployed contracts to Etherscan, Blockscout or Sourcify
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask verify --verifier sourcify --chain 10")]
pub(crate) struct Args {
    /// The entries to verify [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,

    /// The folder that holds state.json
    #[arg(long, value_name = "DIR", default_value = ".")]
    workdir: PathBuf,

    /// A chain to verify on; repeat for more [default: all in the state]
    #[arg(long = "chain", value_name = "ID")]
    chains: Vec<u64>,

    /// The kind of explorer
    #[arg(long, ignore_case = true)]
    verifier: Kind,

    /// The explorer's API; Blockscout needs it [default: the public service]
    #[arg(long, value_name = "URL")]
    verifier_url: Option<String>,

    /// The key for Etherscan; no other verifier is sent it
    #[arg(long, value_name = "KEY", env = "ETHERSCAN_API_KEY", hide_env_values = true)]
    etherscan_api_key: Option<String>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Etherscan,
    Blockscout,
    Sourcify,
}

impl Args {
    fn verifier(&self) -> anyhow::Result<Verifier> {
        let (service, default) = match self.verifier {
            Kind::Etherscan => {
                let key = self.etherscan_api_key.as_deref().unwrap_or_default().trim().to_owned();
                ensure!(!key.is_empty(), "Etherscan needs a key; set ETHERSCAN_API_KEY");
                (Service::Etherscan { key }, Some("https://api.etherscan.io/v2/api"))
            }
            Kind::Blockscout => (Service::Blockscout, None),
            Kind::Sourcify => (Service::Sourcify, Some("https://sourcify.dev/server/")),
        };
        let url = (self.verifier_url.as_deref().or(default))
            .context("Blockscout needs --verifier-url, such as https://explorer.example/api")?;
        let url = url.parse().ok().context("--verifier-url must be an http or https URL")?;
        Ok(Verifier::new(service, url)?)
    }

    /// Each chain and entry that was asked for.
    fn select<'a>(&self, state: &'a State) -> anyhow::Result<Vec<(u64, &'a String)>> {
        let file = self.workdir.join("state.json");
        let all = select(state, &file, &self.chains, &self.names)?;
        ensure!(
            self.verifier != Kind::Blockscout || all.iter().all(|(id, _)| *id == all[0].0),
            "a Blockscout serves one chain; choose it with --chain"
        );
        Ok(all)
    }
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let state = State::read(&args.workdir)?;
    let selected = args.select(&state)?;
    let verifier = args.verifier()?;
    let (mut documents, mut failed) = (Vec::new(), 0);
    for &(chain_id, name) in &selected {
        let pinned = &state.contracts[name];
        let (outcome, reason) = match verifier.verify(&state, pinned, chain_id).await {
            Verdict::Verified => ("verified", None),
            Verdict::AlreadyVerified => ("already verified", None),
            Verdict::Failed(reason) => ("failed", Some(reason)),
        };
        failed += usize::from(reason.is_some());
        let (shown, address) = (printable(name), pinned.address);
        let why = reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
        output.say(format_args!("{shown} at {address} on chain {chain_id}: {outcome}{why}"));
        documents.push(json!({
            "name": name, "chainId": chain_id, "address": address, "outcome": outcome, "reason": reason,
        }));
    }
    output.document(&json!({ "contracts": documents }));
    ensure!(failed == 0, "{failed} of {} verifications failed", selected.len());
    Ok(())
}
