// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Identifier} from "../../interop/interfaces/ICrossL2Inbox.sol";
import {PendingMessage} from "../Types.sol";

/// @title IHub
/// @notice How the kit calls its hub without compiling it. `Hub` and its bases document the functions.
interface IHub {
    /// @notice Makes a chain.
    function addChain(address test, uint256 chainId, bool isL2) external;
    /// @notice Makes a chain of a fork.
    function addFork(address test, string calldata url, uint256 fork) external returns (uint256 chainId);
    /// @notice Places Crosstie's token bridge.
    function addTokenBridge() external;
    /// @notice Switches chains.
    function selectChain(uint256 chainId) external;
    /// @notice Tries one message.
    function relay(bytes32 hash) external returns (bool delivered);
    /// @notice Tries every message.
    function relayAll() external returns (uint256 delivered);
    /// @notice Takes a message out of the queue.
    function drop(bytes32 hash) external;
    /// @notice Makes a message too old.
    function expire(bytes32 hash) external;
    /// @notice Sends a message again.
    function resend(bytes32 hash) external;
    /// @notice Moves every lagging clock.
    function advanceClocks(uint256 timestamp) external;
    /// @notice Sets the selected chain's clock for a delivery.
    function openDelivery(uint256 sentAt) external;
    /// @notice Finds a log.
    function lastLog(uint256 chainId, address origin, bytes32 topic, uint256 back)
        external
        returns (Identifier memory id, bytes memory payload);
    /// @notice Lists the queue.
    function waiting() external returns (bytes32[] memory hashes);
    /// @notice Ends an operation.
    function finish() external;

    /// @notice How many messages wait.
    function pendingCount() external view returns (uint256);
    /// @notice How many messages have ever been queued.
    function queuedCount() external view returns (uint256);
    /// @notice A waiting message.
    function pendingMessage(uint256 index) external view returns (PendingMessage memory);
    /// @notice Any message.
    function sentMessage(bytes32 hash) external view returns (PendingMessage memory);
    /// @notice Whether a message has run.
    function isDelivered(bytes32 hash) external view returns (bool);
    /// @notice How many topics a log has.
    function topicCount(uint256 chainId, address origin, bytes32 topic, uint256 back) external view returns (uint256);
    /// @notice The selected chain.
    function selected() external view returns (uint256);
    /// @notice Every chain.
    function chainIds() external view returns (uint256[] memory);
    /// @notice Whether a chain is an L2.
    function hasL2(uint256 chainId) external view returns (bool);
    /// @notice Whether the chains are forks.
    function hasForks() external view returns (bool);
    /// @notice Whether the chains run Lagoon.
    function isLagoon() external view returns (bool);
}
