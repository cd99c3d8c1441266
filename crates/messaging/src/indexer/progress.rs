//! Makes a service unhealthy while one of its reading loops does not advance.

use std::{pin::pin, time::Duration};

use crosstie_chain::{Cause, Chain, Error};
use crosstie_server::metrics::Metrics;
use tokio::time::{Instant, timeout};

use crate::{Outage, Store};

/// How long one read may wait for a rate limit before that is a problem.
const THROTTLED: Duration = Duration::from_secs(10);
/// How long any other read may take.
const SLOW: Duration = Duration::from_secs(60);
/// How long a live chain may show no new block: five slots of Ethereum.
const FROZEN: Duration = Duration::from_secs(60);
/// How long without a failure ends a problem, when there is no new block to prove it over.
const QUIET: Duration = Duration::from_secs(3);
/// A reorg in mid-read fails once or twice.
const FAILURES: u32 = 3;

pub(super) struct Progress {
    subject: String,
    chain: Chain,
    metrics: Metrics,
    outage: Outage,
    advanced: Instant,
    /// The failures since the last advance, and the latest of them.
    failures: u32,
    failure: Option<(Instant, Error)>,
}

impl Progress {
    pub(super) fn new(job: &str, chain: &Chain, store: &Store) -> Self {
        Self {
            subject: format!("{job} of chain {}", chain.id),
            chain: chain.clone(),
            metrics: store.metrics().clone(),
            outage: Outage::new(chain.id),
            advanced: Instant::now(),
            failures: 0,
            failure: None,
        }
    }

    /// Runs one read. If it fails, this waits before the next try and gives `None`.
    pub(super) async fn watch<T>(
        &mut self,
        read: impl Future<Output = Result<T, Error>>,
    ) -> Option<T> {
        let (mut read, started) = (pin!(read), Instant::now());
        let error = loop {
            match timeout(Duration::from_secs(1), &mut read).await {
                Ok(Ok(answer)) => {
                    self.outage.end();
                    return Some(answer);
                }
                Ok(Err(error)) => break error,
                Err(_) => {
                    let silence = self.chain.rpc.silence();
                    let is_throttled = silence.cause() == Some(Cause::RateLimit);
                    if started.elapsed() >= if is_throttled { THROTTLED } else { SLOW } {
                        self.report(&silence.to_string());
                    }
                }
            }
        };
        self.failures += 1;
        if self.failures >= FAILURES {
            let fix = "; use a node with more history, or begin a new --data-dir";
            let is_pruned = error.cause() == Some(Cause::Pruned);
            self.report(&format!("{error}{}", if is_pruned { fix } else { "" }));
        }
        self.outage.wait(&error).await;
        self.failure = Some((Instant::now(), error));
        None
    }

    /// Whether the last failure was for a block that the node does not have.
    pub(super) fn met_lost_history(&self) -> bool {
        self.failure.as_ref().is_some_and(|(_, error)| {
            matches!(error, Error::MissingBlock(_) | Error::Inconsistent(_))
                || error.cause() == Some(Cause::Pruned)
        })
    }

    pub(super) fn advanced(&mut self) {
        self.advanced = Instant::now();
        self.recover();
    }

    /// Notes that the node has nothing new.
    pub(super) fn idle(&mut self) {
        if !self.chain.is_dev && self.advanced.elapsed() >= FROZEN {
            self.report("the node shows no new block; check that it is in sync");
        } else if self.failure.as_ref().is_none_or(|(at, _)| at.elapsed() >= QUIET) {
            self.recover();
        }
    }

    fn recover(&mut self) {
        (self.failures, self.failure) = (0, None);
        self.metrics.problem(&self.subject, None);
    }

    fn report(&self, cause: &str) {
        self.metrics.problem(&self.subject, Some(format!("it does not advance: {cause}")));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.recover();
    }
}
