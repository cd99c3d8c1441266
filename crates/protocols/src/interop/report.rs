//! A message as commands print it.

use alloy_primitives::U256;
use crosstie_messaging::{History, Next, Report, Stage, Status};
use serde_json::{Value, json};

use super::{adapters::Adapted, events::sent};

pub(super) fn report(history: &History, status: &Status) -> Report {
    let Status { name, reason, arrival, next, .. } = status;
    // Each step of a refund has a name of its own, and the message is expired throughout.
    let step = Some(*name).filter(|name| status.stage == Stage::Expired && name.contains('-'));
    let name = step.map_or(*name, |_| "expired");
    let (hash, transaction) = (history.key().hash, arrival.map(|at| at.transaction));
    let message = sent(&history.first).expect("a lane's history starts with a message").message;
    let detail = match (transaction, next, reason) {
        (Some(transaction), _, Some(reason)) => format!(" in {transaction}: {reason}"),
        (Some(transaction), ..) => format!(" in {transaction}"),
        (.., Some(reason)) => format!(": {reason}"),
        (_, Next::Send(_), _) => " to relay".into(),
        _ => String::new(),
    };
    let number =
        |value: U256| u64::try_from(value).map_or_else(|_| json!(value.to_string()), Value::from);
    let adapter = Adapted::of(&message).map(|adapted| adapted.subject());
    let subject =
        adapter.as_ref().map_or(format!("message {hash}"), |own| format!("{own} (message {hash})"));
    let mut report = Report {
        section: "messages",
        line: format!(
            "{subject} from {} to {}: {name}{detail}",
            message.source, message.destination
        ),
        document: json!({
            "hash": hash,
            "source": number(message.source),
            "destination": number(message.destination),
            "nonce": number(message.nonce),
            "sender": message.sender.to_string(),
            "target": message.target.to_string(),
            "stage": name,
            "reason": reason,
            "refundStep": step,
            "relayTransaction": transaction,
        }),
    };
    if let Some(adapter) = adapter {
        report.document["subject"] = adapter.into();
    }
    report
}
