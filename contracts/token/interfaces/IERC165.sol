// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title IERC165
/// @notice Interface detection.
interface IERC165 {
    /// @notice Whether the contract implements the interface whose selectors XOR to `interfaceId`.
    function supportsInterface(bytes4 interfaceId) external view returns (bool);
}
