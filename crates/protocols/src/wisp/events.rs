//! What the logs of Wisp's outbox and inbox mean.

use alloy_primitives::{Address, B256, U256, keccak256};
use alloy_sol_types::{SolEvent, SolValue};
use crosstie_chain::Log;
use crosstie_messaging::{Event, History, Key, Kind, Report, Role, Stage, Status, Summary};
use serde_json::{Value, json};

use super::abi::{CRCMessageEnvelope, MessagePublished, MessageSpent};

pub(super) const KIND: Kind = Kind {
    name: "wisp",
    title: "Wisp message",
    stages: &[Stage::Sent, Stage::Proven, Stage::Relaying, Stage::Confirmed],
    has_refunds: false,
};

/// A message in an outbox.
pub(super) struct Published {
    pub(super) index: u64,
    pub(super) hash: B256,
    pub(super) envelope: CRCMessageEnvelope,
}

impl Published {
    fn read(log: &Log) -> Option<Self> {
        let MessagePublished { messageIndex, envelope } =
            SolEvent::decode_log_data(&log.content()).ok()?;
        let own = envelope.message.clone();
        let fields = (
            U256::from(own.version),
            own.destinationChainId,
            own.nonce,
            envelope.sender,
            own.user,
            own.target,
            own.payload,
            own.stateRelayFee,
            own.deliveryFee,
            own.extra,
        );
        Some(Self {
            index: messageIndex.try_into().ok()?,
            hash: keccak256(fields.abi_encode_params()),
            envelope,
        })
    }

    pub(super) fn of(history: &History) -> Self {
        Self::read(&history.first.log).expect("a Wisp history starts with a message")
    }

    /// Its slot in the outbox.
    pub(super) fn slot(&self) -> B256 {
        (U256::from_be_bytes(keccak256(B256::ZERO).0) + U256::from(self.index)).into()
    }
}

/// Whether the target took the message that this log spends.
pub(super) fn succeeded(spent: &Log) -> bool {
    MessageSpent::decode_log_data(&spent.content()).is_ok_and(|event| event.success)
}

/// Wisp's hash does not name the source, so two chains can send the same one.
pub(super) fn decode(inbox: Address, chain: u64, timestamp: u64, log: &Log) -> Option<Event> {
    let (source, hash, role) = match Published::read(log) {
        Some(Published { hash, envelope, .. }) => (
            U256::from(chain),
            hash,
            Role::Start { destination: Some(envelope.message.destinationChainId) },
        ),
        None => {
            let spent = MessageSpent::decode_log_data(&log.content()).ok()?;
            (spent.sourceChainId, spent.hash, Role::End { claim: None })
        }
    };
    let key = Key { protocol: inbox, hash: keccak256((source, hash).abi_encode()) };
    Some(Event { key, role, chain, timestamp, log: log.clone() })
}

pub(super) fn describe(history: &History) -> Option<Summary> {
    let Published { index, hash, envelope: CRCMessageEnvelope { message, sender } } =
        Published::read(&history.first.log)?;
    Some(Summary {
        kind: KIND,
        destination: message.destinationChainId,
        from: sender,
        to: Some(message.target),
        asset: None,
        target: Some(message.target),
        data: message.payload,
        alias: Some(hash),
        details: vec![("Outbox index", index.to_string()), ("Nonce", message.nonce.to_string())],
        is_answer: false,
        expires_at: None,
        delivered: history.end.as_ref().filter(|end| succeeded(&end.log)).map(Event::place),
    })
}

pub(super) fn report(history: &History, Status { name, reason, arrival, .. }: &Status) -> Report {
    let Published { index, hash, envelope: CRCMessageEnvelope { message, sender } } =
        Published::of(history);
    let (source, destination) = (history.first.chain, message.destinationChainId);
    let transaction = arrival.map(|at| at.transaction);
    let mut line = format!("wisp message {hash} from {source} to {destination}: {name}");
    line.extend(transaction.map(|transaction| format!(" in {transaction}")));
    line.extend(reason.as_ref().map(|reason| format!(": {reason}")));
    let document = json!({
        "protocol": KIND.name,
        "hash": hash,
        "source": source,
        "destination": u64::try_from(destination).map_or_else(|_| json!(destination.to_string()), Value::from),
        "index": index,
        "nonce": message.nonce,
        "sender": sender.to_string(),
        "target": message.target.to_string(),
        "stage": name,
        "reason": reason,
        "relayTransaction": transaction,
    });
    Report { section: "messages", line, document }
}
