// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibCall} from "solady/utils/LibCall.sol";

import {IRecovery} from "../../adapters/interfaces/IRecovery.sol";
import {Peers} from "../../adapters/internal/Peers.sol";
import {Recovery} from "../../adapters/internal/Recovery.sol";
import {Stipend} from "../../adapters/internal/Stipend.sol";
import {ChannelInfo, ChannelState, IDispatcher} from "../interfaces/IDispatcher.sol";
import {IFeeVault} from "../interfaces/IFeeVault.sol";
import {IbcDispatcher, IbcPacketSender} from "../interfaces/IbcDispatcher.sol";
import {IbcPacketReceiver} from "../interfaces/IbcReceiver.sol";
import {Callbacks} from "../internal/Callbacks.sol";
import {Channels} from "../internal/Channels.sol";
import {Ports} from "../internal/Ports.sol";
import {AckPacket, ChannelOrder, Height, IbcPacket} from "../libs/Ibc.sol";
import {IBCErrors} from "../libs/IbcErrors.sol";

/// @title VibcDispatcher
/// @notice vIBC's packets, over the channels of `Channels`. See `IDispatcher`.
/// @dev State changes before each callback, so an app may call back in. A packet's message is delivered, and then its
/// destination sends one ending; or it expires, and then `recover` times it out. The messenger allows only one of those.
contract VibcDispatcher is Channels, Recovery {
    /// @notice A packet as it travels.
    struct WirePacket {
        bytes32 srcChannelId;
        bytes32 destChannelId;
        address srcPort;
        address destPort;
        uint64 sequence;
        uint64 timeoutTimestamp;
        bytes data;
    }

    /// @notice The version of this contract.
    string public constant version = "1.0.0";

    uint256 private constant MAX_DATA = 32_768;

    /// @inheritdoc IbcDispatcher
    IFeeVault public immutable feeVault;

    /// @dev By `_key`. The content of each packet that was sent here and has had no ending.
    mapping(bytes32 key => bytes32) private _commitments;

    /// @dev The callback of each ending that its app has failed to take.
    mapping(bytes32 key => bytes32) private _failedEndings;

    /// @dev The content of each packet that was received here and that its app will acknowledge later.
    mapping(bytes32 key => bytes32) private _unanswered;

    /// @dev A bit for each packet that was received here, by the key of its sequence divided by 256.
    mapping(bytes32 key => uint256) private _receipts;

    /// @param messenger_ The messenger to trust, of any lane.
    /// @param owner_ Who lists the peers.
    /// @param callbackGas_ A delivery may make three callbacks, which must fit into one transaction.
    constructor(address messenger_, address owner_, IFeeVault feeVault_, uint256 callbackGas_)
        Peers(messenger_, owner_)
        Callbacks(callbackGas_)
    {
        feeVault = feeVault_;
    }

    /// @inheritdoc IbcPacketSender
    // A packet's timeout is a time, and only its destination's clock decides it.
    // slither-disable-next-line timestamp
    function sendPacket(bytes32 id, bytes calldata payload, uint64 timeoutTimestamp)
        external
        returns (uint64 sequence)
    {
        ChannelInfo storage channel = _channels[id];
        if (channel.port != msg.sender || channel.state != ChannelState.Open) {
            revert IBCErrors.channelNotOwnedBySender();
        }
        // forge-lint: disable-next-line(block-timestamp)
        if (timeoutTimestamp <= block.timestamp || payload.length > MAX_DATA) revert IBCErrors.invalidPacket();
        sequence = ++channel.sent;
        _commitments[_key(id, sequence)] = _content(timeoutTimestamp, payload);
        emit SendPacket(msg.sender, id, payload, sequence, timeoutTimestamp);
        WirePacket memory wire = WirePacket({
            srcChannelId: id,
            destChannelId: channel.counterpartyChannelId,
            srcPort: msg.sender,
            destPort: channel.counterparty,
            sequence: sequence,
            timeoutTimestamp: timeoutTimestamp,
            data: payload
        });
        _sendToTwin(channel.chainId, abi.encodeCall(this.relayPacket, (wire)));
    }

    /// @notice Takes a twin's packet. One that is late, or whose channel is closed, times out.
    // The messenger bars a nested relay, and the channel's state is read after the callback.
    // A packet's timeout is a time, and only its destination's clock decides it.
    // slither-disable-next-line reentrancy-benign,reentrancy-events,reentrancy-no-eth,timestamp
    function relayPacket(WirePacket memory wire) external {
        (bytes32 id, uint64 sequence) = (wire.destChannelId, wire.sequence);
        ChannelInfo storage channel = _fromTwin(id, wire.srcChannelId);
        // Two ports that were mined together could share the id of a twin channel.
        if (wire.srcPort != channel.counterparty) revert IBCErrors.channelIdNotFound(id);
        _confirm(id);
        (bytes32 word, uint256 bit) = (_key(id, sequence / 256), 2 ** (sequence % 256));
        if (_receipts[word] & bit != 0) revert IBCErrors.packetReceiptAlreadyExists();
        _receipts[word] |= bit;
        bool isOpen = channel.state == ChannelState.Open;
        if (isOpen && channel.ordering == ChannelOrder.ORDERED && sequence != ++channel.received) {
            revert IBCErrors.unexpectedPacketSequence();
        }
        emit RecvPacket(channel.port, id, sequence);

        // forge-lint: disable-next-line(block-timestamp)
        if (isOpen && block.timestamp < wire.timeoutTimestamp) return _receive(channel, wire);
        emit WriteTimeoutPacket(
            channel.port, id, sequence, Height({revision_number: 0, revision_height: 0}), wire.timeoutTimestamp
        );
        _sendToTwin(channel.chainId, abi.encodeCall(this.relayTimeout, (wire)));
        if (channel.ordering == ChannelOrder.ORDERED) _close(id);
    }

    /// @inheritdoc IbcDispatcher
    function writeAcknowledgement(IbcPacket calldata packet, AckPacket memory ack) external {
        ChannelInfo storage channel = _channels[packet.dest.channelId];
        if (channel.port != msg.sender) revert IBCErrors.channelNotOwnedBySender();
        if (ack.data.length > MAX_ACK) revert IBCErrors.invalidPacket();
        WirePacket memory wire = WirePacket({
            srcChannelId: channel.counterpartyChannelId,
            destChannelId: packet.dest.channelId,
            srcPort: channel.counterparty,
            destPort: msg.sender,
            sequence: packet.sequence,
            timeoutTimestamp: packet.timeoutTimestamp,
            data: packet.data
        });
        _take(_unanswered, _key(wire.destChannelId, wire.sequence), _content(wire.timeoutTimestamp, wire.data));
        _acknowledge(channel, wire, ack);
    }

    /// @notice Takes a twin's acknowledgement.
    function relayAcknowledgement(WirePacket memory wire, AckPacket memory ack) external {
        ChannelInfo storage channel = _fromTwin(wire.srcChannelId, wire.destChannelId);
        if (channel.ordering == ChannelOrder.ORDERED) {
            // The app must have taken the one before, too.
            uint64 last = channel.acknowledged++;
            if (wire.sequence != channel.acknowledged || _failedEndings[_key(wire.srcChannelId, last)] != 0) {
                revert IBCErrors.unexpectedPacketSequence();
            }
        }
        _end(wire, abi.encodeCall(IbcPacketReceiver.onAcknowledgementPacket, (_packet(wire, true), ack)));
    }

    /// @notice Takes a twin's word that a packet has timed out.
    function relayTimeout(WirePacket memory wire) external {
        _fromTwin(wire.srcChannelId, wire.destChannelId);
        _timeOut(wire);
    }

    /// @inheritdoc IRecovery
    function recover(uint256 destination, uint256 nonce, bytes calldata message) external {
        _takeExpired(messenger, destination, nonce, message);
        if (bytes4(message[:4]) != this.relayPacket.selector) {
            _sendToTwin(destination, message);
            return;
        }
        // The other end is not told, since the route may be gone. On an ordered channel it takes no later packet anyway.
        _timeOut(abi.decode(message[4:], (WirePacket)));
    }

    /// @inheritdoc IDispatcher
    function retryEnding(bytes32 id, uint64 sequence, bytes memory callback) external {
        _take(_failedEndings, _key(id, sequence), keccak256(callback));
        Stipend.check(_callbackGas);
        // A failure reverts, and the answer is not needed.
        // slither-disable-next-line unused-return
        LibCall.callContract(_channels[id].port, callback);
        _announce(_channels[id].port, id, sequence, callback);
    }

    /// @inheritdoc IDispatcher
    function packetState(bytes32 id, uint64 sequence) external view returns (bool isOpen, bool hasFailed) {
        hasFailed = _failedEndings[_key(id, sequence)] != 0;
        return (hasFailed || _commitments[_key(id, sequence)] != 0, hasFailed);
    }

    /// @inheritdoc IDispatcher
    function callbackGas() external view returns (uint256) {
        return _callbackGas;
    }

    function _receive(ChannelInfo storage channel, WirePacket memory wire) private {
        (bool success, bytes memory reply) =
            _callback(channel.port, abi.encodeCall(IbcPacketReceiver.onRecvPacket, (_packet(wire, false))));
        (AckPacket memory ack, bool isLater) =
            success ? abi.decode(reply, (AckPacket, bool)) : (AckPacket({success: false, data: reply}), false);
        if (isLater) _unanswered[_key(wire.destChannelId, wire.sequence)] = _content(wire.timeoutTimestamp, wire.data);
        else _acknowledge(channel, wire, ack);
    }

    function _acknowledge(ChannelInfo storage channel, WirePacket memory wire, AckPacket memory ack) private {
        emit WriteAckPacket(channel.port, wire.destChannelId, wire.sequence, ack);
        _sendToTwin(channel.chainId, abi.encodeCall(this.relayAcknowledgement, (wire, ack)));
    }

    function _timeOut(WirePacket memory wire) private {
        if (_channels[wire.srcChannelId].ordering == ChannelOrder.ORDERED) _close(wire.srcChannelId);
        _end(wire, abi.encodeCall(IbcPacketReceiver.onTimeoutPacket, (_packet(wire, true))));
    }

    /// @dev Gives a packet its one ending. If the app fails to take it, that is kept for `retryEnding`.
    function _end(WirePacket memory wire, bytes memory callback) private {
        (bytes32 key, address port) = (_key(wire.srcChannelId, wire.sequence), _channels[wire.srcChannelId].port);
        _take(_commitments, key, _content(wire.timeoutTimestamp, wire.data));
        (bool success, bytes memory reason) = _callback(port, callback);
        if (success) return _announce(port, wire.srcChannelId, wire.sequence, callback);
        _failedEndings[key] = keccak256(callback);
        emit EndingFailed(wire.srcChannelId, wire.sequence, callback);
        if (_isTimeout(callback)) emit TimeoutError(port, reason);
        else emit AcknowledgementError(port, reason);
    }

    function _announce(address port, bytes32 id, uint64 sequence, bytes memory callback) private {
        if (_isTimeout(callback)) emit Timeout(port, id, sequence);
        else emit Acknowledgement(port, id, sequence);
    }

    /// @dev Removes a record, which must be `expected`.
    function _take(mapping(bytes32 => bytes32) storage records, bytes32 key, bytes32 expected) private {
        if (records[key] != expected) revert IBCErrors.packetCommitmentNotFound();
        delete records[key];
    }

    /// @dev A packet as its apps see it.
    function _packet(WirePacket memory wire, bool isSource) private view returns (IbcPacket memory packet) {
        bytes32 id = isSource ? wire.srcChannelId : wire.destChannelId;
        (string memory own, string memory other) =
            (Ports.id(block.chainid, _channels[id].port), _text(_names[id].counterpartyPortId));
        (packet.src.portId, packet.dest.portId) = isSource ? (own, other) : (other, own);
        (packet.src.channelId, packet.dest.channelId) = (wire.srcChannelId, wire.destChannelId);
        (packet.sequence, packet.data, packet.timeoutTimestamp) = (wire.sequence, wire.data, wire.timeoutTimestamp);
    }

    function _isTimeout(bytes memory callback) private pure returns (bool) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return bytes4(callback) == IbcPacketReceiver.onTimeoutPacket.selector;
    }

    function _key(bytes32 id, uint64 sequence) private pure returns (bytes32) {
        return keccak256(abi.encode(id, sequence));
    }

    function _content(uint64 timeoutTimestamp, bytes memory data) private pure returns (bytes32) {
        return keccak256(abi.encodePacked(timeoutTimestamp, data));
    }
}
