// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {IERC165} from "./IERC165.sol";

/// @title IERC7802
/// @notice A token that a bridge may mint and burn. Its interface id is 0x33331994.
/// @dev Safety: the token trusts its bridge with its whole supply, and every chain that the bridge hears from with it.
interface IERC7802 is IERC165 {
    /// @notice The bridge `sender` minted tokens that arrived from another chain.
    event CrosschainMint(address indexed to, uint256 amount, address indexed sender);

    /// @notice The bridge `sender` burned tokens that leave for another chain.
    event CrosschainBurn(address indexed from, uint256 amount, address indexed sender);

    /// @notice Mints tokens that were burned on another chain. For the bridge only.
    function crosschainMint(address to, uint256 amount) external;

    /// @notice Burns tokens, with no allowance, to be minted on another chain. For the bridge only.
    function crosschainBurn(address from, uint256 amount) external;
}
