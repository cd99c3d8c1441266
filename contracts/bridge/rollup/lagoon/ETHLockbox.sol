// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title ETHLockbox
/// @notice Lists the portals of one dependency set. For development: unlike upstream's it holds no ETH, which stays
/// in each portal.
/// @dev Safety: the chain of each listed portal can expire any message of the others.
contract ETHLockbox {
    /// @notice Our own number.
    string public constant version = "1.0.0";

    /// @notice Whether a portal's chain is in the set.
    mapping(address portal => bool) public authorizedPortals;

    constructor(address[] memory portals) {
        for (uint256 i; i < portals.length; ++i) {
            authorizedPortals[portals[i]] = true;
        }
    }
}
