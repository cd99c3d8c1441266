//! Asks providers for what can be checked, one after another.

use alloy_primitives::{B256, Bytes, keccak256};
use crosstie_chain::{Quorum, Rpc};
use crosstie_proof::{Error as ProofError, build};
use serde_json::{Value, json};

use crate::Error;

/// The first provider's result that passes its checks.
pub(crate) async fn any<T>(
    quorum: &Quorum,
    what: &str,
    mut attempt: impl AsyncFnMut(&Rpc) -> Result<T, Error>,
) -> Result<T, Error> {
    let mut faults = String::new();
    for provider in quorum.providers() {
        let endpoint = provider.rpc.endpoint();
        match attempt(&provider.rpc).await {
            Ok(value) => return Ok(value),
            Err(error) => {
                faults += &format!("\n  {endpoint}: {}", endpoint.redact(&error.to_string()))
            }
        }
    }
    Err(Error::NoProvider { what: what.into(), faults })
}

/// The RLP header and the node's answer for the block with this hash.
pub(crate) async fn block(rpc: &Rpc, hash: B256, full: bool) -> Result<(Bytes, Value), Error> {
    let block: Value = rpc.call("eth_getBlockByHash", json!([hash, full])).await?;
    if block.is_null() {
        return Err(Error::NoBlock(hash));
    }
    let header = build::header_rlp(&block)?;
    let found = keccak256(&header);
    if found != hash {
        return Err(ProofError::InvalidHeaderHash { expected: hash, found }.into());
    }
    Ok((header, block))
}
