// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title IOriginalToken
/// @notice The part of ERC-20 that a lockbox uses. The transfers declare no result, as some tokens return none.
// A declared result would make calls to those tokens revert.
// slither-disable-next-line erc20-interface
interface IOriginalToken {
    /// @notice Moves the caller's tokens.
    function transfer(address to, uint256 amount) external;

    /// @notice Moves tokens that `from` has approved for the caller.
    function transferFrom(address from, address to, uint256 amount) external;

    /// @notice How many tokens `account` holds.
    function balanceOf(address account) external view returns (uint256);
}
