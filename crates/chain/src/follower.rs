use std::{collections::VecDeque, time::Duration};

use alloy_primitives::B256;

use crate::{Chain, Error, Filter, Header, Log, Scanner, logs::LogReader};

/// A block's number and hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "plain fields")]
pub struct BlockId {
    pub number: u64,
    pub hash: B256,
}

/// A block with all of its logs that match the follower's filter.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "plain fields")]
pub struct Block {
    pub header: Header,
    pub logs: Vec<Log>,
}

/// What a follower's user must apply next.
#[derive(Debug)]
pub enum Step {
    /// The next blocks, in order. Only a [sparse](Follower::sparse) follower leaves any out.
    Blocks(Vec<Block>),
    /// Forget every block from this number on. The blocks that replace them follow.
    Rewind(u64),
}

/// Yields one chain's blocks and rewinds in order. It finds reorgs by parent hash, and never moves
/// past a block whose logs it has not provably seen. After an error it is where it was.
#[derive(Debug)]
pub struct Follower {
    chain: Chain,
    reader: LogReader,
    start: u64,
    recent: VecDeque<BlockId>,
    scanner: Option<Scanner>,
    is_caught_up: bool,
}

impl Follower {
    /// The most headers in one step.
    pub const STEP: usize = 500;
    /// How long a step may take at a provider's rate limit.
    const STEP_TIME: Duration = Duration::from_secs(3);
    /// How many of the latest blocks a sparse follower reads one by one.
    pub const RECENT: u64 = 16;
    /// How many recent blocks it remembers. A deeper reorg rewinds to the first block followed.
    pub const MEMORY: usize = 1024;

    /// Follows from block `start`, or resumes after `recent`: the last blocks yielded, oldest first.
    pub fn new(chain: Chain, filter: Filter, start: u64, recent: Vec<BlockId>) -> Self {
        Self {
            chain,
            reader: LogReader::new(filter),
            start,
            recent: recent.into(),
            scanner: None,
            is_caught_up: false,
        }
    }

    /// Lets it catch up by logs, leaving out old blocks that have none.
    pub fn sparse(self) -> Self {
        let scanner = Scanner::new(self.chain.rpc.clone(), self.reader.filter.clone());
        Self { scanner: Some(scanner), ..self }
    }

    /// Whether the last poll reached the head.
    pub fn is_caught_up(&self) -> bool {
        self.is_caught_up
    }

    /// Whether it remembers no block: it has not begun, or a reorg took all that it knew.
    pub fn is_unanchored(&self) -> bool {
        self.recent.is_empty()
    }

    /// The next step, or `None` when there is nothing new.
    pub async fn poll(&mut self) -> Result<Option<Step>, Error> {
        self.is_caught_up = false;
        let head = self.chain.rpc.head().await?;
        let tip = self.recent.back().copied();
        let (next, last) = (tip.map_or(self.start, |tip| tip.number + 1), head.number);
        if last < next {
            let step = self.judge_old_head(&head).await?;
            self.is_caught_up = step.is_none();
            return Ok(step);
        }
        let blocks = match self.scanner.as_mut().filter(|_| last - next >= Self::STEP as u64) {
            Some(scanner) => {
                let end = (next + scanner.length() - 1).min(last - Self::RECENT);
                scanner.scan(next..=end, last).await?
            }
            None => self.read(next, head).await?,
        };
        if tip.is_some_and(|tip| tip.hash != blocks[0].header.parent_hash) {
            return self.rewind(next - 1).await.map(Some);
        }
        let headers = blocks.iter().map(|block| &block.header);
        self.recent.extend(headers.map(|h| BlockId { number: h.number, hash: h.hash }));
        self.recent.drain(..self.recent.len().saturating_sub(Self::MEMORY));
        self.is_caught_up = self.recent.back().is_some_and(|tip| tip.number == last);
        Ok(Some(Step::Blocks(blocks)))
    }

    /// The blocks from `next` on that can be read now: one at least.
    async fn read(&mut self, next: u64, head: Header) -> Result<Vec<Block>, Error> {
        let rpc = &self.chain.rpc;
        let count = rpc.0.throttle.allowance(Self::STEP_TIME).min(Self::STEP);
        let answers = match head.number == next {
            true => vec![Ok(head)],
            false => rpc.headers_of((next..=head.number).take(count).collect()).await,
        };
        let mut headers: Vec<Header> = Vec::new();
        for header in answers {
            match header {
                Ok(header) => headers.push(header),
                Err(error) if headers.is_empty() => return Err(error),
                Err(_) => break,
            }
        }
        if let Some(pair) = headers.windows(2).find(|pair| pair[0].hash != pair[1].parent_hash) {
            return Err(Error::Inconsistent(pair[1].number));
        }
        let logs = self.reader.read(rpc, &headers).await?;
        Ok(headers.into_iter().zip(logs).map(|(header, logs)| Block { header, logs }).collect())
    }

    /// A head that is not past our tip is a reorg if we know its number under another hash.
    /// Otherwise the node merely lags, unless it is a dev node that has been rolled back.
    async fn judge_old_head(&mut self, head: &Header) -> Result<Option<Step>, Error> {
        if self.recent.is_empty() {
            let rolled_back = self.chain.is_dev && head.number + 1 < self.start;
            if rolled_back {
                self.start = head.number + 1;
            }
            return Ok(rolled_back.then_some(Step::Rewind(self.start)));
        }
        let known = self.recent.iter().rev().find(|block| block.number == head.number);
        let replaced = known.is_some_and(|block| block.hash != head.hash);
        let ahead = self.recent.back().filter(|tip| tip.number > head.number && self.chain.is_dev);
        let rolled_back = match ahead {
            Some(tip) if !replaced => !self.chain.still_has(*tip).await?,
            _ => false,
        };
        if replaced || rolled_back {
            return self.rewind(head.number).await.map(Some);
        }
        Ok(None)
    }

    /// Drops the remembered blocks that the node no longer has, and all past `highest`.
    async fn rewind(&mut self, highest: u64) -> Result<Step, Error> {
        // Hashes chain, so the shared blocks are a prefix of the recent ones.
        let (mut shared, mut bound) =
            (0, self.recent.partition_point(|block| block.number <= highest));
        while shared < bound {
            let middle = shared + (bound - shared) / 2;
            let block = self.recent[middle];
            if self.chain.rpc.header_at(block.number).await?.hash == block.hash {
                shared = middle + 1;
            } else {
                bound = middle;
            }
        }
        if shared == self.recent.len() {
            return Err(Error::Inconsistent(highest));
        }
        self.recent.truncate(shared);
        self.start = self.start.min(highest + 1);
        Ok(Step::Rewind(self.recent.back().map_or(self.start, |tip| tip.number + 1)))
    }
}
