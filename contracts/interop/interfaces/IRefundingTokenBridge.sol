// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ISuperchainTokenBridge} from "./ISuperchainTokenBridge.sol";

/// @title IRefundingTokenBridge
/// @notice An `ISuperchainTokenBridge` that refunds a transfer whose message has expired, on Lagoon or a proven lane.
/// @dev Safety: the bridge is deployed by CREATE2, so that its address implies its code and messenger on every chain. A
/// message that the messenger reports as expired never runs. The bridge holds nothing and calls a token only about that
/// token's own transfers, so a hostile token can harm no other.
/// Liveness: refunds need a messenger with expiry; over the classic one, a late transfer is resent instead.
interface IRefundingTokenBridge is ISuperchainTokenBridge {
    /// @notice The tokens of an expired transfer were minted back to its sender.
    event RefundERC20(address indexed token, address indexed from, uint256 amount, bytes32 indexed messageHash);

    /// @notice This chain's messenger has no expiry. Resend the transfer's message instead.
    error RefundsUnsupported();
    /// @notice No such transfer was sent, or its message has not expired.
    error TransferNotExpired(bytes32 messageHash);
    /// @notice The transfer was refunded before.
    error AlreadyRefunded(bytes32 messageHash);

    /// @notice Mints the tokens of a transfer whose message has expired back to `from`, once. Open to anyone.
    /// @param nonce The nonce in the transfer's `SentMessage` log. The other arguments are those of its `SendERC20` log.
    function refundERC20(uint256 destination, uint256 nonce, address token, address from, address to, uint256 amount)
        external;

    /// @notice Whether the transfer that a message carried has been refunded.
    function refunded(bytes32 messageHash) external view returns (bool);
}
