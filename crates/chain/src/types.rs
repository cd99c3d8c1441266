//! The parts of a node's answers that Crosstie reads. They are the same on L1 and OP chains,
//! whatever the transaction type.

use alloy_primitives::{Address, B256, Bloom, Bytes, LogData, U32, U64, U256, keccak256};
use crosstie_protocol::{Call, Identifier, Sent, log_hash, payload};
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};

pub use alloy_eips::BlockNumberOrTag as Tag;

fn quantity<'de, D: Deserializer<'de>>(input: D) -> Result<u64, D::Error> {
    U64::deserialize(input).map(|number| number.to())
}

fn index<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    U32::deserialize(input).map(|number| number.to())
}

fn count<'de, D: Deserializer<'de>>(input: D) -> Result<usize, D::Error> {
    Vec::<serde::de::IgnoredAny>::deserialize(input).map(|items| items.len())
}

/// A mined block's header.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs, reason = "named as in the JSON-RPC API")]
pub struct Header {
    #[serde(deserialize_with = "quantity")]
    pub number: u64,
    pub hash: B256,
    pub parent_hash: B256,
    #[serde(deserialize_with = "quantity")]
    pub timestamp: u64,
    pub state_root: B256,
    pub logs_bloom: Bloom,
    pub base_fee_per_gas: Option<U256>,
    /// How many transactions the block holds.
    #[serde(deserialize_with = "count")]
    pub transactions: usize,
}

/// A mined log.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs, reason = "named as in the JSON-RPC API")]
pub struct Log {
    pub address: Address,
    pub topics: Vec<B256>,
    pub data: Bytes,
    #[serde(deserialize_with = "quantity")]
    pub block_number: u64,
    pub block_hash: B256,
    #[serde(deserialize_with = "index")]
    pub log_index: u32,
    pub transaction_hash: B256,
}

impl Log {
    /// Its topics and data.
    pub fn content(&self) -> LogData {
        LogData::new_unchecked(self.topics.clone(), self.data.clone())
    }

    /// The commitment to its emitter and content.
    pub fn hash(&self) -> B256 {
        log_hash(self.address, keccak256(payload(&self.content())))
    }

    /// Its identifier, given its chain and its block's timestamp.
    pub fn identifier(&self, chain_id: u64, timestamp: u64) -> Identifier {
        Identifier {
            origin: self.address,
            block_number: self.block_number,
            log_index: self.log_index,
            timestamp,
            chain_id: U256::from(chain_id),
        }
    }

    /// The message it announces, if it is the messenger's `SentMessage`.
    pub fn sent(&self, messenger: Address, chain_id: u64, timestamp: u64) -> Option<Sent> {
        let id = (self.address == messenger).then(|| self.identifier(chain_id, timestamp))?;
        Sent::from_log(id, &self.content())
    }
}

/// A mined transaction's receipt.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs, reason = "named as in the JSON-RPC API")]
pub struct Receipt {
    pub transaction_hash: B256,
    #[serde(deserialize_with = "quantity")]
    pub block_number: u64,
    pub block_hash: B256,
    #[serde(deserialize_with = "quantity")]
    pub status: u64,
    #[serde(deserialize_with = "quantity")]
    pub gas_used: u64,
    pub logs: Vec<Log>,
}

/// A call as a JSON-RPC transaction object, with no fee.
pub fn request(from: Address, call: &Call) -> Value {
    let mut request =
        json!({ "from": from, "to": call.to, "data": call.data, "value": call.value });
    if !call.access_list.is_empty() {
        request["accessList"] = json!(call.access_list);
    }
    request
}
