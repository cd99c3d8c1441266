//! Reads one chain's blocks for the verifier.

use std::time::Duration;

use crosstie_chain::{Cause, Chain, Error as ChainError, Filter, Follower, Step};
use crosstie_messaging::Outage;
use crosstie_protocol::Rules;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::{Config, reorg_margin};
use crate::{
    Error, Store,
    verifier::sql::{Limits, Scope},
};

/// Chains no longer than this are verified from their first block.
const SHORT_CHAIN: u64 = 100_000;
/// How often a block must be missing before the node is asked whether it only lags.
const MISSES: u32 = 6;
/// Reading the clock makes anvil build a block. So it waits this long after the last reading, or
/// after the last block, whose timestamp says nearly as much.
const CLOCK_INTERVAL: Duration = Duration::from_millis(500);

/// Identifies the rules, since stored verdicts hold only under the rules that produced them.
pub(super) fn fingerprint(rules: &Rules) -> String {
    json!([rules.dependencies, rules.expiry_window, rules.activation, rules.delay]).to_string()
}

/// Empties the store's verdicts, and chooses each chain's first block.
pub(super) async fn begin(config: &Config, store: &Store) -> Result<(), Error> {
    let mut outage = Outage::new(config.chains.keys().next().copied().unwrap_or_default());
    loop {
        let chosen = first_blocks(config).await;
        store.metrics().problem("verifier", chosen.as_ref().err().map(ToString::to_string));
        match chosen {
            Ok((judge_from, first)) => {
                return store.begin_verifying(
                    &Scope { rules: fingerprint(&config.rules), judge_from, pruned: false },
                    &first,
                );
            }
            Err(Error::Chain(error)) => outage.wait(&error).await,
            Err(fatal) => return Err(fatal),
        }
    }
}

async fn first_blocks(Config { chains, rules, owned }: &Config) -> Result<(u64, Limits), Error> {
    if let Some(first) = owned {
        return Ok((
            0,
            chains.keys().map(|id| (*id, first.get(id).copied().unwrap_or(0))).collect(),
        ));
    }
    let heads =
        futures::future::try_join_all(chains.values().map(|chain| chain.rpc.head())).await?;
    let recent = heads
        .iter()
        .map(|head| head.timestamp)
        .min()
        .unwrap_or(0)
        .saturating_sub(reorg_margin(rules));
    let short = heads.iter().all(|head| head.number <= SHORT_CHAIN);
    let since =
        if short { 0 } else { recent.saturating_sub(rules.expiry_window) }.max(rules.activation);
    let mut first = Limits::new();
    for chain in chains.values() {
        // One block earlier, which shows that nothing later is missing and is the state at `since`.
        let number = if since == 0 {
            0
        } else {
            chain.rpc.first_block_since(since).await?.saturating_sub(1)
        };
        if chain.rpc.header(number).await?.is_none() {
            return Err(Error::History {
                chain_id: chain.id,
                cause: ChainError::MissingBlock(number).to_string(),
            });
        }
        first.insert(chain.id, number);
    }
    Ok((if since > rules.activation { recent } else { 0 }, first))
}

pub(super) struct Feed {
    pub(super) chain: Chain,
    /// Whether the last poll reached the head.
    pub(super) caught_up: bool,
    /// For an owned node, the last timestamp that no future block can have, by its clock.
    pub(super) sealed_by_clock: Option<u64>,
    /// For an owned node, the latest timestamp among the blocks that it has dropped.
    pub(super) dropped_through: Option<u64>,
    owned: bool,
    clock_read: Option<Instant>,
    follower: Follower,
    store: Store,
    outage: Outage,
    /// The block that the last polls failed on, and how many they were.
    missing: (u64, u32),
}

impl Feed {
    pub(super) fn new(chain: &Chain, store: &Store, owned: bool) -> Result<Self, Error> {
        let next = store.unverified()?.get(&chain.id).copied().unwrap_or(0);
        let start = store.block_from(chain.id, 0)?.map_or(next, |first| first.number);
        Ok(Self {
            chain: chain.clone(),
            caught_up: false,
            sealed_by_clock: None,
            dropped_through: None,
            owned,
            clock_read: None,
            follower: Follower::new(
                chain.clone(),
                Filter::default(),
                start,
                store.recent_verifier_blocks(chain.id)?,
            ),
            store: store.clone(),
            outage: Outage::new(chain.id),
            missing: (0, 0),
        })
    }

    /// Makes the next poll read the clock.
    pub(super) fn refresh_clock(&mut self) {
        self.clock_read = None;
    }

    pub(super) fn dropped(&mut self, latest_timestamp: u64) {
        self.dropped_through = self.dropped_through.max(self.owned.then_some(latest_timestamp));
        (self.sealed_by_clock, self.clock_read) = (None, None);
    }

    /// The next step, if there is one and the node gave it. An error is fatal.
    pub(super) async fn poll(&mut self) -> Result<Option<Step>, Error> {
        self.caught_up = false;
        let outcome = self.read().await;
        let problem = outcome.as_ref().err().map(ToString::to_string);
        self.store.metrics().problem(&format!("verifier on chain {}", self.chain.id), problem);
        match outcome {
            Ok(step) => {
                self.missing.1 = 0;
                self.outage.end();
                Ok(step)
            }
            Err(error) if self.is_lost_history(&error).await => {
                Err(Error::History { chain_id: self.chain.id, cause: error.to_string() })
            }
            Err(error) => {
                self.outage.wait(&error).await;
                Ok(None)
            }
        }
    }

    async fn read(&mut self) -> Result<Option<Step>, ChainError> {
        let mut clock = None;
        if self.owned && self.clock_read.is_none_or(|read| read.elapsed() >= CLOCK_INTERVAL) {
            (clock, self.clock_read) = (Some(self.chain.rpc.clock().await?), Some(Instant::now()));
        }
        let step = self.follower.poll().await?;
        self.caught_up = self.follower.is_caught_up();
        if self.caught_up && step.is_some() {
            self.clock_read = Some(Instant::now());
        }
        if let Some(clock) = clock.filter(|_| self.caught_up) {
            self.sealed_by_clock = Some(clock.saturating_sub(1));
        }
        Ok(step)
    }

    /// Whether the node has pruned a block: it keeps failing on that block while it serves a later one.
    async fn is_lost_history(&mut self, error: &ChainError) -> bool {
        let number = match error {
            ChainError::MissingBlock(number) | ChainError::Inconsistent(number) => *number,
            _ => return error.cause() == Some(Cause::Pruned),
        };
        self.missing = (number, if self.missing.0 == number { self.missing.1 + 1 } else { 1 });
        let rpc = &self.chain.rpc;
        let serves_later = async {
            let head = rpc.head().await.ok().filter(|head| head.number > number)?;
            let receipts: Vec<Value> =
                rpc.call("eth_getBlockReceipts", json!([head.hash])).await.ok()?;
            (receipts.len() == head.transactions).then_some(())
        };
        self.missing.1 >= MISSES && serves_later.await.is_some()
    }
}
