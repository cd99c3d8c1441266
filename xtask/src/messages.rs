//! A transaction's messages, and how their stages are shown.

use alloy_primitives::{B256, U256};
use alloy_sol_types::SolEvent;
use anyhow::{bail, ensure};
use crosstie_protocol::{Invalid, Sent, abi::SentMessage, addresses::MESSENGER};
use crosstie_services::stage::{self, REFUND_ADVICE, Routes, Stage};
use serde_json::{Value, json};

use crate::{
    lanes::LaneArgs,
    network::{Network, RuleArgs},
};

/// Why a transaction has no messages.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct NoMessages(String);

/// The messages of a transaction on whichever chain has it, with their lane.
pub(crate) async fn find(
    network: &Network,
    lane: &LaneArgs,
    rules: &RuleArgs,
    transaction: B256,
) -> anyhow::Result<(Routes, Vec<Sent>)> {
    for chain in network.chains.values() {
        let Some(receipt) = chain.rpc.receipt(transaction).await? else { continue };
        let id = chain.id;
        ensure!(
            receipt.status == 1,
            "transaction {transaction} failed on chain {id}, so it sent nothing"
        );
        let sends = receipt
            .logs
            .iter()
            .filter(|log| log.topics.first() == Some(&SentMessage::SIGNATURE_HASH));
        let emitter = sends.map(|log| log.address).max_by_key(|emitter| *emitter == MESSENGER);
        let routes = lane.routes(network, chain, emitter, Some(rules)).await?;
        let messages = stage::messages_of(chain, routes.lane.messenger(), &receipt).await?;
        ensure!(
            !messages.is_empty(),
            NoMessages(format!(
                "transaction {transaction} on chain {id} sent no message; give the hash of the sending transaction"
            ))
        );
        return Ok((routes, messages));
    }
    bail!(NoMessages(format!(
        "transaction {transaction} is not mined on any of the chains {:?}; check the hash, or add its chain with --rpc-url",
        network.order
    )))
}

/// A stage's name, and the reason behind it if there is one.
fn explain(stage: &Stage) -> (&'static str, Option<String>) {
    match stage {
        Stage::Relayed(_) => ("relayed", None),
        Stage::Ready(_) => ("ready", None),
        Stage::Waiting(reason) => ("waiting", Some(reason.clone())),
        Stage::Failing(reason) => ("failing", Some(reason.clone())),
        Stage::Invalid(why @ (Invalid::TooEarly { .. } | Invalid::FromTheFuture { .. })) => {
            ("waiting", Some(why.to_string()))
        }
        Stage::Invalid(Invalid::Expired { age, window }) => (
            "expired",
            Some(format!(
                "it is {age} s old and the limit is {window} s; revive it with `relay --resend`"
            )),
        ),
        Stage::Invalid(Invalid::ExpiredForGood { age, limit }) => (
            "expired",
            Some(format!("it is {age} s old and the limit is {limit} s; {REFUND_ADVICE}")),
        ),
        Stage::Invalid(Invalid::UnknownChain(id)) => {
            ("unknown", Some(format!("chain {id} is not known; add it with --rpc-url")))
        }
        Stage::Invalid(why) => ("refused", Some(why.to_string())),
    }
}

pub(crate) fn line(sent: &Sent, stage: &Stage) -> String {
    let (message, (name, reason)) = (&sent.message, explain(stage));
    let detail = match (stage, reason) {
        (Stage::Relayed(Some(transaction)), _) => format!(" in {transaction}"),
        (Stage::Ready(_), _) => " to relay".into(),
        (_, reason) => reason.map(|reason| format!(": {reason}")).unwrap_or_default(),
    };
    format!(
        "message {} from {} to {}: {name}{detail}",
        message.hash(),
        message.source,
        message.destination
    )
}

pub(crate) fn to_json(sent: &Sent, stage: &Stage) -> Value {
    let number =
        |value: U256| u64::try_from(value).map_or_else(|_| json!(value.to_string()), Value::from);
    let (message, (name, reason)) = (&sent.message, explain(stage));
    json!({
        "hash": message.hash(),
        "source": number(message.source),
        "destination": number(message.destination),
        "nonce": number(message.nonce),
        "sender": message.sender.to_string(),
        "target": message.target.to_string(),
        "stage": name,
        "reason": reason,
        "relayTransaction": if let Stage::Relayed(transaction) = stage { *transaction } else { None },
    })
}
