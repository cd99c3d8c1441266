// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EfficientHashLib} from "solady/utils/EfficientHashLib.sol";

/// @title ExitTree
/// @notice An append-only Merkle tree of depth 32, whose empty leaves are zero.
library ExitTree {
    struct Tree {
        // Where bit `h` of `count` is set, the root of the last complete subtree of height `h`.
        bytes32[32] frontier;
        uint32 count;
    }

    uint256 internal constant DEPTH = 32;

    /// @notice The tree has 2^32 - 1 leaves.
    error MerkleTreeFull();

    function append(Tree storage tree, bytes32 node) internal returns (uint32 index) {
        index = tree.count;
        if (index == type(uint32).max) revert MerkleTreeFull();
        tree.count = index + 1;
        uint256 height;
        for (; (index >> height) & 1 == 1; ++height) {
            node = EfficientHashLib.hash(tree.frontier[height], node);
        }
        tree.frontier[height] = node;
    }

    function root(Tree storage tree) internal view returns (bytes32 node) {
        uint256 count = tree.count;
        bytes32 empty;
        for (uint256 height; height < DEPTH; ++height) {
            if ((count >> height) & 1 == 1) node = EfficientHashLib.hash(tree.frontier[height], node);
            else node = EfficientHashLib.hash(node, empty);
            empty = EfficientHashLib.hash(empty, empty);
        }
    }

    /// @dev The root that the siblings, from the bottom up, give the leaf at `index`.
    function climb(bytes32 node, bytes32[32] calldata siblings, uint32 index) internal pure returns (bytes32) {
        for (uint256 height; height < DEPTH; ++height) {
            if ((index >> height) & 1 == 1) node = EfficientHashLib.hash(siblings[height], node);
            else node = EfficientHashLib.hash(node, siblings[height]);
        }
        return node;
    }

    /// @dev The root of a tree with these leaves, of which there is at least one. Overwrites them.
    function fold(bytes32[] memory nodes) internal pure returns (bytes32) {
        uint256 width = nodes.length;
        bytes32 empty;
        for (uint256 height; height < DEPTH; ++height) {
            for (uint256 i; i < width; i += 2) {
                nodes[i / 2] = EfficientHashLib.hash(nodes[i], i + 1 < width ? nodes[i + 1] : empty);
            }
            width = (width + 1) / 2;
            empty = EfficientHashLib.hash(empty, empty);
        }
        return nodes[0];
    }
}
