// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ICrossL2Inbox} from "../../interfaces/ICrossL2Inbox.sol";

/// @title ILagoonCrossL2Inbox
/// @notice An `ICrossL2Inbox` that also refuses every transaction that pays no fee, as a deposit does.
/// @dev A call or a gas estimate that reaches it must therefore state a fee.
interface ILagoonCrossL2Inbox is ICrossL2Inbox {
    /// @notice The gas price is zero although the block has a base fee.
    error CrossL2Inbox_NoExecutingDeposits();
}
