//! Finds out whether a chain's blocks can be proven at all.

use crosstie_chain::{Chain, Error as RpcError, Tag};
use crosstie_proof::build;
use serde_json::{Value, json};

use crate::Error;

/// How many of the latest blocks are searched for one that has receipts.
const DEPTH: u64 = 16;

/// Rebuilds a recent header and a recent receipts root, and fails if either is not the chain's.
pub async fn require_provable(chain: &Chain) -> Result<(), Error> {
    let (rpc, id) = (&chain.rpc, chain.id);
    let unprovable = |part, cause: &dyn ToString| Error::Unprovable {
        chain: id,
        part,
        cause: rpc.endpoint().redact(&cause.to_string()),
    };
    // Another node of a pool may lack the very latest.
    let last = rpc.head().await?.number.saturating_sub(if chain.is_dev { 0 } else { 1 });
    let recent = rpc.headers(last.saturating_sub(DEPTH - 1)..=last).await?;
    let busiest = recent.iter().max_by_key(|header| header.transactions.min(2));
    let number = busiest.map_or(last, |header| header.number);

    let block: Value =
        rpc.call("eth_getBlockByNumber", json!([Tag::Number(number), false])).await?;
    if block.is_null() {
        return Err(RpcError::MissingBlock(number).into());
    }
    build::header_rlp(&block).map_err(|error| unprovable("headers", &error))?;
    let receipts: Value = match rpc.call("eth_getBlockReceipts", json!([block["hash"]])).await {
        Err(error) if !error.is_transient() => return Err(Error::NoReceipts(id, error)),
        answer => answer?,
    };
    build::receipt_count(&block, &receipts)
        .map(drop)
        .map_err(|error| unprovable("receipts", &error))
}
