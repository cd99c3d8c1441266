//! How far a message has come, and what takes it on.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use alloy_primitives::Address;
use crosstie_chain::{Call, Chain};
use serde::{Deserialize, Serialize};

use crate::Place;

/// How far a message of any protocol has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    /// It is on its source chain.
    Sent,
    /// A verifier has passed its block.
    Verified,
    /// Its destination has a proof of it, or would take one.
    Proven,
    /// Its delivery is on its way into a block, or into the index.
    Relaying,
    /// It has arrived.
    Confirmed,
    /// It fails on its destination.
    Failed,
    /// Its destination no longer accepts it.
    Expired,
    /// It has expired, and what it carried is back with its sender.
    Refunded,
    /// Its source no longer has it.
    Reorged,
}

/// Where a message stands now.
#[derive(Clone, Debug)]
pub struct Status {
    /// Its stage.
    pub stage: Stage,
    /// Its protocol's own word for where it stands, which commands print.
    pub name: &'static str,
    /// Why it waits or fails.
    pub reason: Option<String>,
    /// Whether that is a service which fails, so that a relayer cannot do its job.
    pub is_outage: bool,
    /// What happens next.
    pub next: Next,
    /// Where it ran on its destination, if that is known.
    pub arrival: Option<Place>,
    /// The command that takes it on.
    pub fix: Option<Fix>,
    /// The step that would fail.
    pub attempt: Option<Arc<Action>>,
}

/// What happens next to a message.
#[derive(Clone, Debug)]
pub enum Next {
    /// Nothing: it is over. It succeeded unless its status has a reason.
    Done,
    /// It goes on by itself.
    Wait(Wait),
    /// Anyone can send its next step, which was not built because the asker only looks.
    Ready,
    /// This transaction takes it on. Messages that travel together share one.
    Send(Arc<Action>),
    /// It cannot go on until somebody removes the cause.
    Blocked,
}

/// How a message waits.
#[derive(Clone, Copy, Debug)]
pub struct Wait {
    /// The time on its destination before which it cannot go on.
    pub until: Option<u64>,
    /// The longest sensible pause before asking again.
    pub retry: Duration,
    /// Whether somebody may have to act. A relayer logs that, and a command does not wait for it.
    pub is_trouble: bool,
}

/// A command that the user can run.
#[derive(Clone, Debug)]
pub struct Fix {
    /// What follows the program's name.
    pub words: String,
    /// The flags that must name a chain's URL, with that chain.
    pub chains: Vec<(&'static str, u64)>,
}

/// A transaction that takes messages on.
#[derive(Debug)]
pub struct Action {
    /// Where it goes.
    pub chain: Chain,
    /// What it calls.
    pub call: Call,
    /// Whether it delivers. Then it runs a stranger's code, and is its messages' last step.
    pub delivers: bool,
    /// Whether it is no delivery, and yet makes a call whose failure it would survive.
    pub may_be_starved: bool,
    /// Whether it revives a blocked message, which is done only when the user asks.
    pub is_remedy: bool,
    /// Gas that is mostly enough, which saves an estimate.
    pub usual_gas: Option<u64>,
    /// Whether it runs only a bridge and its token, so that alike calls behave alike with any gas.
    pub is_transfer: bool,
    /// A rich account to simulate from, if a node gives the call only the gas that its sender can pay for.
    pub rich_account: Option<Address>,
    /// What a relayer logs once it is mined, such as "proven".
    pub outcome: Option<&'static str>,
    /// Its gas limit, once the driver has simulated it.
    pub gas_limit: OnceLock<u64>,
}

impl Action {
    /// A step that is none of the special kinds.
    pub fn new(chain: &Chain, call: Call) -> Self {
        Self {
            chain: chain.clone(),
            call,
            delivers: false,
            may_be_starved: false,
            is_remedy: false,
            usual_gas: None,
            is_transfer: false,
            rich_account: None,
            outcome: None,
            gas_limit: OnceLock::new(),
        }
    }
}

impl From<Action> for Next {
    fn from(action: Action) -> Self {
        Self::Send(Arc::new(action))
    }
}

impl Next {
    /// A wait that needs nobody.
    pub fn wait(retry: Duration, until: Option<u64>) -> Self {
        Self::Wait(Wait { until, retry, is_trouble: false })
    }
}

impl Status {
    /// One with no reason, arrival or fix.
    pub fn new(stage: Stage, name: &'static str, next: Next) -> Self {
        Self {
            stage,
            name,
            reason: None,
            is_outage: false,
            next,
            arrival: None,
            fix: None,
            attempt: None,
        }
    }

    /// Adds the reason.
    pub fn because(self, reason: impl ToString) -> Self {
        Self { reason: Some(reason.to_string()), ..self }
    }

    /// The same message, when its next step would fail.
    pub fn failing(self, reason: impl ToString) -> Self {
        let attempt = if let Next::Send(action) = self.next { Some(action) } else { None };
        Self { stage: Stage::Failed, name: "failing", next: Next::Blocked, attempt, ..self }
            .because(reason)
    }

    /// The call trace of the step that would fail; or one line that says why there is none.
    pub async fn trace(&self) -> Vec<String> {
        let Some(action) = &self.attempt else { return Vec::new() };
        match action.chain.rpc.trace(action.rich_account.unwrap_or_default(), &action.call).await {
            Ok(trace) => trace.lines(),
            Err(error) => {
                vec![format!("The node of chain {} gives no trace: {error}", action.chain.id)]
            }
        }
    }

    /// Whether it has arrived and is known to have succeeded.
    pub fn is_success(&self) -> bool {
        matches!(self.next, Next::Done) && self.reason.is_none()
    }
}
