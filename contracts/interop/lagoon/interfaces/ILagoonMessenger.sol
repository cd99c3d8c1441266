// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Identifier} from "../../interfaces/ICrossL2Inbox.sol";
import {ISemver} from "../../interfaces/ISemver.sol";

/// @title ILagoonMessenger
/// @notice Carries a call to another chain, where it runs at most once. A message that is never delivered cannot be
/// resent; it expires instead, so that its sender can undo what it did.
/// @dev Hashes, `SentMessage`, `RelayedMessage` and the errors not declared here are `IL2ToL2CrossDomainMessenger`'s,
/// and its assumptions hold too.
/// Safety: the destination's nodes refuse a log that is older than `expiryPeriod`, and the L1 messenger passes on only
/// what the exporter of a chain in the dependency set has stated.
/// Liveness: after the period someone exports the message on its destination, and finalizes that withdrawal. A message
/// to a chain outside the dependency set never expires.
interface ILagoonMessenger is ISemver {
    /// @notice A message sent from this chain was still undelivered at `undeliveredAt`, and so can never run.
    event MessageExpired(bytes32 indexed messageHash, uint256 undeliveredAt);

    /// @notice A message cannot call the L2's messenger to L1, nor its message passer.
    error L2ToL2CrossDomainMessenger_MessageTargetUnsafe();
    /// @notice The call is not a message from the L1 messenger itself.
    error L2ToL2CrossDomainMessenger_NotOtherMessenger();
    /// @notice The expiry period is zero, or longer than 365 days.
    error L2ToL2CrossDomainMessenger_InvalidExpiryPeriod();
    /// @notice The message was exported before its expiry period had passed.
    error L2ToL2CrossDomainMessenger_MessageNotExpired();
    /// @notice The expiry period is already set.
    error InvalidInitialization();

    /// @notice Sets the expiry period, once: from 1 second to 365 days. For the proxy's admin and that admin's owner.
    function initialize(uint256 period) external;

    /// @notice Asks for `target` to be called with `message` on chain `destination`, and records when.
    /// @dev Nothing checks that the destination exists or accepts this chain.
    function sendMessage(uint256 destination, address target, bytes calldata message)
        external
        returns (bytes32 messageHash);

    /// @notice Runs a message, as `IL2ToL2CrossDomainMessenger.relayMessage` does, unless its target is unsafe.
    function relayMessage(Identifier calldata id, bytes calldata sentMessage)
        external
        payable
        returns (bytes memory returnData);

    /// @notice Marks a message as expired. Only the L1 messenger may call it, through the L2's messenger to L1.
    /// @dev Does nothing for a message that has already expired. Reverts with `InvalidMessage` for one never sent here.
    /// @param undeliveredAt A time on the destination at which the message had not run.
    function expireMessage(bytes32 messageHash, uint256 undeliveredAt) external;

    /// @notice Whether a message sent from this chain has expired. It never turns false again.
    function expiredMessages(bytes32 messageHash) external view returns (bool);

    /// @notice When a message was sent from this chain, or zero.
    function sentMessageTimestamps(bytes32 messageHash) external view returns (uint256);

    /// @notice How many seconds a message must stay undelivered before it can expire.
    function expiryPeriod() external view returns (uint256);

    /// @notice Who sent the message being relayed. Reverts with `NotEntered` outside a relay.
    function crossDomainMessageSender() external view returns (address sender);

    /// @notice The chain that the message being relayed came from. Reverts with `NotEntered` outside a relay.
    function crossDomainMessageSource() external view returns (uint256 source);

    /// @notice Sender and source in one call. Reverts with `NotEntered` outside a relay.
    function crossDomainMessageContext() external view returns (address sender, uint256 source);

    /// @notice Whether a message has run on this chain, or is running now.
    function successfulMessages(bytes32 messageHash) external view returns (bool);

    /// @notice The hash of the message sent from this chain under `nonce`, or zero.
    function sentMessages(uint256 nonce) external view returns (bytes32 messageHash);

    /// @notice The next message's nonce: `messageVersion` in the top 16 bits, over a count of all messages sent.
    function messageNonce() external view returns (uint256);

    /// @notice The version of the message format.
    function messageVersion() external view returns (uint16);

    /// @notice The inbox that vouches for incoming messages. Upstream's messenger lacks this getter.
    function inbox() external view returns (address);
}
