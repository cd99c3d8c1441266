// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ISemver} from "./ISemver.sol";

/// @title IETHLiquidity
/// @notice Holds the ETH that is out of circulation on this chain. The genesis gives it a vast balance, so that the
/// ETH bridge can in effect mint and burn.
interface IETHLiquidity is ISemver {
    /// @notice ETH left circulation.
    event LiquidityBurned(address indexed caller, uint256 value);
    /// @notice ETH entered circulation.
    event LiquidityMinted(address indexed caller, uint256 value);
    /// @notice ETH was donated.
    event LiquidityFunded(address indexed funder, uint256 amount);

    /// @notice A donation must be more than zero.
    error InvalidAmount();

    /// @notice Takes the call's value out of circulation. Only the ETH bridge may call it (`Unauthorized`).
    function burn() external payable;

    /// @notice Pays `amount` to the caller, who cannot refuse it. Only the ETH bridge may call it (`Unauthorized`).
    function mint(uint256 amount) external;

    /// @notice Adds the call's value to the liquidity, for good. Open to anyone.
    function fund() external payable;
}
