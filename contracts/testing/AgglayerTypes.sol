// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @notice A leaf of an exit tree: the fields of its `BridgeEvent`.
struct AgglayerLeaf {
    // 0 for an asset, and 1 for a message.
    uint8 leafType;
    uint32 originNetwork;
    address originAddress;
    uint32 destinationNetwork;
    address destinationAddress;
    uint256 amount;
    bytes metadata;
    uint32 index;
}

/// @notice The arguments of `claimAsset` and `claimMessage`.
struct AgglayerClaim {
    bytes32[32] localProof;
    bytes32[32] rollupProof;
    uint256 globalIndex;
    bytes32 mainnetExitRoot;
    bytes32 rollupExitRoot;
    uint32 originNetwork;
    address originAddress;
    uint32 destinationNetwork;
    address destinationAddress;
    uint256 amount;
    bytes metadata;
}
