//! A message with its two chains.

use std::time::Duration;

use alloy_sol_types::SolEvent;
use crosstie_chain::{Chain, Chains};
use crosstie_messaging::{Fix, History, Next, Place, Stage, Status};
use crosstie_protocol::{Sent, abi::RelayedMessage};

use super::events::sent;

/// The pause for a message that is not yet due. A dev node's clock can jump, so the time left is no guide.
pub(super) const SOON: Duration = Duration::from_millis(200);

/// A message whose destination is known.
pub(super) struct Routed<'a> {
    pub(super) history: &'a History,
    /// As its latest start has it.
    pub(super) sent: Sent,
    pub(super) source: &'a Chain,
    pub(super) destination: &'a Chain,
}

impl<'a> Routed<'a> {
    /// Fails with the status of a message whose destination is not among `chains`.
    pub(super) fn new(chains: &'a Chains, history: &'a History) -> Result<Self, Box<Status>> {
        let sent = sent(history.latest()).expect("a lane's history starts with a message");
        let id = sent.message.destination;
        let Some(destination) = u64::try_from(id).ok().and_then(|id| chains.get(&id)) else {
            let reason = format!("chain {id} is not known; add it with --rpc-url");
            return Err(Status::new(Stage::Sent, "unknown", Next::Blocked).because(reason).into());
        };
        Ok(Self { history, sent, source: &chains[&history.first.chain], destination })
    }

    /// The `relay` command that delivers it, with these flags.
    pub(super) fn fix(&self, flags: &str) -> Fix {
        Fix {
            words: format!("relay {}{flags}", self.history.latest().log.transaction_hash),
            chains: vec![("rpc-url", self.source.id), ("rpc-url", self.destination.id)],
        }
    }
}

/// The delivery, if the node lets it be found.
pub(super) async fn find_delivery(
    Routed { history, sent, destination, .. }: &Routed<'_>,
) -> Option<Place> {
    let topics = [Some(RelayedMessage::SIGNATURE_HASH), None, None, Some(history.key().hash)];
    // A dev chain's clock may be behind its source's.
    let since = if destination.is_dev { 0 } else { sent.id.timestamp };
    let log = destination.rpc.find_log(sent.id.origin, &topics, since).await.ok()??;
    let timestamp = destination.rpc.header_at(log.block_number).await.ok()?.timestamp;
    Some(Place { transaction: log.transaction_hash, block: log.block_number, timestamp })
}
