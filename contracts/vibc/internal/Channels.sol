// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibString} from "solady/utils/LibString.sol";

import {Peers} from "../../adapters/internal/Peers.sol";
import {ChannelInfo, ChannelState, IDispatcher} from "../interfaces/IDispatcher.sol";
import {IbcDispatcher} from "../interfaces/IbcDispatcher.sol";
import {IbcChannelReceiver} from "../interfaces/IbcReceiver.sol";
import {Channel, ChannelOrder} from "../libs/Ibc.sol";
import {IBCErrors} from "../libs/IbcErrors.sol";
import {Callbacks} from "./Callbacks.sol";
import {PortParser, Ports} from "./Ports.sol";

/// @title Channels
/// @notice The Dispatcher's handshakes. Each `relay…` function takes a twin's message, and those may arrive in any order.
abstract contract Channels is IDispatcher, Peers, Callbacks {
    /// @notice The first step of a handshake, as the other end is told it.
    struct Offer {
        bytes32 channelId;
        address port;
        address counterparty;
        ChannelOrder ordering;
        bool feeEnabled;
        string version;
        string[] connectionHops;
    }

    /// @dev What only apps read of a channel.
    struct Names {
        string version;
        string[2] hops;
        string counterpartyPortId;
    }

    uint256 private constant MAX_HOP = 64;

    PortParser private immutable _parser = new PortParser();

    mapping(bytes32 channelId => ChannelInfo) internal _channels;
    mapping(bytes32 channelId => Names) internal _names;

    /// @inheritdoc IDispatcher
    bytes32[] public channelAt;

    /// @notice That end of the channel has been opened before.
    error ChannelExists(bytes32 channelId);

    /// @inheritdoc IbcDispatcher
    function channelOpenInit(
        string memory version_,
        ChannelOrder ordering,
        bool feeEnabled,
        string[] memory hops,
        string memory counterpartyPortId
    ) external {
        if (hops.length != 2 || bytes(hops[0]).length > MAX_HOP || bytes(hops[1]).length > MAX_HOP) {
            revert IBCErrors.invalidCounterParty();
        }
        (uint256 chainId, address counterparty) = _parser.parse(counterpartyPortId);
        Offer memory offer = Offer({
            channelId: _nextId(),
            port: msg.sender,
            counterparty: counterparty,
            ordering: ordering,
            feeEnabled: feeEnabled,
            version: version_,
            connectionHops: hops
        });
        _checkPeer(chainId);
        _create(offer, chainId, ChannelState.Init, counterpartyPortId);
        emit ChannelOpenInit(msg.sender, version_, ordering, feeEnabled, hops, counterpartyPortId);
        _sendToTwin(chainId, abi.encodeCall(this.relayOpenTry, (offer)));
    }

    /// @inheritdoc IDispatcher
    function openTwinChannel(uint256 chainId, string calldata version_) external returns (bytes32 id) {
        _checkPeer(chainId);
        id = twinChannelId(msg.sender, chainId);
        if (_channels[id].state != ChannelState.None) revert ChannelExists(id);
        Offer memory own = Offer({
            channelId: id,
            port: msg.sender,
            counterparty: msg.sender,
            ordering: ChannelOrder.UNORDERED,
            feeEnabled: false,
            version: version_,
            connectionHops: Ports.hops(chainId)
        });
        _create(own, chainId, ChannelState.Open, Ports.id(chainId, msg.sender)).counterpartyChannelId = id;
        emit ChannelOpenConfirm(msg.sender, id);
    }

    /// @inheritdoc IbcDispatcher
    function channelCloseInit(bytes32 id) external {
        ChannelInfo storage channel = _channels[id];
        if (channel.port != msg.sender || channel.state == ChannelState.Closed) {
            revert IBCErrors.channelNotOwnedBySender();
        }
        emit ChannelCloseInit(msg.sender, id);
        channel.state = ChannelState.Closed;
        // Otherwise the other end is told when it answers.
        if (channel.counterpartyChannelId != 0) _tellClosed(id, false);
    }

    /// @notice Step 2.
    function relayOpenTry(Offer memory offer) external {
        (uint256 source, bytes32 theirs, bytes32 id) = (_authenticateTwin(), offer.channelId, _nextId());
        string[] memory hops = offer.connectionHops;
        (offer.channelId, offer.port, offer.counterparty, hops[0], hops[1]) =
        (id, offer.counterparty, offer.port, hops[1], hops[0]);
        string memory portId = Ports.id(source, offer.counterparty);
        ChannelInfo storage channel = _create(offer, source, ChannelState.TryOpen, portId);
        channel.counterpartyChannelId = theirs;

        (bool success, bytes memory reply) = _callback(
            offer.port,
            abi.encodeCall(IbcChannelReceiver.onChanOpenTry, (offer.ordering, hops, id, portId, theirs, offer.version))
        );
        if (!success) {
            emit ChannelOpenTryError(offer.port, reply);
            return _tellClosed(id, true);
        }
        offer.version = _names[id].version = abi.decode(reply, (string));
        emit ChannelOpenTry(offer.port, offer.version, offer.ordering, offer.feeEnabled, hops, portId, theirs);
        _sendToTwin(source, abi.encodeCall(this.relayOpenAck, (theirs, id, offer.version)));
    }

    /// @notice Step 3.
    function relayOpenAck(bytes32 id, bytes32 theirs, string calldata version_) external {
        ChannelInfo storage channel = _fromTwin(id, theirs);
        channel.counterpartyChannelId = theirs;
        if (channel.state != ChannelState.Init) return _tellClosed(id, true);
        (channel.state, _names[id].version) = (ChannelState.Open, version_);

        (bool success, bytes memory reply) =
            _callback(channel.port, abi.encodeCall(IbcChannelReceiver.onChanOpenAck, (id, theirs, version_)));
        if (!success) {
            emit ChannelOpenAckError(channel.port, reply);
            return _tellClosed(id, true);
        }
        emit ChannelOpenAck(channel.port, id);
        _sendToTwin(channel.chainId, abi.encodeCall(this.relayOpenConfirm, (theirs, id)));
    }

    /// @notice Step 4.
    function relayOpenConfirm(bytes32 id, bytes32 theirs) external {
        _fromTwin(id, theirs);
        _confirm(id);
    }

    /// @notice The other end is closed.
    /// @dev The last argument says, for trackers, whether that is its answer to a step of the handshake.
    function relayClose(bytes32 id, bytes32 theirs, bool) external {
        _fromTwin(id, theirs);
        _close(id);
    }

    /// @inheritdoc IDispatcher
    function getChannel(address port, bytes32 id) external view returns (Channel memory open) {
        (ChannelInfo storage own, Names storage names) = (_channels[id], _names[id]);
        if (own.port != port || own.state != ChannelState.Open) return open;
        (open.ordering, open.feeEnabled, open.counterpartyChannelId) =
        (own.ordering, own.feeEnabled, own.counterpartyChannelId);
        (open.version, open.counterpartyPortId) = (_text(names.version), _text(names.counterpartyPortId));
        open.connectionHops = new string[](2);
        (open.connectionHops[0], open.connectionHops[1]) = (_text(names.hops[0]), _text(names.hops[1]));
        open.portId = Ports.id(block.chainid, port);
    }

    /// @inheritdoc IDispatcher
    function channelInfo(bytes32 id) external view returns (ChannelInfo memory) {
        return _channels[id];
    }

    /// @inheritdoc IDispatcher
    function channelCount() external view returns (uint256) {
        return channelAt.length;
    }

    /// @inheritdoc IbcDispatcher
    function portPrefix() external view returns (string memory) {
        return Ports.prefix(block.chainid);
    }

    /// @inheritdoc IDispatcher
    /// @dev 23 hex digits, the most that leave a terminating zero. Taking a given port's id would need 2^92 tries.
    function twinChannelId(address port, uint256 chainId) public view returns (bytes32) {
        (uint256 low, uint256 high) = chainId < block.chainid ? (chainId, block.chainid) : (block.chainid, chainId);
        return _named(LibString.toHexStringNoPrefix(uint256(keccak256(abi.encode(port, low, high))), 32)) >> 8 << 8;
    }

    /// @dev Opens an end that waits for step 4. A packet from the other end says as much as that step does.
    function _confirm(bytes32 id) internal {
        ChannelInfo storage channel = _channels[id];
        if (channel.state != ChannelState.TryOpen) return;
        channel.state = ChannelState.Open;
        (bool success, bytes memory reply) =
            _callback(channel.port, abi.encodeCall(IbcChannelReceiver.onChanOpenConfirm, (id)));
        if (success) {
            emit ChannelOpenConfirm(channel.port, id);
        } else {
            emit ChannelOpenConfirmError(channel.port, reply);
            _tellClosed(id, false);
        }
    }

    /// @dev Closes this end, and tells its app unless that has never learned the id.
    function _close(bytes32 id) internal {
        ChannelInfo storage channel = _channels[id];
        ChannelState before = channel.state;
        if (before == ChannelState.Closed) return;
        channel.state = ChannelState.Closed;
        if (before != ChannelState.Init) {
            bytes memory call = abi.encodeCall(
                IbcChannelReceiver.onChanCloseConfirm,
                (id, _text(_names[id].counterpartyPortId), channel.counterpartyChannelId)
            );
            (bool success, bytes memory reply) = _callback(channel.port, call);
            if (!success) emit ChannelCloseConfirmError(channel.port, reply);
        }
        emit ChannelCloseConfirm(channel.port, id);
    }

    /// @dev Closes this end, and tells the other.
    function _tellClosed(bytes32 id, bool isRefusal) internal {
        ChannelInfo storage channel = _channels[id];
        channel.state = ChannelState.Closed;
        _sendToTwin(channel.chainId, abi.encodeCall(this.relayClose, (channel.counterpartyChannelId, id, isRefusal)));
    }

    /// @dev The channel that a twin's message is about. A twin speaks only for the channels to its own chain.
    function _fromTwin(bytes32 id, bytes32 theirs) internal view returns (ChannelInfo storage channel) {
        channel = _channels[id];
        bytes32 known = channel.counterpartyChannelId;
        if (channel.chainId != _authenticateTwin() || (known != 0 && known != theirs)) {
            revert IBCErrors.channelIdNotFound(id);
        }
    }

    function _create(Offer memory own, uint256 chainId, ChannelState state, string memory counterpartyPortId)
        private
        returns (ChannelInfo storage channel)
    {
        if (bytes(own.version).length == 0 || bytes(own.version).length > MAX_VERSION) {
            revert IBCErrors.invalidVersion();
        }
        channelAt.push(own.channelId);
        channel = _channels[own.channelId];
        // Lanes know only chains whose ids fit.
        // forge-lint: disable-next-line(unsafe-typecast)
        (channel.port, channel.chainId, channel.state) = (own.port, uint64(chainId), state);
        (channel.ordering, channel.feeEnabled, channel.counterparty) = (own.ordering, own.feeEnabled, own.counterparty);
        Names storage names = _names[own.channelId];
        (names.version, names.counterpartyPortId) = (own.version, counterpartyPortId);
        (names.hops[0], names.hops[1]) = (own.connectionHops[0], own.connectionHops[1]);
    }

    /// @dev One copy of the code that loads a string, which keeps the Dispatcher under the limit on size.
    function _text(string storage text) internal pure returns (string memory) {
        return text;
    }

    function _nextId() private view returns (bytes32) {
        return _named(LibString.toString(channelAt.length));
    }

    function _named(string memory suffix) private pure returns (bytes32) {
        return bytes32(bytes.concat("channel-", bytes(suffix)));
    }
}
