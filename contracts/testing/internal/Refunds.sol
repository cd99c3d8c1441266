// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {LibBytes} from "solady/utils/LibBytes.sol";

import {Predeploys} from "../../interop/Predeploys.sol";
import {IRefundingTokenBridge} from "../../interop/interfaces/IRefundingTokenBridge.sol";
import {ISuperchainTokenBridge} from "../../interop/interfaces/ISuperchainTokenBridge.sol";
import {ILagoonETHBridge} from "../../interop/lagoon/interfaces/ILagoonETHBridge.sol";
import {PendingMessage} from "../Types.sol";
import {VM, actAs, mustCall, refuse} from "./Forge.sol";

/// @dev Asks the bridge that sent an expired transfer for its refund, as the transfer's sender. The message's source
/// must be selected.
function claimRefund(PendingMessage memory sent) {
    bytes memory arguments = LibBytes.slice(sent.message, 4);
    (address from, bytes memory call) = (address(0), "");
    if (sent.sender == Predeploys.SUPERCHAIN_ETH_BRIDGE) {
        (address sender, address to, uint256 amount) = abi.decode(arguments, (address, address, uint256));
        (from, call) = (sender, abi.encodeCall(ILagoonETHBridge.refundETH, (sent.destination, sent.nonce, to, amount)));
    } else if (bytes4(sent.message) == ISuperchainTokenBridge.relayERC20.selector) {
        (, from) = abi.decode(arguments, (address, address));
        call = abi.encodePacked(IRefundingTokenBridge.refundERC20.selector, sent.destination, sent.nonce, arguments);
    } else {
        refuse("that message is no transfer, so only its sender knows what to undo; expire it, and call the sender");
    }
    actAs(from);
    mustCall(sent.sender, call);
    VM.stopPrank();
}
