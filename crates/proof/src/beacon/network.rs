//! A beacon chain's genesis and forks, as data.

use alloc::{format, string::String, vec::Vec};

use alloy_primitives::{B256, FixedBytes};
use serde::{Deserialize, Serialize};

use super::{Error, ssz, types::number};

const VERSION: u64 = 1;
const SECONDS_PER_SLOT: u64 = 12;
const SLOTS_PER_EPOCH: u64 = 32;
pub(super) const SLOTS_PER_PERIOD: u64 = 8192;
const DOMAIN_SYNC_COMMITTEE: [u8; 4] = [7, 0, 0, 0];
const MAX_FORKS: usize = 64;
const KNOWN: [&str; 3] = [
    include_str!("../../networks/mainnet.json"),
    include_str!("../../networks/sepolia.json"),
    include_str!("../../networks/hoodi.json"),
];

/// The period of a slot. Each period has a committee of its own.
pub fn period(slot: u64) -> u64 {
    slot / SLOTS_PER_PERIOD
}

/// A beacon chain.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Network {
    #[serde(deserialize_with = "number")]
    pub(super) version: u64,
    /// Its name, for people.
    pub name: String,
    /// The id of its execution chain.
    #[serde(deserialize_with = "number")]
    pub chain_id: u64,
    /// The time of slot 0.
    #[serde(deserialize_with = "number")]
    pub genesis_time: u64,
    /// The root that every signature is bound to.
    pub genesis_validators_root: B256,
    /// By ascending epoch.
    pub forks: Vec<Fork>,
}

/// A fork, with the generalized indices that hold from its epoch on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[allow(missing_docs, reason = "named as in the consensus specification")]
pub struct Fork {
    /// As the beacon API writes it; empty if that is not known.
    pub name: String,
    #[serde(deserialize_with = "number")]
    pub epoch: u64,
    pub version: FixedBytes<4>,
    #[serde(deserialize_with = "number")]
    pub finalized_root_index: u16,
    #[serde(deserialize_with = "number")]
    pub current_committee_index: u16,
    #[serde(deserialize_with = "number")]
    pub next_committee_index: u16,
    /// Of the execution block hash, in the block's body.
    #[serde(deserialize_with = "number")]
    pub block_hash_index: u16,
}

impl Network {
    /// Mainnet, Sepolia and Hoodi.
    pub fn known() -> impl Iterator<Item = Self> {
        KNOWN
            .into_iter()
            .map(|text| Self::from_json(text).expect("the built-in networks are valid"))
    }

    /// Reads a network's file.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            #[serde(deserialize_with = "number")]
            version: u64,
        }
        let malformed = |cause: &dyn core::fmt::Display| Error::malformed("network", cause);
        let Versioned { version } =
            serde_json::from_str(text).map_err(|error| malformed(&error))?;
        if version != VERSION {
            return Err(malformed(&format!(
                "it has version {version}, and this release reads {VERSION}; upgrade Crosstie"
            )));
        }
        let network: Self = serde_json::from_str(text).map_err(|error| malformed(&error))?;
        let ascends = network.forks.is_sorted_by(|one, next| one.epoch < next.epoch);
        if !ascends || !(1..=MAX_FORKS).contains(&network.forks.len()) {
            return Err(malformed(&format!(
                "it needs from 1 to {MAX_FORKS} forks, by strictly ascending epoch"
            )));
        }
        Ok(network)
    }

    /// The fork that a slot is in.
    pub fn fork_at(&self, slot: u64) -> Result<&Fork, Error> {
        let fork = self.forks.iter().rfind(|fork| fork.epoch <= slot / SLOTS_PER_EPOCH);
        fork.ok_or_else(|| Error::UnknownFork(format!("the fork of slot {slot}")))
    }

    /// When a slot begins.
    pub fn time_of(&self, slot: u64) -> u64 {
        self.genesis_time.saturating_add(slot.saturating_mul(SECONDS_PER_SLOT))
    }

    /// What a committee signs, in the block of `signature_slot`, for a header's root.
    pub(super) fn signing_root(&self, root: B256, signature_slot: u64) -> Result<B256, Error> {
        let version = self.fork_at(signature_slot.saturating_sub(1))?.version;
        let fork_root = ssz::pair(ssz::leaf(&version.0), self.genesis_validators_root);
        Ok(ssz::pair(root, B256::from_slice(&[&DOMAIN_SYNC_COMMITTEE, &fork_root[..28]].concat())))
    }
}
