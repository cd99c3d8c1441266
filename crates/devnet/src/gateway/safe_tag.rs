//! Makes the `safe` block tag mean the last cross-verified block.

use crosstie_chain::Tag;
use crosstie_server::jsonrpc::{Fault, Request};
use crosstie_services::verifier::Verifier;
use serde_json::{Value, json};

const BLOCK_FIELDS: &[&str] = &["fromBlock", "toBlock", "blockNumber"];

/// The request with the tag replaced by a number; `None` if it has no such tag.
pub(super) async fn resolve(
    request: &Request<'_>,
    verifier: &Verifier,
    chain: u64,
) -> Result<Option<String>, Fault> {
    let takes_blocks =
        ["eth_", "debug_", "trace_"].iter().any(|family| request.method.starts_with(family));
    if !takes_blocks || !request.text.contains("\"safe\"") {
        return Ok(None);
    }
    let mut whole = request.whole()?;
    let mut tags = Vec::new();
    for parameter in whole["params"].as_array_mut().into_iter().flatten() {
        match parameter {
            Value::Object(fields) => tags.extend(
                fields
                    .iter_mut()
                    .filter(|(key, _)| BLOCK_FIELDS.contains(&key.as_str()))
                    .map(|(_, tag)| tag),
            ),
            tag => tags.push(tag),
        }
    }
    verifier.settle().await;
    let safe = json!(Tag::Number(verifier.verified(chain)?.unwrap_or(0)));
    tags.into_iter().filter(|tag| **tag == "safe").for_each(|tag| *tag = safe.clone());
    Ok(Some(whole.to_string()))
}
