//! What verification establishes. Every field follows from the trusted root or checkpoint.

#![allow(missing_docs, reason = "fields are named as in the protocol")]

use alloc::{collections::BTreeMap, string::String, vec::Vec};

use alloy_primitives::{Address, B256, Bytes, Log, U256};
use serde::Serialize;

use crate::{Account, beacon};

/// All that a bundle proves, in the bundle's order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Facts {
    pub headers: Vec<HeaderFact>,
    pub accounts: Vec<AccountFact>,
    pub transactions: Vec<TransactionFact>,
    pub receipts: Vec<ReceiptFact>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub beacon_headers: Vec<BeaconHeaderFact>,
    /// Only from a checkpoint.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub beacon: Option<BeaconFact>,
}

/// A proven beacon header.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct BeaconHeaderFact {
    pub root: B256,
    #[serde(flatten)]
    pub header: beacon::Header,
}

/// The latest header that a bundle shows to be finalized.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct BeaconFact {
    pub network: String,
    pub chain_id: u64,
    pub slot: u64,
    pub root: B256,
    /// The execution block hash in its body.
    pub block_hash: B256,
    /// The root of the range that holds the bundle's beacon headers, and nothing else.
    pub mmr_root: B256,
}

/// A proven header.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct HeaderFact {
    pub number: u64,
    pub hash: B256,
    pub timestamp: u64,
    pub state_root: B256,
    pub transactions_root: B256,
    pub receipts_root: B256,
}

/// A proven account, `None` if it does not exist, with its proven slots.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct AccountFact {
    pub block_number: u64,
    pub address: Address,
    pub account: Option<Account>,
    pub storage: BTreeMap<B256, U256>,
}

/// A proven transaction.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TransactionFact {
    pub block_number: u64,
    pub tx_index: u64,
    pub tx_hash: B256,
    pub tx_type: u8,
    pub encoded: Bytes,
}

/// A proven receipt. Only a proven transaction at the same place ties it to a hash.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ReceiptFact {
    pub block_number: u64,
    pub tx_index: u64,
    pub tx_type: u8,
    /// `None` before Byzantium, when receipts did not say.
    pub success: Option<bool>,
    pub cumulative_gas_used: u64,
    pub logs: Vec<Log>,
}
