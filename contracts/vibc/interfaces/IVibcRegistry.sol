// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

/// @title IVibcRegistry
/// @notice What an app needs in order to reach another chain from this one.
interface IVibcRegistry {
    /// @notice The chains that the Dispatcher sends to.
    function chains() external view returns (uint256[] memory);

    /// @notice How a chain's port ids start.
    function portPrefix(uint256 chainId) external view returns (string memory);

    /// @notice The port id of an app on a chain.
    function portId(uint256 chainId, address app) external view returns (string memory);

    /// @notice The hops of a channel to a chain.
    function connectionHops(uint256 chainId) external view returns (string[] memory);

    /// @notice The universal channel to a chain.
    function universalChannelId(uint256 chainId) external view returns (bytes32);
}
