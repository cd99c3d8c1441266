//! The outcomes of a batch that has a dev node's block to itself. anvil copies a whole block for each
//! receipt, which for 100 transactions takes as long as mining them.

use alloy_primitives::{B256, U64};
use serde::Deserialize;
use serde_json::json;

use crate::{Log, Receipt, Rpc, Tag};

/// Fewer receipts than this are quick to fetch.
const LARGE: usize = 16;

/// The receipts of `hashes`, if the latest block holds just those and each has left a log, which only
/// a transaction that succeeds does. Their `gas_used` are equal shares that add up to the block's.
pub(super) async fn receipts(rpc: &Rpc, hashes: &[B256]) -> Option<Vec<Receipt>> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Block {
        number: U64,
        hash: B256,
        gas_used: U64,
        transactions: Vec<B256>,
    }
    if hashes.len() < LARGE {
        return None;
    }
    let block: Block = rpc.call("eth_getBlockByNumber", json!([Tag::Latest, false])).await.ok()?;
    if block.transactions != hashes {
        return None;
    }
    let logs: Vec<Log> =
        rpc.call("eth_getLogs", json!([{ "blockHash": block.hash }])).await.ok()?;
    let (gas, count) = (block.gas_used.saturating_to::<u64>(), hashes.len() as u64);
    let receipt = |(hash, index): (&B256, u64)| {
        let logs = Vec::from_iter(logs.iter().filter(|log| log.transaction_hash == *hash).cloned());
        (!logs.is_empty()).then(|| Receipt {
            transaction_hash: *hash,
            block_number: block.number.to(),
            block_hash: block.hash,
            status: 1,
            gas_used: gas / count + u64::from(index < gas % count),
            logs,
        })
    };
    hashes.iter().zip(0..).map(receipt).collect()
}
