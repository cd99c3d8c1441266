// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibBit} from "solady/utils/LibBit.sol";

import {BeaconHeader} from "../interfaces/Beacon.sol";

/// @title Ssz
/// @notice The beacon chain's Merkle trees.
library Ssz {
    /// @dev The root of two empty leaves.
    bytes32 private constant EMPTY_PAIR = 0xf5a5fd42d16a20302798ef6ed309979b43003d2320d9f0e8ea9831a92759fb4b;

    function pair(bytes32 left, bytes32 right) internal pure returns (bytes32) {
        return sha256(abi.encode(left, right));
    }

    function root(BeaconHeader calldata header) internal pure returns (bytes32) {
        bytes32 numbers = pair(_leaf(header.slot), _leaf(header.proposerIndex));
        bytes32 left = pair(numbers, pair(header.parentRoot, header.stateRoot));
        return pair(left, pair(pair(header.bodyRoot, 0), EMPTY_PAIR));
    }

    /// @dev The root above `node`, which has the generalized index `index`. The branch must be as long as that is deep.
    function climb(bytes32 node, uint256 index, bytes32[] calldata branch) internal pure returns (bytes32) {
        for (uint256 i; i < branch.length; ++i) {
            node = (index >> i) & 1 == 1 ? pair(branch[i], node) : pair(node, branch[i]);
        }
        return node;
    }

    function _leaf(uint64 number) private pure returns (bytes32) {
        return bytes32(LibBit.reverseBytes(number));
    }
}
