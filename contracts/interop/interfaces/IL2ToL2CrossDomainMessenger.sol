// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Identifier} from "./ICrossL2Inbox.sol";
import {ISemver} from "./ISemver.sol";

/// @title IL2ToL2CrossDomainMessenger
/// @notice Carries a call to another chain, where it runs at most once and can tell who sent it.
/// @dev A message's hash is `keccak256(abi.encode(destination, source, nonce, sender, target, message))`.
/// Safety: the inbox validates only real logs, and this address holds this messenger on every chain that the inbox
/// accepts. Anyone can make the messenger call anything, so a target must check the sender and source it reports.
/// Liveness: someone relays the message, the destination accepts the source, and the target does not revert. Messages
/// arrive in any order, with whatever value and gas the relayer chooses.
interface IL2ToL2CrossDomainMessenger is ISemver {
    /// @notice A message was sent or resent. This is the log that `relayMessage` takes.
    event SentMessage(
        uint256 indexed destination, address indexed target, uint256 indexed messageNonce, address sender, bytes message
    );

    /// @notice A message ran, and its target returned data that hashes to `returnDataHash`.
    event RelayedMessage(
        uint256 indexed source, uint256 indexed messageNonce, bytes32 indexed messageHash, bytes32 returnDataHash
    );

    /// @notice A message cannot be sent to the chain it starts on.
    error MessageDestinationSameChain();
    /// @notice A message cannot call the messenger itself.
    error MessageTargetL2ToL2CrossDomainMessenger();
    /// @notice No message with these fields was sent under this nonce.
    error InvalidMessage();
    /// @notice A relay cannot start while another is running.
    error ReentrantCall();
    /// @notice The log was not emitted by the source chain's messenger.
    error IdOriginNotL2ToL2CrossDomainMessenger();
    /// @notice The log is not a `SentMessage`.
    error EventPayloadNotSentMessage();
    /// @notice The message is addressed to another chain.
    error MessageDestinationNotRelayChain();
    /// @notice The message has already run.
    error MessageAlreadyRelayed();
    /// @notice No message is being relayed.
    error NotEntered();

    /// @notice Asks for `target` to be called with `message` on chain `destination`.
    /// @dev Nothing checks that the destination exists or accepts this chain.
    function sendMessage(uint256 destination, address target, bytes calldata message)
        external
        returns (bytes32 messageHash);

    /// @notice Logs a sent message again, which revives it once its first log has expired. Open to anyone; the message
    /// still runs only once.
    function resendMessage(uint256 destination, uint256 nonce, address sender, address target, bytes calldata message)
        external
        returns (bytes32 messageHash);

    /// @notice Runs a message, passing on the caller's value and gas. Open to anyone. The target's revert becomes
    /// the relay's, and leaves the message deliverable. Calling an account that has no code delivers the message.
    /// @param id Where the `SentMessage` log is.
    /// @param sentMessage That log's payload: its topics, then its data.
    /// @return returnData What the target returned.
    function relayMessage(Identifier calldata id, bytes calldata sentMessage)
        external
        payable
        returns (bytes memory returnData);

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
}
