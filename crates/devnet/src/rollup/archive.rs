//! The message passer's proofs at each proposed block, kept after anvil has let that block's state
//! go. viem proves a withdrawal against any game that covers it, chosen at random.
//!
//! A saved network keeps them in `withdrawals-<id>.jsonl`, a line for each block.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    fs::{self, OpenOptions},
    io::{ErrorKind, Write},
    path::PathBuf,
};

use alloy_primitives::{B256, Bytes, U256, keccak256};
use alloy_rlp::{Decodable, Header, PayloadView};
use alloy_sol_types::SolEvent;
use crosstie_chain::{BlockId, Log, Rpc, Tag};
use crosstie_protocol::{
    addresses::MESSAGE_PASSER,
    rollup::{Withdrawal, abi::MessagePassed},
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tracing::warn;

use crate::Error;

#[derive(Deserialize, Serialize)]
struct Line {
    block: B256,
    /// The answer to `eth_getProof` for no slots.
    account: Value,
    /// The nodes of the storage trie that no earlier line has.
    nodes: Vec<Bytes>,
}

#[derive(Debug, Default)]
pub(crate) struct Archive {
    file: Option<PathBuf>,
    accounts: HashMap<B256, Value>,
    nodes: HashMap<B256, Bytes>,
    /// The slots of the withdrawals up to `scanned`.
    slots: BTreeSet<B256>,
    scanned: Option<BlockId>,
}

impl Archive {
    pub(crate) fn open(file: Option<PathBuf>) -> Result<Self, Error> {
        let text = match file.as_ref().map(fs::read_to_string) {
            Some(Err(error)) if error.kind() != ErrorKind::NotFound => {
                return Err(Error::Io("read the saved proofs of withdrawals".into(), error));
            }
            read => read.and_then(Result::ok).unwrap_or_default(),
        };
        let mut archive = Self { file, ..Self::default() };
        // A line that a crash cut short is of a block that was not proposed yet.
        for line in text.lines().filter_map(|line| serde_json::from_str::<Line>(line).ok()) {
            archive.nodes.extend(line.nodes.into_iter().map(|node| (keccak256(&node), node)));
            archive.accounts.insert(line.block, line.account);
        }
        Ok(archive)
    }

    /// The answer to `eth_getProof` at the block with this hash, if all of it is kept.
    pub(crate) fn proof(&self, block: B256, slots: &[U256]) -> Option<Value> {
        let mut account = self.accounts.get(&block)?.clone();
        let root = B256::deserialize(&account["storageHash"]).ok()?;
        let prove = |slot: &U256| {
            let (key, mut proof) = (B256::from(*slot), Vec::new());
            let value = self.walk(root, key, &mut proof).ok()?;
            Some(json!({ "key": key, "value": value, "proof": proof }))
        };
        account["storageProof"] = slots.iter().map(prove).collect::<Option<_>>()?;
        Some(account)
    }

    /// Keeps the proof of every withdrawal up to `block`.
    pub(super) async fn add(
        &mut self,
        rpc: &Rpc,
        block: BlockId,
    ) -> Result<(), crosstie_chain::Error> {
        if self.accounts.contains_key(&block.hash) {
            return Ok(());
        }
        self.scan(rpc, block).await?;
        let at = json!({ "blockHash": block.hash });
        let account: Value = rpc.call("eth_getProof", json!([MESSAGE_PASSER, [], at])).await?;
        let root = B256::deserialize(&account["storageHash"]).unwrap_or_default();
        let mut found = HashMap::new();
        let fetch = async {
            loop {
                // Most trie nodes are archived already, so `eth_getProof` is asked for one slot per missing node.
                let lacking =
                    |slot: &B256| Some((self.walk(root, *slot, &mut Vec::new()).err()??, *slot));
                let wanted: BTreeMap<_, _> = self.slots.iter().filter_map(lacking).collect();
                let (wanted, before) = (wanted.into_values().collect::<Vec<_>>(), found.len());
                if !wanted.is_empty() {
                    let answer: Value =
                        rpc.call("eth_getProof", json!([MESSAGE_PASSER, wanted, at])).await?;
                    let proofs = answer["storageProof"].as_array().into_iter().flatten();
                    for node in
                        proofs.flat_map(|slot| Vec::<Bytes>::deserialize(&slot["proof"])).flatten()
                    {
                        if self.nodes.insert(keccak256(&node), node.clone()).is_none() {
                            found.insert(keccak256(&node), node);
                        }
                    }
                }
                if found.len() == before {
                    return Ok(());
                }
            }
        };
        if let Err(error) = fetch.await {
            // These nodes were not written to the file, so a later block must fetch them again.
            self.nodes.retain(|hash, _| !found.contains_key(hash));
            return Err(error);
        }
        let line = Line { block: block.hash, account, nodes: found.into_values().collect() };
        if let Some(path) = &self.file {
            let file = OpenOptions::new().create(true).append(true).open(path);
            let text = format!("\n{}", json!(line));
            if let Err(error) = file.and_then(|mut file| file.write_all(text.as_bytes())) {
                warn!(
                    "cannot write {}: {error}; after a resume, prove withdrawals against the latest game",
                    path.display()
                );
            }
        }
        self.accounts.insert(line.block, line.account);
        Ok(())
    }

    async fn scan(&mut self, rpc: &Rpc, block: BlockId) -> Result<(), crosstie_chain::Error> {
        let from = match self.scanned {
            Some(scanned) if rpc.has(scanned).await? => scanned.number + 1,
            _ => 0,
        };
        if from <= block.number {
            let filter = json!({
                "address": MESSAGE_PASSER,
                "topics": [MessagePassed::SIGNATURE_HASH],
                "fromBlock": Tag::Number(from),
                "toBlock": Tag::Number(block.number),
            });
            let logs: Vec<Log> = rpc.call("eth_getLogs", json!([filter])).await?;
            self.slots.extend(
                logs.iter().filter_map(|log| Some(Withdrawal::from_log(&log.content())?.slot())),
            );
            self.scanned = Some(block);
        }
        Ok(())
    }

    /// A slot's value under `root`, with the nodes on the way put in `proof`. An error has the hash
    /// of the first node that is not kept, or none if a node cannot be followed.
    fn walk(&self, root: B256, slot: B256, proof: &mut Vec<Bytes>) -> Result<U256, Option<B256>> {
        let (path, mut hash) = (nibbles(&keccak256(slot)[..]), root);
        let mut path = &path[..];
        loop {
            let node = self.nodes.get(&hash).ok_or(Some(hash))?;
            proof.push(node.clone());
            let Ok(PayloadView::List(items)) = Header::decode_raw(&mut &node[..]) else {
                return Err(None);
            };
            let content = |mut item| Header::decode_bytes(&mut item, false).map_err(|_| None);
            let child = if let [shared, child] = items[..] {
                // The first nibble says whether this is a leaf, and whether a second pads the path.
                let shared = nibbles(content(shared)?);
                let (is_leaf, start) = (shared[0] & 2 != 0, 2 - usize::from(shared[0] & 1));
                let Some(rest) = path.strip_prefix(&shared[start..]) else { return Ok(U256::ZERO) };
                if is_leaf {
                    return U256::decode(&mut content(child)?).map_err(|_| None);
                }
                path = rest;
                child
            } else {
                items[usize::from(*path.split_off_first().ok_or(None)?)]
            };
            hash = match content(child)? {
                [] => return Ok(U256::ZERO),
                next => B256::try_from(next).map_err(|_| None)?,
            };
        }
    }
}

fn nibbles(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]).collect()
}
