// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ZeroAddress} from "../interop/interfaces/Errors.sol";
import {LockboxSuperchainERC20} from "./LockboxSuperchainERC20.sol";

/// @title ProvenLockboxSuperchainERC20
/// @notice A `LockboxSuperchainERC20` that crosses by the proven lane's bridge, and not by the predeploy.
contract ProvenLockboxSuperchainERC20 is LockboxSuperchainERC20 {
    /// @notice The one account that may mint and burn across chains.
    address public immutable bridge;

    /// @param bridge_ The lane's token bridge. Must not be zero.
    constructor(
        string memory name_,
        string memory symbol_,
        uint8 decimals_,
        address originalTokenAddress_,
        uint256 originalChainId_,
        address bridge_
    ) LockboxSuperchainERC20(name_, symbol_, decimals_, originalTokenAddress_, originalChainId_) {
        if (bridge_ == address(0)) revert ZeroAddress();
        bridge = bridge_;
    }

    function _bridge() internal view override returns (address) {
        return bridge;
    }
}
