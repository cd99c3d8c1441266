// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title IOptimismSuperchainERC20
/// @notice What lets the L2 standard bridge convert a deposited token to one that crosses between L2s, and back.
interface IOptimismSuperchainERC20 {
    /// @notice The standard bridge created `amount` for `to`.
    event Mint(address indexed to, uint256 amount);

    /// @notice The standard bridge destroyed `amount` of `from`.
    event Burn(address indexed from, uint256 amount);

    /// @notice Creates `amount` for `to`. Only the L2 standard bridge may call.
    function mint(address to, uint256 amount) external;

    /// @notice Destroys `amount` of `from`, without an allowance. Only the L2 standard bridge may call.
    function burn(address from, uint256 amount) external;

    /// @notice The token on L1 that this one stands for.
    function remoteToken() external view returns (address);
}
