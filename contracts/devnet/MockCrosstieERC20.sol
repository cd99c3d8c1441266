// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Deployments} from "../interop/Deployments.sol";
import {MockSuperchainERC20} from "./MockSuperchainERC20.sol";

/// @title MockCrosstieERC20
/// @notice FOR DEV CHAINS ONLY: a `MockSuperchainERC20` that trusts both bridges, as a `CrosstieERC20` does.
/// @dev The genesis copies its runtime code to a fixed address, so it must have no constructor state or immutables.
contract MockCrosstieERC20 is MockSuperchainERC20 {
    /// @notice The bridge that may mint and burn across chains, besides the predeploy.
    address public constant crosstieBridge = Deployments.TOKEN_BRIDGE;

    function _bridge() internal view override returns (address) {
        return msg.sender == crosstieBridge ? crosstieBridge : super._bridge();
    }
}
