//! The consensus encodings of transactions and receipts as nodes report them.

use alloc::{format, vec::Vec};

use alloy_consensus::{EthereumTxEnvelope, TxEip4844};
use alloy_primitives::{Address, B256, Bloom, Bytes, Log, TxKind, U8, U64, U256};
use alloy_rlp::{Encodable, RlpEncodable, decode_exact, encode, encode_list};
use serde::Deserialize;
use serde_json::Value;

use super::answer::read;
use crate::Error;

/// The last of Ethereum's own types.
const SET_CODE: u8 = 4;
/// Celo's transaction that pays its fee in a token (CIP-64).
const FEE_CURRENCY: u8 = 0x7b;
/// The unsigned transaction that may end an OP block since Lagoon.
const POST_EXEC: u8 = 0x7d;
const DEPOSIT: u8 = 0x7e;

/// The type of a transaction or a receipt.
pub(super) fn kind(answer: &Value) -> Result<u8, Error> {
    Ok(read::<Option<U8>>("transaction type", &answer["type"])?.unwrap_or_default().to())
}

/// Whether a transaction of this type can be encoded from the fields that nodes report.
pub(super) fn is_known(kind: u8) -> bool {
    matches!(kind, 0..=SET_CODE | FEE_CURRENCY | POST_EXEC | DEPOSIT)
}

/// A transaction as its trie holds it.
pub(super) fn transaction(answer: &Value) -> Result<Bytes, Error> {
    let kind = kind(answer)?;
    let payload = match kind {
        0..=SET_CODE => {
            // RLP wraps a typed transaction in a string, and leaves a legacy one as a list.
            let rlp = encode(read::<EthereumTxEnvelope<TxEip4844>>("transaction", answer)?);
            return Ok(decode_exact(&rlp).unwrap_or_else(|_| rlp.into()));
        }
        FEE_CURRENCY => encode(read::<FeeCurrency>("transaction", answer)?),
        POST_EXEC => read::<Bytes>("post-execution input", &answer["input"])?.into(),
        DEPOSIT => encode(Deposit {
            source_hash: read("deposit source", &answer["sourceHash"])?,
            from: read("deposit sender", &answer["from"])?,
            to: read("deposit target", &answer["to"])?,
            mint: read::<Option<_>>("deposit mint", &answer["mint"])?.unwrap_or_default(),
            value: read("deposit value", &answer["value"])?,
            gas: read("deposit gas", &answer["gas"])?,
            is_system: answer["isSystemTx"] == true,
            input: read("deposit input", &answer["input"])?,
        }),
        _ => {
            let raw: Option<Bytes> = read("raw transaction", &answer["raw"])?;
            return raw.filter(|raw| raw.first() == Some(&kind)).ok_or_else(|| Error::Malformed {
                what: "transaction",
                cause: format!(
                    "one of type {kind:#x} needs its raw bytes, from eth_getRawTransactionByHash"
                ),
            });
        }
    };
    Ok([kind].into_iter().chain(payload).collect())
}

#[derive(Deserialize, RlpEncodable)]
#[serde(rename_all = "camelCase")]
struct FeeCurrency {
    chain_id: U256,
    nonce: U64,
    max_priority_fee_per_gas: U256,
    max_fee_per_gas: U256,
    gas: U64,
    #[serde(default)]
    to: TxKind,
    value: U256,
    input: Bytes,
    #[serde(default)]
    access_list: Vec<Access>,
    /// Like `to`, an address or nothing, which here means the native coin.
    #[serde(default)]
    fee_currency: TxKind,
    v: U64,
    r: U256,
    s: U256,
}

#[derive(Deserialize, RlpEncodable)]
#[serde(rename_all = "camelCase")]
struct Access {
    address: Address,
    storage_keys: Vec<B256>,
}

#[derive(RlpEncodable)]
struct Deposit {
    source_hash: B256,
    from: Address,
    to: TxKind,
    mint: U256,
    value: U256,
    gas: U64,
    is_system: bool,
    input: Bytes,
}

/// The consensus fields of a receipt of any type.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct RpcReceipt {
    #[serde(rename = "type")]
    kind: Option<U8>,
    status: Option<U64>,
    /// Stands in place of the status before Byzantium.
    root: Option<Bytes>,
    cumulative_gas_used: U64,
    logs_bloom: Bloom,
    logs: Vec<Log>,
    deposit_nonce: Option<U64>,
    deposit_receipt_version: Option<U64>,
    /// In the fee currency. Celo has it since it became an L2.
    base_fee: Option<U256>,
}

impl RpcReceipt {
    pub(super) fn encoded(&self) -> Bytes {
        let outcome: &dyn Encodable = match (&self.status, &self.root) {
            (Some(status), _) => status,
            (None, Some(root)) => root,
            (None, None) => &0u8,
        };
        let mut fields =
            Vec::from([outcome, &self.cumulative_gas_used, &self.logs_bloom, &self.logs]);
        // Before Canyon, which brought the version, nodes report a nonce that the trie leaves out.
        if let (Some(nonce), Some(version)) = (&self.deposit_nonce, &self.deposit_receipt_version) {
            fields.extend([nonce as &dyn Encodable, version]);
        }
        if let Some(base_fee) = &self.base_fee
            && self.kind == Some(U8::from(FEE_CURRENCY))
        {
            fields.push(base_fee);
        }
        let mut bytes = Vec::from_iter(self.kind.map(|kind| kind.to::<u8>()).filter(|k| *k != 0));
        encode_list::<_, dyn Encodable>(&fields, &mut bytes);
        bytes.into()
    }
}

#[cfg(test)]
mod tests {
    use alloy_primitives::keccak256;
    use serde_json::json;

    use super::*;

    /// A node cannot show this: anvil's transaction root wrongly includes the blobs.
    #[test]
    fn a_blob_transaction_is_encoded_as_it_is_hashed() {
        let answer = json!({
            "type": "0x3",
            "chainId": "0x7a69",
            "nonce": "0x0",
            "gas": "0x5209",
            "maxFeePerGas": "0x77359401",
            "maxPriorityFeePerGas": "0x1",
            "to": "0x7777777777777777777777777777777777777777",
            "value": "0x0",
            "accessList": [],
            "input": "0x",
            "maxFeePerBlobGas": "0x1",
            "blobVersionedHashes": ["0x01a04bb49ffa5b5a6fd8a122e112cd82eb9dec2dd2446214d456098cd3533f52"],
            "yParity": "0x1",
            "r": "0x1ba2acf15df44cfe18c782a97b4c032bee3351fed549a25ec8a5bc0f329252bc",
            "s": "0x283c8c9cb2bffb5e5d3cfe0b6a338620cbae94f4399dc4d543c24aef4d9ca02e",
            "hash": "0xa92df66acf978db2e5f02266f430f080d73b3bb5892bfdbca0d62ce2b78b3052",
        });
        assert_eq!(json!(keccak256(transaction(&answer).unwrap())), answer["hash"]);
    }
}
