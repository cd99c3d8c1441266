// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ZeroAddress} from "../interop/interfaces/Errors.sol";
import {InitialSupplySuperchainERC20} from "./InitialSupplySuperchainERC20.sol";

/// @title ProvenSuperchainERC20
/// @notice An `InitialSupplySuperchainERC20` that crosses by the proven lane's bridge, and not by the predeploy.
contract ProvenSuperchainERC20 is InitialSupplySuperchainERC20 {
    /// @notice The one account that may mint and burn across chains.
    address public immutable bridge;

    /// @param bridge_ The lane's token bridge. Must not be zero.
    constructor(
        address owner_,
        string memory name_,
        string memory symbol_,
        uint8 decimals_,
        uint256 initialSupply,
        uint256 initialSupplyChainId,
        address bridge_
    ) InitialSupplySuperchainERC20(owner_, name_, symbol_, decimals_, initialSupply, initialSupplyChainId) {
        if (bridge_ == address(0)) revert ZeroAddress();
        bridge = bridge_;
    }

    function _bridge() internal view override returns (address) {
        return bridge;
    }
}
