// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ITwinBridge} from "./ITwinBridge.sol";

/// @title ISuperchainETHBridge
/// @notice Moves ETH by parking it in this chain's `ETHLiquidity` and drawing it from the destination's.
/// @dev Adds to the assumptions of `ITwinBridge`. Liveness: the destination's liquidity covers the amount.
interface ISuperchainETHBridge is ITwinBridge {
    /// @notice ETH left circulation here, to be paid out on `destination`.
    event SendETH(address indexed from, address indexed to, uint256 amount, uint256 destination);

    /// @notice ETH that left circulation on `source` was paid out here.
    event RelayETH(address indexed from, address indexed to, uint256 amount, uint256 source);

    /// @notice Sends the call's value to `to` on `chainId`.
    /// @dev Reverts with `ZeroAddress` when `to` is zero.
    /// @return msgHash The messenger's hash of the message that carries the transfer.
    function sendETH(address to, uint256 chainId) external payable returns (bytes32 msgHash);

    /// @notice Completes a transfer. The recipient's code never runs, so it cannot refuse. Only the messenger may call
    /// it (`Unauthorized`), with a message from a twin.
    function relayETH(address from, address to, uint256 amount) external;
}
