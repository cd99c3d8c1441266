// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title Deployments
/// @notice Where Crosstie's own contracts live: the same address on every chain on which someone has deployed them.
library Deployments {
    /// @dev `CrosstieTokenBridge` over the predeployed messenger, created with a zero salt by the CREATE2 factory at
    /// 0x4e59b44847b379578588920cA78FbF26c0B4956C. It follows from the bundle's init code, so a bridge compiled with
    /// other settings lands elsewhere.
    address internal constant TOKEN_BRIDGE = 0x5CfdbDD0d1D4A6Bd860B3c363d44d7627f16ec09;
}
