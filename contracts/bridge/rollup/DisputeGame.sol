// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IDisputeGame} from "./IDisputeGame.sol";

/// @title DisputeGame
/// @notice One proposed output root, in the shape that clients read. For development: there are no fault proofs, so
/// it is resolved in the proposer's favour as it is created. Only the factory knows whether it was retracted since.
contract DisputeGame is IDisputeGame {
    /// @notice Our own number.
    string public constant version = "1.0.0";
    /// @notice Upstream's number for a permissioned game.
    uint32 public constant gameType = 1;
    /// @notice Upstream's `DEFENDER_WINS`.
    uint8 public constant status = 2;
    /// @notice There is no time in which to challenge.
    uint64 public constant maxClockDuration = 0;

    bytes32 private immutable ROOT_CLAIM;
    uint256 private immutable L2_BLOCK_NUMBER;
    uint64 private immutable CREATED_AT;

    constructor(bytes32 rootClaim_, uint256 l2BlockNumber_) {
        ROOT_CLAIM = rootClaim_;
        L2_BLOCK_NUMBER = l2BlockNumber_;
        CREATED_AT = uint64(block.timestamp);
    }

    /// @notice The output root.
    function rootClaim() external view returns (bytes32) {
        return ROOT_CLAIM;
    }

    /// @notice The L2 block that the root describes.
    function l2SequenceNumber() external view returns (uint256) {
        return L2_BLOCK_NUMBER;
    }

    /// @notice The older name of `l2SequenceNumber`.
    function l2BlockNumber() external view returns (uint256) {
        return L2_BLOCK_NUMBER;
    }

    /// @notice The L2 block's number, ABI-encoded.
    function extraData() external view returns (bytes memory) {
        return abi.encode(L2_BLOCK_NUMBER);
    }

    /// @notice When the root was proposed.
    function createdAt() external view returns (uint64) {
        return CREATED_AT;
    }

    /// @notice The same as `createdAt`.
    function resolvedAt() external view returns (uint64) {
        return CREATED_AT;
    }

    /// @notice The same as `createdAt`.
    function expectedResolution() external view returns (uint64) {
        return CREATED_AT;
    }
}
