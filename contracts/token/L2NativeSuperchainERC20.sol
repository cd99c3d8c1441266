// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Ownable} from "solady/auth/Ownable.sol";

import {NamedSuperchainERC20} from "./NamedSuperchainERC20.sol";

/// @title L2NativeSuperchainERC20
/// @notice A cross-chain token that its owner mints.
/// @dev Ownership is per chain, and tokens minted on one chain are good on all: to cap the supply, renounce it on every
/// chain, bearing in mind that anyone can deploy the token, with its first owner, on a chain that joins later.
contract L2NativeSuperchainERC20 is NamedSuperchainERC20, Ownable {
    /// @param owner_ Who may mint. Must not be zero.
    constructor(address owner_, string memory name_, string memory symbol_, uint8 decimals_)
        NamedSuperchainERC20(name_, symbol_, decimals_)
    {
        if (owner_ == address(0)) revert NewOwnerIsZeroAddress();
        _initializeOwner(owner_);
    }

    /// @notice Mints `amount` new tokens to `to`. For the owner only.
    function mintTo(address to, uint256 amount) external onlyOwner {
        _mint(to, amount);
    }
}
