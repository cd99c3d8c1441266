//! Asks the chains what the logs cannot say: a token's name, and why an item has not arrived.

use std::{
    convert::Infallible,
    sync::Arc,
    time::{Duration, Instant},
};

use alloy_primitives::{Address, B256};
use alloy_sol_types::SolEvent;
use crosstie_artifacts::{
    abi::{decimalsCall, nameCall, symbolCall},
    printable,
};
use crosstie_chain::{Call, Chain, Error as ChainError, Tag};
use crosstie_protocol::{
    Invalid, Version,
    abi::successfulMessagesCall,
    rollup::{Deposit, Withdrawal, abi::WithdrawalFinalized},
};
use futures::future::try_join_all;
use tokio::time::{sleep, timeout};

use super::{
    Inner, Item, Place,
    describe::Crossing,
    item::{Metadata, Stage},
    lock,
};
use crate::{
    Error, Record, command_name,
    lane::Lane,
    rollup::{self, Failure, Rollup, succeeded},
    stage,
    store::{BridgeLog, Due, Trace},
};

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
const CALL_FAILED: &str = "it arrived, but the call that it carried failed";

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
        let over = match timeout(PATIENCE, self.ask(&mut item, &due.trace, backlog)).await {
            Ok(Ok(())) => item.is_over() || unmonitored.is_some(),
            Ok(Err(error @ Error::Store(_))) => return Err(error),
            Ok(Err(_)) | Err(_) => unmonitored.is_some() && due.probes + 1 >= UNMONITORED_PROBES,
        };
        let again =
            (!over).then(|| STEP.saturating_mul(due.probes.saturating_add(1)).min(MAX_WAIT));
        if self.store.probed(due, &mut item, again)? && item != due.item {
            self.announce(item);
        }
        Ok(())
    }

    async fn ask(&self, item: &mut Item, trace: &Trace, backlog: bool) -> Result<(), Error> {
        if let Some(source) = item.source.parse().ok().and_then(|id| self.chains.get(&id))
            && let Some(asset) = &mut item.asset
            && let Some(token) = asset.address
        {
            asset.label(self.metadata(source, token).await?);
        }
        match trace {
            _ if item.received.is_some() && item.is_over() => Ok(()),
            _ if self.unmonitored(item).is_some() => Ok(()),
            // Simulating what a relayer is about to deliver would only slow the destination.
            _ if backlog && lock(&self.flows).is_queued(item, Instant::now()) => Ok(()),
            Trace::Message { latest, .. } => self.message_stage(item, latest).await,
            Trace::Bridge(logs) => match self.crossing(logs) {
                Some((rollup, _, Crossing::Deposit(deposit))) => {
                    self.deposit_stage(item, rollup, &deposit).await
                }
                Some((rollup, _, Crossing::Withdrawal(withdrawal))) => {
                    self.withdrawal_stage(item, rollup, &withdrawal, logs).await
                }
                None => Ok(()),
            },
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
    fn command(&self, words: &str, chains: &[(&str, &str)]) -> Option<String> {
        let flags = self.config.devnet_flags.clone().unwrap_or_else(|| {
            chains.iter().map(|(flag, id)| format!(" --{flag} \"$RPC_{id}\"")).collect()
        });
        Some(format!("{} {words}{flags}", command_name()))
    }

    async fn message_stage(
        &self,
        item: &mut Item,
        Record { sent, transaction, .. }: &Record,
    ) -> Result<(), Error> {
        let (routes, source) = (&self.config.routes, sent.id.chain_id.to());
        let Some(destination) = item.destination.parse().ok().and_then(|id| routes.chains.get(&id))
        else {
            return Ok(());
        };
        let native = matches!(routes.lane, Lane::Native);
        let verified = self.verified(source)?.is_some_and(|last| last >= sent.id.block_number);
        let waiting = if verified { Stage::Verified } else { Stage::Sent };
        let stage = routes.stage_on(destination, sent, Address::ZERO).await?;
        // Asked second, since a relay that is pending can make the simulated one fail.
        let delivered =
            Call::new(sent.id.origin, &successfulMessagesCall { messageHash: item.hash });
        let pending =
            optional(destination.rpc.simulate_at(Address::ZERO, &delivered, Tag::Pending).await)?;
        let (stage, reason) = match stage {
            stage::Stage::Relayed(_) => (Stage::Confirmed, None),
            _ if pending.is_some_and(|word| word[..] == B256::with_last_byte(1)) => {
                (Stage::Relaying, None)
            }
            stage::Stage::Ready(_) => (if native { waiting } else { Stage::Proven }, None),
            stage::Stage::Waiting(why) => (Stage::Sent, Some(why)),
            stage::Stage::Failing(why) => (Stage::Failed, Some(why)),
            stage::Stage::Invalid(why) => match why {
                Invalid::TooEarly { .. } | Invalid::FromTheFuture { .. } => {
                    (waiting, Some(why.to_string()))
                }
                Invalid::Expired { window, .. } => {
                    (Stage::Expired, Some(format!("it was not delivered within {window} s")))
                }
                Invalid::ExpiredForGood { limit, .. } => (
                    Stage::Expired,
                    Some(format!(
                        "it was not delivered within {limit} s; {}",
                        stage::REFUND_ADVICE
                    )),
                ),
                why => (Stage::Failed, Some(why.to_string())),
            },
        };
        item.enter(stage, reason);
        let is_lost = stage == Stage::Expired && routes.rules.version != Version::Classic;
        if !matches!(stage, Stage::Confirmed | Stage::Relaying) && !is_lost {
            let flags = match &routes.lane {
                Lane::Native if stage == Stage::Expired => " --resend".into(),
                Lane::Native => String::new(),
                Lane::Proven(lane) => (1..=lane.attesters.len().max(1))
                    .map(|number| format!(" --attester \"$ATTESTER_{number}\""))
                    .collect(),
            };
            let chains = [("rpc-url", &*item.source), ("rpc-url", &*item.destination)];
            item.fix = self.command(&format!("relay {transaction}{flags}"), &chains);
        }
        if !matches!(stage, Stage::Confirmed | Stage::Failed | Stage::Expired) {
            item.expected_wait =
                self.store.percentiles((source, destination.id))?.map(|all| all.p50);
        }
        Ok(())
    }

    async fn deposit_stage(
        &self,
        item: &mut Item,
        rollup: &Rollup,
        deposit: &Deposit,
    ) -> Result<(), Error> {
        let Some(receipt) = rollup.deposit_receipt(deposit).await? else {
            item.expected_wait =
                self.store.percentiles((rollup.l1.id, rollup.l2.id))?.map(|all| all.p50);
            return Ok(());
        };
        let (transaction, block) = (receipt.transaction_hash, receipt.block_number);
        let timestamp = rollup.l2.rpc.header_at(block).await?.timestamp;
        let worked = transaction == item.hash && succeeded(&receipt);
        item.arrive(Place { transaction, block, timestamp }, (!worked).then_some(CALL_FAILED));
        Ok(())
    }

    async fn withdrawal_stage(
        &self,
        item: &mut Item,
        rollup: &Rollup,
        withdrawal: &Withdrawal,
        logs: &[BridgeLog],
    ) -> Result<(), Error> {
        let end = logs.iter().find(|end| end.log.address == rollup.contracts.portal);
        let mut words = format!("withdraw resume {}", item.sent.transaction);
        match (rollup.stage(withdrawal, item.sent.block, None).await?, end) {
            (rollup::Stage::Finalized { .. } | rollup::Stage::Failed(_), None) => {
                item.enter(Stage::Relaying, None);
                return Ok(());
            }
            (rollup::Stage::Failed(failure @ Failure::Replayable), Some(end)) => {
                item.arrive(end.place(), Some(&failure.to_string()));
                words += " --replay";
            }
            (rollup::Stage::Failed(_) | rollup::Stage::Finalized { .. }, Some(end)) => {
                let event = WithdrawalFinalized::decode_log_data(&end.log.content());
                let failure =
                    event.is_ok_and(|event| !event.success).then(|| Failure::Final.to_string());
                item.arrive(end.place(), failure.as_deref());
                return Ok(());
            }
            (rollup::Stage::WaitingToProve(delay), _) => {
                item.enter(Stage::Sent, Some(delay.to_string()))
            }
            (rollup::Stage::ReadyToProve(_), _) => {
                item.enter(Stage::Sent, Some("it is ready to prove".into()))
            }
            (rollup::Stage::WaitingToFinalize(delay, at), _) => {
                item.enter(Stage::Proven, Some(delay.to_string()));
                item.expected_wait = Some(at.saturating_sub(rollup.l1.rpc.clock().await?));
            }
            (rollup::Stage::ReadyToFinalize(_), _) => {
                item.enter(Stage::Proven, Some("it is ready to finalize".into()))
            }
        }
        let chains = [("rpc-url", &*item.source), ("l1-rpc-url", &*item.destination)];
        item.fix = self.command(&words, &chains);
        Ok(())
    }
}
