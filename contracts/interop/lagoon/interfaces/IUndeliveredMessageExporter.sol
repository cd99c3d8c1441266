// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ISemver} from "../../interfaces/ISemver.sol";

/// @title IUndeliveredMessageExporter
/// @notice Tells a message's source, by way of L1, that the message has not run on this chain.
/// @dev Liveness: someone proves and finalizes the withdrawal that an export starts.
interface IUndeliveredMessageExporter is ISemver {
    /// @notice A message was exported. Early, repeated and invented exports succeed too, so this proves no expiry.
    event UndeliveredMessageExported(
        bytes32 indexed messageHash, uint256 indexed source, address sourceL1Messenger, uint256 undeliveredAt
    );

    /// @notice The message has run on this chain, or is running now.
    error UndeliveredMessageExporter_MessageRelayed();

    /// @notice Starts a withdrawal that calls `relayUndeliveredMessage(messageHash, block.timestamp)` on
    /// `sourceL1Messenger`. Open to anyone. The source heeds it only if the expiry period had passed by now.
    /// @param sourceL1Messenger The L1 messenger of the chain `source`.
    /// @param minGasLimit The gas for that call on L1. Upstream's client passes 1,000,000.
    /// @return messageHash The hash of the message, with this chain as its destination.
    function exportUndeliveredMessage(
        address sourceL1Messenger,
        uint256 source,
        uint256 nonce,
        address sender,
        address target,
        bytes calldata message,
        uint32 minGasLimit
    ) external returns (bytes32 messageHash);
}
