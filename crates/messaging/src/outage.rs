//! Pacing a loop while its chain fails.

use std::time::Duration;

use tracing::{info, warn};

/// Paces a loop through a run of failures, and reports the run once.
#[derive(Debug)]
pub struct Outage {
    chain_id: u64,
    failures: u32,
}

impl Outage {
    /// A reorg in mid-read fails once or twice, which is not worth a line.
    const REPORT_AT: u32 = 3;

    /// For the loop of one chain.
    pub fn new(chain_id: u64) -> Self {
        Self { chain_id, failures: 0 }
    }

    /// Counts a failure, and waits before the next try.
    pub async fn wait(&mut self, error: &crosstie_chain::Error) {
        self.failures = self.failures.saturating_add(1);
        if self.failures == Self::REPORT_AT {
            warn!("chain {}: {error}; retrying", self.chain_id);
        }
        tokio::time::sleep(Duration::from_millis(10 << self.failures.min(8))).await;
    }

    /// Notes a success.
    pub fn end(&mut self) {
        if std::mem::take(&mut self.failures) >= Self::REPORT_AT {
            info!("chain {} answers again", self.chain_id);
        }
    }
}
