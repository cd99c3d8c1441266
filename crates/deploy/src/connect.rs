//! Connects to a chain of an intent, and checks that it is the chain meant.

use std::{collections::BTreeSet, path::Path, time::Duration};

use crosstie_chain::{Chain, Chains, Rpc};
use futures::future::join_all;
use tokio::time::timeout;

use crate::{ChainEntry, DEVNET, Error, Intent, resolve_rpc};

/// How long the node of a genesis, which need not exist yet, gets to say what it is.
const PROBE: Duration = Duration::from_secs(2);

impl Intent {
    /// The chains whose genesis is for a live chain. Those that are `connected` speak for themselves.
    pub(crate) async fn live_genesis_chains(&self, connected: &Chains) -> BTreeSet<u64> {
        let live = self.chains.iter().map(async |entry| {
            let id = entry.id.filter(|id| !connected.contains_key(id))?;
            (!entry.is_for_dev(&self.folder).await).then_some(id)
        });
        let running = connected.values().filter(|chain| !chain.is_dev).map(|chain| chain.id);
        join_all(live).await.into_iter().flatten().chain(running).collect()
    }
}

impl ChainEntry {
    /// Whether the entry stands for a chain of the local devnet, whose URL the caller must find.
    pub fn is_devnet(&self) -> bool {
        self.id.is_some() && self.rpc.eq_ignore_ascii_case(DEVNET)
    }

    /// Connects to the entry's URL or alias. Aliases are looked up at or above `folder`.
    pub async fn connect(&self, folder: &Path) -> Result<Chain, Error> {
        let endpoint =
            resolve_rpc(&self.rpc, folder).map_err(|error| self.location.error(error))?;
        Chain::connect(Rpc::new(endpoint)).await.map_err(|error| self.location.error(error))
    }

    /// Whether it stands for the devnet, or for a dev node that runs or has yet to start.
    async fn is_for_dev(&self, folder: &Path) -> bool {
        if self.is_devnet() {
            return true;
        }
        let Ok(endpoint) = resolve_rpc(&self.rpc, folder) else {
            // The ids of the devnet, of geth's dev mode and of anvil.
            return matches!(self.id, Some(900..=905 | 1337 | 31337));
        };
        endpoint.may_be_dev()
            && !matches!(
                timeout(PROBE, Chain::connect(Rpc::new(endpoint))).await,
                Ok(Ok(Chain { is_dev: false, .. }))
            )
    }

    /// Refuses a chain whose id is not the entry's.
    pub fn check_id(&self, chain: &Chain) -> Result<(), Error> {
        match self.id.filter(|id| *id != chain.id) {
            Some(id) => Err(self.location.error(format_args!(
                "{} is chain {}, not chain {id}; correct `rpc` or `id`. Nothing was sent",
                chain.rpc.endpoint(),
                chain.id
            ))),
            None => Ok(()),
        }
    }
}
