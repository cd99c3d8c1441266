//! When each message is next tried, after what came of its last try.

use std::time::Duration;

use crosstie_chain::{Error as ChainError, Refusal};
use crosstie_server::metrics::Metric;
use tracing::warn;

use super::assess::is_the_nodes_fault;
use crate::{Error, Next, Stage, Status, Store, store::Job};

const RELAYED: Metric =
    Metric("crosstie_relayer_delivered_total", "Messages that this relayer delivered");
const FAILURES: Metric =
    Metric("crosstie_relayer_failures_total", "Tries that failed and were put off");
const GAS: Metric = Metric("crosstie_relayer_gas_used_total", "Gas used by successful deliveries");
/// The counters that a worker keeps, each by the label `chain`.
pub const COUNTERS: [Metric; 3] = [RELAYED, FAILURES, GAS];

const FIRST_BACKOFF: Duration = Duration::from_millis(250);
/// How long the indexer gets to see a delivery before the message is looked at again.
pub(super) const INDEXING: Duration = Duration::from_secs(2);
/// The longest wait before a delivery is offered again to a sequencer that was not ready for it.
const SEQUENCER_RETRY: Duration = Duration::from_secs(10);
/// The wait after a hitch that is not the message's fault.
pub(super) const SOON: Duration = Duration::from_millis(200);

/// The schedule of one destination's messages.
pub(super) struct Schedule {
    pub(super) store: Store,
    pub(super) destination: u64,
    pub(super) max_backoff: Duration,
}

impl Schedule {
    fn count(&self, metric: Metric, amount: u64) {
        self.store.metrics().add(metric, &[("chain", &self.destination)], amount);
    }

    /// Counts deliveries, and leaves them for the indexer to take off the queue.
    pub(super) fn delivered(&self, jobs: &[&Job], gas: u64) -> Result<(), Error> {
        self.count(GAS, gas);
        self.count(RELAYED, jobs.len() as u64);
        self.store.postpone(jobs.iter().map(|job| job.key()), INDEXING, None)
    }

    /// Puts off a message that has no step to take now.
    pub(super) fn defer(&self, job: &Job, status: &Status) -> Result<(), Error> {
        let reason = status.reason.as_deref().unwrap_or(status.name);
        match status.next {
            // The indexer never sees a delivery from before its first block, so this slows down.
            _ if matches!(status.stage, Stage::Confirmed | Stage::Relaying) => {
                let wait = self.backoff(job).max(INDEXING);
                self.store.postpone([job.key()], wait, Some("it is already delivered"))
            }
            Next::Done if matches!(status.stage, Stage::Expired | Stage::Refunded) => {
                self.store.dequeue(job.key())
            }
            Next::Wait(wait) if wait.is_trouble => {
                self.hold(job, reason, self.backoff(job).min(wait.retry))
            }
            Next::Wait(wait) => self.wait(job, wait.retry.min(self.max_backoff)),
            _ => self.fail(job, reason),
        }
    }

    /// Acts on a failed simulation or step.
    pub(super) fn settle(&self, job: &Job, error: &ChainError) -> Result<(), Error> {
        match error {
            ChainError::NonceTaken(_) | ChainError::Replaced(_) => self.wait(job, SOON),
            error if error.is_lack_of_funds() => {
                let reason = "the relayer's account cannot pay for it; fund it";
                self.note(job, reason);
                let is_new = job.last_failure.as_deref() != Some(reason);
                self.store.postpone([job.key()], Duration::ZERO, is_new.then_some(reason))
            }
            // Gas was spent although the simulation passed: another relayer won, or the target misbehaves.
            ChainError::Failed(_) => {
                self.count(FAILURES, 1);
                let wait = INDEXING.saturating_mul(1 << job.failures.min(16));
                self.store.postpone([job.key()], wait, Some(&error.to_string()))
            }
            ChainError::Sequencer { refusal, .. } if refusal.is_temporary() => {
                self.hold(job, &refusal.to_string(), self.backoff(job).min(SEQUENCER_RETRY))
            }
            // Until the next start: only an upgrade of the chain changes its dependency set.
            ChainError::Sequencer { refusal: Refusal::UnknownChain, .. } => {
                self.count(FAILURES, 1);
                self.hold(job, &error.to_string(), Duration::MAX)
            }
            error if is_the_nodes_fault(error) => self.wait(job, SOON),
            error => self.fail(job, &error.to_string()),
        }
    }

    pub(super) fn wait(&self, job: &Job, wait: Duration) -> Result<(), Error> {
        self.store.postpone([job.key()], wait, None)
    }

    /// Logs a reason once.
    fn note(&self, job: &Job, reason: &str) {
        if job.last_failure.as_deref() != Some(reason) {
            let (message, chain) = (job.key().hash, self.destination);
            warn!("message {message} cannot be relayed to {chain} for now: {reason}");
        }
    }

    pub(super) fn backoff(&self, job: &Job) -> Duration {
        FIRST_BACKOFF.saturating_mul(1 << job.failures.min(16)).min(self.max_backoff)
    }

    pub(super) fn fail(&self, job: &Job, reason: &str) -> Result<(), Error> {
        self.count(FAILURES, 1);
        self.hold(job, reason, self.backoff(job))
    }

    pub(super) fn hold(&self, job: &Job, reason: &str, wait: Duration) -> Result<(), Error> {
        self.note(job, reason);
        self.store.postpone([job.key()], wait, Some(reason))
    }
}
