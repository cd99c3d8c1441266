// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ERC20} from "solady/tokens/ERC20.sol";

import {CrosstieERC20} from "./CrosstieERC20.sol";
import {LockboxSuperchainERC20} from "./LockboxSuperchainERC20.sol";
import {NamedSuperchainERC20} from "./NamedSuperchainERC20.sol";
import {SuperchainERC20} from "./SuperchainERC20.sol";

/// @title LockboxCrosstieERC20
/// @notice A `LockboxSuperchainERC20` that also crosses by Crosstie's bridge. See `CrosstieERC20`.
contract LockboxCrosstieERC20 is LockboxSuperchainERC20, CrosstieERC20 {
    /// @param bridge_ Normally `Deployments.TOKEN_BRIDGE`. Must not be zero.
    constructor(
        string memory name_,
        string memory symbol_,
        uint8 decimals_,
        address originalTokenAddress_,
        uint256 originalChainId_,
        address bridge_
    )
        LockboxSuperchainERC20(name_, symbol_, decimals_, originalTokenAddress_, originalChainId_)
        CrosstieERC20(bridge_)
    {}

    /// @inheritdoc NamedSuperchainERC20
    function decimals() public view override(ERC20, NamedSuperchainERC20) returns (uint8) {
        return super.decimals();
    }

    function _bridge() internal view override(SuperchainERC20, CrosstieERC20) returns (address) {
        return super._bridge();
    }
}
