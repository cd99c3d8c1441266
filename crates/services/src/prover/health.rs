//! Finds out whether the prover could sign, without waiting for a client to ask.

use std::{
    convert::Infallible,
    time::{Duration, Instant},
};

use crosstie_server::metrics::Metrics;
use futures::future::join_all;
use tokio::time::{sleep, timeout};

use super::{Prover, Refusal, Source, refusal::subject, source};
use crate::{
    Error,
    progress::{Progress, interval, no_new_block},
};

/// A block's receipts are large, so while all is well they are read only this often.
const RECEIPTS_INTERVAL: Duration = Duration::from_secs(60);
const RECEIPTS_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a provider has to show that it is ahead of the quorum.
const HEAD_TIMEOUT: Duration = Duration::from_secs(2);

impl Prover {
    /// Keeps `/health` current for one chain, for ever.
    pub(super) async fn watch(&self, chain: u64, stall: Duration) -> Result<Infallible, Error> {
        let (source, metrics) = (&self.config.sources[&chain], self.store.metrics());
        let is_dev = source.quorum.providers().iter().all(|provider| provider.is_dev);
        let (mut progress, mut receipts_read) = (Progress::new(stall), None::<Instant>);
        loop {
            self.observe_record(&self.store.check_signed());
            let in_full = metrics.has_problem(&subject(chain))
                || receipts_read.is_none_or(|read| read.elapsed() >= RECEIPTS_INTERVAL);
            match source.probe(chain, in_full).await {
                Ok(head) => {
                    if in_full {
                        receipts_read = Some(Instant::now());
                        metrics.problem(&subject(chain), None);
                    }
                    let ahead = source.furthest_head().await.filter(|furthest| *furthest > head);
                    let must_move = ahead.is_some() || !(is_dev || stall.is_zero());
                    let goal = head.saturating_add(must_move.into());
                    let is_late = progress.is_late(head, goal, Instant::now());
                    let problem = is_late.then(|| match ahead {
                        Some(furthest) => format!(
                            "the quorum stays at block {head}, though a provider has block {furthest}; mend or replace those that are stuck"
                        ),
                        None => no_new_block(head, progress.limit),
                    });
                    metrics.problem(&format!("providers of chain {chain}"), problem);
                }
                Err(refusal) => {
                    receipts_read = None;
                    metrics.problem(&subject(chain), Some(refusal.to_string()));
                }
            }
            sleep(interval(is_dev)).await;
        }
    }

    /// The prover is unhealthy while its record of signed blocks fails.
    pub(super) fn observe_record<T>(&self, outcome: &Result<T, Error>) {
        let problem = outcome.as_ref().err().map(ToString::to_string);
        self.store.metrics().problem("record of signed blocks", problem);
    }
}

impl Source {
    /// Fetches the data needed to sign the newest confirmed block, and returns the quorum's head.
    async fn probe(&self, chain: u64, with_receipts: bool) -> Result<u64, Refusal> {
        let heights = self.heights().await?;
        let hash = self.quorum.header(heights.settled.unwrap_or(0)).await?.hash;
        if with_receipts {
            // No client was refused, so nothing is counted.
            let uncounted = Metrics::default();
            let late = |_| {
                Refusal::Missing(format!("a provider of chain {chain} gave no receipts in time"))
            };
            let read = |rpc| async move {
                timeout(RECEIPTS_TIMEOUT, source::logs(rpc, hash)).await.map_err(late)?
            };
            self.ask_any(&uncounted, read).await?;
        }
        Ok(heights.latest)
    }

    /// The highest head among several providers. A lone one is never ahead of the quorum.
    async fn furthest_head(&self) -> Option<u64> {
        let providers = Some(self.quorum.providers()).filter(|all| all.len() > 1)?;
        let heads = providers.iter().map(|provider| timeout(HEAD_TIMEOUT, provider.rpc.head()));
        join_all(heads).await.into_iter().filter_map(|head| Some(head.ok()?.ok()?.number)).max()
    }
}
