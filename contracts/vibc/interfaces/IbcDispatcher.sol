// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

import {AckPacket, ChannelOrder, Height, IbcPacket} from "../libs/Ibc.sol";
import {IFeeVault} from "./IFeeVault.sol";

/// @title IbcPacketSender
/// @notice Sends packets.
interface IbcPacketSender {
    /// @notice Sends at most 32 KiB on an open channel of the caller's, also from inside a callback.
    /// @param timeoutTimestamp In seconds. It must be later than this chain's clock.
    /// @return sequence From 1 on, for each channel.
    function sendPacket(bytes32 channelId, bytes calldata payload, uint64 timeoutTimestamp)
        external
        returns (uint64 sequence);
}

/// @title IbcDispatcher
/// @notice What an app calls.
interface IbcDispatcher is IbcPacketSender {
    /// @notice Starts a handshake, whose other three steps follow by themselves.
    /// @param connectionHops Any two names of up to 64 bytes. The prefix of `counterpartyPortId` chooses the chain.
    function channelOpenInit(
        string calldata version,
        ChannelOrder ordering,
        bool feeEnabled,
        string[] calldata connectionHops,
        string calldata counterpartyPortId
    ) external;

    /// @notice Closes a channel of the caller's at once, with no callback here. Packets on their way to it time out.
    function channelCloseInit(bytes32 channelId) external;

    /// @notice Acknowledges, once, a packet for which the caller's `onRecvPacket` returned `skipAck`.
    function writeAcknowledgement(IbcPacket calldata packet, AckPacket calldata ack) external;

    /// @notice The vault that `FeeSender` pays.
    function feeVault() external view returns (IFeeVault);

    /// @notice How this chain's port ids start.
    function portPrefix() external view returns (string memory);
}

/// @title IbcEventsEmitter
/// @notice The Dispatcher's events. One that ends in `Error` carries a callback's revert.
interface IbcEventsEmitter {
    event ChannelOpenInit(
        address indexed receiver,
        string version,
        ChannelOrder ordering,
        bool feeEnabled,
        string[] connectionHops,
        string counterpartyPortId
    );
    event ChannelOpenTry(
        address indexed receiver,
        string version,
        ChannelOrder ordering,
        bool feeEnabled,
        string[] connectionHops,
        string counterpartyPortId,
        bytes32 counterpartyChannelId
    );
    event ChannelOpenAck(address indexed receiver, bytes32 channelId);
    event ChannelOpenConfirm(address indexed receiver, bytes32 channelId);
    event ChannelCloseInit(address indexed portAddress, bytes32 indexed channelId);
    event ChannelCloseConfirm(address indexed portAddress, bytes32 indexed channelId);
    event ChannelOpenTryError(address indexed receiver, bytes error);
    event ChannelOpenAckError(address indexed receiver, bytes error);
    event ChannelOpenConfirmError(address indexed receiver, bytes error);
    event ChannelCloseConfirmError(address indexed receiver, bytes error);

    event SendPacket(
        address indexed sourcePortAddress,
        bytes32 indexed sourceChannelId,
        bytes packet,
        uint64 sequence,
        uint64 timeoutTimestamp
    );
    event RecvPacket(address indexed destPortAddress, bytes32 indexed destChannelId, uint64 sequence);
    event WriteAckPacket(
        address indexed writerPortAddress, bytes32 indexed writerChannelId, uint64 sequence, AckPacket ackPacket
    );
    event WriteTimeoutPacket(
        address indexed writerPortAddress,
        bytes32 indexed writerChannelId,
        uint64 sequence,
        Height timeoutHeight,
        uint64 timeoutTimestamp
    );
    event Acknowledgement(address indexed sourcePortAddress, bytes32 indexed sourceChannelId, uint64 sequence);
    event Timeout(address indexed sourcePortAddress, bytes32 indexed sourceChannelId, uint64 indexed sequence);
    event AcknowledgementError(address indexed receiver, bytes error);
    event TimeoutError(address indexed receiver, bytes error);
}
