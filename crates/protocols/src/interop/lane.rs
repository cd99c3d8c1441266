//! How a destination comes to believe a message: by its node, or by a proof.

use alloy_primitives::{Address, U256};
use crosstie_artifacts::abi::{
    expiryPeriodCall,
    lane::{frozenCall, inboxCall, oracleCall, proverCall},
};
use crosstie_chain::{Chain, Chains, Error as ChainError, Rpc};
use crosstie_messaging::Error;
use crosstie_protocol::addresses::{INBOX, MESSENGER};

use super::blocks::Blocks;
use crate::sources::{Source, Sources, blockHashesOfCall};

/// A messenger, and what vouches for its messages.
#[derive(Clone, Debug)]
pub enum Lane {
    /// The predeploy, whose inbox relies on the node.
    Native,
    /// A messenger over a `ProvenInbox`.
    Proven(ProvenLane),
}

/// A proven lane, which has the same addresses on every chain.
#[derive(Clone, Debug)]
pub struct ProvenLane {
    pub(super) messenger: Address,
    pub(super) inbox: Address,
    pub(super) oracle: Address,
    /// For how many seconds a message can be delivered. `None` on a lane from the first release,
    /// which resends, admits every chain, and takes no compressed proofs.
    pub expiry_period: Option<u64>,
    pub(super) sources: Sources,
    pub(super) blocks: Blocks,
}

impl Lane {
    /// The lane of `messenger`, as `chain` has it. `attesters` are asked for signatures.
    pub async fn of(messenger: Address, chain: &Chain, attesters: Vec<Rpc>) -> Result<Self, Error> {
        if messenger == MESSENGER {
            return Ok(Self::Native);
        }
        let read = async {
            let inbox = chain.rpc.read(messenger, inboxCall {}).await?;
            let oracle = chain.rpc.read(chain.rpc.read(inbox, proverCall {}).await?, oracleCall {});
            let (oracle, period) =
                tokio::try_join!(oracle, chain.rpc.try_read(messenger, expiryPeriodCall {}))?;
            let expiry_period = period.map(|period| period.saturating_to());
            let (sources, blocks) = (Sources::new(attesters, Chains::new()), Blocks::default());
            Ok(ProvenLane { messenger, inbox, oracle, expiry_period, sources, blocks })
        };
        match read.await {
            Ok(lane) => Ok(Self::Proven(lane)),
            Err(ChainError::Reverted(_) | ChainError::NotImplemented(..)) => {
                Err(no_lane(chain.id, messenger))
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Its messenger.
    pub fn messenger(&self) -> Address {
        match self {
            Self::Native => MESSENGER,
            Self::Proven(lane) => lane.messenger,
        }
    }

    /// Whether it is the predeploy's.
    pub fn is_native(&self) -> bool {
        matches!(self, Self::Native)
    }

    /// The error for a chain that does not have this lane.
    pub(super) fn missing_on(&self, chain: u64) -> Error {
        match self {
            Self::Native => Error::Unusable(format!(
                "chain {chain} has no interop messenger; use a devnet, a chain with interop, or a proven lane's --messenger"
            )),
            Self::Proven(lane) => no_lane(chain, lane.messenger),
        }
    }

    pub(super) fn inbox(&self) -> Address {
        match self {
            Self::Native => INBOX,
            Self::Proven(lane) => lane.inbox,
        }
    }

    /// Refuses a chain without this lane, where every call to it would succeed and do nothing.
    pub async fn require(&self, chain: &Chain) -> Result<(), Error> {
        match self {
            Self::Native if chain.has_interop().await? => Ok(()),
            Self::Native => Err(self.missing_on(chain.id)),
            Self::Proven(lane) => Self::of(lane.messenger, chain, Vec::new()).await.map(drop),
        }
    }
}

fn no_lane(chain: u64, messenger: Address) -> Error {
    Error::Unusable(format!(
        "chain {chain} has no proven lane with the messenger {messenger}; deploy it there, or check --messenger"
    ))
}

impl ProvenLane {
    /// What vouches for the blocks of `chain` on `believer`: the attesters' oracle, or a source of its own.
    pub(super) async fn source<'a>(
        &self,
        [chain, believer]: [&'a Chain; 2],
    ) -> Result<Source<'a>, ChainError> {
        let own = believer
            .rpc
            .try_read(self.oracle, blockHashesOfCall { chainId: U256::from(chain.id) })
            .await?;
        Ok(Source {
            address: own.filter(|own| !own.is_zero()).unwrap_or(self.oracle),
            chain,
            believer,
        })
    }

    /// Whether every route between these chains rests on attesters.
    pub async fn is_all_attested(&self, chains: &Chains) -> Result<bool, ChainError> {
        for route in chains.values().flat_map(|one| chains.values().map(move |other| [one, other]))
        {
            if self.source(route).await?.address != self.oracle {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether `destination` has stopped believing `source`.
    pub async fn is_frozen(&self, source: u64, destination: &Chain) -> Result<bool, ChainError> {
        destination.rpc.read(self.oracle, frozenCall { chainId: U256::from(source) }).await
    }
}
