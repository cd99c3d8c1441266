//! Delivers the messages that the store holds as waiting.
//!
//! A message leaves the queue only when the indexer sees its delivery on the destination, and comes
//! back if that block is rewound. So nothing the relayer does, or fails to do, can lose one.

mod courier;
mod health;
mod history;
mod parcels;
mod schedule;

use std::{convert::Infallible, time::Duration};

use alloy_primitives::Address;
use alloy_signer_local::PrivateKeySigner;
use crosstie_chain::{Chain, Chains, Tag};
use crosstie_protocol::Rules;
use tokio::task::JoinSet;

use self::courier::Courier;
pub use self::health::watch;
use crate::{Error, Store, indexer::Backfills, lane::Lane};

/// How settled a message's block must be before the message is relayed.
#[derive(Clone, Copy, Debug)]
pub enum Finality {
    /// This many blocks follow it.
    Depth(u64),
    /// The source's `safe` block has reached it.
    Safe,
    /// The source's `finalized` block has reached it.
    Finalized,
}

impl Finality {
    fn tag(self) -> Option<Tag> {
        match self {
            Self::Depth(_) => None,
            Self::Safe => Some(Tag::Safe),
            Self::Finalized => Some(Tag::Finalized),
        }
    }
}

/// What to relay, and how.
#[derive(Clone, Debug)]
pub struct Config {
    /// The chains to read from and deliver to.
    pub chains: Chains,
    /// What they accept.
    pub rules: Rules,
    /// The key that pays for deliveries.
    pub signer: PrivateKeySigner,
    /// The longest wait between two tries of a failing message.
    pub max_backoff: Duration,
    /// Whether to move a dev node's clock forward when a source's is ahead of it.
    pub advance_clocks: bool,
    /// What a message waits for.
    pub finality: Finality,
    /// The chains to deliver to; all if empty.
    pub destinations: Vec<u64>,
    /// The contracts to deliver to; all if empty.
    pub targets: Vec<Address>,
    /// The lane whose messages the store holds.
    pub lane: Lane,
    /// The most gas for one delivery.
    pub max_gas: u64,
    /// The gas limit of every delivery, if it is not to be found by simulation.
    pub gas_limit: Option<u64>,
    /// How far the indexers have come with the past.
    pub backfills: Backfills,
}

impl Config {
    /// Relays everything, as suits a live network.
    pub fn new(chains: Chains, rules: Rules, signer: PrivateKeySigner) -> Self {
        Self {
            chains,
            rules,
            signer,
            max_backoff: Duration::from_secs(60),
            advance_clocks: false,
            finality: Finality::Depth(0),
            destinations: Vec::new(),
            targets: Vec::new(),
            lane: Lane::Native,
            max_gas: u64::MAX,
            gas_limit: None,
            backfills: Backfills::default(),
        }
    }

    fn serves(&self, chain: &Chain) -> bool {
        self.destinations.is_empty() || self.destinations.contains(&chain.id)
    }
}

/// Relays for ever; the [indexer](crate::indexer) of each chain must run too. Only a failure of the
/// store ends it.
pub async fn run(config: Config, store: Store) -> Result<Infallible, Error> {
    store.reset_schedule()?;
    let mut couriers = JoinSet::new();
    for destination in config.chains.values().filter(|chain| config.serves(chain)) {
        couriers.spawn(Courier::new(config.clone(), destination.clone(), store.clone()).run());
    }
    crate::server::first_to_end(&mut couriers).await
}
