//! Reads from a pool of nodes, of which some may lag. A receipt that one node gave is trusted over
//! the silence of another.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use alloy_primitives::{Address, U64};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use crate::{BlockId, Cause, Chain, Error, Log, Receipt, Rpc, Tag};

/// How long after its last transaction a key's reads are kept from older blocks.
const TRUST: Duration = Duration::from_secs(900);
/// How often a dev node must deny a block before it counts as rolled back.
const DENIALS: u32 = 16;
/// How long a read waits for a node that has its block.
const CATCH_UP: Duration = Duration::from_secs(60);
/// How many of our own logs are kept, and the most data that each may have.
const OWN_LOGS: (usize, usize) = (1024, 1024);
const PAUSE: Duration = Duration::from_millis(5);

#[derive(Debug, Default)]
pub(crate) struct Lag(Mutex<State>);

#[derive(Debug, Default)]
struct State {
    /// Whether the answers have shown more than one node behind the URL.
    is_pool: bool,
    mined: BTreeMap<Address, Mined>,
    /// The latest logs of our own transactions.
    logs: VecDeque<Log>,
}

/// An account's last transaction.
#[derive(Clone, Copy, Debug)]
struct Mined {
    nonce: u64,
    block: BlockId,
    on_dev: bool,
    at: Instant,
}

impl Lag {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn note_pool(&self) {
        self.state().is_pool = true;
    }

    /// The block of the latest receipt, unless the node is a lone dev node, which cannot lag.
    fn floor(&self) -> Option<u64> {
        let state = self.state();
        let counts =
            |mined: &&Mined| mined.at.elapsed() < TRUST && (state.is_pool || !mined.on_dev);
        state.mined.values().filter(counts).map(|mined| mined.block.number).max()
    }
}

impl Chain {
    /// Whether a block that was seen is still part of the chain. A live chain never shrinks, so
    /// only another block in its place says no.
    pub async fn still_has(&self, block: BlockId) -> Result<bool, Error> {
        let inner = &self.rpc.0;
        for denials in 0..if inner.is_own { 1 } else { DENIALS } {
            match self.rpc.header(block.number).await? {
                Some(header) => {
                    if denials > 0 && header.hash == block.hash {
                        inner.lag.note_pool();
                    }
                    return Ok(header.hash == block.hash);
                }
                None if !self.is_dev || inner.lag.state().is_pool => return Ok(true),
                None => sleep(PAUSE).await,
            }
        }
        Ok(false)
    }

    pub(crate) fn note_mined(&self, account: Address, nonce: u64, receipt: &Receipt) {
        let block = BlockId { number: receipt.block_number, hash: receipt.block_hash };
        let mined = Mined { nonce, block, on_dev: self.is_dev, at: Instant::now() };
        let mut state = self.rpc.0.lag.state();
        let known = state.mined.entry(account).or_insert(mined);
        if known.nonce <= nonce {
            *known = mined;
        }
        let logs = receipt.logs.iter().filter(|log| log.data.len() <= OWN_LOGS.1);
        state.logs.extend(logs.filter(|_| !self.rpc.0.is_own).cloned());
        let excess = state.logs.len().saturating_sub(OWN_LOGS.0);
        state.logs.drain(..excess);
    }

    /// The nonce of an account's next transaction.
    pub(crate) async fn next_nonce(&self, account: Address) -> Result<u64, Error> {
        // With an empty pool, the latest nonce is the pending one, for which anvil would build a block.
        if self.rpc.0.is_own
            && let (0, nonce) =
                tokio::try_join!(self.rpc.pooled(), self.rpc.nonce(account, Tag::Latest))?
        {
            return Ok(nonce);
        }
        let (pending, lag) = (self.rpc.nonce(account, Tag::Pending).await?, &self.rpc.0.lag);
        let ahead = lag.state().mined.get(&account).copied().filter(|last| last.nonce >= pending);
        match ahead {
            Some(last) if self.still_has(last.block).await? => {
                lag.note_pool();
                Ok(last.nonce + 1)
            }
            Some(_) => {
                lag.state().mined.remove(&account);
                Ok(pending)
            }
            None => Ok(pending),
        }
    }
}

impl Rpc {
    /// The latest block by number, if `latest` could mean a block before our last receipt.
    pub(crate) async fn pinned_head(&self) -> Result<Option<u64>, Error> {
        let Some(floor) = self.0.lag.floor() else { return Ok(None) };
        Ok(Some(self.call::<U64>("eth_blockNumber", json!([])).await?.to::<u64>().max(floor)))
    }

    /// A request whose last parameter, after `first`, is the latest block.
    pub(crate) async fn call_latest<T: DeserializeOwned>(
        &self,
        method: &'static str,
        first: Value,
    ) -> Result<T, Error> {
        match self.pinned_head().await? {
            Some(number) => self.call_patiently(method, json!([first, Tag::Number(number)])).await,
            None => self.call(method, json!([first, Tag::Latest])).await,
        }
    }

    /// Like [`Self::call_latest`] for each of `firsts`, in batches. What fails there without
    /// reverting is asked alone, so that a provider's limit on batches changes no answer.
    pub(crate) async fn batch_latest<T: DeserializeOwned + Send>(
        &self,
        method: &'static str,
        firsts: Vec<Value>,
    ) -> Result<Vec<Result<T, Error>>, Error> {
        if firsts.is_empty() {
            return Ok(Vec::new());
        }
        let block = self.pinned_head().await?.map_or(Tag::Latest, Tag::Number);
        let params = Vec::from_iter(firsts.into_iter().map(|first| json!([first, block])));
        let mut answers = self.batch_once(method, &params).await;
        for (answer, params) in answers.iter_mut().zip(params) {
            if matches!(answer, Ok(_) | Err(Error::Reverted(_))) {
                continue;
            }
            *answer = match self.call_patiently(method, params).await {
                Err(error) if error.is_transient() => return Err(error),
                settled => settled,
            };
        }
        Ok(answers)
    }

    /// A request about a block that exists, repeated until a node that has the block answers.
    pub(crate) async fn call_patiently<T: DeserializeOwned>(
        &self,
        method: &'static str,
        params: Value,
    ) -> Result<T, Error> {
        let (started, mut pause) = (Instant::now(), PAUSE);
        loop {
            match self.call(method, params.clone()).await {
                Err(error)
                    if error.cause() == Some(Cause::Behind) && started.elapsed() < CATCH_UP =>
                {
                    sleep(pause).await;
                    pause = (pause * 2).min(Duration::from_secs(1));
                }
                settled => return settled,
            }
        }
    }

    /// A log of one of our recent transactions, which a node that lags would not give.
    pub(crate) async fn own_log(
        &self,
        wanted: impl Fn(&Log) -> bool,
    ) -> Result<Option<Log>, Error> {
        let lag = &self.0.lag;
        let found =
            lag.floor().and_then(|_| lag.state().logs.iter().rfind(|log| wanted(log)).cloned());
        let Some(log) = found else { return Ok(None) };
        let header = self.header(log.block_number).await?;
        Ok(header.is_none_or(|header| header.hash == log.block_hash).then_some(log))
    }

    /// Whether a receipt shows that this block exists.
    pub(crate) fn has_mined(&self, number: u64) -> bool {
        self.0.lag.floor().is_some_and(|floor| number <= floor)
    }
}
