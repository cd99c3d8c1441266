//! Keeps the store's events in step with one chain.

mod backfill;
mod progress;
mod reader;

use std::convert::Infallible;

use crosstie_chain::{Chain, Follower, Step};
use tokio::sync::watch;
use tracing::info;

pub use self::{backfill::Backfills, reader::Start};
use self::{progress::Progress, reader::Reader};
use crate::{Error, Protocols, Store};

/// A new index that is further behind than this many blocks begins at the head, if it may.
const FAR_BEHIND: u64 = 256;

/// The indexer of one chain.
#[derive(Debug)]
pub struct Indexer {
    /// The chain.
    pub chain: Chain,
    /// Where its events go.
    pub store: Store,
    /// What to follow. The past is read again for a protocol that is added.
    pub protocols: watch::Receiver<Protocols>,
    /// How far back to read.
    pub start: Start,
    /// If given, a new index reads the newest blocks first, and says here how far back it has come.
    pub backfills: Option<Backfills>,
}

impl Indexer {
    /// Indexes for ever. Only a failure of the store ends it.
    pub async fn run(mut self) -> Result<Infallible, Error> {
        let mut progress = Progress::new("index", &self.chain, &self.store);
        loop {
            let protocols = self.protocols.borrow_and_update().clone();
            let reader = Reader::new(&self.chain, &self.store, &protocols, self.start);
            tokio::select! {
                ended = index(&reader, self.backfills.as_ref(), &mut progress) => ended?,
                Ok(()) = self.protocols.changed() => {}
            }
        }
    }
}

/// Follows the chain and backfills. It ends only after a reorg that the backfill may have missed.
async fn index(
    reader: &Reader<'_>,
    backfills: Option<&Backfills>,
    progress: &mut Progress,
) -> Result<(), Error> {
    let Reader { chain, store, .. } = reader;
    let start = match store.first_indexed(chain.id)? {
        Some(start) => start,
        None => starting_block(reader, backfills.is_some(), progress).await,
    };
    let recent = store.recent_blocks(chain.id)?;
    let next = recent.last().map_or(start, |tip| tip.number + 1);
    let below = store.follow(chain.id, &reader.protocols(), next)?;
    let follower = Follower::new((*chain).clone(), reader.filter(), start, recent).sparse();
    let (anchor, mut anchored) = watch::channel(false);
    let backfill = async {
        // Only a follower that has begun would notice a reorg of what the backfill reads.
        if anchored.wait_for(|anchored| *anchored).await.is_ok() {
            backfill::run(reader, start..below, backfills).await?;
        }
        std::future::pending().await
    };
    tokio::select! {
        ended = follow(reader, follower, below, &anchor, progress) => ended,
        ended = backfill => ended,
    }
}

async fn follow(
    reader: &Reader<'_>,
    mut follower: Follower,
    backfill_below: u64,
    anchor: &watch::Sender<bool>,
    progress: &mut Progress,
) -> Result<(), Error> {
    let (id, store, mut heads) = (reader.chain.id, reader.store, reader.chain.rpc.heads());
    loop {
        match progress.watch(follower.poll()).await {
            Some(Some(Step::Blocks(blocks))) => {
                store.append(id, &blocks, reader.events(&blocks))?;
                progress.advanced();
            }
            Some(Some(Step::Rewind(from))) => {
                let lowest = store.first_indexed(id)?.filter(|_| follower.is_unanchored());
                let gone = lowest.map_or(from, |lowest| lowest.min(from));
                info!("chain {id} was rewound: blocks from {gone} on are gone");
                store.rewind(id, gone)?;
                if gone < from.max(backfill_below) {
                    return Ok(());
                }
            }
            Some(None) => progress.idle(),
            None => {}
        }
        anchor.send_replace(!follower.is_unanchored());
        if follower.is_caught_up() {
            heads.changed().await;
        }
    }
}

/// Where the follower of a new index begins.
async fn starting_block(reader: &Reader<'_>, newest_first: bool, progress: &mut Progress) -> u64 {
    loop {
        if let Some((first, head)) = progress.watch(reader.first_block()).await {
            let skips = newest_first && head.saturating_sub(first) > FAR_BEHIND;
            return if skips { head - Follower::RECENT } else { first };
        }
    }
}
