// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICrossL2Inbox, Identifier} from "../interfaces/ICrossL2Inbox.sol";
import {InboxBase} from "../internal/InboxBase.sol";
import {ILagoonCrossL2Inbox} from "./interfaces/ILagoonCrossL2Inbox.sol";

/// @title LagoonCrossL2Inbox
/// @notice Lagoon's inbox. See `ILagoonCrossL2Inbox`.
/// @dev It must never gain storage: see `InboxBase`.
contract LagoonCrossL2Inbox is ILagoonCrossL2Inbox, InboxBase {
    /// @notice The upstream release that this contract matches.
    string public constant version = "1.1.0";

    /// @inheritdoc ICrossL2Inbox
    function validateMessage(Identifier calldata id, bytes32 msgHash) public override(ICrossL2Inbox, InboxBase) {
        if (tx.gasprice == 0 && block.basefee != 0) revert CrossL2Inbox_NoExecutingDeposits();
        super.validateMessage(id, msgHash);
    }
}
