// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Predeploys} from "./Predeploys.sol";
// `Unauthorized` can be imported from this file too.
// forge-lint: disable-next-line(unused-import)
import {Unauthorized, ZeroAddress} from "./interfaces/Errors.sol";
import {IETHLiquidity} from "./interfaces/IETHLiquidity.sol";
import {ISuperchainETHBridge} from "./interfaces/ISuperchainETHBridge.sol";
import {ETHBridgeBase} from "./internal/ETHBridgeBase.sol";

/// @title SuperchainETHBridge
/// @notice The classic bridge for native ETH, which has no refunds. See `ISuperchainETHBridge`.
contract SuperchainETHBridge is ISuperchainETHBridge, ETHBridgeBase {
    /// @notice The upstream release that this contract matches.
    string public constant version = "1.0.1";

    /// @param messenger_ The messenger to trust.
    constructor(address messenger_) ETHBridgeBase(messenger_) {}

    /// @inheritdoc ISuperchainETHBridge
    // The liquidity and the messenger's `sendMessage` run no app.
    // slither-disable-next-line reentrancy-events
    function sendETH(address to, uint256 chainId) external payable returns (bytes32 msgHash) {
        if (to == address(0)) revert ZeroAddress();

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
}
