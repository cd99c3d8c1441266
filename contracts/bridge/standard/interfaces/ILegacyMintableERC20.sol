// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title ILegacyMintableERC20
/// @notice The older form of `IOptimismMintableERC20`, with ERC-165 id 0x1d1d8b63.
interface ILegacyMintableERC20 {
    /// @notice Creates `amount` for `to`. Only the bridge may call.
    function mint(address to, uint256 amount) external;

    /// @notice Destroys `amount` of `from`, without an allowance. Only the bridge may call.
    function burn(address from, uint256 amount) external;

    /// @notice The token on the other side that this one stands for.
    function l1Token() external view returns (address);
}
