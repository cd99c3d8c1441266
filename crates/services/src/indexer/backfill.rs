//! Indexes the past of a chain, newest blocks first, while its follower serves new ones.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use crosstie_chain::{Block, Scanner};
use crosstie_protocol::Sent;
use tracing::info;

use super::{Indexer, Progress};
use crate::Error;

/// How far each chain's backfill has come. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Backfills(Arc<Mutex<BTreeMap<u64, Extent>>>);

#[derive(Clone, Copy, Debug)]
struct Extent {
    /// The backfill reads the blocks before this one.
    below: u64,
    /// Deliveries from this time on are indexed.
    since: u64,
}

impl Backfills {
    fn all(&self) -> MutexGuard<'_, BTreeMap<u64, Extent>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a message is an old one, whose delivery the destination's backfill may yet find.
    pub(crate) fn may_find_delivery(&self, sent: &Sent, destination: u64) -> bool {
        let all = self.all();
        let source = all.get(&sent.id.chain_id.saturating_to());
        source.is_some_and(|source| sent.id.block_number < source.below)
            && all.get(&destination).is_some_and(|extent| sent.id.timestamp < extent.since)
    }
}

/// Ends when the index reaches back as far as it should. Each range is stored as it is read, so a
/// restart goes on from there.
pub(super) async fn run(indexer: &Indexer, backfills: &Backfills) -> Result<(), Error> {
    let Indexer { chain, store, messenger, filter, .. } = indexer;
    let mut progress = Progress::new("backfill", chain, store);
    let mut scanner = Scanner::new(chain.rpc.clone(), filter.clone());
    let below = store.first_indexed(chain.id)?.unwrap_or(0);
    let reach = |since| backfills.all().insert(chain.id, Extent { below, since });
    let (mut lowest, mut goal) = (below, None);
    reach(u64::MAX);
    while lowest > goal.map_or(0, |(first, _)| first) {
        let Some((first, head)) = goal else {
            goal = progress.watch(indexer.first_block()).await;
            continue;
        };
        let from = lowest.saturating_sub(scanner.length()).max(first);
        // After a failure the goal is found again, since the node may have pruned more meanwhile.
        let Some(blocks) = progress.watch(scanner.scan(from..=lowest - 1, head)).await else {
            goal = goal.filter(|_| !progress.met_lost_history());
            continue;
        };
        store.prepend(chain.id, *messenger, &blocks)?;
        lowest = from;
        reach(blocks.first().map_or(u64::MAX, |Block { header, .. }| header.timestamp));
        progress.advanced();
    }
    if lowest < below {
        info!("chain {}: the backfill is done, from block {lowest}", chain.id);
    }
    reach(0);
    progress.advanced();
    Ok(())
}
