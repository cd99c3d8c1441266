//! When each message is next tried, after what came of its last try.

use std::time::Duration;

use alloy_sol_types::SolError;
use crosstie_chain::{Cause, Error as ChainError};
use crosstie_protocol::{abi::MessageAlreadyRelayed, sequencer::Refusal};
use tracing::warn;

use super::health::{FAILURES, GAS, RELAYED};
use crate::{Error, Store, metrics::Metric, store::Job};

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
        self.store.postpone(jobs.iter().map(|job| job.record.hash), INDEXING, None)
    }

    /// Acts on a failed simulation or delivery.
    pub(super) fn settle(&self, job: &Job, error: &ChainError) -> Result<(), Error> {
        match error {
            ChainError::Reverted(data) if data[..] == MessageAlreadyRelayed::SELECTOR => {
                // The indexer never sees a delivery from before its first block, so this slows down.
                self.store.postpone(
                    [job.record.hash],
                    self.backoff(job).max(INDEXING),
                    Some("it is already delivered"),
                )
            }
            ChainError::NonceTaken(_) | ChainError::Replaced(_) => self.wait(job, SOON),
            error if error.is_lack_of_funds() => {
                let reason = "the relayer's account cannot pay for it; fund it";
                self.note(job, reason);
                let is_new = job.last_failure.as_deref() != Some(reason);
                self.store.postpone([job.record.hash], Duration::ZERO, is_new.then_some(reason))
            }
            // Gas was spent although the simulation passed: another relayer won, or the target misbehaves.
            ChainError::Failed(_) => {
                self.count(FAILURES, 1);
                let wait = INDEXING.saturating_mul(1 << job.failures.min(16));
                self.store.postpone([job.record.hash], wait, Some(&error.to_string()))
            }
            ChainError::Sequencer { refusal, .. } if refusal.is_temporary() => {
                self.hold(job, &refusal.to_string(), self.backoff(job).min(SEQUENCER_RETRY))
            }
            // Until the next start: only an upgrade of the chain changes its dependency set.
            ChainError::Sequencer { refusal: Refusal::UnknownChain, .. } => {
                self.count(FAILURES, 1);
                self.hold(job, &error.to_string(), Duration::MAX)
            }
            error if error.is_transient() || error.cause() == Some(Cause::Behind) => {
                self.wait(job, SOON)
            }
            error => self.fail(job, &error.to_string()),
        }
    }

    pub(super) fn wait(&self, job: &Job, wait: Duration) -> Result<(), Error> {
        self.store.postpone([job.record.hash], wait, None)
    }

    /// Logs a reason once.
    fn note(&self, job: &Job, reason: &str) {
        if job.last_failure.as_deref() != Some(reason) {
            let (message, chain) = (job.record.hash, self.destination);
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
        self.store.postpone([job.record.hash], wait, Some(reason))
    }
}
