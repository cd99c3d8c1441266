// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

/// @title IBCErrors
/// @notice The Dispatcher's errors, under the names that vIBC apps know.
library IBCErrors {
    /// @notice There are not exactly two hops, or the port id has no known prefix.
    error invalidCounterParty();
    /// @notice The version is empty, or too long.
    error invalidVersion();
    /// @notice The port id does not end in 40 hex digits.
    error invalidHexStringLength();
    /// @notice The port id has a character that is no hex digit.
    error invalidCharacter();
    /// @notice The caller has no such channel, or that is not open.
    error channelNotOwnedBySender();
    /// @notice There is no such channel to the chain that the message came from.
    error channelIdNotFound(bytes32 channelId);
    /// @notice The packet's timeout has passed, or its data or its acknowledgement is too long.
    error invalidPacket();
    /// @notice The packet has been received before.
    error packetReceiptAlreadyExists();
    /// @notice An earlier packet or acknowledgement of this ordered channel must arrive first.
    error unexpectedPacketSequence();
    /// @notice No such packet waits for this.
    error packetCommitmentNotFound();
}
