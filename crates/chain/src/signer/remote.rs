//! A signer that is reached by `eth_signTransaction`, and whose answers are not trusted.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use alloy_consensus::{
    SignableTransaction, Transaction, TxEnvelope, TypedTransaction, transaction::SignerRecoverable,
};
use alloy_eips::Decodable2718;
use alloy_primitives::{Address, B256, Bytes, U64, U128};
use serde_json::{Map, Value, json};
use tokio::sync::Mutex;

use crate::{Endpoint, Error, Rpc};

/// How long a person may take to confirm one transaction.
const TIMEOUT: Duration = Duration::from_secs(300);
/// How many signed transactions are kept, so that sending one again asks nobody.
const REMEMBERED: usize = 1024;

/// A wallet or a key service that signs for one account.
#[derive(Clone, Debug)]
pub struct RemoteSigner {
    rpc: Rpc,
    address: Address,
    /// By signature hash, oldest first. A request holds the lock, as a device shows one at a time.
    signed: Arc<Mutex<VecDeque<(B256, TxEnvelope)>>>,
}

impl RemoteSigner {
    /// Connects on first use.
    pub fn new(endpoint: Endpoint, address: Address) -> Self {
        Self { rpc: Rpc::with_timeout(endpoint, TIMEOUT), address, signed: Arc::default() }
    }

    pub(super) fn address(&self) -> Address {
        self.address
    }

    pub(super) async fn sign(&self, transaction: &TypedTransaction) -> Result<TxEnvelope, Error> {
        let (digest, mut signed) = (transaction.signature_hash(), self.signed.lock().await);
        if let Some((_, envelope)) = signed.iter().find(|(known, _)| *known == digest) {
            return Ok(envelope.clone());
        }
        let mut request = fields(transaction);
        request.insert("from".into(), json!(self.address));
        let answer = self.rpc.call_once("eth_signTransaction", json!([request])).await;
        let answer = answer.map_err(|error| Error::Signing(format!("remote signer: {error}")))?;
        let envelope = self.check(transaction, &answer).map_err(|fault| {
            let endpoint = self.rpc.endpoint();
            Error::Signing(format!("the remote signer {endpoint} {fault}. Its answer was not sent"))
        })?;
        if signed.len() == REMEMBERED {
            signed.pop_front();
        }
        signed.push_back((digest, envelope.clone()));
        Ok(envelope)
    }

    /// The answer, if it is exactly the transaction that was `asked` for, signed by the account.
    fn check(&self, asked: &TypedTransaction, answer: &Value) -> Result<TxEnvelope, String> {
        // geth answers `{raw, tx}`, and others the bytes alone. Only the bytes would be sent.
        let raw = answer.get("raw").unwrap_or(answer).as_str();
        let envelope = raw
            .and_then(|raw| TxEnvelope::decode_2718_exact(&raw.parse::<Bytes>().ok()?).ok())
            .ok_or("did not answer with a signed transaction")?;
        if envelope.signature_hash() != asked.signature_hash() {
            let (asked, given) = (fields(asked), fields(&envelope));
            let mut names = asked.keys().chain(given.keys());
            let changed = names.find(|name| asked.get(*name) != given.get(*name));
            return Err(format!(
                "changed the transaction's `{}`; set it to sign transactions as they are",
                changed.map_or("type", String::as_str)
            ));
        }
        match envelope.recover_signer() {
            Ok(signer) if signer == self.address => Ok(envelope),
            Ok(signer) => Err(format!("signed as {signer}, not as {}", self.address)),
            Err(_) => Err("gave a signature that is not valid".into()),
        }
    }
}

/// A transaction as JSON-RPC writes it. The fee fields imply its type.
fn fields(transaction: &impl Transaction) -> Map<String, Value> {
    let max_fee = json!(U128::from(transaction.max_fee_per_gas()));
    let fields = [
        ("chainId", json!(transaction.chain_id().map(U64::from))),
        ("nonce", json!(U64::from(transaction.nonce()))),
        ("to", json!(transaction.to())),
        ("value", json!(transaction.value())),
        ("data", json!(transaction.input())),
        ("gas", json!(U64::from(transaction.gas_limit()))),
        (if transaction.is_dynamic_fee() { "maxFeePerGas" } else { "gasPrice" }, max_fee),
        ("maxPriorityFeePerGas", json!(transaction.max_priority_fee_per_gas().map(U128::from))),
        ("accessList", json!(transaction.access_list().filter(|list| !list.is_empty()))),
    ];
    let present = fields.into_iter().filter(|(_, value)| !value.is_null());
    present.map(|(name, value)| (name.into(), value)).collect()
}
