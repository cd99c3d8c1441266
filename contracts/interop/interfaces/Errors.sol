// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

// Declared outside any contract, so that a token can also inherit from a library that has errors of the same names.

/// @notice The caller is not the one account that may call this function.
error Unauthorized();

/// @notice The zero address was given where a real account is needed.
error ZeroAddress();
