//! What a light client reads, in one form for all forks.

#![allow(missing_docs, reason = "fields are named as in the consensus specification")]

use alloc::vec::Vec;

use alloy_primitives::{B256, FixedBytes};
use serde::{Deserialize, Deserializer, Serialize, de::Error as _};
use serde_json::Value;

use super::ssz::{self, Tree};

pub(super) const COMMITTEE_SIZE: usize = 512;

/// Reads a whole number, with or without quotes. The beacon API quotes them.
pub(super) fn number<'de, D: Deserializer<'de>, T: TryFrom<u64>>(input: D) -> Result<T, D::Error> {
    let value = Value::deserialize(input)?;
    let number = value.as_u64().or_else(|| value.as_str()?.trim().parse().ok());
    number
        .and_then(|number| number.try_into().ok())
        .ok_or_else(|| D::Error::custom("expected a whole number in range"))
}

/// The header of a beacon block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    #[serde(deserialize_with = "number")]
    pub slot: u64,
    #[serde(deserialize_with = "number")]
    pub proposer_index: u64,
    pub parent_root: B256,
    pub state_root: B256,
    pub body_root: B256,
}

impl Header {
    /// Its SSZ root, which is the block's root.
    pub fn root(&self) -> B256 {
        let [slot, proposer] =
            [self.slot, self.proposer_index].map(|number| ssz::leaf(&number.to_le_bytes()));
        Tree::new(&[slot, proposer, self.parent_root, self.state_root, self.body_root]).root()
    }
}

/// A beacon header, and the execution block hash in its body. Every branch runs from the bottom up.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LightHeader {
    pub beacon: Header,
    pub block_hash: B256,
    pub block_hash_branch: Vec<B256>,
}

/// A sync committee: 512 compressed keys, which may repeat, and their sum.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Committee {
    #[serde(deserialize_with = "all_keys")]
    pub(super) pubkeys: Vec<FixedBytes<48>>,
    pub(super) aggregate_pubkey: FixedBytes<48>,
}

/// Fewer keys could have the same root, since zero leaves fill a tree.
fn all_keys<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<FixedBytes<48>>, D::Error> {
    let keys = Vec::deserialize(input)?;
    if keys.len() == COMMITTEE_SIZE {
        Ok(keys)
    } else {
        Err(D::Error::invalid_length(keys.len(), &"512 keys"))
    }
}

impl Committee {
    /// Its SSZ root.
    pub fn root(&self) -> B256 {
        ssz::pair(self.keys().root(), key_leaf(&self.aggregate_pubkey))
    }

    pub(super) fn keys(&self) -> Tree {
        Tree::new(&Vec::from_iter(self.pubkeys.iter().map(key_leaf)))
    }
}

fn key_leaf(key: &FixedBytes<48>) -> B256 {
    ssz::pair(ssz::leaf(&key[..32]), ssz::leaf(&key[32..]))
}

/// A checkpoint's header, and the committee in its state.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Bootstrap {
    pub header: LightHeader,
    pub committee: Committee,
    pub committee_branch: Vec<B256>,
}

/// The committee of the period after an attested header's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct NextCommittee {
    pub committee: Committee,
    pub branch: Vec<B256>,
}

/// A signed header, and what its state says.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Update {
    pub attested: Header,
    pub finalized: LightHeader,
    pub finality_branch: Vec<B256>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub next: Option<NextCommittee>,
    /// Member `i` signed if bit `i % 8` of byte `i / 8` is set.
    pub signers: FixedBytes<64>,
    pub signature: FixedBytes<96>,
    pub signature_slot: u64,
}

impl Update {
    /// The positions of the members who did not sign.
    pub fn absentees(&self) -> impl Iterator<Item = usize> {
        (0..COMMITTEE_SIZE).filter(|position| self.signers[position / 8] >> (position % 8) & 1 == 0)
    }
}
