// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title ISemver
/// @notice Lets a client tell which revision of an interface a contract offers.
interface ISemver {
    /// @notice A semantic version: that of the OP Stack release whose interface this contract matches, if there is one.
    function version() external view returns (string memory);
}
