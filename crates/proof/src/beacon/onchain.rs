//! Bootstraps and updates as the `LightClient` contract takes them.

#![allow(missing_docs, reason = "named as in the contracts")]

use alloc::{string::String, vec::Vec};

use alloy_primitives::{B256, U256};
use alloy_sol_types::sol;

use super::{Committee, Error, Network, bls};
use crate::beacon;

sol! {
    struct BeaconHeader { uint64 slot; uint64 proposerIndex; bytes32 parentRoot; bytes32 stateRoot; bytes32 bodyRoot; }
    struct LightHeader { BeaconHeader beacon; bytes32 blockHash; bytes32[] blockHashBranch; }
    struct Fork {
        uint64 epoch; bytes4 version; uint16 finalizedRootIndex; uint16 currentCommitteeIndex;
        uint16 nextCommitteeIndex; uint16 blockHashIndex;
    }
    struct Absentee { uint256 position; bytes32[4] key; bytes32[9] branch; }
    struct SyncAggregate { uint64 slot; bytes32 keysRoot; bytes32[4] signersKey; bytes32[8] signature; Absentee[] absentees; }
    struct Update {
        BeaconHeader attested; LightHeader finalized; bytes32[] finalityBranch; bytes32 nextCommittee;
        bytes32[] nextCommitteeBranch; SyncAggregate aggregate;
    }

    function bootstrap(LightHeader header, bytes32 committee, bytes32[] committeeBranch);
    function update(Update update);
    function schedule() returns (Fork[]);
}

impl From<&beacon::Header> for BeaconHeader {
    fn from(header: &beacon::Header) -> Self {
        Self {
            slot: header.slot,
            proposerIndex: header.proposer_index,
            parentRoot: header.parent_root,
            stateRoot: header.state_root,
            bodyRoot: header.body_root,
        }
    }
}

impl From<&beacon::LightHeader> for LightHeader {
    fn from(header: &beacon::LightHeader) -> Self {
        Self {
            beacon: (&header.beacon).into(),
            blockHash: header.block_hash,
            blockHashBranch: header.block_hash_branch.clone(),
        }
    }
}

impl From<&beacon::Bootstrap> for bootstrapCall {
    fn from(start: &beacon::Bootstrap) -> Self {
        Self {
            header: (&start.header).into(),
            committee: start.committee.root(),
            committeeBranch: start.committee_branch.clone(),
        }
    }
}

impl From<&beacon::Fork> for Fork {
    fn from(fork: &beacon::Fork) -> Self {
        Self {
            epoch: fork.epoch,
            version: fork.version,
            finalizedRootIndex: fork.finalized_root_index,
            currentCommitteeIndex: fork.current_committee_index,
            nextCommitteeIndex: fork.next_committee_index,
            blockHashIndex: fork.block_hash_index,
        }
    }
}

/// The network that a contract follows. Its forks have names where a known network has their versions.
pub fn network(
    chain_id: u64,
    genesis_time: u64,
    genesis_validators_root: B256,
    schedule: &[Fork],
) -> Network {
    let known = Vec::from_iter(Network::known().flat_map(|network| network.forks));
    let fork = |fork: &Fork| beacon::Fork {
        name: known
            .iter()
            .find(|own| own.version == fork.version)
            .map_or(String::new(), |own| own.name.clone()),
        epoch: fork.epoch,
        version: fork.version,
        finalized_root_index: fork.finalizedRootIndex,
        current_committee_index: fork.currentCommitteeIndex,
        next_committee_index: fork.nextCommitteeIndex,
        block_hash_index: fork.blockHashIndex,
    };
    let forks = schedule.iter().map(fork).collect();
    Network {
        version: 1,
        name: String::new(),
        chain_id,
        genesis_time,
        genesis_validators_root,
        forks,
    }
}

/// The call for an update that `committee` has signed.
pub fn update_call(update: &beacon::Update, committee: &Committee) -> Result<updateCall, Error> {
    let keys = committee.keys();
    let absentee = |position: usize| {
        Ok(Absentee {
            position: U256::from(position),
            key: words(&bls::key(&committee.pubkeys[position])?.serialize(), 0),
            branch: keys.branch(position).try_into().expect("512 keys make a tree of depth 9"),
        })
    };
    let aggregate = SyncAggregate {
        slot: update.signature_slot,
        keysRoot: keys.root(),
        signersKey: words(&bls::signers_key(committee, update)?.serialize(), 0),
        // blst writes `c1` before `c0`.
        signature: words(&bls::signature(update)?.serialize(), 1),
        absentees: update.absentees().map(absentee).collect::<Result<_, Error>>()?,
    };
    let next = update.next.as_ref().map(|next| (next.committee.root(), next.branch.clone()));
    let (root, branch) = next.unwrap_or_default();
    let update = Update {
        attested: (&update.attested).into(),
        finalized: (&update.finalized).into(),
        finalityBranch: update.finality_branch.clone(),
        nextCommittee: root,
        nextCommitteeBranch: branch,
        aggregate,
    };
    Ok(updateCall { update })
}

/// A point as EIP-2537 writes it: two words for each 48-byte element. `swap` 1 exchanges neighbours.
fn words<const N: usize>(point: &[u8], swap: usize) -> [B256; N] {
    const INFINITY: u8 = 0x40;
    core::array::from_fn(|index| match &point[48 * ((index / 2) ^ swap)..][..48] {
        _ if point[0] & INFINITY != 0 => B256::ZERO,
        element if index % 2 == 0 => B256::left_padding_from(&element[..16]),
        element => B256::from_slice(&element[16..]),
    })
}
