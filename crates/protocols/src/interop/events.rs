//! What the messenger's logs mean. Only a call between known bridges counts as a transfer, since
//! anybody can send a message that looks like one.

use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::{SolCall, SolEvent};
use crosstie_artifacts::abi::{relayERC20Call, relayETHCall};
use crosstie_chain::{Chain, Error, Log, Receipt};
use crosstie_messaging::{Event, History, Key, Kind, Role, Stage, Summary};
use crosstie_protocol::{
    Message, Rules, Sent,
    abi::{ExecutingMessage, RelayedMessage, SentMessage},
    addresses::{CROSSTIE_TOKEN_BRIDGE, ETH_BRIDGE, MESSENGER},
};

use super::{
    adapters::{self, Adapted},
    lane::Lane,
};

const fn kinds_through(stages: &'static [Stage], has_refunds: bool) -> [Kind; 7] {
    let [gateway, promise, channel, packet] = adapters::kinds(stages, has_refunds);
    [
        Kind { name: "message", title: "Message", stages, has_refunds: false },
        Kind { name: "token", title: "Token transfer", stages, has_refunds },
        Kind { name: "eth", title: "ETH transfer", stages, has_refunds },
        gateway,
        promise,
        channel,
        packet,
    ]
}

const NATIVE: &[Stage] = &[Stage::Sent, Stage::Verified, Stage::Relaying, Stage::Confirmed];
const PROVEN: &[Stage] = &[Stage::Sent, Stage::Proven, Stage::Relaying, Stage::Confirmed];

pub(super) fn kinds(lane: &Lane, has_refunds: bool) -> &'static [Kind; 7] {
    match (lane.is_native(), has_refunds) {
        (true, false) => const { &kinds_through(NATIVE, false) },
        (true, true) => const { &kinds_through(NATIVE, true) },
        (false, false) => const { &kinds_through(PROVEN, false) },
        (false, true) => const { &kinds_through(PROVEN, true) },
    }
}

pub(super) fn watched(lane: &Lane, with_claims: bool) -> Vec<(Address, B256)> {
    let own = [SentMessage::SIGNATURE_HASH, RelayedMessage::SIGNATURE_HASH]
        .map(|topic| (lane.messenger(), topic));
    own.into_iter()
        .chain(with_claims.then(|| (lane.inbox(), ExecutingMessage::SIGNATURE_HASH)))
        .collect()
}

pub(super) fn decode(messenger: Address, chain: u64, timestamp: u64, logs: &[&Log]) -> Vec<Event> {
    // A relay declares its message first. The target may then declare others.
    let (mut declared, mut events) = (Vec::new(), Vec::new());
    for &log in logs {
        let (hash, role) = if let Some(Sent { message, .. }) = log.sent(messenger, chain, timestamp)
        {
            (message.hash(), Role::Start { destination: Some(message.destination) })
        } else if let Ok(relayed) = RelayedMessage::decode_log_data(&log.content()) {
            let is_own = |(within, source, _): &(B256, _, _)| {
                *within == log.transaction_hash && *source == relayed.source
            };
            let own: Option<(_, U256, U256)> = declared.drain(..).find(is_own);
            let claim =
                own.map(|(_, source, block)| (source.saturating_to(), block.saturating_to()));
            (relayed.messageHash, Role::End { claim })
        } else {
            let id = ExecutingMessage::decode_log_data(&log.content()).ok().map(|event| event.id);
            let own = id.filter(|id| id.origin == messenger);
            declared.extend(own.map(|id| (log.transaction_hash, id.chainId, id.blockNumber)));
            continue;
        };
        events.push(Event {
            key: Key { protocol: messenger, hash },
            role,
            chain,
            timestamp,
            log: log.clone(),
        });
    }
    events
}

/// The message that a start announces, with its log's position.
pub fn sent(start: &Event) -> Option<Sent> {
    start.log.sent(start.key.protocol, start.chain, start.timestamp)
}

/// The messenger through which a transaction sent, if it sent anything; the predeploy if several.
pub fn emitter(receipt: &Receipt) -> Option<Address> {
    let sends =
        receipt.logs.iter().filter(|log| log.topics.first() == Some(&SentMessage::SIGNATURE_HASH));
    sends.map(|log| log.address).max_by_key(|emitter| *emitter == MESSENGER)
}

/// The messages that a transaction sent through one messenger.
pub async fn messages_of(
    source: &Chain,
    messenger: Address,
    receipt: &Receipt,
) -> Result<Vec<Sent>, Error> {
    let header = source.rpc.header_of(receipt).await?;
    Ok(receipt
        .logs
        .iter()
        .filter_map(|log| log.sent(messenger, source.id, header.timestamp))
        .collect())
}

pub(super) fn describe(
    lane: &Lane,
    rules: &Rules,
    kinds: &[Kind],
    token_bridge: Option<Address>,
    history: &History,
) -> Option<Summary> {
    let own = sent(&history.first)?.message;
    let (adapted, Message { destination, sender, target, data, .. }) = (Adapted::of(&own), own);
    let [message, token, eth] = *kinds.first_chunk()?;
    let window = match lane {
        Lane::Native => Some(rules.admission_window()),
        Lane::Proven(lane) => lane.expiry_period,
    };
    let is_token_bridge =
        Some(target) == token_bridge || (lane.is_native() && target == CROSSTIE_TOKEN_BRIDGE);
    let (kind, from, to, asset) = if sender == target
        && is_token_bridge
        && let Ok(call) = relayERC20Call::abi_decode(&data)
    {
        (token, call.from, call.to, Some((Some(call.token), call.amount)))
    } else if lane.is_native()
        && [sender, target] == [ETH_BRIDGE; 2]
        && let Ok(call) = relayETHCall::abi_decode(&data)
    {
        (eth, call.from, call.to, Some((None, call.amount)))
    } else {
        (message, sender, target, None)
    };
    let plain = Summary {
        kind,
        destination,
        from,
        to: Some(to),
        asset,
        target: Some(target),
        data,
        alias: None,
        details: Vec::new(),
        is_answer: false,
        expires_at: window.map(|window| history.latest().timestamp.saturating_add(window)),
        delivered: history.end.as_ref().map(Event::place),
    };
    Some(match adapted {
        Some(adapted) => adapted.describe(plain, *kinds.last_chunk()?),
        None => plain,
    })
}
