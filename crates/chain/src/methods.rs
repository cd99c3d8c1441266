//! Typed forms of the node's methods.

use std::{ops::RangeInclusive, time::Duration};

use alloy_primitives::{Address, B256, Bytes, U64, U256};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::{BlockId, Cause, Error, Header, Log, Receipt, Rpc, Tag};

impl Rpc {
    /// A block's header, if the node has that block.
    pub async fn header(&self, block: impl Into<Tag>) -> Result<Option<Header>, Error> {
        self.call("eth_getBlockByNumber", json!([block.into(), false])).await
    }

    /// The header of a block that should exist.
    pub async fn header_at(&self, number: u64) -> Result<Header, Error> {
        // Another node of a pool may have it.
        for attempt in 0..if self.has_mined(number) { 12 } else { 0 } {
            match self.header(number).await? {
                Some(header) => return Ok(header),
                None => sleep(Duration::from_millis(5 << attempt)).await,
            }
        }
        self.header(number).await?.ok_or(Error::MissingBlock(number))
    }

    /// The header of a receipt's block, which must still be part of the chain.
    pub async fn header_of(&self, receipt: &Receipt) -> Result<Header, Error> {
        let header = self.header_at(receipt.block_number).await?;
        (header.hash == receipt.block_hash)
            .then_some(header)
            .ok_or(Error::Inconsistent(receipt.block_number))
    }

    /// The latest header.
    pub async fn head(&self) -> Result<Header, Error> {
        let head = self.header(Tag::Latest).await?;
        head.ok_or_else(|| self.malformed("eth_getBlockByNumber", &"there is no latest block"))
    }

    /// The header of the latest block that the node calls finalized.
    pub async fn finalized(&self) -> Result<Header, Error> {
        let header = self.header(Tag::Finalized).await?;
        header.ok_or_else(|| self.malformed("eth_getBlockByNumber", &"there is no finalized block"))
    }

    /// The headers of a range of blocks that should exist.
    pub async fn headers(&self, range: RangeInclusive<u64>) -> Result<Vec<Header>, Error> {
        self.headers_of(Vec::from_iter(range)).await.into_iter().collect()
    }

    /// The header of each of these blocks, which should exist.
    pub(crate) async fn headers_of(&self, numbers: Vec<u64>) -> Vec<Result<Header, Error>> {
        let params = numbers.iter().map(|number| json!([Tag::Number(*number), false])).collect();
        let answers = self.batch::<Option<Header>>("eth_getBlockByNumber", params).await;
        let checked = answers.into_iter().zip(numbers).map(|(header, number)| match header? {
            Some(header) if header.number == number => Ok(header),
            Some(_) => Err(Error::Inconsistent(number)),
            None => Err(Error::MissingBlock(number)),
        });
        checked.collect()
    }

    /// The first block whose timestamp is at least `timestamp`, or the head if there is none.
    /// A block that the node has pruned counts as older.
    pub async fn first_block_since(&self, timestamp: u64) -> Result<u64, Error> {
        let (mut low, mut high) = (0, self.head().await?.number);
        while low < high {
            let middle = low + (high - low) / 2;
            match self.header_unless_pruned(middle).await? {
                Some(header) if header.timestamp >= timestamp => high = middle,
                _ => low = middle + 1,
            }
        }
        Ok(low)
    }

    /// The header of a block that exists, or `None` if the node has pruned it.
    pub(crate) async fn header_unless_pruned(&self, number: u64) -> Result<Option<Header>, Error> {
        let ask = async |number: u64| match self.header(number).await {
            Err(error) if error.cause() == Some(Cause::Pruned) => Ok(None),
            answer => answer,
        };
        for attempt in 0..8 {
            if let Some(header) = ask(number).await? {
                return Ok(Some(header));
            }
            // A node that lacks the block and has an older one has not pruned it, but lags.
            if number <= 1 || ask(1).await?.is_none() {
                return Ok(None);
            }
            sleep(Duration::from_millis(5 << attempt)).await;
        }
        Err(Error::MissingBlock(number))
    }

    /// The earliest timestamp that the next block can have. An idle dev node mines nothing, so its
    /// head says little about its clock.
    pub async fn clock(&self) -> Result<u64, Error> {
        Ok(self.pending().await?.0)
    }

    /// The [clock](Self::clock), and how many transactions the node shows in its next block.
    pub async fn pending(&self) -> Result<(u64, usize), Error> {
        #[derive(Deserialize)]
        struct Pending {
            timestamp: U64,
            #[serde(default)]
            transactions: Vec<IgnoredAny>,
        }
        match self
            .call::<Option<Pending>>("eth_getBlockByNumber", json!([Tag::Pending, false]))
            .await
        {
            Ok(Some(block)) => Ok((block.timestamp.to(), block.transactions.len())),
            Err(error) if error.is_transient() => Err(error),
            _ => Ok((self.head().await?.timestamp, 0)),
        }
    }

    /// Moves a dev node's clock forward to `timestamp`; never back.
    pub async fn advance_clock_to(&self, timestamp: u64) -> Result<(), Error> {
        if self.clock().await? < timestamp {
            self.call::<Value>("evm_setTime", json!([timestamp])).await?;
        }
        Ok(())
    }

    /// A transaction's receipt, if it is mined.
    pub async fn receipt(&self, hash: B256) -> Result<Option<Receipt>, Error> {
        self.call("eth_getTransactionReceipt", json!([hash])).await
    }

    /// An account's code.
    pub async fn code(&self, account: Address) -> Result<Bytes, Error> {
        self.call_latest("eth_getCode", json!(account)).await
    }

    /// The code of each account.
    pub async fn codes(&self, accounts: &[Address]) -> Result<Vec<Bytes>, Error> {
        let accounts = accounts.iter().map(|account| json!(account)).collect();
        self.batch_latest("eth_getCode", accounts).await?.into_iter().collect()
    }

    /// An account's balance.
    pub async fn balance(&self, account: Address) -> Result<U256, Error> {
        self.call_latest("eth_getBalance", json!(account)).await
    }

    /// One of an account's storage slots.
    pub async fn storage(&self, account: Address, slot: U256) -> Result<U256, Error> {
        let block = self.pinned_head().await?.map_or(Tag::Latest, Tag::Number);
        self.call_patiently("eth_getStorageAt", json!([account, slot, block])).await
    }

    /// An account's nonce.
    pub async fn nonce(&self, account: Address, block: Tag) -> Result<u64, Error> {
        Ok(self.call::<U64>("eth_getTransactionCount", json!([account, block])).await?.to())
    }

    /// An account's storage root in a block, with the proof of one slot. It is asked by block hash, so
    /// that a reorg cannot mix two blocks.
    pub async fn storage_proof(
        &self,
        account: Address,
        slot: Option<B256>,
        block: B256,
    ) -> Result<(B256, Vec<Bytes>), Error> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Account {
            storage_hash: B256,
            storage_proof: Vec<Slot>,
        }
        #[derive(Deserialize)]
        struct Slot {
            proof: Vec<Bytes>,
        }
        let params = json!([account, slot.as_slice(), { "blockHash": block }]);
        let Account { storage_hash, mut storage_proof } = self.call("eth_getProof", params).await?;
        // Nodes give either for an account that does not exist.
        let root =
            if storage_hash.is_zero() { alloy_consensus::EMPTY_ROOT_HASH } else { storage_hash };
        Ok((root, storage_proof.pop().map(|slot| slot.proof).unwrap_or_default()))
    }

    /// Whether a block is still part of the chain.
    pub async fn has(&self, block: BlockId) -> Result<bool, Error> {
        Ok(self.header(block.number).await?.is_some_and(|header| header.hash == block.hash))
    }

    /// The last block whose timestamp is at most `timestamp`; `None` if the chain began later.
    pub async fn last_block_until(&self, timestamp: u64) -> Result<Option<Header>, Error> {
        let next = self.first_block_since(timestamp.saturating_add(1)).await?;
        let block = self.header_at(next).await?;
        match next.checked_sub(1) {
            _ if block.timestamp <= timestamp => Ok(Some(block)),
            Some(before) => self.header_at(before).await.map(Some),
            None => Ok(None),
        }
    }

    /// The first log of `emitter` with these topics, in the blocks since `timestamp`. It gives up,
    /// with `None`, where the provider's limit on ranges would take too many requests.
    pub async fn find_log(
        &self,
        emitter: Address,
        topics: &[Option<B256>],
        timestamp: u64,
    ) -> Result<Option<Log>, Error> {
        Ok(self.search_logs(emitter, topics, timestamp, 64, |_| true).await?.flatten())
    }

    /// The first log of `emitter` with these topics that `accept` takes, in the blocks since
    /// `timestamp`. The outer `None` means that `max_queries` were too few to tell.
    pub async fn search_logs(
        &self,
        emitter: Address,
        topics: &[Option<B256>],
        timestamp: u64,
        max_queries: usize,
        accept: impl Fn(&Log) -> bool,
    ) -> Result<Option<Option<Log>>, Error> {
        let start = self.first_block_since(timestamp).await?;
        let (head, mut first, mut span) = (self.head().await?.number, start, u64::MAX);
        for _ in 0..max_queries {
            let last = head.min(first.saturating_add(span));
            let (from, to) = (Tag::Number(first), Tag::Number(last));
            let query =
                json!([{ "address": emitter, "topics": topics, "fromBlock": from, "toBlock": to }]);
            match self.call_once::<Vec<Log>>("eth_getLogs", query).await {
                Ok(logs) => match logs.into_iter().find(&accept) {
                    None if last < head => first = last + 1,
                    None => {
                        let has = |log: &Log, (index, topic): (usize, &Option<B256>)| {
                            topic.is_none() || log.topics.get(index) == topic.as_ref()
                        };
                        let own = self.own_log(|log| {
                            (log.address == emitter && log.block_number >= start)
                                && topics.iter().enumerate().all(|topic| has(log, topic))
                                && accept(log)
                        });
                        return own.await.map(Some);
                    }
                    found => return Ok(Some(found)),
                },
                Err(error @ Error::RateLimited { .. }) => return Err(error),
                Err(_) if last > first => span = (last - first) / 2,
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }
}
