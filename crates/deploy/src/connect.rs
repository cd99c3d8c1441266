//! Connects to a chain of an intent, and checks that it is the chain meant.

use std::path::Path;

use crosstie_chain::{Chain, Rpc};

use crate::{ChainEntry, DEVNET, Error, resolve_rpc};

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
