// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title IPeers
/// @notice An adapter's list of the chains on which its twin is deployed. It sends to no other, since a message to an
/// address without code counts as delivered.
/// @dev The owner can only add to the list. Who may send to an adapter is for its lane to decide, so neither the owner
/// nor whoever replays the init code on another chain can forge anything.
interface IPeers {
    /// @notice The adapter now sends to this chain.
    event PeerAdded(uint256 indexed chainId);

    /// @notice The adapter does not send to this chain.
    error UnknownChain(uint256 chainId);
    /// @notice The chain is this one, is listed already, or has an id of zero or over 64 bits.
    error InvalidPeer(uint256 chainId);

    /// @notice Lists a chain, for good. For the owner.
    function addPeer(uint256 chainId) external;

    /// @notice Whether a chain is listed.
    function isPeer(uint256 chainId) external view returns (bool);

    /// @notice The listed chains, in the order of their listing.
    function peers() external view returns (uint256[] memory);
}
