// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibCall} from "solady/utils/LibCall.sol";

import {Stipend} from "../../adapters/internal/Stipend.sol";
import {IbcChannelReceiver, IbcPacketReceiver} from "../interfaces/IbcReceiver.sol";
import {AckPacket} from "../libs/Ibc.sol";

/// @title Callbacks
/// @notice How the Dispatcher calls an app, so that neither the app nor a relayer decides more than its own part.
abstract contract Callbacks {
    /// @dev The most bytes of an acknowledgement's data, and of a version.
    uint256 internal constant MAX_ACK = 8192;
    uint256 internal constant MAX_VERSION = 256;

    /// @dev The most bytes that are copied from an app: an acknowledgement in its encoding.
    uint16 private constant MAX_REPLY = 8192 + 256;
    uint16 private constant MAX_REASON = 1024;

    uint256 internal immutable _callbackGas;

    /// @notice Only the Dispatcher may call this.
    error NotTheDispatcher();
    /// @notice An app's answer is too long, or its version empty.
    error InvalidReply();

    constructor(uint256 callbackGas_) {
        _callbackGas = callbackGas_;
    }

    /// @notice Calls an app, and checks the form of its answer. Only for this contract: a bad answer reverts the call's
    /// effects with it, which a failed acknowledgement promises.
    function callApp(address app, bytes calldata data) external returns (bytes memory reply) {
        if (msg.sender != address(this)) revert NotTheDispatcher();
        if (app.code.length == 0) LibCall.bubbleUpRevert("call to non-contract");
        bool success;
        // The outcome is used; only details of the reply are dropped.
        // slither-disable-next-line unused-return
        (success,, reply) = LibCall.tryCall(app, 0, gasleft(), MAX_REPLY, data);
        if (!success) {
            LibCall.bubbleUpRevert(reply.length > MAX_REASON ? abi.encodePacked(InvalidReply.selector) : reply);
        }

        if (bytes4(data[:4]) == IbcPacketReceiver.onRecvPacket.selector) {
            (AckPacket memory ack,) = abi.decode(reply, (AckPacket, bool));
            if (ack.data.length > MAX_ACK) revert InvalidReply();
        } else if (bytes4(data[:4]) == IbcChannelReceiver.onChanOpenTry.selector) {
            uint256 length = abi.decode(reply, (bytes)).length;
            if (length == 0 || length > MAX_VERSION) revert InvalidReply();
        }
    }

    /// @dev Makes a callback with the stipend, and gives the app's answer or its revert.
    function _callback(address app, bytes memory data) internal returns (bool success, bytes memory reply) {
        (success, reply) =
            Stipend.call(address(this), _callbackGas, MAX_REPLY + 96, abi.encodeCall(this.callApp, (app, data)));
        if (success) reply = abi.decode(reply, (bytes));
    }
}
