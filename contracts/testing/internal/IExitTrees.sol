// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {AgglayerClaim, AgglayerLeaf} from "../AgglayerTypes.sol";

/// @dev Where the `ExitTrees` live.
address constant EXIT_TREES = address(bytes20(keccak256("crosstie.testing.agglayer.trees")));

/// @title IExitTrees
/// @notice The Agglayer's networks and their settled leaves, as all chains see them.
interface IExitTrees {
    /// @notice Gives a chain the next network id.
    function join(uint256 chainId) external returns (uint32 network);

    /// @notice Appends a leaf, and returns the new root.
    function append(uint256 network, AgglayerLeaf memory leaf) external returns (bytes32 root);

    /// @notice Notes the L1's root over all rollups, which is zero until one of them settles.
    function setRollupExitRoot(bytes32 root) external;

    /// @notice The claim of a leaf under the latest roots.
    function claimOf(uint256 network, uint256 index) external returns (AgglayerClaim memory);

    /// @notice Makes a call from `sender`, with a block's gas. Its prank is one call deeper than the test's, and so
    /// does not end that.
    function callAs(address sender, address target, bytes calldata data)
        external
        returns (bool success, bytes memory output);

    /// @notice A network's exit root. Zero while it has no leaves.
    function rootOf(uint256 network) external view returns (bytes32);

    /// @notice The chain ids, by network id.
    function chains() external view returns (uint256[] memory);

    /// @notice How many leaves a network has settled.
    function countOf(uint256 network) external view returns (uint256);

    /// @notice A settled leaf.
    function leafOf(uint256 network, uint256 index) external view returns (AgglayerLeaf memory);
}
