//! The messages that wait for delivery.

use std::collections::{BTreeMap, HashMap};

use alloy_primitives::B256;
use alloy_sol_types::SolEvent;
use crosstie_protocol::{Sent, abi::RelayedMessage, addresses::MESSENGER};

use crate::{Error, Receipt};

/// A message that waits for delivery.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pending {
    /// The message's hash.
    pub hash: B256,
    /// The message, with its latest log.
    pub sent: Sent,
    /// Why its last relay failed.
    pub failure: Option<Error>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Queue {
    /// Every message ever sent, with its place in the order of first sending.
    known: HashMap<B256, (usize, Sent)>,
    pub(crate) waiting: BTreeMap<usize, Pending>,
}

impl Queue {
    /// Follows the messenger's logs, so that the test's own relays and resends count too.
    pub(crate) fn observe(&mut self, receipt: &Receipt) {
        for sent in receipt.sent() {
            let hash = sent.message.hash();
            let place = self.known.get(&hash).map_or(self.known.len(), |(place, _)| *place);
            self.known.insert(hash, (place, sent.clone()));
            self.waiting.insert(place, Pending { hash, sent, failure: None });
        }
        for (_, log) in receipt.logs.iter().filter(|(id, _)| id.origin == MESSENGER) {
            if let Ok(relayed) = RelayedMessage::decode_log_data(&log.data) {
                self.remove(relayed.messageHash);
            }
        }
    }

    pub(crate) fn find(&self, hash: B256) -> Result<(usize, Sent), Error> {
        self.known.get(&hash).cloned().ok_or(Error::NoMessage(hash))
    }

    pub(crate) fn remove(&mut self, hash: B256) -> Option<Pending> {
        self.waiting.remove(&self.known.get(&hash)?.0)
    }
}
