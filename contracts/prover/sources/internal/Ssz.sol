// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibBit} from "solady/utils/LibBit.sol";

import {BeaconHeader} from "../interfaces/Beacon.sol";

/// @title Ssz
/// @notice The beacon chain's Merkle trees.
library Ssz {
    /// @dev The root of two empty leaves.
    bytes32 private constant EMPTY_PAIR = 0xf5a5fd42d16a20302798ef6ed309979b43003d2320d9f0e8ea9831a92759fb4b;

    /// @dev An update takes about fifty of these, and in plain Solidity each costs three times as much. The tests fuzz it
    /// against `sha256(abi.encode(left, right))`.
    function pair(bytes32 left, bytes32 right) internal view returns (bytes32 node) {
        assembly ("memory-safe") {
            mstore(0x00, left)
            mstore(0x20, right)
            // The precompile fails only for lack of gas.
            if iszero(staticcall(gas(), 0x02, 0x00, 0x40, 0x00, 0x20)) { invalid() }
            node := mload(0x00)
        }
    }

    function root(BeaconHeader calldata header) internal view returns (bytes32) {
        bytes32 numbers = pair(_leaf(header.slot), _leaf(header.proposerIndex));
        bytes32 left = pair(numbers, pair(header.parentRoot, header.stateRoot));
        return pair(left, pair(pair(header.bodyRoot, 0), EMPTY_PAIR));
    }

    /// @dev The root above `node`, which has the generalized index `index`. The branch must be as long as that is deep.
    function climb(bytes32 node, uint256 index, bytes32[] calldata branch) internal view returns (bytes32) {
        for (uint256 i; i < branch.length; ++i) {
            bytes32 sibling = branch[i];
            node = (index >> i) & 1 == 1 ? pair(sibling, node) : pair(node, sibling);
        }
        return node;
    }

    function _leaf(uint64 number) private pure returns (bytes32) {
        return bytes32(LibBit.reverseBytes(number));
    }
}
