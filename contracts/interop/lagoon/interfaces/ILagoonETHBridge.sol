// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ISuperchainETHBridge} from "../../interfaces/ISuperchainETHBridge.sol";

/// @title ILagoonETHBridge
/// @notice An `ISuperchainETHBridge` that refunds a transfer whose message has expired.
/// @dev Adds to the assumptions of `ILagoonMessenger`. Liveness: the liquidity is not paused, and the sender of a
/// transfer is able to call `refundETH`.
interface ILagoonETHBridge is ISuperchainETHBridge {
    /// @notice The ETH of an expired transfer went back to its sender.
    event RefundETH(address indexed from, uint256 amount, bytes32 indexed messageHash);

    /// @notice The messenger cannot send ETH: its refund would be nobody's.
    error SuperchainETHBridge_SenderIsMessenger();
    /// @notice The caller sent no such transfer, or its message has not expired.
    error SuperchainETHBridge_MessageNotExpired();
    /// @notice The transfer was refunded before.
    error SuperchainETHBridge_AlreadyRefunded();

    /// @notice Pays the caller back, once, for a transfer that it sent and whose message has expired. The caller's code
    /// does not run.
    /// @param nonce The nonce in the transfer's `SentMessage` log. The other arguments are those of its `SendETH` log.
    function refundETH(uint256 destination, uint256 nonce, address to, uint256 amount) external;

    /// @notice Whether the transfer that a message carried has been refunded.
    function refunded(bytes32 messageHash) external view returns (bool);
}
