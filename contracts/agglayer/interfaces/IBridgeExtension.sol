// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {IBridgeMessageReceiver} from "./IBridgeMessageReceiver.sol";

/// @title IBridgeExtension
/// @notice Bridges an asset and then calls a contract with it. The extension and the bridge must each have one address
/// on all networks.
interface IBridgeExtension is IBridgeMessageReceiver {
    /// @notice The value is not the amount of the native coin, or came with a token.
    error AmountDoesNotMatchMsgValue();
    /// @notice The fallback is the zero address.
    error InvalidAddress();
    /// @notice The call's data would not fit in a JumpPoint's creation code.
    error DataTooLong();
    /// @notice The token added a leaf of its own during the deposit.
    error InvalidDepositIndex();
    /// @notice The caller is not the bridge.
    error SenderMustBeBridge();
    /// @notice The message is not from the extension.
    error OriginMustBeBridgeExtension();
    /// @notice The asset's leaf must be claimed before the message's.
    error UnclaimedAsset();

    /// @notice Adds two leaves: the asset, for a JumpPoint that does not exist yet, and the message that creates it.
    /// @param token Zero for the native coin. Any other token needs an allowance for the extension.
    /// @param callAddress Is called with the asset as value if that is native there, and otherwise with an allowance.
    /// @param fallbackAddress Gets what the call does not take, which is everything if the call fails.
    function bridgeAndCall(
        address token,
        uint256 amount,
        uint32 destinationNetwork,
        address callAddress,
        address fallbackAddress,
        bytes calldata callData,
        bool forceUpdateGlobalExitRoot
    ) external payable;

    /// @notice This network's bridge.
    function bridge() external view returns (address);
}
