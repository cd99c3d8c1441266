// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Types} from "./Types.sol";

/// @title CRCOutbox
/// @notice Keeps the hashes of Wisp messages in storage, where other chains prove them.
/// @dev Nothing checks that a destination exists or believes this chain, and no message is ever refunded.
contract CRCOutbox {
    /// @notice The hash of each message. Inboxes rely on this array being in slot 0.
    bytes32[] public outbox;

    /// @notice A message's index. Zero also for a hash that was never sent.
    mapping(bytes32 hash => uint256) public indexOf;

    /// @notice Whether a sender has used a nonce.
    mapping(address sender => mapping(uint64 nonce => bool)) public noncesNullifier;

    /// @notice A message was sent.
    event MessageSent(
        address indexed sender, uint256 indexed destinationChainId, bytes32 indexed hash, uint256 messageIndex
    );

    /// @notice The whole of that message, for relayers. Wisp's own outbox lacks this event.
    event MessagePublished(uint256 indexed messageIndex, Types.CRCMessageEnvelope envelope);

    /// @notice Sends a message in the caller's name.
    function sendMessage(Types.CRCMessage calldata message) external returns (bytes32 messageHash) {
        require(!noncesNullifier[msg.sender][message.nonce], "Nonce already used");
        noncesNullifier[msg.sender][message.nonce] = true;

        uint256 index = outbox.length;
        messageHash = Types.hash(message, msg.sender);
        outbox.push(messageHash);
        indexOf[messageHash] = index;
        emit MessageSent(msg.sender, message.destinationChainId, messageHash, index);
        emit MessagePublished(index, Types.CRCMessageEnvelope({message: message, sender: msg.sender}));
    }

    /// @notice The hash of the message at `index`.
    function getMessageByIndex(uint256 index) external view returns (bytes32) {
        return outbox[index];
    }
}
