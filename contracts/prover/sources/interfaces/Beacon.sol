// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @notice The header of a beacon block.
struct BeaconHeader {
    uint64 slot;
    uint64 proposerIndex;
    bytes32 parentRoot;
    bytes32 stateRoot;
    bytes32 bodyRoot;
}

/// @notice A beacon header, and the execution block hash in its body.
/// @param blockHashBranch Every branch runs from the bottom up.
struct LightHeader {
    BeaconHeader beacon;
    bytes32 blockHash;
    bytes32[] blockHashBranch;
}

/// @notice A fork of the beacon chain, with the generalized indices that hold from `epoch` on.
struct Fork {
    uint64 epoch;
    bytes4 version;
    uint16 finalizedRootIndex;
    uint16 currentCommitteeIndex;
    uint16 nextCommitteeIndex;
    uint16 blockHashIndex;
}

/// @notice A member of the committee who did not sign.
/// @param key Points are uncompressed, as EIP-2537 writes them.
/// @param branch From its key's leaf up to the root of all 512 keys.
struct Absentee {
    uint256 position;
    bytes32[4] key;
    bytes32[9] branch;
}

/// @notice A sync committee's signature.
/// @param slot The slot of the block that holds it.
/// @param keysRoot The root of the committee's 512 keys.
/// @param signersKey The sum of the signers' keys.
/// @param absentees By ascending position.
struct SyncAggregate {
    uint64 slot;
    bytes32 keysRoot;
    bytes32[4] signersKey;
    bytes32[8] signature;
    Absentee[] absentees;
}

/// @notice A signed header, and what its state says.
/// @param nextCommittee The root of the next period's committee. It counts only if it has a branch.
struct Update {
    BeaconHeader attested;
    LightHeader finalized;
    bytes32[] finalityBranch;
    bytes32 nextCommittee;
    bytes32[] nextCommitteeBranch;
    SyncAggregate aggregate;
}
