// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {IRefundingTokenBridge} from "../../../interop/interfaces/IRefundingTokenBridge.sol";

/// @title ILaneTokenBridge
/// @notice The proven lane's token bridge. The lane's owner can cap what each source may mint of a token in a period.
/// @dev A period starts with the first mint after the last one has ended, so any span of that length holds at most
/// twice the cap. A transfer over the cap reverts, and so waits; if it waits until its deadline it is refunded. Refunds
/// are not capped, since they return only what was burned on this chain.
interface ILaneTokenBridge is IRefundingTokenBridge {
    /// @notice `source` may mint at most `limit` of `token` in each `period`; any amount, if `period` is zero.
    event CapSet(address indexed token, uint256 indexed source, uint128 limit, uint32 period);

    /// @notice The source may mint only `available` more until `periodEnd`, and `limit` in each period after it.
    error CapExceeded(uint256 available, uint256 limit, uint256 periodEnd);

    /// @notice Sets a cap, at once. A `period` of zero removes it. What the current period has minted still counts.
    /// Only the oracle's owner may call it (`Unauthorized`).
    /// @param limit In the token's smallest unit.
    /// @param period In seconds.
    function setCap(address token, uint256 source, uint128 limit, uint32 period) external;

    /// @notice A cap's setting. `period` is zero if there is none.
    function capOf(address token, uint256 source) external view returns (uint128 limit, uint32 period);

    /// @notice How much of `token` may be minted now for `source`.
    function mintable(address token, uint256 source) external view returns (uint256);
}
