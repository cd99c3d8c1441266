// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Predeploys} from "../Predeploys.sol";
import {ZeroAddress} from "../interfaces/Errors.sol";
import {IETHLiquidity} from "../interfaces/IETHLiquidity.sol";
import {ISuperchainETHBridge} from "../interfaces/ISuperchainETHBridge.sol";
import {ETHBridgeBase} from "../internal/ETHBridgeBase.sol";
import {ILagoonETHBridge} from "./interfaces/ILagoonETHBridge.sol";
import {ILagoonMessenger} from "./interfaces/ILagoonMessenger.sol";

/// @title LagoonETHBridge
/// @notice Lagoon's bridge for native ETH. See `ILagoonETHBridge`.
contract LagoonETHBridge is ILagoonETHBridge, ETHBridgeBase {
    /// @notice The upstream release that this contract matches.
    string public constant version = "2.0.0";

    /// @inheritdoc ILagoonETHBridge
    /// @dev In slot 0, as upstream's.
    mapping(bytes32 messageHash => bool) public refunded;

    /// @param messenger_ The messenger to trust. It must be an `ILagoonMessenger`.
    constructor(address messenger_) ETHBridgeBase(messenger_) {}

    /// @inheritdoc ISuperchainETHBridge
    // The liquidity and the messenger's `sendMessage` run no app.
    // slither-disable-next-line reentrancy-events
    function sendETH(address to, uint256 chainId) external payable returns (bytes32 msgHash) {
        if (to == address(0)) revert ZeroAddress();
        if (msg.sender == messenger) revert SuperchainETHBridge_SenderIsMessenger();

        IETHLiquidity(Predeploys.ETH_LIQUIDITY).burn{value: msg.value}();
        msgHash = _sendToTwin(chainId, abi.encodeCall(this.relayETH, (msg.sender, to, msg.value)));
        emit SendETH(msg.sender, to, msg.value, chainId);
    }

    /// @inheritdoc ISuperchainETHBridge
    // Neither the liquidity nor `_pay` runs the recipient.
    // slither-disable-next-line reentrancy-events
    function relayETH(address from, address to, uint256 amount) external {
        uint256 source = _authenticateTwin();
        IETHLiquidity(Predeploys.ETH_LIQUIDITY).mint(amount);
        _pay(to, amount);
        emit RelayETH(from, to, amount, source);
    }

    /// @inheritdoc ILagoonETHBridge
    // Neither the liquidity nor `_pay` runs the recipient.
    // slither-disable-next-line reentrancy-events
    function refundETH(uint256 destination, uint256 nonce, address to, uint256 amount) external {
        bytes32 messageHash = _hashOfSent(destination, nonce, abi.encodeCall(this.relayETH, (msg.sender, to, amount)));
        if (!ILagoonMessenger(messenger).expiredMessages(messageHash)) revert SuperchainETHBridge_MessageNotExpired();
        if (refunded[messageHash]) revert SuperchainETHBridge_AlreadyRefunded();
        refunded[messageHash] = true;

        IETHLiquidity(Predeploys.ETH_LIQUIDITY).mint(amount);
        _pay(msg.sender, amount);
        emit RefundETH(msg.sender, amount, messageHash);
    }
}
