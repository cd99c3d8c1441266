//! A node, asked within the configured limits. A request gives a real answer or an error, never a default.

use std::{cell::Cell, ops::RangeInclusive, time::Duration};

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::{SolCall, SolEvent};
use anyhow::{Context, ensure};
use crosstie_chain::{Endpoint, Error, Log, Rpc, Tag};
use futures::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, sleep_until};

use super::{Job, journal::Journal, settings::whole_number};

const RETRIES: u32 = 5;
const FIRST_BACKOFF: Duration = Duration::from_millis(50);
/// The most requests in a batch that [`Rpc`] sends in one piece.
const MAX_BATCH: usize = 100;
/// The most requests whose answers wait in memory for the journal.
const MAX_WINDOW: usize = 5000;
/// The most addresses in a filter; geth takes 1,000.
const MAX_EMITTERS: usize = 500;
/// The most metadata that a token or a listed deposit may have, in bytes.
pub(super) const MAX_METADATA: usize = 1 << 20;
const NEEDS_ARCHIVE: &str = "the node must have that block's state, as an archive node does";

#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// Blocks in one `eth_getLogs`.
    pub(super) range: u64,
    pub(super) concurrency: usize,
    pub(super) batch: usize,
    /// The least time between the starts of two requests or batches.
    pub(super) delay: Duration,
}

pub(super) struct Node {
    rpc: Rpc,
    limits: Limits,
    next_turn: Cell<Instant>,
}

/// What is read of a block.
#[derive(Deserialize)]
pub(super) struct Block {
    pub(super) number: alloy_primitives::U64,
    pub(super) hash: B256,
    pub(super) miner: Address,
    pub(super) transactions: Vec<B256>,
    pub(super) withdrawals: Option<Vec<Withdrawal>>,
}

#[derive(Deserialize)]
pub(super) struct Withdrawal {
    pub(super) address: Address,
}

/// The logs to look for.
pub(super) struct Query<'a> {
    /// What they are, for progress and errors.
    pub(super) what: &'static str,
    pub(super) emitters: &'a [Address],
    pub(super) topics: Value,
    pub(super) blocks: RangeInclusive<u64>,
}

impl Node {
    pub(super) fn new(endpoint: Endpoint, limits: Limits) -> Self {
        let limits = Limits { batch: limits.batch.min(MAX_BATCH), ..limits };
        Self { rpc: Rpc::new(endpoint), limits, next_turn: Cell::new(Instant::now()) }
    }

    /// How many requests to make between two lines of a journal.
    pub(super) fn window(&self) -> usize {
        self.limits.batch.saturating_mul(self.limits.concurrency).min(MAX_WINDOW)
    }

    async fn turn(&self) {
        if !self.limits.delay.is_zero() {
            let start = self.next_turn.get().max(Instant::now());
            self.next_turn.set(start + self.limits.delay);
            sleep_until(start).await;
        }
    }

    /// One batch. Those of its requests that fail transiently go again, as a batch.
    async fn batch<T: DeserializeOwned>(
        &self,
        method: &'static str,
        params: &[Value],
    ) -> Result<Vec<T>, Error> {
        let mut answers = Vec::from_iter(params.iter().map(|_| None));
        let mut open = Vec::from_iter(0..params.len());
        for attempt in 0.. {
            self.turn().await;
            let asked = Vec::from_iter(open.iter().map(|index| params[*index].clone()));
            let replies = self.rpc.batch_once(method, &asked).await;
            for (index, reply) in std::mem::take(&mut open).into_iter().zip(replies) {
                match reply {
                    Ok(answer) => answers[index] = Some(answer),
                    Err(error) if error.is_transient() && attempt < RETRIES => open.push(index),
                    Err(error) => return Err(error),
                }
            }
            if open.is_empty() {
                break;
            }
            sleep(FIRST_BACKOFF * (1 << attempt)).await;
        }
        Ok(answers.into_iter().flatten().collect())
    }

    /// The answers to all of `params`, in batches of at most `size`. The first failure ends the rest.
    pub(super) async fn ask_by<T: DeserializeOwned>(
        &self,
        size: usize,
        method: &'static str,
        params: &[Value],
    ) -> Result<Vec<T>, Error> {
        let batches = stream::iter(params.chunks(size.min(self.limits.batch)).enumerate());
        let batches = batches.map(|(index, params)| async move {
            Ok::<_, Error>((index, self.batch(method, params).await?))
        });
        let mut answers: Vec<(usize, Vec<T>)> =
            batches.buffer_unordered(self.limits.concurrency).try_collect().await?;
        answers.sort_by_key(|(index, _)| *index);
        Ok(answers.into_iter().flat_map(|(_, answers)| answers).collect())
    }

    pub(super) async fn ask<T: DeserializeOwned>(
        &self,
        method: &'static str,
        params: Value,
    ) -> Result<T, Error> {
        Ok(self.batch(method, &[params]).await?.remove(0))
    }

    /// A block, if the node has it.
    pub(super) async fn block(&self, tag: Tag) -> Result<Option<Block>, Error> {
        self.ask("eth_getBlockByNumber", json!([tag, false])).await
    }

    pub(super) async fn head(&self) -> anyhow::Result<u64> {
        Ok(self.block(Tag::Latest).await?.context("the node has no latest block")?.number.to())
    }

    pub(super) async fn blocks(&self, numbers: RangeInclusive<u64>) -> anyhow::Result<Vec<Block>> {
        let params =
            Vec::from_iter(numbers.clone().map(|number| json!([Tag::Number(number), false])));
        let blocks = self.ask_by(MAX_BATCH, "eth_getBlockByNumber", &params).await;
        blocks
            .with_context(|| format!("cannot read blocks {} to {}", numbers.start(), numbers.end()))
    }

    async fn state<T: DeserializeOwned>(
        &self,
        method: &'static str,
        subjects: impl IntoIterator<Item = impl Serialize>,
        block: u64,
    ) -> anyhow::Result<Vec<T>> {
        let params = Vec::from_iter(
            subjects.into_iter().map(|subject| json!([subject, Tag::Number(block)])),
        );
        self.ask_by(MAX_BATCH, method, &params).await.map_err(|error| {
            let hint = if matches!(error, Error::Refused { .. }) {
                format!(" ({NEEDS_ARCHIVE})")
            } else {
                String::new()
            };
            anyhow::Error::new(error)
                .context(format!("no answer to {method} at block {block}{hint}"))
        })
    }

    pub(super) async fn balances(
        &self,
        accounts: &[Address],
        block: u64,
    ) -> anyhow::Result<Vec<U256>> {
        // `U256` itself would read "0x" as zero.
        let answers: Vec<String> = self.state("eth_getBalance", accounts, block).await?;
        let read = |(answer, account): (&String, &Address)| {
            let balance = whole_number(answer).filter(|_| answer.starts_with("0x"));
            balance.with_context(|| {
                format!("the node gave no number as the balance of {account}; use another node")
            })
        };
        answers.iter().zip(accounts).map(read).collect()
    }

    pub(super) async fn codes(
        &self,
        accounts: &[Address],
        block: u64,
    ) -> anyhow::Result<Vec<Bytes>> {
        self.state("eth_getCode", accounts, block).await
    }

    pub(super) async fn read_all<C: SolCall>(
        &self,
        calls: &[(Address, C)],
        block: u64,
    ) -> anyhow::Result<Vec<C::Return>> {
        let requests = calls
            .iter()
            .map(|(to, call)| json!({ "to": to, "data": Bytes::from(call.abi_encode()) }));
        let answers: Vec<Bytes> =
            self.state("eth_call", requests, block).await.context(C::SIGNATURE)?;
        let decode = |(answer, (to, _)): (&Bytes, &(Address, C))| {
            C::abi_decode_returns_validate(answer).ok().with_context(|| {
                format!("{to} gave no valid answer to {} at block {block}; check the address and the node", C::SIGNATURE)
            })
        };
        answers.iter().zip(calls).map(decode).collect()
    }

    pub(super) async fn read<C: SolCall>(
        &self,
        to: Address,
        call: C,
        block: u64,
    ) -> anyhow::Result<C::Return> {
        Ok(self.read_all(&[(to, call)], block).await?.remove(0))
    }

    /// Adds to `journal` what `keep` makes of each log in the blocks that it does not cover yet.
    pub(super) async fn scan<T: Serialize + DeserializeOwned>(
        &self,
        job: &Job<'_>,
        journal: &mut Journal<u64, T>,
        query: Query<'_>,
        keep: impl Fn(&Log) -> anyhow::Result<T>,
    ) -> anyhow::Result<()> {
        let (first, last) = (journal.next.unwrap_or(*query.blocks.start()), *query.blocks.end());
        let (query, keep) = (&query, &keep);
        let ranges = stream::iter((first..=last).step_by(self.limits.range as usize)).map(
            |from| async move {
                let to = last.min(from.saturating_add(self.limits.range - 1));
                let items = self.logs(query, from, to, keep).await;
                anyhow::Ok((
                    to,
                    items.with_context(|| {
                        format!("cannot read the {} of blocks {from} to {to}", query.what)
                    })?,
                ))
            },
        );
        let mut ranges = ranges.buffered(self.limits.concurrency);
        while let Some((to, items)) = ranges.try_next().await? {
            journal.append(to + 1, &items)?;
            job.progress(&format!("{}, at block", query.what), to, Some(last));
        }
        Ok(())
    }

    /// A range that the node refuses, as it does one with too many logs, is asked for in halves.
    async fn logs<T>(
        &self,
        query: &Query<'_>,
        from: u64,
        to: u64,
        keep: &impl Fn(&Log) -> anyhow::Result<T>,
    ) -> anyhow::Result<Vec<T>> {
        let mut items = Vec::new();
        for emitters in query.emitters.chunks(MAX_EMITTERS) {
            let mut ranges = vec![(from, to)];
            while let Some((from, to)) = ranges.pop() {
                let filter = json!([{ "address": emitters, "topics": query.topics, "fromBlock": Tag::Number(from), "toBlock": Tag::Number(to) }]);
                self.turn().await;
                let mut logs: Vec<Log> =
                    match self.rpc.call_once("eth_getLogs", filter.clone()).await {
                        Err(Error::Refused { .. }) if from < to => {
                            ranges.extend([(from.midpoint(to) + 1, to), (from, from.midpoint(to))]);
                            continue;
                        }
                        Err(error) if error.is_transient() => {
                            self.ask("eth_getLogs", filter).await?
                        }
                        answer => answer?,
                    };
                logs.sort_by_key(|log| (log.block_number, log.log_index));
                for log in &logs {
                    ensure!(
                        (from..=to).contains(&log.block_number),
                        "the node gave a log of another block; use another node"
                    );
                    items.push(keep(log)?);
                }
            }
        }
        Ok(items)
    }
}

/// A log's event. A word that is too wide for its field is an error.
pub(super) fn decode<E: SolEvent>(log: &Log) -> anyhow::Result<E> {
    E::decode_log_data_validate(&log.content()).ok().with_context(|| {
        format!("transaction {} has a log that is no valid {}", log.transaction_hash, E::SIGNATURE)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn requests_that_wait_together_are_booked_a_delay_apart() {
        let delay = Duration::from_millis(5);
        let limits = Limits { range: 1, concurrency: 4, batch: 1, delay };
        let node = Node::new("http://127.0.0.1:1".parse().unwrap(), limits);
        let first = Instant::now() + Duration::from_secs(3600);
        node.next_turn.set(first);
        (0..4).for_each(|_| assert!(futures::FutureExt::now_or_never(node.turn()).is_none()));
        assert_eq!(node.next_turn.get(), first + delay * 4);
    }
}
