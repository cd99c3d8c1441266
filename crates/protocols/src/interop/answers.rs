//! Follows an adapter's message past its delivery, to the answer that ends the exchange.

use alloy_primitives::{B256, U256};
use alloy_sol_types::SolEvent;
use crosstie_chain::Log;
use crosstie_messaging::{Asker, Error, History, Next, Protocol, Stage, Status};
use crosstie_protocol::abi::SentMessage;

use super::{
    adapters::{Adapted, packetStateCall},
    events::{decode, sent},
    route::{Routed, SOON, find_delivery},
};

/// The most requests for logs in one search.
const MAX_QUERIES: usize = 64;

/// Where an exchange stands whose first message, `own`, has been delivered. `lane` is asked about each answer.
pub(super) async fn status(
    lane: &dyn Protocol,
    message: &Routed<'_>,
    own: &Adapted,
    asker: &Asker,
) -> Result<Status, Error> {
    let (what, mut recovered) = (own.answer().unwrap_or_default(), Vec::new());
    let (answer, mut status) = loop {
        let Some(answer) = find(message, own, &recovered).await? else {
            let reason = format!("it is delivered, and its app has yet to give the {what}");
            return Ok(
                Status::new(Stage::Relaying, "unanswered", Next::wait(SOON, None)).because(reason)
            );
        };
        match lane.next(&[&answer], asker).await.remove(0)? {
            // It expired, and has been sent again.
            status if status.stage == Stage::Refunded => recovered.push(answer.key().hash),
            status => break (answer, status),
        }
    };
    if !matches!(status.next, Next::Done) {
        let is_on_its_way = matches!(status.stage, Stage::Sent | Stage::Proven);
        let reason = status.reason.as_ref().map_or(String::new(), |reason| format!(": {reason}"));
        let stage = if is_on_its_way { Stage::Relaying } else { status.stage };
        return Ok(Status { stage, ..status }
            .because(format!("it is delivered, and its {what} has yet to come back{reason}")));
    }
    if let Adapted::Packet(packet) = own {
        let getter = packetStateCall { id: packet.srcChannelId, sequence: packet.sequence };
        let state = message.source.rpc.try_read(message.sent.message.sender, getter).await?;
        if state.is_some_and(|state| state.hasFailed) {
            let reason = "its sender's last callback failed; once that is mended, give the data of its EndingFailed event to retryEnding";
            return Ok(Status::new(Stage::Failed, "failing", Next::Blocked).because(reason));
        }
    }
    let (source, destination) = (message.destination, message.source);
    let back = Routed {
        history: &answer,
        sent: sent(&answer.first).expect("it was found as a message"),
        source,
        destination,
    };
    if status.arrival.is_none() {
        status.arrival = find_delivery(&back).await;
    }
    let ending = Adapted::of(&back.sent.message)
        .and_then(|answer| answer.ending())
        .filter(|_| status.stage == Stage::Confirmed);
    Ok(ending.map_or(status.clone(), |ending| Status { arrival: status.arrival, ..ending }))
}

/// The first answer that is not among `skipped`.
async fn find(
    message: &Routed<'_>,
    own: &Adapted,
    skipped: &[B256],
) -> Result<Option<History>, Error> {
    let Routed { history, sent, source, destination } = message;
    let (messenger, adapter, rpc) = (sent.id.origin, sent.message.sender, &destination.rpc);
    let topics =
        [SentMessage::SIGNATURE_HASH, U256::from(source.id).into(), adapter.into_word()].map(Some);
    let is_it = |log: &Log| {
        let candidate = log
            .sent(messenger, destination.id, 0)
            .map(|sent| sent.message)
            .filter(|one| !skipped.contains(&one.hash()));
        candidate.as_ref().and_then(Adapted::of).is_some_and(|one| one.answers(own))
    };
    // A dev chain's clock may be behind its source's.
    let since = history
        .end
        .as_ref()
        .map_or(if destination.is_dev { 0 } else { history.first.timestamp }, |end| end.timestamp);
    let Some(log) = rpc.search_logs(messenger, &topics, since, MAX_QUERIES, is_it).await?.flatten()
    else {
        return Ok(None);
    };
    let timestamp = rpc.header_at(log.block_number).await?.timestamp;
    Ok(decode(messenger, destination.id, timestamp, &[&log]).pop().map(History::new))
}
