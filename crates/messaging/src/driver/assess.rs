//! Asks a protocol for next steps, and simulates them.

use std::sync::Arc;

use crosstie_chain::{Error as ChainError, MAX_GAS, Sender};
use futures::{FutureExt, StreamExt, future::BoxFuture, stream};

use super::gas;
use crate::{Action, Asker, Error, History, Next, Protocol, Status};

/// How many failures are explained at once.
const AT_ONCE: usize = 8;

/// Where one message stands.
pub async fn status(
    protocol: &dyn Protocol,
    history: &History,
    asker: &Asker,
) -> Result<Status, Error> {
    assess(protocol, &[history], asker).await.remove(0)
}

/// Where each message stands. A step that is offered has passed its simulation, and has its gas limit.
pub fn assess<'a>(
    protocol: &'a dyn Protocol,
    batch: &'a [&'a History],
    asker: &'a Asker,
) -> BoxFuture<'a, Vec<Result<Status, Error>>> {
    async move {
        let mut statuses = protocol.next(batch, asker).await;
        let steps = steps(&statuses);
        let needs =
            gas::needed(&Vec::from_iter(steps.iter().map(|(action, _)| &**action)), asker).await;
        let (cap, mut failed) = (asker.gas.max.unwrap_or(u64::MAX), Vec::new());
        for ((action, members), need) in steps.into_iter().zip(needs) {
            // Near the cap on one transaction, a later message could be starved by the earlier ones.
            let is_light = need.as_ref().is_ok_and(|gas| *gas <= cap.min(MAX_GAS / 2));
            let has_suspect =
                members.iter().any(|index| asker.suspects.contains(&batch[*index].key()));
            if members.len() > 1 && (has_suspect || !is_light) {
                // Halved, so that a message which fails holds up no other.
                for half in members.chunks(members.len().div_ceil(2)) {
                    let histories = Vec::from_iter(half.iter().map(|index| batch[*index]));
                    for (index, status) in
                        half.iter().zip(assess(protocol, &histories, asker).await)
                    {
                        statuses[*index] = status;
                    }
                }
                continue;
            }
            let index = members[0];
            match (need, &statuses[index]) {
                (Ok(gas), Ok(status)) if gas > cap => {
                    statuses[index] = Ok(status
                        .clone()
                        .failing(format!("it needs more than {cap} gas; raise --max-gas")));
                }
                (Ok(gas), _) => {
                    let fixed = asker.gas.fixed.filter(|_| action.delivers);
                    action
                        .gas_limit
                        .get_or_init(|| fixed.unwrap_or(Sender::headroom(gas).min(cap)));
                }
                (Err(error), Ok(status)) if !is_the_nodes_fault(&error) => {
                    failed.push((index, status.clone(), error))
                }
                (Err(error), _) => statuses[index] = Err(error.into()),
            }
        }
        let explained = Vec::from_iter(failed.into_iter().map(|(index, status, error)| {
            protocol.explain(batch[index], status, error, asker).map(move |status| (index, status))
        }));
        for (index, status) in stream::iter(explained).buffered(AT_ONCE).collect::<Vec<_>>().await {
            statuses[index] = status;
        }
        statuses
    }
    .boxed()
}

pub(super) fn is_the_nodes_fault(error: &ChainError) -> bool {
    error.is_transient() || error.cause() == Some(crosstie_chain::Cause::Behind)
}

/// Each transaction that is offered, with the positions of the messages that it takes on.
pub(super) fn steps(statuses: &[Result<Status, Error>]) -> Vec<(Arc<Action>, Vec<usize>)> {
    let mut steps: Vec<(Arc<Action>, Vec<usize>)> = Vec::new();
    for (index, status) in statuses.iter().enumerate() {
        let Ok(Status { next: Next::Send(action), .. }) = status else { continue };
        match steps.iter_mut().find(|(known, _)| Arc::ptr_eq(known, action)) {
            Some((_, members)) => members.push(index),
            None => steps.push((action.clone(), vec![index])),
        }
    }
    steps
}
