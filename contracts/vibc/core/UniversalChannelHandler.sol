// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {FeeSender} from "../implementation_templates/FeeSender.sol";
import {ChannelInfo, ChannelState, IDispatcher} from "../interfaces/IDispatcher.sol";
import {IUniversalChannelHandler} from "../interfaces/IUniversalChannelHandler.sol";
import {IbcUniversalPacketReceiver, IbcUniversalPacketSender} from "../interfaces/IbcMiddleware.sol";
import {IbcPacketReceiver} from "../interfaces/IbcReceiver.sol";
import {AckPacket, IbcPacket, UniversalPacket} from "../libs/Ibc.sol";
import {IBCErrors} from "../libs/IbcErrors.sol";
import {IbcUtils} from "../libs/IbcUtils.sol";

/// @title UniversalChannelHandler
/// @notice The port of the channels that all apps share. See `IUniversalChannelHandler`.
/// @dev It has no owner, closes no channel and answers no handshake. So each of its channels leads to its own twin, and
/// `srcPortAddr` is always the true sender.
contract UniversalChannelHandler is IUniversalChannelHandler, IbcPacketReceiver, FeeSender {
    struct Unanswered {
        uint64 sequence;
        uint64 timeoutTimestamp;
    }

    /// @notice The version of its channels.
    string public constant VERSION = "1.0";

    /// @notice Its bit in `mwBitmap`.
    uint256 public constant MW_ID = 1;

    /// @notice The Dispatcher that it trusts.
    IDispatcher public immutable dispatcher;

    /// @dev By the hash of a channel and a packet's data.
    mapping(bytes32 => Unanswered[]) private _unanswered;

    /// @notice The caller is not the Dispatcher.
    error notIbcDispatcher();

    constructor(IDispatcher dispatcher_) {
        dispatcher = dispatcher_;
    }

    /// @inheritdoc IUniversalChannelHandler
    function openChannelTo(uint256 chainId) external {
        // `channelTo` gives the id.
        // slither-disable-next-line unused-return
        dispatcher.openTwinChannel(chainId, VERSION);
    }

    /// @inheritdoc IbcUniversalPacketSender
    function sendUniversalPacket(
        bytes32 channelId,
        bytes32 destPortAddr,
        bytes calldata appData,
        uint64 timeoutTimestamp
    ) public returns (uint64) {
        emit UCHPacketSent(msg.sender, destPortAddr);
        UniversalPacket memory packet = UniversalPacket({
            srcPortAddr: IbcUtils.toBytes32(msg.sender), mwBitmap: MW_ID, destPortAddr: destPortAddr, appData: appData
        });
        return dispatcher.sendPacket(channelId, IbcUtils.toUniversalPacketBytes(packet), timeoutTimestamp);
    }

    /// @inheritdoc IbcUniversalPacketSender
    function sendUniversalPacketWithFee(
        bytes32 channelId,
        bytes32 destPortAddr,
        bytes calldata appData,
        uint64 timeoutTimestamp,
        uint256[2] calldata gasLimits,
        uint256[2] calldata gasPrices
    ) external payable returns (uint64 sequence) {
        sequence = sendUniversalPacket(channelId, destPortAddr, appData, timeoutTimestamp);
        _depositSendPacketFee(dispatcher, channelId, sequence, gasLimits, gasPrices);
    }

    /// @inheritdoc IUniversalChannelHandler
    function writeUniversalAcknowledgement(
        bytes32 channelId,
        UniversalPacket calldata universal,
        AckPacket calldata ack
    ) external {
        IbcPacket memory packet;
        (packet.dest.channelId, packet.data) = (channelId, IbcUtils.toUniversalPacketBytes(universal));
        Unanswered[] storage waiting = _unanswered[keccak256(abi.encodePacked(channelId, packet.data))];
        if (IbcUtils.toAddress(universal.destPortAddr) != msg.sender || waiting.length == 0) {
            revert IBCErrors.packetCommitmentNotFound();
        }
        (packet.sequence, packet.timeoutTimestamp) =
        (waiting[waiting.length - 1].sequence, waiting[waiting.length - 1].timeoutTimestamp);
        waiting.pop();
        dispatcher.writeAcknowledgement(packet, ack);
    }

    /// @inheritdoc IbcPacketReceiver
    // Only the app's answer says whether to keep the packet, and the messenger bars a nested relay.
    // slither-disable-next-line reentrancy-benign
    function onRecvPacket(IbcPacket calldata packet) external returns (AckPacket memory ack, bool skipAck) {
        UniversalPacket memory universal = _unwrap(packet);
        (ack, skipAck) = _app(universal.destPortAddr).onRecvUniversalPacket(packet.dest.channelId, universal);
        if (!skipAck) return (ack, false);
        _unanswered[keccak256(
                abi.encodePacked(packet.dest.channelId, packet.data)
            )].push(Unanswered({sequence: packet.sequence, timeoutTimestamp: packet.timeoutTimestamp}));
    }

    /// @inheritdoc IbcPacketReceiver
    function onAcknowledgementPacket(IbcPacket calldata packet, AckPacket calldata ack) external {
        UniversalPacket memory universal = _unwrap(packet);
        IbcUniversalPacketReceiver app = _app(universal.srcPortAddr);
        if (address(app).code.length != 0) app.onUniversalAcknowledgement(packet.src.channelId, universal, ack);
    }

    /// @inheritdoc IbcPacketReceiver
    function onTimeoutPacket(IbcPacket calldata packet) external {
        UniversalPacket memory universal = _unwrap(packet);
        IbcUniversalPacketReceiver app = _app(universal.srcPortAddr);
        if (address(app).code.length != 0) app.onTimeoutUniversalPacket(packet.src.channelId, universal);
    }

    /// @inheritdoc IUniversalChannelHandler
    function isOpenTo(uint256 chainId) external view returns (bool) {
        ChannelInfo memory channel = dispatcher.channelInfo(channelTo(chainId));
        return channel.state == ChannelState.Open;
    }

    /// @inheritdoc IUniversalChannelHandler
    function channelTo(uint256 chainId) public view returns (bytes32) {
        return dispatcher.twinChannelId(address(this), chainId);
    }

    /// @dev Reverts unless the Dispatcher calls.
    function _unwrap(IbcPacket calldata packet) private view returns (UniversalPacket memory) {
        if (msg.sender != address(dispatcher)) revert notIbcDispatcher();
        return IbcUtils.fromUniversalPacketBytes(packet.data);
    }

    function _app(bytes32 port) private pure returns (IbcUniversalPacketReceiver) {
        return IbcUniversalPacketReceiver(IbcUtils.toAddress(port));
    }
}
