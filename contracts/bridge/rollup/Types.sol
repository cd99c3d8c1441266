// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @notice A call that an L2 account asks the portal to make on L1.
struct WithdrawalTransaction {
    uint256 nonce;
    address sender;
    address target;
    uint256 value;
    uint256 gasLimit;
    bytes data;
}

/// @notice The preimage of an output root.
struct OutputRootProof {
    bytes32 version;
    bytes32 stateRoot;
    bytes32 messagePasserStorageRoot;
    bytes32 latestBlockhash;
}

// The version, 1, that the top 16 bits of every withdrawal nonce and message nonce hold.
uint256 constant NONCE_VERSION_BITS = 1 << 240;
