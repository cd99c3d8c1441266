// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {L2NativeSuperchainERC20} from "./L2NativeSuperchainERC20.sol";

/// @title InitialSupplySuperchainERC20
/// @notice An `L2NativeSuperchainERC20` whose owner starts with a supply on one chain.
/// @dev The arguments are the same on every chain, and so is the CREATE2 address.
contract InitialSupplySuperchainERC20 is L2NativeSuperchainERC20 {
    /// @param initialSupply What the owner receives, in the token's smallest unit.
    /// @param initialSupplyChainId The one chain on which it is minted.
    constructor(
        address owner_,
        string memory name_,
        string memory symbol_,
        uint8 decimals_,
        uint256 initialSupply,
        uint256 initialSupplyChainId
    ) L2NativeSuperchainERC20(owner_, name_, symbol_, decimals_) {
        if (block.chainid == initialSupplyChainId) _mint(owner_, initialSupply);
    }
}
