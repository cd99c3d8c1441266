// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {Predeploys} from "../Predeploys.sol";
import {Unauthorized} from "../interfaces/Errors.sol";
import {IETHLiquidity} from "../interfaces/IETHLiquidity.sol";
import {ILagoonETHLiquidity} from "./interfaces/ILagoonETHLiquidity.sol";
import {L1Origin} from "./internal/L1Origin.sol";

/// @title LagoonETHLiquidity
/// @notice The reserve of Lagoon's ETH bridge. See `ILagoonETHLiquidity`.
/// @dev The two storage slots are laid out as upstream's.
contract LagoonETHLiquidity is ILagoonETHLiquidity {
    /// @notice The upstream release that this contract matches.
    string public constant version = "2.0.0";

    /// @inheritdoc ILagoonETHLiquidity
    bool public paused;

    /// @inheritdoc ILagoonETHLiquidity
    uint256 public pausedMessageNonce;

    /// @inheritdoc IETHLiquidity
    function burn() external payable {
        _checkBridgeAndPause();
        emit LiquidityBurned(msg.sender, msg.value);
    }

    /// @inheritdoc IETHLiquidity
    function mint(uint256 amount) external {
        _checkBridgeAndPause();
        // Tries a plain call first, which our bridge accepts; upstream's has no `receive` and is paid by force.
        SafeTransferLib.forceSafeTransferETH(msg.sender, amount);
        emit LiquidityMinted(msg.sender, amount);
    }

    /// @inheritdoc IETHLiquidity
    function fund() external payable {
        if (msg.value == 0) revert InvalidAmount();
        emit LiquidityFunded(msg.sender, msg.value);
    }

    /// @inheritdoc ILagoonETHLiquidity
    function setPaused(bool paused_, uint256 nonce) external {
        if (!L1Origin.isL1Messenger(msg.sender)) revert ETHLiquidity_NotL1CrossDomainMessenger();
        if (nonce <= pausedMessageNonce) return;

        paused = paused_;
        pausedMessageNonce = nonce;
        emit PausedSet(paused_, nonce);
    }

    function _checkBridgeAndPause() private view {
        if (msg.sender != Predeploys.SUPERCHAIN_ETH_BRIDGE) revert Unauthorized();
        if (paused) revert ETHLiquidity_Paused();
    }
}
