//! Where each message of a lane stands, and the call that delivers it.

use std::{collections::BTreeMap, time::Duration};

use alloy_primitives::{Address, B256};
use alloy_sol_types::SolError;
use crosstie_artifacts::command_name;
use crosstie_chain::{Call, Error as ChainError, Tag};
use crosstie_messaging::{Action, Asker, Audience, Error, History, Next, Refunds, Stage, Status};
use crosstie_protocol::{
    Execution, Invalid,
    abi::{MessageAlreadyRelayed, successfulMessagesCall},
    addresses::{ETH_BRIDGE, ETH_LIQUIDITY, TOKEN_BRIDGE},
};

use super::{
    Interop,
    adapters::{Adapted, awaited},
    answers,
    lane::Lane,
    proven,
    refund::Refund,
    route::{Routed, SOON, find_delivery},
};
use crate::rollup::is_premature;

/// Enough for a transfer of tokens or ETH, with its proxies, to a new holder.
const USUAL_GAS: u64 = 200_000;
/// How many seconds before its expiry a relayer last sends a message to a live chain.
const EXPIRY_MARGIN: u64 = 300;

/// One round of questions about a lane.
#[derive(Clone, Copy)]
pub(super) struct Steps<'a> {
    pub(super) interop: &'a Interop,
    pub(super) asker: &'a Asker,
}

impl<'a> Steps<'a> {
    pub(super) async fn next(self, batch: &'a [&'a History]) -> Vec<Result<Status, Error>> {
        let (mut statuses, mut unproven) = (BTreeMap::new(), Vec::new());
        for (index, history) in batch.iter().enumerate() {
            match Routed::new(&self.interop.chains, history) {
                Err(status) => drop(statuses.insert(index, Ok(*status))),
                Ok(message) => match self.without_proof(&message).await.transpose() {
                    Some(status) => drop(statuses.insert(index, status)),
                    None => unproven.push((index, message)),
                },
            }
        }
        if let Lane::Proven(lane) = &self.interop.lane {
            let (indices, messages): (Vec<usize>, Vec<_>) =
                unproven.iter().map(|(index, message)| (index, message)).unzip();
            statuses.extend(
                indices.into_iter().zip(proven::statuses(lane, &messages, self.asker).await),
            );
        }
        statuses.into_values().collect()
    }

    /// A message's status, unless that depends on a proof of its receipt.
    async fn without_proof(&self, message: &Routed<'_>) -> Result<Option<Status>, Error> {
        if let Some(delivered) = self.outcome(message).await? {
            return Ok(Some(delivered));
        }
        let period = match &self.interop.lane {
            Lane::Native => return self.native(message).await.map(Some),
            Lane::Proven(lane) => lane.expiry_period,
        };
        let Some(period) = period else { return Ok(None) };
        let clock = self.asker.clock(message.destination).await?;
        match clock.saturating_sub(message.sent.id.timestamp) {
            age if age > period => self.refund(message, age, period).await.map(Some),
            age => Ok(self.too_early_to_refund(period - age)),
        }
    }

    async fn refund(&self, message: &Routed<'_>, age: u64, limit: u64) -> Result<Status, Error> {
        let refund = Refund { interop: self.interop, message, asker: self.asker };
        refund.status(self.lateness(age, limit)).await
    }

    /// The status of a message that has `left` seconds to run, for an asker that only refunds.
    fn too_early_to_refund(&self, left: u64) -> Option<Status> {
        let reason = format!("it has not expired, and can be delivered for {left} s more");
        (self.asker.refunds == Refunds::Only)
            .then(|| Status::new(Stage::Sent, "waiting", Next::Blocked).because(reason))
    }

    pub(super) async fn explain(
        self,
        history: &'a History,
        status: Status,
        error: ChainError,
    ) -> Result<Status, Error> {
        let is_repeat = matches!(&error, ChainError::Reverted(data) if data[..] == MessageAlreadyRelayed::SELECTOR);
        let message = match Routed::new(&self.interop.chains, history) {
            Ok(message) => message,
            Err(status) => return Ok(*status),
        };
        // It may have been delivered since the last look. If a step is still offered, that is its answer's.
        let status = match self.outcome(&message).await? {
            Some(answer @ Status { next: Next::Send(_), .. }) if !is_repeat => answer,
            Some(Status { next: Next::Send(_), .. }) => return Ok(relaying()),
            Some(delivered) => return Ok(delivered),
            None => status,
        };
        if let ChainError::Reverted(data) = &error
            && let Some(awaited) = awaited(data)
        {
            let age = self
                .asker
                .clock(message.destination)
                .await?
                .saturating_sub(message.sent.id.timestamp);
            // An old message may wait for ever, so it is asked about less often.
            let retry = if message.destination.is_dev {
                SOON
            } else {
                Duration::from_secs((age / 20).max(1))
            };
            let waiting =
                Status { name: "waiting", next: Next::wait(retry, None), fix: None, ..status };
            return Ok(waiting.because(format!("it waits for {awaited}")));
        }
        let over_the_cap = match &self.interop.lane {
            Lane::Proven(lane) => proven::over_the_cap(lane, &message, &error),
            Lane::Native => None,
        };
        Ok(match over_the_cap {
            Some(waiting) => waiting,
            None if is_repeat => relaying(),
            None if status.stage == Stage::Expired && self.interop.has_refunds() => {
                self.explain_refund(&message, status, error).await?
            }
            None => status.failing(error),
        })
    }

    /// A step of a refund may fail because it is early, or because somebody else took it first.
    async fn explain_refund(
        &self,
        message: &Routed<'_>,
        status: Status,
        error: ChainError,
    ) -> Result<Status, Error> {
        let has_moved = |now: Status| now.name != status.name;
        if is_premature(&error) || self.without_proof(message).await?.is_some_and(has_moved) {
            return Ok(Status { next: Next::wait(SOON, None), ..status });
        }
        let reason =
            format!("{}, which fails: {error}", status.reason.as_deref().unwrap_or_default());
        Ok(Status { next: Next::Blocked, ..status }.because(reason))
    }

    /// The status of a delivered message, or of the exchange that it began. A relayer takes each answer by itself.
    async fn outcome(&self, message: &Routed<'_>) -> Result<Option<Status>, Error> {
        let delivered = self.delivered(message).await?;
        let is_over = delivered.as_ref().is_some_and(Status::is_success)
            && self.asker.audience != Audience::Relayer;
        match is_over
            .then(|| Adapted::of(&message.sent.message))
            .flatten()
            .filter(|own| own.answer().is_some())
        {
            Some(own) => answers::status(self.interop, message, &own, self.asker).await.map(Some),
            None => Ok(delivered),
        }
    }

    /// The status of a message that is delivered, or about to be. A relayer saves this read, and
    /// learns the same from its simulation.
    async fn delivered(&self, message: &Routed<'_>) -> Result<Option<Status>, Error> {
        let Routed { history, sent, destination, .. } = message;
        let relayed =
            |arrival| Status { arrival, ..Status::new(Stage::Confirmed, "relayed", Next::Done) };
        if let Some(end) = &history.end {
            return Ok(Some(relayed(Some(end.place()))));
        }
        let (rpc, getter) =
            (&destination.rpc, successfulMessagesCall { messageHash: history.key().hash });
        Ok(match self.asker.audience {
            Audience::Relayer => None,
            Audience::Command => match rpc.try_read(sent.id.origin, getter).await? {
                Some(true) => Some(relayed(find_delivery(message).await)),
                Some(false) => None,
                None => return Err(self.interop.lane.missing_on(destination.id)),
            },
            Audience::Tracker if rpc.read(sent.id.origin, getter.clone()).await? => {
                Some(relayed(None))
            }
            Audience::Tracker => {
                let call = Call::new(sent.id.origin, &getter);
                match rpc.simulate_at(Address::ZERO, &call, Tag::Pending).await {
                    Err(error) if error.is_transient() => return Err(error.into()),
                    word => {
                        word.is_ok_and(|word| word[..] == B256::with_last_byte(1)).then(relaying)
                    }
                }
            }
        })
    }

    async fn native(&self, message: &Routed<'_>) -> Result<Status, Error> {
        let (Routed { sent, destination, .. }, rules) = (message, &self.interop.rules);
        let timestamp = match rules.route(sent.id.chain_id, destination.id) {
            Ok(_) => self.asker.advance_clock(destination, sent.id.timestamp).await?,
            Err(_) => self.asker.clock(destination).await?,
        };
        // A live chain may take a while to include a transaction.
        let has_margin = self.asker.audience == Audience::Relayer && !destination.is_dev;
        let margin = if has_margin { EXPIRY_MARGIN.min(rules.expiry_window / 10) } else { 0 };
        let admit = |timestamp| {
            rules.admit(
                &sent.declaration(),
                Execution { chain_id: destination.id, timestamp },
                sent.evidence(),
            )
        };
        let status = match admit(timestamp).and_then(|()| admit(timestamp.saturating_add(margin))) {
            Ok(()) => {
                let action = Action {
                    delivers: true,
                    usual_gas: Some(USUAL_GAS),
                    is_transfer: [TOKEN_BRIDGE, ETH_BRIDGE].contains(&sent.message.target),
                    // A native delivery is simulated with a fee. This account is rich on every interop chain.
                    rich_account: Some(ETH_LIQUIDITY),
                    ..Action::new(destination, Call::relay(sent))
                };
                Status::new(Stage::Sent, "ready", action.into())
            }
            Err(why @ (Invalid::TooEarly { .. } | Invalid::FromTheFuture { .. })) => {
                Status::new(Stage::Sent, "waiting", Next::wait(SOON, None)).because(why)
            }
            Err(Invalid::Expired { age, window }) => {
                return self.revivable(message, age, window).await;
            }
            Err(Invalid::ExpiredForGood { age, limit }) => {
                return self.refund(message, age, limit).await;
            }
            Err(why) => Status::new(Stage::Failed, "refused", Next::Blocked).because(why),
        };
        let left = (sent.id.timestamp + rules.admission_window()).saturating_sub(timestamp);
        Ok(match self.too_early_to_refund(left) {
            Some(too_early) if status.stage == Stage::Sent => too_early,
            _ => Status { fix: Some(message.fix("")), ..status },
        })
    }

    /// A classic message that has expired, and may be sent again.
    async fn revivable(
        &self,
        message: &Routed<'_>,
        age: u64,
        window: u64,
    ) -> Result<Status, Error> {
        let (Routed { history, sent, destination, .. }, mut next) = (message, Next::Blocked);
        if self.asker.wants_remedy {
            let source = message.source;
            // Or the new log could be as old as the first, by the destination's clock.
            self.asker.advance_clock(source, self.asker.clock(destination).await?).await?;
            let call = Call::raw(sent.id.origin, sent.message.resend_calldata());
            next = Action { is_remedy: true, ..Action::new(source, call) }.into();
        }
        let advice = match self.asker.audience {
            Audience::Command => "; revive it with `relay --resend`".into(),
            Audience::Relayer => {
                let transaction = history.latest().log.transaction_hash;
                format!("; revive it with `{} relay --resend {transaction}`", command_name())
            }
            Audience::Tracker => String::new(),
        };
        let status = Status::new(Stage::Expired, "expired", next)
            .because(self.lateness(age, window) + &advice);
        Ok(Status { fix: Some(message.fix(" --resend")), ..status })
    }

    /// Only a command gives the age, since the others would report it anew each second.
    fn lateness(&self, age: u64, limit: u64) -> String {
        match self.asker.audience {
            Audience::Command => format!("it is {age} s old and the limit is {limit} s"),
            Audience::Tracker => format!("it was not delivered within {limit} s"),
            Audience::Relayer => "it has expired, or is about to".into(),
        }
    }
}

fn relaying() -> Status {
    Status::new(Stage::Relaying, "waiting", Next::wait(SOON, None))
}
