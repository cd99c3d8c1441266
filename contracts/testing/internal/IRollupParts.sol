// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title IGameFactory
/// @notice What the kit calls on either version of the dispute game factory.
interface IGameFactory {
    /// @notice Proposes a root.
    function create(uint32 gameType, bytes32 rootClaim, bytes calldata extraData) external returns (address proxy);

    /// @notice How many games there are.
    function gameCount() external view returns (uint256);

    /// @notice A game, counted from the oldest.
    function gameAtIndex(uint256 index) external view returns (uint32 gameType, uint64 timestamp, address proxy);
}

/// @title IMessagePasser
/// @notice What the kit needs of `L2ToL1MessagePasser`.
interface IMessagePasser {
    /// @notice Starts a withdrawal.
    function initiateWithdrawal(address target, uint256 gasLimit, bytes memory data) external payable;

    /// @notice The nonce of the next withdrawal.
    function messageNonce() external view returns (uint256);
}
