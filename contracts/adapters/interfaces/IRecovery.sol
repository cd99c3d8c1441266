// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

/// @title IRecovery
/// @notice How an adapter makes good a message that has expired undelivered, on Lagoon or the proven lane.
interface IRecovery {
    /// @notice The message has not expired, or has been made good already.
    error NotRecoverable(bytes32 messageHash);

    /// @notice Sends an expired message of this adapter again, once; a vIBC packet times out instead. Open to anyone.
    /// @param nonce The message's nonce in the messenger.
    function recover(uint256 destination, uint256 nonce, bytes calldata message) external;

    /// @notice Whether `recover` has taken this message.
    function refunded(bytes32 messageHash) external view returns (bool);
}
