// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

import {Owned} from "../internal/Owned.sol";
import {AckPacket, UniversalPacket} from "../libs/Ibc.sol";

/// @title IbcUniversalPacketSender
/// @notice Sends packets on the channels that all apps share.
interface IbcUniversalPacketSender {
    /// @notice Sends `appData` from the caller to the app `destPortAddr`.
    function sendUniversalPacket(
        bytes32 channelId,
        bytes32 destPortAddr,
        bytes calldata appData,
        uint64 timeoutTimestamp
    ) external returns (uint64 sequence);

    /// @notice The same, and pays the value to the fee vault.
    function sendUniversalPacketWithFee(
        bytes32 channelId,
        bytes32 destPortAddr,
        bytes calldata appData,
        uint64 timeoutTimestamp,
        uint256[2] calldata gasLimits,
        uint256[2] calldata gasPrices
    ) external payable returns (uint64 sequence);
}

/// @title IbcUniversalPacketReceiver
/// @notice An app on the universal channels. They are open to all, so it must check `channelId` and `srcPortAddr`.
interface IbcUniversalPacketReceiver {
    /// @notice A channel id is zero.
    error invalidChannelId();
    /// @notice The app does not use this channel.
    error unauthorizedChannel();

    /// @notice See `IbcPacketReceiver.onRecvPacket`. The later answer is by `writeUniversalAcknowledgement`.
    function onRecvUniversalPacket(bytes32 channelId, UniversalPacket calldata ucPacket)
        external
        returns (AckPacket memory ackPacket, bool skipAck);

    /// @notice The other app has answered.
    function onUniversalAcknowledgement(bytes32 channelId, UniversalPacket memory packet, AckPacket calldata ack)
        external;

    /// @notice The other app has not seen the packet, and never will.
    function onTimeoutUniversalPacket(bytes32 channelId, UniversalPacket calldata packet) external;
}

/// @title IbcMwUser
/// @notice A base for such an app. Put `onlyIbcMw` on every callback.
contract IbcMwUser is Owned {
    /// @notice The handler that it sends through.
    address public mw;

    /// @notice The handlers that it trusts.
    mapping(address => bool) public authorizedMws;

    /// @notice The caller is no trusted handler.
    error UnauthorizedIbcMiddleware();
    /// @notice For apps that check an acknowledgement's data.
    error ackDataTooShort();
    /// @notice For apps that check an acknowledgement's data.
    error ackAddressMismatch();

    constructor(address middleware) {
        (mw, authorizedMws[middleware]) = (middleware, true);
    }

    modifier onlyIbcMw() {
        _checkMiddleware();
        _;
    }

    /// @notice Takes refunds of fees.
    receive() external payable {}

    /// @notice Trusts another handler too, and sends through it.
    // The owner can correct a zero handler, which never calls.
    // slither-disable-next-line missing-zero-check
    function setDefaultMw(address middleware) external onlyOwner {
        (mw, authorizedMws[middleware]) = (middleware, true);
    }

    /// @notice Trusts another handler too.
    function authorizeMiddleware(address middleware) external onlyOwner {
        _authorizeMiddleware(middleware);
    }

    function _authorizeMiddleware(address middleware) internal {
        authorizedMws[middleware] = true;
    }

    // Apps that inherit this use it.
    // slither-disable-next-line dead-code
    function _checkMiddleware() private view {
        if (!authorizedMws[msg.sender]) revert UnauthorizedIbcMiddleware();
    }
}

/// @title IbcUniversalPacketReceiverBase
/// @notice `IbcMwUser` with a list of the channels, and so of the chains, that the app takes packets from.
// The app that inherits this decides how its ETH leaves.
// The app that inherits this implements the callbacks.
// slither-disable-next-line locked-ether,unimplemented-functions
abstract contract IbcUniversalPacketReceiverBase is IbcMwUser, IbcUniversalPacketReceiver {
    /// @notice The channels that it uses.
    mapping(bytes32 => bool) public authorizedChannelIds;

    constructor(address middleware) IbcMwUser(middleware) {}

    modifier onlyAuthorizedChannel(bytes32 channelId) {
        _checkChannel(channelId);
        _;
    }

    // Apps that inherit this use it.
    // slither-disable-next-line dead-code
    function _authorizeChannel(bytes32 channelId) internal {
        if (channelId == 0) revert invalidChannelId();
        authorizedChannelIds[channelId] = true;
    }

    // Apps that inherit this use it.
    // slither-disable-next-line dead-code
    function _checkChannel(bytes32 channelId) private view {
        if (!authorizedChannelIds[channelId]) revert unauthorizedChannel();
    }
}
