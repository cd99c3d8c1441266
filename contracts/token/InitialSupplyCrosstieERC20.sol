// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ERC20} from "solady/tokens/ERC20.sol";

import {CrosstieERC20} from "./CrosstieERC20.sol";
import {InitialSupplySuperchainERC20} from "./InitialSupplySuperchainERC20.sol";
import {NamedSuperchainERC20} from "./NamedSuperchainERC20.sol";
import {SuperchainERC20} from "./SuperchainERC20.sol";

/// @title InitialSupplyCrosstieERC20
/// @notice An `InitialSupplySuperchainERC20` that also crosses by Crosstie's bridge. See `CrosstieERC20`.
contract InitialSupplyCrosstieERC20 is InitialSupplySuperchainERC20, CrosstieERC20 {
    /// @param bridge_ Normally `Deployments.TOKEN_BRIDGE`. Must not be zero.
    constructor(
        address owner_,
        string memory name_,
        string memory symbol_,
        uint8 decimals_,
        uint256 initialSupply,
        uint256 initialSupplyChainId,
        address bridge_
    )
        InitialSupplySuperchainERC20(owner_, name_, symbol_, decimals_, initialSupply, initialSupplyChainId)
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
