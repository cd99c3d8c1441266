// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {ForcedPayment} from "../ForcedPayment.sol";
import {Predeploys} from "../Predeploys.sol";
import {TwinBridge} from "../TwinBridge.sol";
import {Unauthorized} from "../interfaces/Errors.sol";
import {ISuperchainETHBridge} from "../interfaces/ISuperchainETHBridge.sol";

/// @title ETHBridgeBase
/// @notice How both versions of the ETH bridge take ETH and pay it out. See `ISuperchainETHBridge`.
/// @dev Each version declares its functions itself, as `SuperchainETHBridge.sendETH` cannot name an inherited one.
abstract contract ETHBridgeBase is ISuperchainETHBridge, TwinBridge {
    /// @dev Precompiles report no code, yet run when called. Ethereum and the OP Stack keep them all in this range.
    address private constant LAST_PRECOMPILE = address(0xffff);

    /// @param messenger_ The messenger to trust.
    constructor(address messenger_) TwinBridge(messenger_) {}

    /// @notice Takes what the bridge draws from the liquidity. Anyone else's ETH would be stuck here, and is refused.
    receive() external payable {
        if (msg.sender != Predeploys.ETH_LIQUIDITY) revert Unauthorized();
    }

    /// @dev Calls `to` only when that runs nothing, which saves creating a contract. An account with an EIP-7702
    /// delegation has 23 bytes of code, so it is never called.
    function _pay(address to, uint256 amount) internal {
        bool inert = to > LAST_PRECOMPILE && to.code.length == 0;
        if (inert && SafeTransferLib.trySafeTransferETH(to, amount, 0)) return;
        new ForcedPayment{value: amount}(payable(to));
    }
}
