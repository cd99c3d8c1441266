//! What a relayer takes on, and when.

use std::time::Duration;

use alloy_primitives::Address;
use crosstie_chain::Tag;

use crate::{GasPolicy, Refunds, indexer::Backfills};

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
    /// The tag of the last block that is settled, unless it goes by depth.
    pub fn tag(self) -> Option<Tag> {
        match self {
            Self::Depth(_) => None,
            Self::Safe => Some(Tag::Safe),
            Self::Finalized => Some(Tag::Finalized),
        }
    }
}

/// What a relayer takes on, and when.
#[derive(Clone, Debug)]
pub struct Policy {
    /// The longest wait between two tries of a message.
    pub max_backoff: Duration,
    /// Whether to move a dev node's clock forward when a source's is ahead of it.
    pub moves_clocks: bool,
    /// Whether to refund what has expired.
    pub refunds: Refunds,
    /// What a message waits for.
    pub finality: Finality,
    /// The contracts to deliver to; all if empty.
    pub targets: Vec<Address>,
    /// The limits on gas.
    pub gas: GasPolicy,
    /// How far the indexers have come with the past.
    pub backfills: Backfills,
}

impl Default for Policy {
    /// Relays everything, as suits a live network.
    fn default() -> Self {
        Self {
            max_backoff: Duration::from_secs(60),
            moves_clocks: false,
            refunds: Refunds::Never,
            finality: Finality::Depth(0),
            targets: Vec::new(),
            gas: GasPolicy::default(),
            backfills: Backfills::default(),
        }
    }
}
