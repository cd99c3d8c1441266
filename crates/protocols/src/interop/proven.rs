//! Where the undelivered messages of a proven lane stand.

use std::{collections::BTreeMap, time::Duration};

use alloy_sol_types::{SolCall, SolError};
use crosstie_artifacts::abi::{lane::CapExceeded, relayERC20Call};
use crosstie_chain::{Call, Error as ChainError};
use crosstie_messaging::{Action, Asker, Error, Event, Next, Stage, Status, Wait};
use futures::{StreamExt, stream};

use super::{events::sent, lane::ProvenLane, route::Routed};
use crate::sources::{Steps, Unproven};

/// The longest pause between requests to the attesters for one message.
const ATTESTING: Duration = Duration::from_secs(5);
/// The most messages behind one proof.
const PER_PROOF: usize = 50;
/// How many transactions are proven at once.
const AT_ONCE: usize = 8;

/// The status of each message. Any of a message's sends will do, and a stranger can add one that
/// cannot be proven, so they are tried from the first on.
pub(super) async fn statuses(
    lane: &ProvenLane,
    messages: &[&Routed<'_>],
    asker: &Asker,
) -> Vec<Result<Status, Error>> {
    let mut outcomes = BTreeMap::<usize, Result<Next, Unproven>>::new();
    for position in 0.. {
        // The messages of one transaction to one chain share a proof.
        let mut groups = BTreeMap::<_, Vec<(usize, &Event)>>::new();
        for (index, message) in messages.iter().enumerate() {
            let is_open = outcomes.get(&index).is_none_or(Result::is_err);
            if let Some(start) = message.history.start(position).filter(|_| is_open) {
                let (block, transaction) = (start.log.block_number, start.log.transaction_hash);
                let group = (start.chain, block, transaction, message.destination.id);
                groups.entry(group).or_default().push((index, start));
            }
        }
        if groups.is_empty() {
            break;
        }
        groups.values_mut().for_each(|group| group.sort_by_key(|(_, start)| start.log.log_index));
        let groups = Vec::from_iter(groups.values().flat_map(|group| group.chunks(PER_PROOF)));
        let proofs = groups.iter().map(|group| prove(lane, messages[group[0].0], group));
        let proofs: Vec<_> = stream::iter(Vec::from_iter(proofs)).buffered(AT_ONCE).collect().await;
        for (group, proof) in groups.into_iter().zip(proofs) {
            for (index, _) in group {
                // A send that only waits tells more than one that is too large.
                if !matches!(proof, Err(Unproven::TooLarge(_))) || !outcomes.contains_key(index) {
                    outcomes.insert(*index, proof.clone());
                }
            }
        }
    }
    let (each, mut steps) = (messages.iter().zip(outcomes.into_values()), Steps::default());
    each.map(|(message, outcome)| status(lane, message, outcome, asker, &mut steps)).collect()
}

/// The delivery of these starts, which are of one transaction and go the way of `message`.
async fn prove(
    lane: &ProvenLane,
    Routed { source, destination, .. }: &Routed<'_>,
    starts: &[(usize, &Event)],
) -> Result<Next, Unproven> {
    let block = lane.block_of(&starts[0].1.log, [source, destination]).await?;
    let all = Vec::from_iter(starts.iter().filter_map(|(_, start)| sent(start)));
    let call = lane.relay(&block, &Vec::from_iter(&all), destination)?;
    Ok(Action { delivers: true, ..Action::new(destination, call) }.into())
}

fn status(
    lane: &ProvenLane,
    message: &Routed,
    outcome: Result<Next, Unproven>,
    asker: &Asker,
    steps: &mut Steps,
) -> Result<Status, Error> {
    let mut flags = lane.sources.attesters.flags();
    let status = match (outcome, lane.expiry_period) {
        (Ok(next), _) => Status::new(Stage::Proven, "ready", next),
        (Err(Unproven::Chain(error)), _) => return Err(error.into()),
        (Err(Unproven::Step(call)), _) => steps.record(call, message.destination, asker),
        (Err(Unproven::NotYet(reason)), _) => Steps::not_yet(reason, message.destination),
        (Err(why @ (Unproven::Because(_) | Unproven::Unattested(_))), _) => {
            let wait = Wait { until: None, retry: ATTESTING, is_trouble: true };
            let is_outage = matches!(why, Unproven::Unattested(_));
            Status {
                is_outage,
                ..Status::new(Stage::Sent, "waiting", Next::Wait(wait)).because(why)
            }
        }
        (Err(why @ Unproven::TooLarge(_)), Some(period)) => {
            let reason = format!("{why}; {}", until_refund(message, period));
            return Ok(Status::new(Stage::Failed, "failing", Next::Blocked).because(reason));
        }
        (Err(why @ Unproven::TooLarge(_)), None) => {
            let Routed { sent, source, .. } = message;
            let call = Call::raw(lane.messenger, sent.message.resend_calldata());
            let resend = Action { is_remedy: true, ..Action::new(source, call) };
            flags += " --resend";
            let next = if asker.wants_remedy { resend.into() } else { Next::Blocked };
            Status::new(Stage::Failed, "failing", next)
                .because(format!("{why}; send it again by itself with `relay --resend`"))
        }
    };
    Ok(Status { fix: Some(message.fix(&flags)), ..status })
}

fn until_refund(Routed { sent, destination, .. }: &Routed, period: u64) -> String {
    let (id, deadline) = (destination.id, sent.id.timestamp.saturating_add(period));
    format!("`refund` can return a transfer once the clock of chain {id} has passed {deadline}")
}

/// The status of a transfer whose delivery failed on its source's cap, if that is why.
pub(super) fn over_the_cap(
    lane: &ProvenLane,
    message: &Routed,
    error: &ChainError,
) -> Option<Status> {
    let ChainError::Reverted(data) = error else { return None };
    let CapExceeded { limit, periodEnd, .. } = SolError::abi_decode(data).ok()?;
    let amount = relayERC20Call::abi_decode(&message.sent.message.data).ok()?.amount;
    let (from, to) = (message.source.id, message.destination.id);
    let cap = format!("chain {to} lets chain {from} mint {limit} units of its token in a period");
    if amount > limit {
        let until = until_refund(message, lane.expiry_period?);
        let reason = format!("{cap}, and it moves {amount}; unless the cap is raised, {until}");
        return Some(Status::new(Stage::Failed, "failing", Next::Blocked).because(reason));
    }
    let wait =
        Wait { until: Some(periodEnd.saturating_to()), retry: Duration::MAX, is_trouble: true };
    let reason = format!("{cap}, so it waits for the next, which starts at {periodEnd}");
    Some(Status::new(Stage::Proven, "waiting", Next::Wait(wait)).because(reason))
}
