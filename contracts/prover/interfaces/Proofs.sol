// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @notice A block's place in a Merkle mountain range whose leaf `i` is block `firstBlock + i`.
/// @param elementsCount How many nodes the range has, parents included. Zero means that there is no range.
/// @param elementIndex The leaf's place among those nodes, from 1.
/// @param path The leaf's siblings, from the bottom up.
/// @param peaks All peaks, tallest first.
struct MmrProof {
    uint256 firstBlock;
    uint256 elementsCount;
    uint256 elementIndex;
    bytes32[] path;
    bytes32[] peaks;
}

/// @notice A header, and why the oracle should believe it.
/// @param header The header's RLP.
/// @param signatures See `IHeaderOracle.checkBlock`.
struct HeaderProof {
    uint256 chainId;
    bytes header;
    bytes signatures;
    MmrProof mmr;
}

/// @notice A receipt or a transaction in a block.
/// @param nodes The trie's nodes on the way to it, root first.
struct InclusionProof {
    HeaderProof header;
    uint256 transactionIndex;
    bytes[] nodes;
}

/// @notice An account, and some of its slots, under a state root.
/// @param account The state trie's nodes on the way to it, root first.
/// @param slots The storage trie's nodes for each slot, in the order that the function which takes it states.
struct StateProof {
    bytes[] account;
    bytes[][] slots;
}
