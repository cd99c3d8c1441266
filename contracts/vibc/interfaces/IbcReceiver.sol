// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

import {Owned} from "../internal/Owned.sol";
import {AckPacket, ChannelOrder, IbcPacket} from "../libs/Ibc.sol";
import {IbcDispatcher} from "./IbcDispatcher.sol";

/// @title IbcChannelReceiver
/// @notice The callbacks of a handshake. A revert in one of the first three closes the channel at both ends.
interface IbcChannelReceiver {
    /// @notice Step 2, at the end that did not start. Anyone can offer a channel, so check the port and the version.
    function onChanOpenTry(
        ChannelOrder order,
        string[] memory connectionHops,
        bytes32 channelId,
        string memory counterpartyPortId,
        bytes32 counterpartyChannelId,
        string memory counterpartyVersion
    ) external returns (string memory selectedVersion);

    /// @notice Step 3, at the end that started. The channel is open here.
    function onChanOpenAck(bytes32 channelId, bytes32 counterpartyChannelId, string calldata counterpartyVersion)
        external;

    /// @notice Step 4, at the other end. The channel is open there too.
    function onChanOpenConfirm(bytes32 channelId) external;

    /// @notice The other end, or a timeout on an ordered channel, has closed the channel.
    function onChanCloseConfirm(bytes32 channelId, string calldata counterpartyPortId, bytes32 counterpartyChannelId)
        external;
}

/// @title IbcPacketReceiver
/// @notice The callbacks of a packet. Each packet ends in exactly one of the last two.
interface IbcPacketReceiver {
    /// @notice Takes a packet. A revert becomes a failed acknowledgement, and so does an answer of over 8 KiB.
    /// @return ackPacket The answer, unless `skipAck`.
    /// @return skipAck Whether the app will answer later, with `writeAcknowledgement`.
    function onRecvPacket(IbcPacket calldata packet) external returns (AckPacket memory ackPacket, bool skipAck);

    /// @notice The other app has answered.
    function onAcknowledgementPacket(IbcPacket calldata packet, AckPacket calldata ack) external;

    /// @notice The other app has not seen the packet, and never will.
    function onTimeoutPacket(IbcPacket calldata packet) external;
}

/// @title IbcReceiver
/// @notice An app that owns channels.
interface IbcReceiver is IbcChannelReceiver, IbcPacketReceiver {}

/// @title IbcReceiverBase
/// @notice A base for such an app. Put `onlyIbcDispatcher` on every callback.
contract IbcReceiverBase is Owned {
    /// @notice The Dispatcher that it trusts.
    IbcDispatcher public dispatcher;

    /// @notice The caller is not the Dispatcher.
    error notIbcDispatcher();
    /// @notice The app does not speak this version.
    error UnsupportedVersion();
    /// @notice The app has no such channel.
    error ChannelNotFound();

    constructor(IbcDispatcher dispatcher_) {
        dispatcher = dispatcher_;
    }

    modifier onlyIbcDispatcher() {
        _checkDispatcher();
        _;
    }

    /// @notice Takes refunds of fees.
    receive() external payable {}

    function _checkDispatcher() private view {
        if (msg.sender != address(dispatcher)) revert notIbcDispatcher();
    }
}
