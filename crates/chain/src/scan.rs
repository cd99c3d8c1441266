//! Finds the logs of long ranges of old blocks, and reads only the headers that it needs.
//!
//! A log in an answer shows that the node had all earlier blocks and did not cut them off, so each
//! query starts again at the last log of the one before. Only an empty answer needs trust, which
//! [`LogLimits`] bounds.

use std::{collections::BTreeMap, ops::RangeInclusive, time::Duration};

use serde_json::json;

use crate::{Block, Cause, Error, Filter, Header, Log, Rpc, Tag};

/// A range with more logs than this is followed by a shorter one, to bound memory.
const MANY_LOGS: usize = 2_000;
/// The most queries in one range, so that little is lost when one fails.
const QUERIES: u64 = 16;
const MISSING_HEADER_TRIES: u32 = 6;

/// What a provider may do without saying so.
#[derive(Clone, Copy, Debug)]
pub struct LogLimits {
    /// How many blocks one of its nodes may be behind. An empty answer about newer blocks is
    /// checked against their headers.
    pub max_lag: u64,
    /// The most blocks in one query. A provider that refuses a range is asked for less; one that
    /// silently shortens it needs this setting.
    pub max_range: u64,
}

impl LogLimits {
    /// Half an hour of 2-second blocks, and the range that the large providers allow.
    pub const DEFAULT: Self = Self { max_lag: 1024, max_range: 10_000 };
}

impl Rpc {
    /// Sets the limits that scans assume. Only the first call counts.
    pub fn assume(&self, limits: LogLimits) {
        let _ = self.0.log_limits.set(limits);
    }

    fn log_limits(&self) -> LogLimits {
        let limits = self.0.log_limits.get().copied().unwrap_or(LogLimits::DEFAULT);
        if self.0.is_own { LogLimits { max_lag: 0, ..limits } } else { limits }
    }

    /// Whether a block that was left out as pruned may be from `timestamp` or later.
    pub async fn is_pruned_since(&self, number: u64, timestamp: u64) -> Result<bool, Error> {
        Ok(self
            .header_unless_pruned(number)
            .await?
            .is_none_or(|block| block.timestamp >= timestamp))
    }

    /// The first block from `first` on whose logs the node has not pruned.
    pub async fn first_block_with_logs(&self, first: u64) -> Result<u64, Error> {
        let head = self.head().await?.number;
        let is_pruned = async |number: u64| {
            let Some(header) = self.header_unless_pruned(number).await? else { return Ok(true) };
            let (block, nothing) = (Tag::Number(number), Filter::nothing());
            let query = nothing.query(json!({ "fromBlock": block, "toBlock": block }));
            let by_range = self.call_once::<Vec<Log>>("eth_getLogs", query).await;
            match self.logs_of(&header, &nothing).await {
                _ if by_range.is_err_and(|error| error.cause() == Some(Cause::Pruned)) => Ok(true),
                Err(error) if error.cause() == Some(Cause::Pruned) => Ok(true),
                // The node has the block, and has no receipts for it.
                Err(Error::MissingBlock(_) | Error::Inconsistent(_)) => {
                    Ok(number.saturating_add(self.log_limits().max_lag) < head)
                }
                answer => answer.map(|_| false),
            }
        };
        if first >= head || !is_pruned(first).await? {
            return Ok(first);
        }
        let (mut low, mut high) = (first + 1, head);
        while low < high {
            let middle = low + (high - low) / 2;
            if is_pruned(middle).await? { low = middle + 1 } else { high = middle }
        }
        Ok(low)
    }
}

/// Reads ranges of one chain, and learns the provider's limits as it goes.
#[derive(Debug)]
pub struct Scanner {
    rpc: Rpc,
    filter: Filter,
    /// How many blocks to ask for at once.
    span: u64,
    /// How many blocks the next range should have.
    length: u64,
}

impl Scanner {
    /// For the logs that match `filter`.
    pub fn new(rpc: Rpc, filter: Filter) -> Self {
        Self { span: rpc.log_limits().max_range, length: 512, rpc, filter }
    }

    /// How many blocks the next range should have.
    pub fn length(&self) -> u64 {
        self.length.min(self.span.saturating_mul(QUERIES))
    }

    /// The blocks of `range` that have logs, and its first and last, in order. `head` is the
    /// chain's latest block.
    pub async fn scan(
        &mut self,
        range: RangeInclusive<u64>,
        head: u64,
    ) -> Result<Vec<Block>, Error> {
        let (first, last) = range.into_inner();
        // The last header comes first: if a reorg follows, its hash shows that to the caller.
        let (closing, opening) = (
            self.header(self.rpc.header_at(last).await).await?,
            self.header(self.rpc.header_at(first).await).await?,
        );
        let mut headers = BTreeMap::from([(first, opening), (last, closing)]);
        // A node that has pruned its logs may answer a query with nothing, but has no receipts.
        let mut logs = self.rpc.logs_of(&headers[&first], &self.filter).await?;
        let mut next = first + 1;
        while next <= last {
            next = self.read(next..=last, head, &mut logs).await?;
        }
        self.length = match logs.len() {
            0..MANY_LOGS => self.length.saturating_mul(2).min(self.rpc.log_limits().max_range),
            _ => (self.length / 2).max(1),
        };

        let mut by_block: BTreeMap<u64, Vec<Log>> = BTreeMap::new();
        logs.into_iter().for_each(|log| by_block.entry(log.block_number).or_default().push(log));
        let lacking = by_block.keys().copied().filter(|number| !headers.contains_key(number));
        for header in self.rpc.headers_of(lacking.collect()).await {
            let header = self.header(header).await?;
            headers.insert(header.number, header);
        }
        let block = |header: Header| {
            let mut logs = by_block.remove(&header.number).unwrap_or_default();
            logs.sort_by_key(|log| log.log_index);
            match logs.iter().all(|log| log.block_hash == header.hash) {
                true => Ok(Block { header, logs }),
                false => Err(Error::Inconsistent(header.number)),
            }
        };
        headers.into_values().map(block).collect()
    }

    /// Asks again for a header that is missing. Another node of a pool may have it, and one failure
    /// would lose the whole range.
    async fn header(&self, mut answer: Result<Header, Error>) -> Result<Header, Error> {
        for attempt in 0..MISSING_HEADER_TRIES {
            let Err(Error::MissingBlock(number)) = answer else { break };
            tokio::time::sleep(Duration::from_millis(5 << attempt)).await;
            answer = self.rpc.header_at(number).await;
        }
        answer
    }

    /// Adds the logs of the first blocks of `range`, and returns the block to go on from.
    async fn read(
        &mut self,
        range: RangeInclusive<u64>,
        head: u64,
        logs: &mut Vec<Log>,
    ) -> Result<u64, Error> {
        let (first, limits) = (*range.start(), self.rpc.log_limits());
        let last = *range.end().min(&first.saturating_add(self.span - 1));
        let blocks = json!({ "fromBlock": Tag::Number(first), "toBlock": Tag::Number(last) });
        let answer =
            match self.rpc.call_once::<Vec<Log>>("eth_getLogs", self.filter.query(blocks)).await {
                Ok(answer) => answer,
                Err(error @ Error::RateLimited { .. }) => return Err(error),
                Err(_) if last > first => {
                    self.span = (last - first).div_ceil(2);
                    return Ok(first);
                }
                Err(_) => return self.read_receipts(first..=first, logs).await,
            };
        self.span = (self.span + self.span / 16 + 1).min(limits.max_range);
        if let Some(stray) = answer.iter().find(|log| !(first..=last).contains(&log.block_number)) {
            return Err(Error::Inconsistent(stray.block_number));
        }
        let trusted = head.saturating_sub(limits.max_lag);
        match answer.iter().map(|log| log.block_number).max() {
            None if first <= trusted => Ok(last.min(trusted) + 1),
            None => self.read_receipts(first..=last, logs).await,
            // A cap may have cut the answer off within its last block.
            Some(latest) if latest == first => self.read_receipts(first..=first, logs).await,
            Some(latest) => {
                logs.extend(answer.into_iter().filter(|log| log.block_number < latest));
                Ok(latest)
            }
        }
    }

    /// The same from headers and receipts, which need no trust.
    async fn read_receipts(
        &self,
        range: RangeInclusive<u64>,
        logs: &mut Vec<Log>,
    ) -> Result<u64, Error> {
        let mut next = *range.start();
        let count = self.rpc.0.throttle.allowance(Duration::from_secs(5)).min(500);
        for header in self.rpc.headers_of(range.clone().take(count).collect()).await {
            let header = match header {
                Err(_) if next > *range.start() => break,
                header => self.header(header).await?,
            };
            if self.filter.may_match(&header.logs_bloom) {
                logs.extend(self.rpc.logs_of(&header, &self.filter).await?);
            }
            next += 1;
        }
        Ok(next)
    }
}
