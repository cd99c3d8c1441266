use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, U256};
use crosstie_artifacts::abi::{dependencySetCall, expiryPeriodCall, versionCall};
use crosstie_protocol::{
    Version,
    abi::successfulMessagesCall,
    addresses::{L1_BLOCK, MESSENGER},
};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::json;

use crate::{Error, Rpc, Tag};

/// A node whose chain is known.
#[derive(Clone, Debug)]
pub struct Chain {
    /// The chain id.
    pub id: u64,
    /// Whether it is anvil or Hardhat, on a host that [may have one](crate::Endpoint::may_be_dev):
    /// its state can be set, and its history can shrink.
    pub is_dev: bool,
    /// The connection.
    pub rpc: Rpc,
}

/// Chains by id.
pub type Chains = BTreeMap<u64, Chain>;

impl Chain {
    /// Asks the node what it is.
    pub async fn connect(rpc: Rpc) -> Result<Self, Error> {
        let id: U256 = rpc.call("eth_chainId", json!([])).await?;
        let id = i64::try_from(id).map_err(|_| Error::ChainIdTooLarge(id))? as u64;
        let is_dev = match rpc.call::<String>("web3_clientVersion", json!([])).await {
            Ok(name) => ["anvil", "hardhat"].iter().any(|dev| name.to_lowercase().starts_with(dev)),
            Err(error) if error.is_transient() => return Err(error),
            Err(_) => false,
        };
        Ok(Self { id, is_dev: is_dev && rpc.endpoint().may_be_dev(), rpc })
    }

    /// Whether it has a working messenger. An OP chain without interop has only an empty proxy.
    pub async fn has_interop(&self) -> Result<bool, Error> {
        self.has_interop_at(Tag::Latest).await
    }

    async fn has_interop_at(&self, block: Tag) -> Result<bool, Error> {
        let probe = successfulMessagesCall { messageHash: Default::default() };
        Ok(self.rpc.try_read_at(MESSENGER, probe, block).await?.is_some())
    }

    /// The version of its messenger; `None` if it has no working one.
    pub async fn interop_version(&self) -> Result<Option<Version>, Error> {
        self.interop_version_at(Tag::Latest).await
    }

    /// The same as of `block`.
    pub async fn interop_version_at(&self, block: Tag) -> Result<Option<Version>, Error> {
        let (works, period, release) = tokio::try_join!(
            self.has_interop_at(block),
            self.rpc.try_read_at(MESSENGER, expiryPeriodCall {}, block),
            self.rpc.try_read_at(MESSENGER, versionCall {}, block)
        )?;
        let major = release.and_then(|text| text.split('.').next()?.parse::<u32>().ok());
        let expires = period.is_some() || major >= Some(2);
        Ok(works.then_some(if expires { Version::Lagoon } else { Version::Classic }))
    }

    /// Whether a predeploy or one of our bridges answers at `address`. An empty proxy has code too.
    pub async fn has_working(&self, address: Address) -> Result<bool, Error> {
        Ok(self.rpc.try_read(address, versionCall {}).await?.is_some())
    }

    /// The other chains whose messages it accepts; `None` if it does not publish them.
    pub async fn dependency_set(&self) -> Result<Option<BTreeSet<u64>>, Error> {
        #[derive(Deserialize)]
        struct Published {
            dependencies: BTreeMap<u64, IgnoredAny>,
        }
        if let Some(ids) = self.rpc.try_read(L1_BLOCK, dependencySetCall {}).await? {
            return Ok(Some(ids.into_iter().filter_map(|id| id.try_into().ok()).collect()));
        }
        // This is op-node's method, which most providers refuse, each in its own way.
        let answer = self.rpc.call_once::<Published>("optimism_dependencySet", json!([])).await;
        let others = |set: Published| set.dependencies.into_keys().filter(|id| *id != self.id);
        Ok(answer.ok().map(|set| others(set).collect()))
    }
}
