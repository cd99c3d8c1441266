// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ZeroAddress} from "../interop/interfaces/Errors.sol";
import {SuperchainERC20} from "./SuperchainERC20.sol";

/// @title CrosstieERC20
/// @notice The base of a token that crosses on Lagoon and classic chains alike: a `SuperchainERC20` that trusts
/// `CrosstieTokenBridge` as well as the predeployed bridge.
/// @dev Lagoon leaves the predeploy's address empty. Trusting it adds no risk: whoever could fill it can already replace
/// the messenger.
abstract contract CrosstieERC20 is SuperchainERC20 {
    /// @notice The bridge that may mint and burn across chains, besides the predeploy.
    address public immutable crosstieBridge;

    /// @param bridge_ Normally `Deployments.TOKEN_BRIDGE`. Must not be zero, and must be the same on every chain.
    constructor(address bridge_) {
        if (bridge_ == address(0)) revert ZeroAddress();
        crosstieBridge = bridge_;
    }

    /// @dev The bridge that the caller must be: Crosstie's if that is who calls, otherwise the predeploy. An override
    /// replaces both.
    function _bridge() internal view virtual override returns (address) {
        return msg.sender == crosstieBridge ? crosstieBridge : super._bridge();
    }
}
