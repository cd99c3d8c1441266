//! The stored form of proofs. Its content is untrusted until [`Bundle::verify`] passes.

use alloc::{string::ToString, vec::Vec};

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_rlp::RlpEncodable;
use serde::{Deserialize, Serialize};

use crate::{Error, beacon, mmr};

/// Version 2 adds `consensus`. A bundle without it is still written as version 1.
pub(crate) const VERSION: u64 = 2;

/// Headers, and proofs against them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bundle {
    pub(crate) version: u64,
    /// The headers that the other proofs start from.
    pub headers: Vec<HeaderProof>,
    /// Accounts and their storage.
    pub accounts: Vec<AccountProof>,
    /// Leaves of transaction tries.
    pub transactions: Vec<IndexProof>,
    /// Leaves of receipt tries.
    pub receipts: Vec<IndexProof>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) consensus: Option<Consensus>,
}

/// The way from a checkpoint to a bundle's headers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Consensus {
    /// Names the network, whose forks the verifier must know by itself.
    pub genesis_validators_root: B256,
    /// The checkpoint's header and committee.
    pub bootstrap: beacon::Bootstrap,
    /// In order.
    pub updates: Vec<beacon::Update>,
    /// RLP headers. Each is of a finalized block, or the parent of an earlier one here.
    pub ancestors: Vec<Bytes>,
    /// The finalized headers of the bootstrap and the updates, by ascending slot.
    pub beacon_headers: Vec<BeaconHeaderProof>,
}

/// A beacon header in a mountain range.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BeaconHeaderProof {
    /// The header.
    pub header: beacon::Header,
    /// The inclusion proof of its SSZ root.
    pub mmr_proof: mmr::Proof,
}

impl Default for Bundle {
    fn default() -> Self {
        Self {
            version: 1,
            headers: Vec::new(),
            accounts: Vec::new(),
            transactions: Vec::new(),
            receipts: Vec::new(),
            consensus: None,
        }
    }
}

impl Bundle {
    /// The most headers that one bundle may hold.
    pub const MAX_HEADERS: usize = 256;

    /// The most light-client updates that one bundle may hold: about nine months of committees.
    pub const MAX_UPDATES: usize = 256;

    /// The most ancestors that one bundle may hold: about 27 hours of Ethereum's blocks.
    pub const MAX_ANCESTORS: usize = 8192;

    /// Its way from a checkpoint, if it has one.
    pub fn consensus(&self) -> Option<&Consensus> {
        self.consensus.as_ref()
    }

    /// Gives it a way from a checkpoint.
    pub fn set_consensus(&mut self, consensus: Consensus) {
        (self.version, self.consensus) = (VERSION, Some(consensus));
    }

    /// Reads a bundle. Another version is reported as such, whatever its shape.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u64,
        }
        let malformed = |error: serde_json::Error| Error::Malformed {
            what: "bundle",
            cause: error.to_string(),
        };
        match serde_json::from_str(text).map_err(malformed)? {
            Versioned { version: 1..=VERSION } => serde_json::from_str(text).map_err(malformed),
            Versioned { version } => Err(Error::UnsupportedVersion(version)),
        }
    }
}

/// A header in a mountain range.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HeaderProof {
    /// Its RLP.
    pub header: Bytes,
    /// The inclusion proof of its hash.
    pub mmr_proof: mmr::Proof,
}

/// A value of the state trie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, RlpEncodable)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs, reason = "named as in the protocol")]
pub struct Account {
    pub nonce: u64,
    pub balance: U256,
    pub storage_root: B256,
    pub code_hash: B256,
}

/// An account, or its absence, and any of its slots.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AccountProof {
    /// The block whose post-state holds the account.
    pub block_number: u64,
    /// That block's state root.
    pub state_root: B256,
    /// Whose account it is.
    pub address: Address,
    /// `None` if it does not exist.
    pub account: Option<Account>,
    /// Trie nodes, from the root down.
    pub mpt_proof: Vec<Bytes>,
    /// Its storage.
    pub slots: Vec<SlotProof>,
}

/// One storage slot.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SlotProof {
    /// The slot's number.
    pub slot_key: B256,
    /// The slot's value. Zero is proven by an exclusion proof.
    pub slot_value: U256,
    /// Trie nodes, from the root down.
    pub mpt_proof: Vec<Bytes>,
}

/// A transaction or a receipt at its index in a block.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct IndexProof {
    /// The block that holds it.
    pub block_number: u64,
    /// Its place in the block.
    pub tx_index: u64,
    /// Its EIP-2718 encoding.
    pub encoded: Bytes,
    /// Trie nodes, from the root down.
    pub mpt_proof: Vec<Bytes>,
}
