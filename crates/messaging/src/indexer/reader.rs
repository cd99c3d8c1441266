//! What an indexer wants of one chain: which logs, and from which block.

use alloy_primitives::Address;
use crosstie_chain::{Block, Chain, Error, Filter};
use tracing::warn;

use crate::{Event, EventReader, Protocols, Store};

/// Where a new store begins.
#[derive(Clone, Copy, Debug)]
pub enum Start {
    /// This many seconds before the head.
    Backfill(u64),
    /// At this block.
    Block(u64),
}

pub(super) struct Reader<'a> {
    pub(super) chain: &'a Chain,
    pub(super) store: &'a Store,
    readers: Vec<EventReader<'a>>,
    start: Start,
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        chain: &'a Chain,
        store: &'a Store,
        protocols: &'a Protocols,
        start: Start,
    ) -> Self {
        let readers = protocols.iter().map(|protocol| EventReader::new(&**protocol, chain));
        Self {
            chain,
            store,
            readers: readers.filter(|reader| !reader.pairs.is_empty()).collect(),
            start,
        }
    }

    /// The protocols that watch anything on this chain.
    pub(super) fn protocols(&self) -> Vec<Address> {
        self.readers.iter().map(EventReader::id).collect()
    }

    /// A node's filter cannot name pairs, so it matches more than is watched.
    pub(super) fn filter(&self) -> Filter {
        let (mut addresses, mut events): (Vec<_>, Vec<_>) =
            self.readers.iter().flat_map(|reader| reader.pairs.iter().copied()).unzip();
        addresses.sort();
        addresses.dedup();
        events.sort();
        events.dedup();
        Filter { addresses, events }
    }

    pub(super) fn events(&self, blocks: &[Block]) -> Vec<Event> {
        let mut events = Vec::new();
        for Block { header, logs } in blocks.iter().filter(|block| !block.logs.is_empty()) {
            events.extend(
                self.readers.iter().flat_map(|reader| reader.events(header.timestamp, logs)),
            );
        }
        events
    }

    /// The oldest block that is wanted and that the node has, and the head.
    pub(super) async fn first_block(&self) -> Result<(u64, u64), Error> {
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
