//! The steps by which a transfer comes back once its message can no longer be delivered.

use std::time::Duration;

use crosstie_artifacts::{
    abi::{expiryPeriodCall, refundedCall},
    command_name,
};
use crosstie_chain::{Call, Chain};
use crosstie_messaging::{Action, Asker, Audience, Error, Fix, Next, Refunds, Stage, Status, Wait};
use crosstie_protocol::{
    abi::{expiredMessagesCall, successfulMessagesCall},
    addresses::ETH_BRIDGE,
};
use crosstie_sim::refund_call;

use super::{
    Interop,
    adapters::Adapted,
    export::{self, Export},
    lane::{Lane, ProvenLane},
    route::{Routed, SOON},
};
use crate::sources::Unproven;

const LAGOON_STEPS: &[&str] = &["export", "prove", "finalize", "expire", "refund"];
const PROVEN_STEPS: &[&str] = &["expire", "refund"];
/// The longest pause while a step waits on a live chain.
const PATIENTLY: Duration = Duration::from_secs(60);

/// One message on a lane with expiry.
pub(super) struct Refund<'a> {
    pub(super) interop: &'a Interop,
    pub(super) message: &'a Routed<'a>,
    pub(super) asker: &'a Asker,
}

/// The next step of a refund.
struct Step {
    /// Its word among the lane's steps.
    word: &'static str,
    /// The name of the status.
    name: &'static str,
    next: Next,
    /// What it waits for, if anything.
    detail: Option<String>,
}

impl Refund<'_> {
    /// Where the refund stands. `lateness` says why the message cannot be delivered.
    pub(super) async fn status(&self, lateness: String) -> Result<Status, Error> {
        let Routed { history, sent, source, destination, .. } = self.message;
        let command = format!("refund {}", history.first.log.transaction_hash);
        if self.asker.account.is_some() && self.asker.refunds == Refunds::Never {
            let reason = format!("{lateness}; `{} {command}` refunds a transfer", command_name());
            return Ok(Status::new(Stage::Expired, "expired", Next::Blocked).because(reason));
        }
        let (messenger, hash) = (sent.id.origin, history.key().hash);
        // A relayer has not asked this yet.
        if destination.rpc.read(messenger, successfulMessagesCall { messageHash: hash }).await? {
            return Ok(Status::new(Stage::Confirmed, "relayed", Next::Done));
        }
        let is_expired = source.rpc.read(messenger, expiredMessagesCall { messageHash: hash });
        let step = match (is_expired.await?, &self.interop.lane) {
            (true, _) => match self.claim().await? {
                Ok(step) => step,
                Err(ending) => return Ok(ending),
            },
            (false, Lane::Native) => self.through_l1().await?,
            (false, Lane::Proven(lane)) => self.by_proof(lane).await?,
        };
        Ok(self.show(step, lateness, command))
    }

    fn show(&self, step: Step, lateness: String, command: String) -> Status {
        let (Routed { source, destination, .. }, Step { word, name, next, detail }) =
            (self.message, step);
        let mut chains = vec![("rpc-url", source.id), ("rpc-url", destination.id)];
        chains.extend(self.interop.l1.iter().map(|l1| ("l1-rpc-url", l1.id)));
        let (steps, flags) = match &self.interop.lane {
            Lane::Native => (LAGOON_STEPS, String::new()),
            Lane::Proven(lane) => (PROVEN_STEPS, lane.sources.attesters.flags()),
        };
        let number = steps.iter().take_while(|step| **step != word).count() + 1;
        let (count, all) = (steps.len(), steps.join(", "));
        let mut reason = format!("{lateness}. Refund step {number} of {count} ({all}) is {word}");
        reason.extend(detail.map(|detail| format!(": {detail}")));
        if self.asker.audience == Audience::Command && self.asker.account.is_none() {
            reason += &format!(". `{} {command}` takes every step", command_name());
        }
        let fix = Some(Fix { words: command + &flags, chains });
        Status { fix, ..Status::new(Stage::Expired, name, next).because(reason) }
    }

    /// A step that anyone can take now.
    fn ready(&self, [word, name, outcome]: [&'static str; 3], chain: &Chain, call: Call) -> Step {
        let action = Action { outcome: Some(outcome), ..Action::new(chain, call) };
        let next = self.asker.account.map_or(Next::Ready, |_| action.into());
        Step { word, name, next, detail: None }
    }

    fn waiting(&self, [word, name]: [&'static str; 2], until: Option<u64>, why: String) -> Step {
        let retry = if self.message.destination.is_dev { SOON } else { PATIENTLY };
        Step { word, name, next: Next::wait(retry, until), detail: Some(why) }
    }

    fn blocked(word: &'static str, why: String) -> Step {
        Step { word, name: "expired", next: Next::Blocked, detail: Some(why) }
    }

    /// The last step, or else how the message ended.
    async fn claim(&self) -> Result<Result<Step, Status>, Error> {
        let Routed { history, sent, source, .. } = self.message;
        let (bridge, getter) =
            (sent.message.sender, refundedCall { messageHash: history.key().hash });
        let adapted = Adapted::of(&sent.message);
        let recovery = adapted.as_ref().map(|_| (bridge, Adapted::recovery(&sent.message)));
        let claim = recovery.or_else(|| refund_call(&sent.message));
        let name = match adapted {
            Some(Adapted::Packet(_)) => "timed-out",
            Some(_) => "resent",
            None => "refunded",
        };
        let is_refunded = match claim {
            Some(_) => source.rpc.try_read(bridge, getter).await?,
            None => None,
        };
        let is_transfer = claim.is_some();
        let ending = |stage, name, why: &str| Status::new(stage, name, Next::Done).because(why);
        Ok(match claim.zip(is_refunded) {
            None if is_transfer => {
                Ok(Self::blocked("refund", format!("its bridge {bridge} has no refunds")))
            }
            None => Err(ending(
                Stage::Expired,
                "expired",
                "it has expired on its source too; it is no transfer, so only its sender can undo it",
            )),
            Some((_, true)) => Err(ending(Stage::Refunded, name, "it expired undelivered")),
            Some(((owner, _), _))
                if bridge == ETH_BRIDGE && self.asker.account.is_some_and(|own| own != owner) =>
            {
                let why = format!("only {owner} can take its ETH back; run `refund` with its key");
                Ok(Self::blocked("refund", why))
            }
            Some(((_, call), _)) => {
                Ok(self.ready(["refund", "ready-to-refund", "refunded"], source, call))
            }
        })
    }

    async fn by_proof(&self, lane: &ProvenLane) -> Result<Step, Error> {
        let Routed { history, sent, source, destination, .. } = self.message;
        let names = ["expire", "ready-to-expire", "expired"];
        if self.asker.account.is_none() && lane.sources.attesters.nodes.is_empty() {
            return Ok(self.ready(names, source, Call::default()));
        }
        let deadline = sent.id.timestamp.saturating_add(lane.expiry_period.unwrap_or_default());
        // A dev node's clock moves without a block.
        if self.asker.moves_clocks
            && destination.is_dev
            && destination.rpc.head().await?.timestamp <= deadline
        {
            destination.rpc.mine().await?;
        }
        Ok(match lane.expiry(history.key().hash, deadline, [source, destination]).await {
            Ok(call) => self.ready(names, source, call),
            Err(Unproven::Chain(error)) => return Err(error.into()),
            Err(why) => {
                let why = format!("it needs a believed block of chain {}; {why}", destination.id);
                self.waiting(["expire", "waiting-to-expire"], None, why)
            }
        })
    }

    async fn through_l1(&self) -> Result<Step, Error> {
        let Routed { sent, source, destination, .. } = self.message;
        let period = source.rpc.read(sent.id.origin, expiryPeriodCall {}).await?;
        let deadline = sent.id.timestamp.saturating_add(period.saturating_to());
        if self.asker.clock(destination).await? <= deadline {
            let id = destination.id;
            let why = format!("it waits until the clock of chain {id} has passed {deadline}");
            return Ok(self.waiting(["export", "waiting-to-export"], Some(deadline + 1), why));
        }
        let Some(l1) = &self.interop.l1 else {
            let why = "the L1 is needed to tell how far it has come; give --l1-rpc-url";
            return Ok(Self::blocked("export", why.into()));
        };
        let chains = [l1, *source, *destination];
        let Status { stage, name, reason, next, .. } =
            match export::find(&sent.message, deadline, chains, self.asker).await? {
                Export::Made(withdrawal) => *withdrawal,
                Export::Missing(call) => {
                    return Ok(self.ready(
                        ["export", "ready-to-export", "exported"],
                        destination,
                        call,
                    ));
                }
            };
        Ok(match (stage, next) {
            (Stage::Confirmed | Stage::Relaying, _) => {
                let why = format!("it waits for the L1's deposit to reach chain {}", source.id);
                self.waiting(["expire", "waiting-to-expire"], None, why)
            }
            (_, Next::Done) => Self::blocked("finalize", reason.unwrap_or_default()),
            (stage, next) => Step {
                word: if stage == Stage::Sent { "prove" } else { "finalize" },
                name,
                next: not_a_delivery(next),
                detail: reason,
            },
        })
    }
}

/// Finalizing is the last step of a withdrawal, but not of the message that it expires.
fn not_a_delivery(next: Next) -> Next {
    match next {
        Next::Send(action) => {
            let Action { chain, call, is_remedy, outcome, .. } = &*action;
            let step = Action::new(chain, call.clone());
            Action { is_remedy: *is_remedy, outcome: *outcome, may_be_starved: true, ..step }.into()
        }
        Next::Wait(wait) => Next::Wait(Wait { retry: wait.retry.min(PATIENTLY), ..wait }),
        next => next,
    }
}
