// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ISemver} from "./ISemver.sol";

/// @notice Points at one log on one chain.
/// @param origin The contract that emitted the log.
/// @param blockNumber The block that holds the log.
/// @param logIndex The log's position, counted across the whole block.
/// @param timestamp The timestamp of that block.
/// @param chainId The chain of that block.
struct Identifier {
    address origin;
    uint256 blockNumber;
    uint256 logIndex;
    uint256 timestamp;
    uint256 chainId;
}

/// @title ICrossL2Inbox
/// @notice Vouches for logs of other chains that the transaction declared in its access list.
/// @dev Safety: the chain's nodes must refuse every transaction that declares a log that is forged, expired or from
/// outside the dependency set. The contract proves nothing itself: on any other chain, anyone can forge any log.
/// Liveness: the sender must be able to attach an access list, which a deposit transaction cannot.
interface ICrossL2Inbox is ISemver {
    /// @notice The transaction relies on the log at `id`, whose payload hashes to `msgHash`.
    event ExecutingMessage(bytes32 indexed msgHash, Identifier id);

    /// @notice The access list lacks the log's checksum under the inbox's address.
    error NotInAccessList();
    /// @notice The block number does not fit in 64 bits.
    error BlockNumberTooHigh();
    /// @notice The log index does not fit in 32 bits.
    error LogIndexTooHigh();
    /// @notice The timestamp does not fit in 64 bits.
    error TimestampTooHigh();

    /// @notice Reverts unless the log was declared. A log validates any number of times: replay protection is the
    /// caller's job.
    /// @param id Where the log is.
    /// @param msgHash The keccak256 of the log's payload: its topics, then its data.
    function validateMessage(Identifier calldata id, bytes32 msgHash) external;

    /// @notice The storage key that an access list must hold, under the inbox's address, to declare a log.
    function calculateChecksum(Identifier calldata id, bytes32 msgHash) external pure returns (bytes32 checksum);
}
