// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ISemver} from "../../../interop/interfaces/ISemver.sol";

/// @title ITokenFactory
/// @notice What both token factories share. Anyone may create a token, so its name and symbol prove nothing.
interface ITokenFactory is ISemver {
    /// @notice These arguments have been used before: use `token`.
    error AlreadyDeployed(address token);

    /// @notice The L1 token that `token` stands for, or zero if this factory did not create it.
    function deployments(address token) external view returns (address remoteToken);
}
