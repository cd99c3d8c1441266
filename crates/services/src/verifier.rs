//! Judges every block of a dependency set, as an OP node's interop verification does. It only reads
//! the chains: what to do about an invalid block is for whoever runs them.

mod api;
mod feed;
mod health;
mod judge;
mod sql;
#[cfg(test)]
mod tests;

use std::{
    collections::BTreeMap,
    convert::Infallible,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use crosstie_chain::{Chains, Step};
use crosstie_messaging::store::blocking;
use crosstie_protocol::Rules;
use crosstie_server::metrics::Metric;
use futures::future::{join_all, select_all};
use tokio::{
    sync::{Mutex, Notify, watch},
    time::{sleep, timeout},
};
use tracing::{info, warn};

pub use self::sql::Denial;
use self::{feed::Feed, judge::Complete, sql::Limits};
use crate::{Error, Store};

const INDEXED: Metric = Metric("crosstie_verifier_indexed_block", "The last block indexed.");
const VERIFIED: Metric = Metric("crosstie_verifier_verified_block", "The last block verified.");
const FRONTIER: Metric =
    Metric("crosstie_verifier_verified_timestamp", "The last timestamp verified on all chains.");
const DENIED: Metric = Metric("crosstie_verifier_denied_blocks_total", "Blocks found invalid.");

/// How far back a reorg may reach without a fresh start: an OP chain's sequencing window.
const REORG_MARGIN: u64 = 43_200;
/// The least pause between passes, so that a burst of blocks is taken in together.
const PAUSE: Duration = Duration::from_millis(50);
/// [`PAUSE`] for owned nodes, whose owner calls [`Verifier::settle`] when it needs a verdict.
const OWNED_PAUSE: Duration = Duration::from_millis(250);
const SETTLE_TIMEOUT: Duration = Duration::from_secs(10);

/// What to verify.
#[derive(Clone, Debug)]
pub struct Config {
    /// The whole dependency set.
    pub chains: Chains,
    /// Its rules.
    pub rules: Rules,
    /// Given only by the owner of the nodes, with the first block of any that has older history. The
    /// owner vouches that a node's clock bounds its next block, and that a dropped block stays gone.
    pub owned: Option<BTreeMap<u64, u64>>,
}

/// The outcome of the latest pass over the chains.
#[derive(Clone, Debug, Default)]
pub struct Verdicts {
    /// The invalid blocks that their chains still have.
    pub denials: Vec<Denial>,
    /// Whether the pass reached every head and confirmed every denial. If not, `denials` is empty.
    pub(crate) are_final: bool,
    complete: Complete,
    /// The number of the last pass whose verdicts were final.
    settled: u64,
}

/// A verifier. Clones share it.
#[derive(Clone, Debug)]
pub struct Verifier(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    config: Config,
    store: Store,
    verdicts: watch::Sender<Verdicts>,
    /// Each chain's first unverified block as of the last pass, cached so that gateways skip SQLite.
    unverified: watch::Sender<Option<Limits>>,
    passes: AtomicU64,
    wake: Notify,
    /// Held while a pass changes the store and the verdicts, so that a status never shows half of one.
    pass_lock: Mutex<()>,
}

impl Verifier {
    /// A verifier that does nothing until it [runs](Self::run).
    pub fn new(config: Config, store: Store) -> Self {
        let (verdicts, unverified, passes, wake, pass_lock) = Default::default();
        Self(Arc::new(Inner { config, store, verdicts, unverified, passes, wake, pass_lock }))
    }

    /// The verdicts, as they change.
    pub fn verdicts(&self) -> watch::Receiver<Verdicts> {
        self.0.verdicts.subscribe()
    }

    /// Waits, for ten seconds at most, until it has judged all that the chains have now.
    pub async fn settle(&self) {
        let (mut verdicts, begun) = (self.verdicts(), self.0.passes.load(Ordering::SeqCst));
        self.0.wake.notify_one();
        let _ =
            timeout(SETTLE_TIMEOUT, verdicts.wait_for(|verdicts| verdicts.settled > begun)).await;
    }

    /// A chain's last verified block.
    pub fn verified(&self, chain: u64) -> Result<Option<u64>, Error> {
        let known = self.0.unverified.borrow().clone();
        let unverified = known.map_or_else(|| self.0.store.unverified(), Ok)?;
        Ok(unverified.get(&chain).and_then(|next| next.checked_sub(1)))
    }

    /// Verifies for ever. It ends only if the store fails or a node lacks history.
    pub async fn run(self) -> Result<Infallible, Error> {
        let Inner { config, store, .. } = &*self.0;
        let mut resume =
            store.scope()?.is_some_and(|scope| scope.rules == feed::fingerprint(&config.rules));
        loop {
            if !std::mem::take(&mut resume) {
                self.0.unverified.send_replace(None);
                feed::begin(config, store).await?;
            }
            let feeds =
                config.chains.values().map(|chain| Feed::new(chain, store, config.owned.is_some()));
            self.follow(feeds.collect::<Result<_, _>>()?).await?;
            info!("a chain went back past what the verifier keeps, so it starts afresh");
        }
    }

    /// Runs passes until a chain reorgs to before the retained blocks.
    async fn follow(&self, mut feeds: Vec<Feed>) -> Result<(), Error> {
        let Inner { config, passes, wake, pass_lock, .. } = &*self.0;
        let mut heads: Vec<_> = config.chains.values().map(|chain| chain.rpc.heads()).collect();
        let mut candidates = Vec::new();
        let pause = if config.owned.is_some() { OWNED_PAUSE } else { PAUSE };
        loop {
            let pass = passes.fetch_add(1, Ordering::SeqCst) + 1;
            let steps = join_all(feeds.iter_mut().map(Feed::poll)).await;
            let pass_lock = pass_lock.lock().await;
            let steps = steps.into_iter().collect::<Result<_, _>>()?;
            let Some(settled) =
                blocking(|| self.finish_pass(pass, &mut feeds, steps, &mut candidates))?
            else {
                return Ok(());
            };
            drop(pass_lock);

            if settled {
                let changed = select_all(heads.iter_mut().map(|heads| Box::pin(heads.changed())));
                tokio::select! {
                    () = wake.notified() => feeds.iter_mut().for_each(Feed::refresh_clock),
                    () = async { changed.await; sleep(pause).await } => {}
                }
            }
        }
    }

    /// Stores and verifies the blocks of a pass, and returns whether its verdicts are final. `None` if
    /// a chain reorged to before the retained blocks.
    fn finish_pass(
        &self,
        pass: u64,
        feeds: &mut [Feed],
        steps: Vec<Option<Step>>,
        candidates: &mut Vec<Denial>,
    ) -> Result<Option<bool>, Error> {
        let Inner { config, store, verdicts, unverified, .. } = &*self.0;
        for (feed, step) in feeds.iter_mut().zip(steps) {
            if let Some(step) = step
                && !self.apply(feed, step)?
            {
                return Ok(None);
            }
        }
        let caught_up = feeds.iter().all(|feed| feed.caught_up);
        let (complete, absent) =
            (self.complete_through(feeds, false)?, self.complete_through(feeds, true)?);

        // The source may have been read before the executing block existed. So a denial
        // counts only if it holds after every chain has been read again.
        let earlier: Vec<Denial> =
            std::mem::replace(candidates, judge::judge(store, &config.rules, &absent)?);
        let confirmed = |candidate: &&Denial| {
            caught_up
                && earlier.iter().any(|other| {
                    (other.chain_id, other.hash) == (candidate.chain_id, candidate.hash)
                })
        };
        let mut denials: Vec<_> = candidates.iter().filter(confirmed).cloned().collect();
        let settled = caught_up && denials.len() == candidates.len();
        if !settled {
            // Denials depend on each other, so they are confirmed together.
            denials.clear();
        }
        for Denial { chain_id, number, hash, reason, .. } in store.deny(candidates, &denials)? {
            warn!("block {number} of chain {chain_id} ({hash}) is invalid: {reason}");
            store.metrics().add(DENIED, &[("chain", &chain_id)], 1);
        }
        self.update_metrics_and_prune(&complete)?;
        unverified.send_replace(Some(store.unverified()?));
        verdicts.send_modify(|old| {
            *old = Verdicts {
                denials,
                are_final: settled,
                complete,
                settled: if settled { pass } else { old.settled },
            }
        });
        Ok(Some(settled))
    }

    /// Stores a step. Returns false if it reaches back to blocks whose evidence has been pruned.
    fn apply(&self, feed: &mut Feed, step: Step) -> Result<bool, Error> {
        let (store, chain) = (&self.0.store, feed.chain.id);
        let Some(scope) = store.scope()? else { return Ok(false) };
        let earliest = match &step {
            Step::Blocks(blocks) => blocks.iter().map(|block| block.header.timestamp).min(),
            Step::Rewind(from) => store.block_from(chain, *from)?.map(|block| block.timestamp),
        };
        if scope.pruned && earliest.is_some_and(|timestamp| timestamp < scope.judge_from) {
            return Ok(false);
        }
        match step {
            Step::Blocks(blocks) => store.append_blocks(
                chain,
                &blocks,
                scope.judge_from.max(self.0.config.rules.activation),
            )?,
            Step::Rewind(from) => {
                feed.dropped(store.tip(chain)?.map_or(0, |tip| tip.timestamp));
                store.rewind_blocks(chain, from)?;
            }
        }
        Ok(true)
    }

    /// For each chain, the timestamp through which the store has every block. With `dropped`, it extends
    /// over the blocks that an owned node has dropped, since those never return.
    fn complete_through(&self, feeds: &[Feed], dropped: bool) -> Result<Complete, Error> {
        let mut through = Complete::new();
        for feed in feeds {
            // Another block may yet share the tip's timestamp.
            let by_tip =
                self.0.store.tip(feed.chain.id)?.map(|tip| tip.timestamp.saturating_sub(1));
            let known = [by_tip, feed.sealed_by_clock, feed.dropped_through.filter(|_| dropped)];
            through.extend(
                known.into_iter().max().flatten().map(|timestamp| (feed.chain.id, timestamp)),
            );
        }
        Ok(through)
    }

    /// Updates the metrics, and prunes what nothing can refer to any more.
    fn update_metrics_and_prune(&self, complete: &Complete) -> Result<(), Error> {
        let (store, rules) = (&self.0.store, &self.0.config.rules);
        for (chain, next) in store.unverified()? {
            let labels = [("chain", &chain as _)];
            store.metrics().set(
                INDEXED,
                &labels,
                store.tip(chain)?.map_or(-1.0, |tip| tip.number as f64),
            );
            store.metrics().set(VERIFIED, &labels, next as f64 - 1.0);
            store.metrics().add(DENIED, &labels, 0);
        }
        let (Some(frontier), Some(scope)) = (judge::frontier(store, complete)?, store.scope()?)
        else {
            return Ok(());
        };
        store.metrics().set(FRONTIER, &[], frontier as f64);
        let judge_from = frontier.saturating_sub(reorg_margin(rules));
        if judge_from > scope.judge_from + reorg_margin(rules) / 16 {
            store.prune_blocks(judge_from.saturating_sub(rules.expiry_window), judge_from)?;
        }
        Ok(())
    }
}

fn reorg_margin(rules: &Rules) -> u64 {
    REORG_MARGIN.min(rules.expiry_window)
}
