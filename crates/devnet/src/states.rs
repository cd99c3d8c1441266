//! The states of a chain's past blocks: how many anvil keeps, where, and how to return to one.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    fs,
    io::BufReader,
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use alloy_primitives::{Address, Bytes, U256, hex};
use crosstie_chain::{Chain, Error, Tag};
use flate2::read::GzDecoder;
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};
use tokio::sync::Mutex;

use crate::rollup::Archive;

/// The default of `--history`.
pub(crate) const DEFAULT_DEPTH: u64 = 1000;
/// The fewest states that anvil keeps, so that a proposed block lasts until it is proven against.
const MIN_KEPT: u64 = 32;
/// A rollback makes anvil count one state twice.
const SLACK: u64 = 4;
/// Up to this many states stay in memory, where they share their code and cost no writes.
const MAX_IN_MEMORY: u64 = 256;
/// Creation code that replaces each word after it, an address, with the size of that account's
/// code, and returns the words.
const CODE_SIZES: [u8; 28] = hex!("601c380380601c5f395f5b80513b8152602001818110600a57505ff3");
/// How many accounts fit the size limit of creation code's result.
const ACCOUNTS_PER_CALL: usize = 512;

/// How many old states anvil keeps for a history of `depth` blocks.
pub(crate) fn kept(depth: u64) -> u64 {
    depth.max(MIN_KEPT)
}

/// The arguments with which anvil keeps `depth` old states, in `folder` if on disk.
pub(crate) fn arguments(depth: u64, folder: &Path, block_time: Option<u64>) -> [OsString; 4] {
    // With such short blocks, an anvil that may not use the disk keeps 1,500 states regardless.
    let in_memory = depth <= MAX_IN_MEMORY && block_time.is_none_or(|seconds| seconds > 2);
    let limit = if in_memory { "--prune-history" } else { "--max-persisted-states" };
    [limit.into(), (kept(depth) + SLACK).to_string().into(), "--cache-path".into(), folder.into()]
}

/// One chain's old states.
#[derive(Debug)]
pub(crate) struct States {
    pub(crate) chain: Chain,
    /// How many blocks before the head have one.
    pub(crate) depth: u64,
    /// The genesis, or a fork's first block, which holds the predeploys. Neither can be dropped.
    pub(crate) first: u64,
    /// The withdrawal proofs of blocks whose state is gone.
    pub(crate) archive: Arc<Mutex<Archive>>,
    folder: PathBuf,
    /// The states of earlier blocks may have come from a dump.
    loaded_before: AtomicU64,
}

impl States {
    pub(crate) fn new(
        chain: Chain,
        depth: u64,
        first: u64,
        folder: PathBuf,
        archive: Archive,
    ) -> Self {
        let archive = Arc::new(Mutex::new(archive));
        Self { chain, depth, first, archive, folder, loaded_before: AtomicU64::new(0) }
    }

    /// Records that anvil has loaded the states before block `number` from a dump.
    pub(crate) fn note_loaded(&self, number: u64) {
        self.loaded_before.fetch_max(number, Ordering::Relaxed);
    }

    /// Why the state of a block cannot be had, with the fix.
    pub(crate) fn lacks(&self, number: u64) -> String {
        format!(
            "chain {} no longer has the state of block {number}, since it keeps that of the last {} blocks mined; use a later block, or start the devnet with a larger --history",
            self.chain.id, self.depth
        )
    }

    /// The block that is left as the head if the last `depth` go, if the chain can return to it.
    pub(crate) async fn target(&self, depth: u64) -> Result<u64, Error> {
        let (id, head) = (self.chain.id, self.chain.rpc.head().await?.number);
        let most = head.saturating_sub(self.first);
        if depth > most {
            return Err(refusal(format!("chain {id} can lose {most} blocks at most")));
        }
        // Blocks that were dropped since have taken the places of older ones, so anvil is asked too.
        let read = json!([Address::ZERO, Tag::Number(head - depth)]);
        match self.chain.rpc.call::<U256>("eth_getBalance", read).await {
            Ok(_) if depth <= self.depth => Ok(head - depth),
            Err(error) if error.is_transient() => Err(error),
            _ => Err(refusal(self.lacks(head - depth))),
        }
    }

    /// Whether anvil would erase all code on its return to a block. It does if it has read that
    /// block's state from a dump or from its folder.
    pub(crate) fn loses_code(&self, number: u64) -> bool {
        number < self.loaded_before.load(Ordering::Relaxed)
            || fs::read_dir(&self.folder).is_ok_and(|mut entries| entries.next().is_some())
    }

    /// Drops the last `depth` blocks, and keeps every account's code. The caller holds the history lock.
    pub(crate) async fn roll_back(&self, depth: u64) -> Result<(), Error> {
        let target = self.target(depth).await?;
        let codes = if self.loses_code(target) { self.codes_at(target).await? } else { Vec::new() };
        let drop_blocks = async {
            // Blocks may have been mined while the code was read.
            let depth = self.chain.rpc.head().await?.number.saturating_sub(target);
            let restore = codes.iter().map(|code| ("anvil_setCode", json!(code)));
            self.together([("anvil_rollback", json!([depth]))].into_iter().chain(restore)).await
        };
        self.chain.rpc.miner().await.rewinding(drop_blocks).await??;
        self.chain.rpc.wake();
        Ok(())
    }

    /// Every account that has code at a block, with that code.
    async fn codes_at(&self, number: u64) -> Result<Vec<(Address, Bytes)>, Error> {
        #[derive(Deserialize)]
        struct Dump {
            accounts: BTreeMap<Address, IgnoredAny>,
        }
        // anvil forgets no account, so those of the head include those of any earlier block.
        let dump = self.together([("anvil_dumpState", json!([false]))]).await?.concat();
        let dump = hex::decode(dump).map_err(refusal)?;
        let dump: Dump =
            serde_json::from_reader(BufReader::new(GzDecoder::new(&dump[..]))).map_err(refusal)?;
        let (rpc, block, mut codes) = (&self.chain.rpc, Tag::Number(number), Vec::new());
        // anvil reads the whole state from disk for each request, so accounts are queried in batches.
        for accounts in dump.accounts.into_keys().collect::<Vec<_>>().chunks(ACCOUNTS_PER_CALL) {
            let words = accounts.iter().flat_map(|account| account.into_word().0);
            let data: Bytes = CODE_SIZES.into_iter().chain(words).collect();
            let call = json!([{ "data": data, "gas": "0x1000000" }, block]);
            let sizes: Bytes = rpc.call("eth_call", call).await?;
            for (account, size) in accounts.iter().zip(sizes.chunks(32)) {
                if size != [0; 32] {
                    codes.push((*account, rpc.call("eth_getCode", json!([account, block])).await?));
                }
            }
        }
        Ok(codes)
    }

    /// Sends calls as one batch, which anvil's one thread runs with no block or save in between.
    /// Gives the results that are text.
    async fn together(
        &self,
        calls: impl IntoIterator<Item = (&'static str, Value)>,
    ) -> Result<Vec<String>, Error> {
        let call = |(method, params)| json!({ "jsonrpc": "2.0", "id": 0, "method": method, "params": params });
        let (endpoint, batch) =
            (self.chain.rpc.endpoint(), Value::from_iter(calls.into_iter().map(call)));
        let request = endpoint.http_client()?.post(endpoint.secret_url().clone()).json(&batch);
        let replies = async { request.send().await?.json::<Vec<Value>>().await };
        let replies = replies.await.map_err(|error| endpoint.unreachable(&error))?;
        if let Some(message) = replies.iter().find_map(|reply| reply["error"]["message"].as_str()) {
            return Err(refusal(message));
        }
        Ok(replies.iter().filter_map(|reply| Some(reply["result"].as_str()?.to_owned())).collect())
    }
}

fn refusal(cause: impl ToString) -> Error {
    let message = cause.to_string();
    Error::Refused { method: "the rewind", code: -32602, message, transient: false }
}
