// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Rollup} from "../BridgeTypes.sol";

/// @dev Where `useLagoon` puts `LagoonGenesis`. A classic test has no code there.
address constant LAGOON_GENESIS = address(uint160(uint256(keccak256("crosstie.testing.lagoon"))));

/// @dev Where Lagoon's messenger keeps its `expiryPeriod`.
bytes32 constant EXPIRY_PERIOD_SLOT = bytes32(uint256(5));

/// @title ILagoonGenesis
/// @notice How the kit places Lagoon's contracts without importing them.
interface ILagoonGenesis {
    /// @notice Replaces the classic predeploys of the selected chain.
    function placePredeploys() external;

    /// @notice Puts the factory, the portal's implementation and the messenger at the addresses in `rollup`, and adds
    /// a registry, a config and a place in the one lockbox. L1 must be selected.
    function placeOnL1(Rollup calldata rollup, uint256 l2ChainId, uint256 delay) external;
}
