//! Asks the chains what the logs cannot say: a token's name, and why an item has not arrived.

use std::{
    convert::Infallible,
    sync::Arc,
    time::{Duration, Instant},
};

use alloy_primitives::Address;
use crosstie_artifacts::{
    abi::{decimalsCall, nameCall, symbolCall},
    command_name, printable,
};
use crosstie_chain::{Chain, Error as ChainError};
use crosstie_messaging::{Asker, Audience, Fix, History, Next, Stage, Wait, driver};
use futures::future::try_join_all;
use tokio::time::{sleep, timeout};

use super::{Inner, Item, item::Metadata, lock, sql::Due};
use crate::Error;

/// So many items are probed in each round, which bounds the load on the nodes.
const AT_ONCE: usize = 8;
const ROUND: Duration = Duration::from_millis(200);
const PATIENCE: Duration = Duration::from_secs(15);
/// An item waits this much longer after each probe, up to `MAX_WAIT`.
const STEP: Duration = Duration::from_millis(250);
const MAX_WAIT: Duration = Duration::from_secs(30);
/// How often the name of a token is asked for, when its transfer goes to an unmonitored chain.
const UNMONITORED_PROBES: u32 = 8;
const MAX_TOKENS: usize = 4096;

pub(super) async fn run(monitor: Arc<Inner>) -> Result<Infallible, Error> {
    loop {
        let round = monitor.store.due_items(AT_ONCE)?;
        if round.is_empty() {
            let wait = monitor.store.next_probe()?.unwrap_or(MAX_WAIT);
            let _ = timeout(wait, monitor.scheduled.notified()).await;
            continue;
        }
        let backlog = round.len() == AT_ONCE;
        try_join_all(round.iter().map(|due| monitor.probe(due, backlog))).await?;
        sleep(ROUND).await;
    }
}

/// `None` for a token that does not answer a getter.
fn optional<T>(answer: Result<T, ChainError>) -> Result<Option<T>, ChainError> {
    match answer {
        Err(error) if error.is_transient() => Err(error),
        answer => Ok(answer.ok()),
    }
}

impl Inner {
    async fn probe(&self, due: &Due, backlog: bool) -> Result<(), Error> {
        let mut item = due.item.clone();
        let unmonitored = self.unmonitored(&item);
        if unmonitored.is_some() && item.received.is_none() {
            item.enter(Stage::Sent, unmonitored.clone());
        }
        // A chain that does not answer is reported with its head, and the item stays as it was.
        let over = match timeout(PATIENCE, self.ask(&mut item, due.history.as_ref(), backlog)).await
        {
            Ok(Ok(())) => item.is_over() || unmonitored.is_some(),
            Ok(Err(error @ Error::Messaging(crosstie_messaging::Error::Store(_)))) => {
                return Err(error);
            }
            Ok(Err(_)) | Err(_) => unmonitored.is_some() && due.probes + 1 >= UNMONITORED_PROBES,
        };
        let again =
            (!over).then(|| STEP.saturating_mul(due.probes.saturating_add(1)).min(MAX_WAIT));
        if self.store.probed(due, &mut item, again)? && item != due.item {
            self.announce(item);
        }
        Ok(())
    }

    async fn ask(
        &self,
        item: &mut Item,
        history: Option<&History>,
        backlog: bool,
    ) -> Result<(), Error> {
        if let Some(source) = item.source.parse().ok().and_then(|id| self.chains.get(&id))
            && let Some(asset) = &mut item.asset
            && let Some(token) = asset.address
        {
            asset.label(self.metadata(source, token).await?);
        }
        match history {
            _ if item.received.is_some() && item.is_over() => Ok(()),
            _ if self.unmonitored(item).is_some() => Ok(()),
            // Simulating what a relayer is about to deliver would only slow the destination.
            _ if backlog && lock(&self.flows).is_queued(item, Instant::now()) => Ok(()),
            Some(history) => self.update(item, history).await,
            None => Ok(()),
        }
    }

    async fn metadata(&self, chain: &Chain, token: Address) -> Result<Metadata, Error> {
        if let Some(known) = lock(&self.tokens).get(&(chain.id, token)) {
            return Ok(known.clone());
        }
        let rpc = &chain.rpc;
        let (name, symbol, decimals) = tokio::join!(
            rpc.read(token, nameCall {}),
            rpc.read(token, symbolCall {}),
            rpc.read(token, decimalsCall {})
        );
        let text = |answer| optional::<String>(answer).map(|text| text.as_deref().map(printable));
        let metadata =
            Metadata { name: text(name)?, symbol: text(symbol)?, decimals: optional(decimals)? };
        let mut tokens = lock(&self.tokens);
        if tokens.len() >= MAX_TOKENS {
            tokens.clear();
        }
        tokens.insert((chain.id, token), metadata.clone());
        Ok(metadata)
    }

    /// A command for the user's shell. URLs may hold keys, so it names variables for them.
    fn command(&self, Fix { words, chains }: Fix) -> String {
        let flags = self.config.devnet_flags.clone().unwrap_or_else(|| {
            chains.iter().map(|(flag, id)| format!(" --{flag} \"$RPC_{id}\"")).collect()
        });
        format!("{} {words}{flags}", command_name())
    }

    /// Puts an item where its protocol says that it stands.
    async fn update(&self, item: &mut Item, history: &History) -> Result<(), Error> {
        let destination = item.destination.parse().ok().and_then(|id| self.chains.get(&id));
        let Some((protocol, destination)) = self.protocol(item.protocol).zip(destination) else {
            return Ok(());
        };
        let (asker, start) = (Asker::new(Audience::Tracker), history.latest());
        let status = driver::status(&*protocol, history, &asker).await?;
        let is_verified = self.passes(item, Stage::Verified)
            && self.verified(start.chain)?.is_some_and(|last| last >= start.log.block_number);
        let is_same_failure =
            status.attempt.is_some() && item.reason == status.reason && !item.trace.is_empty();
        let trace = if is_same_failure { item.trace.clone() } else { status.trace().await };
        match (status.arrival, status.stage) {
            (Some(place), stage) => {
                item.arrive(place, status.reason.as_deref().filter(|_| stage == Stage::Failed))
            }
            (None, Stage::Sent) if is_verified => item.enter(Stage::Verified, status.reason),
            (None, stage) => item.enter(stage, status.reason),
        }
        item.trace = trace;
        item.fix = status.fix.map(|fix| self.command(fix));
        item.expected_wait = match status.next {
            Next::Wait(Wait { until: Some(at), .. }) => {
                Some(at.saturating_sub(asker.clock(destination).await?))
            }
            Next::Done | Next::Blocked => None,
            _ => self.store.percentiles((start.chain, destination.id))?.map(|all| all.p50),
        };
        Ok(())
    }
}
