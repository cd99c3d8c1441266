//! The logs that tell what became of a message.

use alloy_primitives::{Address, B256, U256};
use crosstie_chain::Log;
use serde::{Deserialize, Serialize};

/// Names a message. Its hash alone does not, since two lanes can carry equal messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    /// Its protocol's [id](crate::Protocol::id).
    pub protocol: Address,
    /// Its hash within that protocol.
    pub hash: B256,
}

/// What a log means for its message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The message was sent, or sent again.
    Start {
        /// The chain on which a relayer can take it on; `None` if it arrives by itself.
        destination: Option<U256>,
    },
    /// No relayer has anything more to do for it.
    End {
        /// The chain and block in which the delivery says that the message was sent.
        claim: Option<(u64, u64)>,
    },
}

/// A log that a protocol has understood.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "plain fields")]
pub struct Event {
    pub key: Key,
    pub role: Role,
    pub chain: u64,
    pub timestamp: u64,
    /// An end that was migrated from an older store has no topics, data or block hash.
    pub log: Log,
}

/// Where something happened on a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "plain fields")]
pub struct Place {
    pub transaction: B256,
    pub block: u64,
    pub timestamp: u64,
}

impl Event {
    /// Whether it starts its message.
    pub fn is_start(&self) -> bool {
        matches!(self.role, Role::Start { .. })
    }

    /// Where it happened.
    pub fn place(&self) -> Place {
        let (transaction, block) = (self.log.transaction_hash, self.log.block_number);
        Place { transaction, block, timestamp: self.timestamp }
    }
}

/// What is known of one message.
#[derive(Clone, Debug)]
pub struct History {
    /// Its first start.
    pub first: Event,
    /// Its later starts, oldest first, if it was sent again. A store gives only the latest few.
    pub resends: Vec<Event>,
    /// Its end.
    pub end: Option<Event>,
}

impl History {
    /// The history that a start begins.
    pub fn new(first: Event) -> Self {
        Self { first, resends: Vec::new(), end: None }
    }

    /// Its message's key.
    pub fn key(&self) -> Key {
        self.first.key
    }

    /// Its latest start.
    pub fn latest(&self) -> &Event {
        self.resends.last().unwrap_or(&self.first)
    }

    /// Its start at this position, from the first on.
    pub fn start(&self, position: usize) -> Option<&Event> {
        position.checked_sub(1).map_or(Some(&self.first), |index| self.resends.get(index))
    }

    /// Takes in a later event, if that is this message's.
    pub fn push(&mut self, event: Event) {
        match event.role {
            _ if event.key != self.key() => {}
            Role::Start { .. } => self.resends.push(event),
            Role::End { .. } => self.end = Some(event),
        }
    }
}
