// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ISuperchainETHBridge} from "./interfaces/ISuperchainETHBridge.sol";
import {ETHBridgeBase} from "./internal/ETHBridgeBase.sol";

/// @title SuperchainETHBridge
/// @notice The classic bridge for native ETH, which has no refunds. See `ISuperchainETHBridge`.
contract SuperchainETHBridge is ISuperchainETHBridge, ETHBridgeBase {
    /// @notice The upstream release that this contract matches.
    string public constant version = "1.0.1";

    /// @param messenger_ The messenger to trust.
    constructor(address messenger_) ETHBridgeBase(messenger_) {}
}
