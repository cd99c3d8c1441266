// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC7802} from "../../token/interfaces/IERC7802.sol";
import {SuperchainTokenBridge} from "../SuperchainTokenBridge.sol";
import {IRefundingTokenBridge} from "../interfaces/IRefundingTokenBridge.sol";
import {ILagoonMessenger} from "../lagoon/interfaces/ILagoonMessenger.sol";

/// @title RefundingTokenBridge
/// @notice The token bridge's refunds, on both lanes. See `IRefundingTokenBridge`.
/// @dev It takes storage slot 0.
abstract contract RefundingTokenBridge is IRefundingTokenBridge, SuperchainTokenBridge {
    /// @inheritdoc IRefundingTokenBridge
    mapping(bytes32 messageHash => bool) public refunded;

    /// @inheritdoc IRefundingTokenBridge
    // A token that calls back can reorder logs, but each describes only its own refund.
    // slither-disable-next-line reentrancy-events
    function refundERC20(uint256 destination, uint256 nonce, address token, address from, address to, uint256 amount)
        external
    {
        bytes memory message = abi.encodeCall(this.relayERC20, (token, from, to, amount));
        bytes32 messageHash = _hashOfSent(destination, nonce, message);
        if (!_isExpired(messageHash)) revert TransferNotExpired(messageHash);
        if (refunded[messageHash]) revert AlreadyRefunded(messageHash);
        // Set before the token runs, which may call back.
        refunded[messageHash] = true;

        IERC7802(token).crosschainMint(from, amount);
        emit RefundERC20(token, from, amount, messageHash);
    }

    /// @dev Asks on every call, because a chain may upgrade its messenger from classic to Lagoon.
    function _isExpired(bytes32 messageHash) private view returns (bool) {
        try ILagoonMessenger(messenger).expiredMessages(messageHash) returns (bool expired) {
            return expired;
        } catch {
            revert RefundsUnsupported();
        }
    }
}
