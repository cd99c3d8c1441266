//! The flags that say what a light client trusts.

use std::{
    path::PathBuf,
    time::{SystemTime, UNIX_EPOCH},
};

use alloy_primitives::B256;
use anyhow::{Context, anyhow, ensure};
use crosstie_artifacts::{printable, read_user_file};
use crosstie_proof::beacon::{Error, Network, Trust};

use super::items::hex;

const MAX_NETWORK_BYTES: u64 = 64 << 10;

#[derive(clap::Args)]
pub(crate) struct TrustArgs {
    /// The root of a recent finalized beacon block. Get it from a source that you trust
    #[arg(long, value_parser = hex::<B256>, value_name = "ROOT")]
    pub(crate) checkpoint: Option<B256>,

    /// Accept a checkpoint that is over 14 days old
    #[arg(long, requires = "checkpoint")]
    allow_old_checkpoint: bool,

    /// The beacon chain's genesis and forks [default: those of mainnet, Sepolia or Hoodi]
    #[arg(long, requires = "checkpoint", value_name = "FILE")]
    beacon_network: Option<PathBuf>,
}

impl TrustArgs {
    /// What to trust of the network that `who` says it is of.
    pub(crate) fn trust(&self, genesis_validators_root: B256, who: &str) -> anyhow::Result<Trust> {
        let is_it = |network: &Network| network.genesis_validators_root == genesis_validators_root;
        let other = format!(
            "{who} is of the network with the genesis validators root {genesis_validators_root}"
        );
        let network = match &self.beacon_network {
            None => Network::known().find(is_it).with_context(|| {
                format!("{other}, which is not mainnet, Sepolia or Hoodi; describe it with --beacon-network")
            })?,
            Some(path) => {
                let network = Network::from_json(&read_user_file(path, MAX_NETWORK_BYTES)?)
                    .map_err(|error| anyhow!("{}: {}", path.display(), printable(&error.to_string())))?;
                ensure!(is_it(&network), "{other}, and {} describes another", path.display());
                network
            }
        };
        let now = SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs();
        let mut trust = Trust::new(network, self.checkpoint.context("give --checkpoint")?, now);
        trust.allows_old_checkpoint = self.allow_old_checkpoint;
        Ok(trust)
    }
}

/// The flags that mend a light client's refusal, as the end of its sentence.
pub(crate) fn advice(error: &Error) -> &'static str {
    match error {
        Error::OldCheckpoint { .. } => "; use a later one, or give --allow-old-checkpoint",
        _ => "",
    }
}
