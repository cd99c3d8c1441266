//! Indexes the past of a chain, newest blocks first, while its follower serves new ones.

use std::{
    collections::BTreeMap,
    ops::Range,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use crosstie_chain::{Block, Scanner};
use tracing::info;

use super::{progress::Progress, reader::Reader};
use crate::{Error, Event};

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
    pub(crate) fn may_find_delivery(&self, start: &Event, destination: u64) -> bool {
        let all = self.all();
        let source = all.get(&start.chain);
        source.is_some_and(|source| start.log.block_number < source.below)
            && all.get(&destination).is_some_and(|extent| start.timestamp < extent.since)
    }
}

/// Reads the blocks below `unread.end`: as far back as is wanted if `backfills` is given, and else
/// those of `unread`, which a new protocol has missed. Each range is stored as it is read, so a
/// restart goes on from there.
pub(super) async fn run(
    reader: &Reader<'_>,
    unread: Range<u64>,
    backfills: Option<&Backfills>,
) -> Result<(), Error> {
    if unread.is_empty() && backfills.is_none() {
        return Ok(());
    }
    let (Reader { chain, store, .. }, below) = (reader, unread.end);
    let mut progress = Progress::new("backfill", chain, store);
    let mut scanner = Scanner::new(chain.rpc.clone(), reader.filter());
    let reach = |since| backfills.map(|all| all.all().insert(chain.id, Extent { below, since }));
    let find_goal = async || match backfills {
        Some(_) => reader.first_block().await,
        None => Ok((
            chain.rpc.first_block_with_logs(unread.start).await?,
            chain.rpc.head().await?.number,
        )),
    };
    let (mut lowest, mut goal) = (below, None);
    reach(u64::MAX);
    while lowest > goal.map_or(0, |(first, _)| first) {
        let Some((first, head)) = goal else {
            goal = progress.watch(find_goal()).await;
            continue;
        };
        let from = lowest.saturating_sub(scanner.length()).max(first);
        // After a failure the goal is found again, since the node may have pruned more meanwhile.
        let Some(blocks) = progress.watch(scanner.scan(from..=lowest - 1, head)).await else {
            goal = goal.filter(|_| !progress.met_lost_history());
            continue;
        };
        store.prepend(chain.id, from, reader.events(&blocks))?;
        lowest = from;
        reach(blocks.first().map_or(u64::MAX, |Block { header, .. }| header.timestamp));
        progress.advanced();
    }
    if lowest < below {
        info!("chain {}: the backfill is done, from block {lowest}", chain.id);
    }
    reach(0);
    Ok(())
}
