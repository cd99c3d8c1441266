//! Notices a verifier that does not advance, though no request of its fails.

use std::{
    convert::Infallible,
    time::{Duration, Instant},
};

use crosstie_chain::Chain;
use futures::future::try_join_all;
use tokio::time::{sleep, timeout};

use super::Verifier;
use crate::{
    Error,
    progress::{Progress, interval, no_new_block},
};

const PATIENCE: Duration = Duration::from_secs(10);

impl Verifier {
    /// [Runs](Self::run), and is unhealthy while a chain, its index or its verdicts are `stall` late.
    /// Zero allows a chain to idle.
    pub async fn run_watched(self, stall: Duration) -> Result<Infallible, Error> {
        // A task of its own, since a long pass must not hold up the watch.
        let mut running = tokio::task::JoinSet::new();
        running.spawn(self.clone().run());
        let watches = self.0.config.chains.values().map(|chain| self.watch(chain, stall));
        tokio::select! {
            ended = crosstie_server::first_to_end(&mut running) => ended,
            Err(error) = try_join_all(watches) => Err(error),
        }
    }

    async fn watch(&self, chain: &Chain, stall: Duration) -> Result<Infallible, Error> {
        let (store, id) = (&self.0.store, chain.id);
        let [mut blocks, mut index, mut verdicts] = [stall; 3].map(Progress::new);
        let (must_move, seconds) = (!chain.is_dev && !stall.is_zero(), index.limit.as_secs());
        // The number of blocks up to and including this one.
        let count = |last: Option<u64>| last.map_or(0, |last| last.saturating_add(1));
        loop {
            let problem = match timeout(PATIENCE, chain.rpc.head()).await {
                Err(_) => Some(format!("{} does not answer", chain.rpc.endpoint())),
                Ok(Err(error)) => Some(error.to_string()),
                Ok(Ok(head)) => {
                    let (head, now) = (head.number, Instant::now());
                    let indexed = count(store.tip(id)?.map(|tip| tip.number));
                    let verified = count(self.verified(id)?);
                    // A chain that is stopped at a denied block is not late: no later block can be verified.
                    let is_denied =
                        self.0.verdicts.borrow().denials.iter().any(|denial| denial.chain_id == id);
                    let halted = blocks.is_late(head, head.saturating_add(must_move.into()), now);
                    let behind = index.is_late(indexed, count(Some(head)), now);
                    let waits =
                        verdicts.is_late(verified, if is_denied { 0 } else { indexed }, now);
                    if behind {
                        Some(format!(
                            "the index is over {seconds} s behind: it lacks blocks {indexed} to {head}"
                        ))
                    } else if waits {
                        Some(format!(
                            "block {verified} has had no verdict for {seconds} s; it waits for blocks of another chain, whose node may lag"
                        ))
                    } else {
                        halted.then(|| no_new_block(head, blocks.limit))
                    }
                }
            };
            store.metrics().problem(&format!("verification of chain {id}"), problem);
            sleep(interval(chain.is_dev)).await;
        }
    }
}
