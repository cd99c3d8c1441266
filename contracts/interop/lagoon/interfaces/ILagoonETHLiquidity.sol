// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {IETHLiquidity} from "../../interfaces/IETHLiquidity.sol";

/// @title ILagoonETHLiquidity
/// @notice An `IETHLiquidity` that follows the L1's pause. While paused, `burn` and `mint` revert, which stops the ETH
/// bridge's sends, relays and refunds; `fund` still works.
/// @dev Liveness: after each change of the pause on L1, someone calls `syncETHLiquidityPause` on the L1 messenger.
interface ILagoonETHLiquidity is IETHLiquidity {
    /// @notice The L1's pause arrived.
    event PausedSet(bool paused, uint256 nonce);

    /// @notice The liquidity is paused.
    error ETHLiquidity_Paused();
    /// @notice The call is not a message from the L1 messenger itself.
    error ETHLiquidity_NotL1CrossDomainMessenger();

    /// @notice Copies the L1's pause. Only the L1 messenger may call it, through the L2's messenger to L1.
    /// @param nonce The L1 messenger's nonce when it sent this. Unless it is above the last one the call does nothing,
    /// so that replaying an old message cannot undo a newer one.
    function setPaused(bool paused_, uint256 nonce) external;

    /// @notice Whether `burn` and `mint` are stopped.
    function paused() external view returns (bool);

    /// @notice The nonce of the last `setPaused` that took effect.
    function pausedMessageNonce() external view returns (uint256);
}
