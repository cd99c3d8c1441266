// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title IDisputeGame
/// @notice What a factory reads from its games, of either type.
interface IDisputeGame {
    /// @notice Upstream's number for this kind of game.
    function gameType() external view returns (uint32);

    /// @notice The proposed root.
    function rootClaim() external view returns (bytes32);

    /// @notice The L2 block that an output root describes, or the time that a super root does.
    function l2SequenceNumber() external view returns (uint256);

    /// @notice What the proposer gave beside the root.
    function extraData() external view returns (bytes memory);

    /// @notice When the root was proposed.
    function createdAt() external view returns (uint64);
}
