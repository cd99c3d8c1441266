// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title ICrossDomainMessenger
/// @notice All that a bridge needs of the messenger between an L1 and one L2, on either side.
interface ICrossDomainMessenger {
    /// @notice Has `target` called on the other side, with this call's value and at least `minGasLimit` gas.
    function sendMessage(address target, bytes calldata message, uint32 minGasLimit) external payable;

    /// @notice Who sent the message that is being relayed. Reverts outside a relay.
    function xDomainMessageSender() external view returns (address);
}
