// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title IBridgeMessageReceiver
/// @notice What a contract implements to take messages from the Agglayer's bridge.
interface IBridgeMessageReceiver {
    /// @notice Takes a message and its ether. A revert undoes the claim, which can be tried again.
    /// @dev Anyone can call it, so check that the caller is the bridge before believing the origin.
    function onMessageReceived(address originAddress, uint32 originNetwork, bytes calldata data) external payable;
}
