//! Fetches logs in a way that a lagging or truncating provider cannot silently shorten.

use alloy_primitives::{Address, B256, Bloom, BloomInput};
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use crate::{Cause, Error, Header, Log, Receipt, Rpc, Tag};

/// How many blocks back a query is widened to test a provider's cap.
const NEAR: u64 = 100;

/// From block `first` to the end of `run`.
fn range(first: u64, run: &[Header]) -> Value {
    json!({ "fromBlock": Tag::Number(first), "toBlock": Tag::Number(run[run.len() - 1].number) })
}

/// Which logs to fetch. An empty list matches everything.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    /// The emitters.
    pub addresses: Vec<Address>,
    /// The first topics.
    pub events: Vec<B256>,
}

impl Filter {
    /// Matches no log, since the zero address has no code.
    pub(crate) fn nothing() -> Self {
        Self { addresses: vec![Address::ZERO], events: Vec::new() }
    }

    fn matches(&self, log: &Log) -> bool {
        let event = log.topics.first();
        (self.addresses.is_empty() || self.addresses.contains(&log.address))
            && (self.events.is_empty() || event.is_some_and(|event| self.events.contains(event)))
    }

    /// False only for a block that certainly has no matching log.
    pub(crate) fn may_match(&self, bloom: &Bloom) -> bool {
        fn any(bloom: &Bloom, items: &[impl AsRef<[u8]>]) -> bool {
            let found = |item: &[u8]| bloom.contains_input(BloomInput::Raw(item));
            items.is_empty() || items.iter().any(|item| found(item.as_ref()))
        }
        *bloom != Bloom::ZERO && any(bloom, &self.addresses) && any(bloom, &self.events)
    }

    pub(crate) fn query(&self, mut blocks: Value) -> Value {
        if !self.addresses.is_empty() {
            blocks["address"] = json!(self.addresses);
        }
        if !self.events.is_empty() {
            blocks["topics"] = json!([self.events]);
        }
        json!([blocks])
    }
}

impl Rpc {
    /// One block's matching logs, as the node gives them.
    pub async fn logs_by_hash(&self, block: &Header, filter: &Filter) -> Result<Vec<Log>, Error> {
        self.call("eth_getLogs", filter.query(json!({ "blockHash": block.hash }))).await
    }

    /// One block's matching logs, from an answer that shows itself complete: a receipt for every
    /// transaction. A node without that method is asked by block hash, which it must refuse if it
    /// lacks the block.
    pub(crate) async fn logs_of(&self, block: &Header, filter: &Filter) -> Result<Vec<Log>, Error> {
        let receipts: Option<Vec<Receipt>> = match self
            .call("eth_getBlockReceipts", json!([block.hash]))
            .await
        {
            Err(error) if error.cause() == Some(Cause::Pruned) => return Err(error),
            Err(error) if !error.is_transient() => return self.logs_by_hash(block, filter).await,
            answer => answer?,
        };
        let receipts = receipts.ok_or(Error::MissingBlock(block.number))?;
        let foreign = receipts.iter().any(|receipt| receipt.block_hash != block.hash);
        if foreign || receipts.len() != block.transactions {
            return Err(Error::Inconsistent(block.number));
        }
        let logs = receipts.into_iter().flat_map(|receipt| receipt.logs);
        Ok(logs.filter(|log| filter.matches(log)).collect())
    }
}

/// Fetches the logs of runs of blocks, and learns the provider's limits as it goes.
#[derive(Debug)]
pub(crate) struct LogReader {
    pub(crate) filter: Filter,
    /// How many blocks to ask for at once.
    span: usize,
    /// The most logs seen in one answer. A shorter answer was not cut off by a cap.
    largest_answer: usize,
    /// The last block that was read with a log in it.
    last_with_logs: Option<u64>,
}

impl LogReader {
    pub(crate) fn new(filter: Filter) -> Self {
        Self { filter, span: usize::MAX, largest_answer: 0, last_with_logs: None }
    }

    /// The matching logs of each of `headers`, which are consecutive; or of the first few, if a
    /// later one cannot be read now.
    pub(crate) async fn read(
        &mut self,
        rpc: &Rpc,
        headers: &[Header],
    ) -> Result<Vec<Vec<Log>>, Error> {
        let mut logs = Vec::with_capacity(headers.len());
        while logs.len() < headers.len() {
            match self.read_some(rpc, &headers[logs.len()..]).await {
                Ok(more) => logs.extend(more),
                Err(error) if logs.is_empty() => return Err(error),
                Err(_) => break,
            }
        }
        let last = logs.iter().rev().find_map(|logs| logs.first());
        self.last_with_logs = last.map(|log| log.block_number).or(self.last_with_logs);
        Ok(logs)
    }

    /// The logs of the first blocks of `headers`; of none, if it has only learnt a limit.
    async fn read_some(&mut self, rpc: &Rpc, headers: &[Header]) -> Result<Vec<Vec<Log>>, Error> {
        let (next, run) = (&headers[0], &headers[..headers.len().min(self.span)]);
        if !self.filter.may_match(&next.logs_bloom) {
            return Ok(vec![Vec::new()]);
        }
        match rpc.call_once("eth_getLogs", self.filter.query(range(next.number, run))).await {
            Ok(answer) => {
                self.span = self.span.saturating_add(self.span / 4 + 1);
                self.proven_prefix(rpc, run, answer).await
            }
            Err(error @ Error::RateLimited { .. }) => Err(error),
            // Providers word their limits in too many ways to recognise, so any failure halves.
            Err(_) if run.len() > 1 => {
                self.span = run.len() / 2;
                Ok(Vec::new())
            }
            Err(_) => Ok(vec![rpc.logs_of(next, &self.filter).await?]),
        }
    }

    /// Whether a cap may have cut off an answer of `count` logs for `run`.
    async fn may_be_capped(&mut self, rpc: &Rpc, run: &[Header], count: usize) -> bool {
        if rpc.0.is_own || count < self.largest_answer {
            return false;
        }
        // Steady traffic would tie with the record for ever. A range that is sure to hold more
        // shows whether the provider gives more.
        let near = |block: &u64| run[0].number.abs_diff(*block) <= NEAR;
        let earlier = self.last_with_logs.filter(near).filter(|_| count == self.largest_answer);
        self.largest_answer = count;
        if let Some(earlier) = earlier {
            let query = self.filter.query(range(earlier, run));
            let wider = rpc.call_once::<Vec<IgnoredAny>>("eth_getLogs", query).await;
            self.largest_answer = count.max(wider.map_or(0, |logs| logs.len()));
        }
        count == self.largest_answer
    }

    /// The logs of those first blocks of `run` that `answer` provably covers: one block at least.
    ///
    /// A log shows that the node which answered had its block, and so all earlier ones. Silence
    /// about later blocks shows nothing, since that node may lag or the answer may be cut off.
    async fn proven_prefix(
        &mut self,
        rpc: &Rpc,
        run: &[Header],
        answer: Vec<Log>,
    ) -> Result<Vec<Vec<Log>>, Error> {
        let maybe_capped = !answer.is_empty() && self.may_be_capped(rpc, run, answer.len()).await;
        let mut blocks: Vec<Vec<Log>> = Vec::new();
        for log in answer {
            let offset = log.block_number.wrapping_sub(run[0].number) as usize;
            if run.get(offset).is_none_or(|header| header.hash != log.block_hash) {
                return Err(Error::Inconsistent(log.block_number));
            }
            blocks.resize_with(blocks.len().max(offset + 1), Vec::new);
            blocks[offset].push(log);
        }
        // The first block's bloom matches. If the answer has nothing of it, the node may have pruned it.
        if blocks.first().is_some_and(Vec::is_empty) {
            blocks.clear();
        }
        if blocks.is_empty() || maybe_capped {
            blocks.pop();
            blocks.push(rpc.logs_of(&run[blocks.len()], &self.filter).await?);
        }
        blocks.iter_mut().for_each(|logs| logs.sort_by_key(|log| log.log_index));
        Ok(blocks)
    }
}
