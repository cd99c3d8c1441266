//! Why something has no proof now, and what that means for its message.

use std::{fmt::Display, sync::Arc, time::Duration};

use crosstie_chain::{Call, Chain, Error as ChainError};
use crosstie_messaging::{Action, Asker, Next, Stage, Status};

/// The longest pause before a source is asked again on a dev node, and on a live chain.
const RETRY: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(30)];

/// Why something has no proof now.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Unproven {
    #[error(transparent)]
    Chain(#[from] ChainError),
    /// Somebody may have to act.
    #[error("{0}")]
    Because(String),
    /// Too few attesters sign, or would once the block is older.
    #[error("{0}")]
    Unattested(String),
    /// It only takes time.
    #[error("{0}")]
    NotYet(String),
    /// This call to the believer comes first.
    #[error("its block is yet to be recorded")]
    Step(Call),
    #[error("the proof of its receipt takes {0} bytes, and a transaction at most 128 KiB")]
    TooLarge(usize),
}

pub(crate) fn unusable(chain: impl Display, cause: &dyn Display) -> Unproven {
    Unproven::Because(format!("the answers of chain {chain} make no proof: {cause}"))
}

/// The calls that record blocks in one round. Messages that need the same one share it.
#[derive(Default)]
pub(crate) struct Steps(Vec<Arc<Action>>);

impl Steps {
    /// The status of a message that waits for `call` on its destination.
    pub(crate) fn record(&mut self, call: Call, destination: &Chain, asker: &Asker) -> Status {
        let known = self.0.iter().find(|step| step.chain.id == destination.id && step.call == call);
        let step = known.cloned().unwrap_or_else(|| Arc::new(Action::new(destination, call)));
        self.0.push(step.clone());
        Status::new(
            Stage::Sent,
            "ready-to-record",
            asker.account.map_or(Next::Ready, |_| Next::Send(step)),
        )
    }

    /// The status of a message whose block is not final on its destination yet.
    pub(crate) fn not_yet(reason: String, destination: &Chain) -> Status {
        let retry = RETRY[usize::from(!destination.is_dev)];
        Status::new(Stage::Sent, "waiting", Next::wait(retry, None)).because(reason)
    }
}
