//! Tells `/health` when a node or the attesters keep a worker from delivering.

use std::{
    fmt::Display,
    pin::pin,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use crosstie_chain::{Call, Error as ChainError, Sender};
use tokio::time::{Instant, timeout};
use tracing::warn;

use super::assess::is_the_nodes_fault;
use crate::Store;

/// How long, and how often, a node must keep failing.
const FAILING: Duration = Duration::from_secs(10);
const FAILURES: u32 = 5;
/// How long a live chain may leave transactions unmined.
const UNMINED: Duration = Duration::from_secs(60);
/// The codes with which a node refuses every transaction: no such method, or no access to it.
const NOT_SERVED: [i64; 4] = [-32601, 401, 403, 405];

/// One destination's run of failures.
pub(super) struct Trouble {
    store: Store,
    subject: String,
    /// A run is over when this long has passed since its last failure.
    memory: Duration,
    run: Mutex<Option<Run>>,
}

#[derive(Clone, Copy)]
struct Run {
    first: Instant,
    last: Instant,
    failures: u32,
}

impl Trouble {
    /// `max_backoff` is the longest wait between two tries of a message.
    pub(super) fn new(store: Store, destination: u64, max_backoff: Duration) -> Self {
        let subject = format!("deliveries on chain {destination}");
        Self { store, subject, memory: max_backoff.saturating_add(FAILING), run: Mutex::default() }
    }

    fn run(&self) -> MutexGuard<'_, Option<Run>> {
        self.run.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn report(&self, problem: String) {
        if !self.store.metrics().has_problem(&self.subject) {
            warn!("{}: {problem}", self.subject);
        }
        self.store.metrics().problem(&self.subject, Some(problem));
    }

    /// Counts the failure of a step, unless its message may be the cause.
    pub(super) fn note_step(&self, error: &ChainError) {
        let is_unserved =
            matches!(error, ChainError::Refused { code, .. } if NOT_SERVED.contains(code));
        if is_unserved || is_the_nodes_fault(error) || matches!(error, ChainError::Signing(_)) {
            self.note(error);
        }
    }

    /// The same for a simulation. A node may fail on one message alone, so its refusal counts only
    /// if it cannot estimate an empty transaction either.
    pub(super) async fn note_simulation(&self, error: &ChainError, sender: &Sender) {
        let is_refusal = matches!(error, ChainError::Refused { .. });
        if !is_refusal || sender.estimate(&[Call::raw(sender.address(), [])]).await[0].is_err() {
            self.note_step(error);
        }
    }

    /// Counts a failure that no message has caused.
    pub(super) fn note(&self, error: &dyn Display) {
        let Run { first, failures, .. } = self.count();
        if first.elapsed() >= FAILING && failures >= FAILURES {
            self.report(error.to_string());
        }
    }

    fn count(&self) -> Run {
        let (mut run, now) = (self.run(), Instant::now());
        let Run { first, failures, .. } = run.unwrap_or(Run { first: now, last: now, failures: 0 });
        *run.insert(Run { first, last: now, failures: failures.saturating_add(1) })
    }

    /// Ends the run, since a transaction was mined.
    pub(super) fn end(&self) {
        *self.run() = None;
        self.store.metrics().problem(&self.subject, None);
    }

    /// Ends a run whose messages are no longer tried, as when a rival has delivered them.
    pub(super) fn forget_old(&self) {
        if self.run().is_none_or(|run| run.last.elapsed() > self.memory) {
            self.end();
        }
    }

    /// Waits for the outcome of transactions on a live chain.
    pub(super) async fn mining<T>(&self, outcome: impl Future<Output = T>) -> T {
        let mut outcome = pin!(outcome);
        if let Ok(outcome) = timeout(UNMINED, &mut outcome).await {
            return outcome;
        }
        self.report("its transactions have not been mined for a minute; check the provider".into());
        let outcome = outcome.await;
        self.count();
        outcome
    }
}
