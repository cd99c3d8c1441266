// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Identifier} from "../../../interop/interfaces/ICrossL2Inbox.sol";
import {ISemver} from "../../../interop/interfaces/ISemver.sol";
import {HeaderProof} from "../../interfaces/Proofs.sol";

/// @title ILaneMessenger
/// @notice The proven lane's messenger. It carries a call to an admitted chain, where it runs at most once and only
/// within `expiryPeriod`. A message cannot be resent; it expires instead, so that its sender can undo what it did.
/// @dev The getters are `ILagoonMessenger`'s. Hashes, `SentMessage`, `RelayedMessage` and the errors not declared here
/// are `IL2ToL2CrossDomainMessenger`'s, and its assumptions hold too.
/// Safety: the oracle's; no chain's timestamp ever falls; and this address holds this code or none on every admitted
/// chain, as it does if it comes from CREATE2. So a message that had not run after its deadline never runs.
/// Liveness: the oracle's, and someone relays in time or else proves the expiry.
interface ILaneMessenger is ISemver {
    /// @notice A message sent from this chain was still undelivered at `undeliveredAt`, and so can never run.
    event MessageExpired(bytes32 indexed messageHash, uint256 undeliveredAt);

    /// @notice The expiry period is zero, or longer than 365 days.
    error InvalidExpiryPeriod(uint256 period);
    /// @notice The oracle's owner has not admitted this destination, or has closed or frozen it.
    error DestinationNotAdmitted(uint256 destination);
    /// @notice The message could run only until `deadline`. It can be expired on its source.
    error DeadlinePassed(uint256 deadline);
    /// @notice The proof is of another chain than the message's destination.
    error NotTheDestination(uint256 chainId, uint256 destination);
    /// @notice The proof shows that the message has run.
    error MessageWasDelivered(bytes32 messageHash);
    /// @notice The proof's block is not later than the message's deadline.
    error MessageNotExpired(uint256 undeliveredAt, uint256 deadline);

    /// @notice Asks for `target` to be called with `message` on the admitted chain `destination`, and records when.
    function sendMessage(uint256 destination, address target, bytes calldata message)
        external
        returns (bytes32 messageHash);

    /// @notice Runs a message, as `IL2ToL2CrossDomainMessenger.relayMessage` does, until `expiryPeriod` seconds after
    /// the timestamp of its log, by this chain's clock.
    function relayMessage(Identifier calldata id, bytes calldata sentMessage)
        external
        payable
        returns (bytes memory returnData);

    /// @notice Marks a message that was sent from this chain as expired. Open to anyone. Does nothing the second time.
    /// @param header A block of the message's destination that is later than its deadline.
    /// @param accountNodes The proof of this address in that block's state, which may be one of absence.
    /// @param storageNodes The proof that `deliverySlot(messageHash)` is empty there.
    function expireMessage(
        bytes32 messageHash,
        HeaderProof calldata header,
        bytes[] calldata accountNodes,
        bytes[] calldata storageNodes
    ) external;

    /// @notice Whether a message sent from this chain has expired. It never turns false again.
    function expiredMessages(bytes32 messageHash) external view returns (bool);

    /// @notice When a message was sent from this chain, or zero.
    function sentMessageTimestamps(bytes32 messageHash) external view returns (uint256);

    /// @notice Where a message was sent to from this chain, or zero.
    function destinationOf(bytes32 messageHash) external view returns (uint256);

    /// @notice For how many seconds after it was sent a message may run.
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

    /// @notice The inbox that vouches for incoming messages.
    function inbox() external view returns (address);

    /// @notice The `ILaneOracle` that admits chains.
    function oracle() external view returns (address);

    /// @notice The storage slot that is set on a message's destination once it has run.
    function deliverySlot(bytes32 messageHash) external pure returns (bytes32);
}
