//! Keeps the store's messages in step with one chain.

mod backfill;
mod progress;

use std::{convert::Infallible, time::Duration};

use alloy_primitives::Address;
use alloy_sol_types::SolEvent;
use crosstie_chain::{Chain, Filter, Follower, Step};
use crosstie_protocol::abi::{RelayedMessage, SentMessage};
use tokio::sync::watch;
use tracing::{info, warn};

pub use self::backfill::Backfills;
use self::progress::Progress;
use crate::{Error, Store};

/// A new index that is further behind than this many blocks begins at the head, if it can backfill.
const FAR_BEHIND: u64 = 256;

/// Where a new store begins.
#[derive(Clone, Copy, Debug)]
pub enum Start {
    /// This many seconds before the head.
    Backfill(u64),
    /// At this block.
    Block(u64),
}

/// Indexes one messenger of `chain` for ever, and the last `window` seconds of its past. New blocks
/// come first. Only a failure of the store ends it.
pub async fn run(
    chain: Chain,
    messenger: Address,
    store: Store,
    window: u64,
    backfills: Backfills,
) -> Result<Infallible, Error> {
    let indexer = Indexer::new(chain, messenger, store, Start::Backfill(window), Filter::default());
    indexer.run(Some(&backfills)).await
}

/// Indexes the logs of `filter` too, and all blocks in order.
pub(crate) async fn run_with(
    chain: Chain,
    messenger: Address,
    store: Store,
    start: Start,
    filter: Filter,
) -> Result<Infallible, Error> {
    Indexer::new(chain, messenger, store, start, filter).run(None).await
}

struct Indexer {
    chain: Chain,
    messenger: Address,
    store: Store,
    start: Start,
    filter: Filter,
}

impl Indexer {
    fn new(
        chain: Chain,
        messenger: Address,
        store: Store,
        start: Start,
        mut filter: Filter,
    ) -> Self {
        filter.addresses.push(messenger);
        filter.events.extend([SentMessage::SIGNATURE_HASH, RelayedMessage::SIGNATURE_HASH]);
        Self { chain, messenger, store, start, filter }
    }

    async fn run(&self, backfills: Option<&Backfills>) -> Result<Infallible, Error> {
        self.store.require_lane(self.messenger)?;
        let mut progress = Progress::new("index", &self.chain, &self.store);
        loop {
            let (start, trail) = match self.store.position(self.chain.id)? {
                Some(position) => position,
                None => (self.starting_block(backfills.is_some(), &mut progress).await, Vec::new()),
            };
            let follower = Follower::new(self.chain.clone(), self.filter.clone(), start, trail);
            let (anchor, mut anchored) = watch::channel(false);
            let backfill = async {
                // Only a follower that has begun would notice a reorg of what the backfill reads.
                if let Some(backfills) = backfills
                    && anchored.wait_for(|anchored| *anchored).await.is_ok()
                {
                    backfill::run(self, backfills).await?;
                }
                std::future::pending::<Result<(), Error>>().await
            };
            tokio::select! {
                ended = self.follow(follower.sparse(), &anchor, &mut progress) => ended?,
                ended = backfill => ended?,
            }
        }
    }

    /// Follows the chain. It ends only after a reorg that may have reached backfilled blocks.
    async fn follow(
        &self,
        mut follower: Follower,
        anchor: &watch::Sender<bool>,
        progress: &mut Progress,
    ) -> Result<(), Error> {
        let (id, store, mut heads) = (self.chain.id, &self.store, self.chain.rpc.heads());
        loop {
            match progress.watch(follower.poll()).await {
                Some(Some(Step::Blocks(blocks))) => {
                    store.append(id, self.messenger, &blocks)?;
                    progress.advanced();
                }
                Some(Some(Step::Rewind(from))) => {
                    let lowest = store.first_indexed(id)?.filter(|_| follower.is_unanchored());
                    let gone = lowest.map_or(from, |lowest| lowest.min(from));
                    info!("chain {id} was rewound: blocks from {gone} on are read again");
                    store.rewind(id, gone)?;
                    if gone < from {
                        return Ok(());
                    }
                }
                Some(None) => {
                    progress.idle();
                    heads.changed().await;
                }
                None => {}
            }
            anchor.send_replace(!follower.is_unanchored());
        }
    }

    /// Where the follower of a new index begins.
    async fn starting_block(&self, can_backfill: bool, progress: &mut Progress) -> u64 {
        let find = async || {
            let (first, head) = self.first_block().await?;
            let skips = can_backfill && head.saturating_sub(first) > FAR_BEHIND;
            Ok(if skips { head - Follower::RECENT } else { first })
        };
        loop {
            if let Some(number) = progress.watch(find()).await {
                return number;
            }
        }
    }

    /// The oldest block that is wanted and that the node has, and the head.
    async fn first_block(&self) -> Result<(u64, u64), crosstie_chain::Error> {
        let (rpc, id) = (&self.chain.rpc, self.chain.id);
        let head = rpc.head().await?;
        let since = match self.start {
            Start::Block(number) => return Ok((number, head.number)),
            Start::Backfill(seconds) => head.timestamp.saturating_sub(seconds),
        };
        let first = rpc.first_block_with_logs(rpc.first_block_since(since).await?).await?;
        if first > 1 && rpc.is_pruned_since(first - 1, since).await? {
            warn!(
                "chain {id}: the node has pruned the blocks before {first}, so their messages are not seen; use a node with more history"
            );
        }
        Ok((first, head.number))
    }
}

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
