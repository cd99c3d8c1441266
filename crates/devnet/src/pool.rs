//! The transactions that a chain has not mined yet, in a form that can be sent again.

use std::collections::BTreeMap;

use alloy_consensus::{TxEnvelope, transaction::SignerRecoverable};
use alloy_eips::Encodable2718;
use alloy_primitives::{B256, Bytes};
use crosstie_chain::{Error, Rpc, Tag};
use serde::Deserialize;
use serde_json::{Value, json};
use tracing::debug;

async fn content(rpc: &Rpc) -> Result<impl Iterator<Item = Value>, Error> {
    type ByAccount = BTreeMap<String, BTreeMap<u64, Value>>;
    let content: BTreeMap<String, ByAccount> = rpc.call("txpool_content", json!([])).await?;
    Ok(content.into_values().flat_map(BTreeMap::into_values).flat_map(BTreeMap::into_values))
}

fn is_deposit(transaction: &Value) -> bool {
    transaction["type"] == "0x7e"
}

pub(crate) async fn has_deposit(rpc: &Rpc) -> Result<bool, Error> {
    Ok(content(rpc).await?.any(|waiting| is_deposit(&waiting)))
}

/// The waiting transactions, those of the next block first and in its order. Deposits are left out,
/// since the devnet derives them again.
pub(crate) async fn read(rpc: &Rpc) -> Result<Vec<Value>, Error> {
    let mut all = Vec::from_iter(content(rpc).await?.filter(|waiting| !is_deposit(waiting)));
    if all.len() > 1 {
        let next: Value = rpc.call("eth_getBlockByNumber", json!([Tag::Pending, false])).await?;
        let hashes = next["transactions"].as_array().into_iter().flatten().map(Value::as_str);
        let places: BTreeMap<_, _> = hashes.zip(0..).collect();
        all.sort_by_key(|waiting| *places.get(&waiting["hash"].as_str()).unwrap_or(&u64::MAX));
    }
    Ok(all)
}

/// Sends transactions again. The chain refuses those that it has mined since, by their nonces.
pub(crate) async fn refill(rpc: &Rpc, transactions: &[Value]) -> Result<(), Error> {
    for transaction in transactions {
        let signed = TxEnvelope::deserialize(transaction).ok().filter(|envelope| {
            envelope.recover_signer().is_ok_and(|signer| json!(signer) == transaction["from"])
        });
        let sent: Result<B256, _> = match signed.map(|envelope| envelope.encoded_2718()) {
            Some(raw) => rpc.call_once("eth_sendRawTransaction", json!([Bytes::from(raw)])).await,
            None => {
                let mut request = transaction.clone();
                if request["maxFeePerGas"].is_string() {
                    request["gasPrice"].take();
                }
                rpc.call_once("eth_sendUnsignedTransaction", json!([request])).await
            }
        };
        match sent {
            Err(error) if error.is_transient() => return Err(error),
            Err(error) => debug!("transaction {} no longer waits: {error}", transaction["hash"]),
            Ok(_) => {}
        }
    }
    Ok(())
}
