// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

// `Identifier` can be imported from this file too.
// forge-lint: disable-next-line(unused-import)
import {ICrossL2Inbox, Identifier} from "./interfaces/ICrossL2Inbox.sol";
import {InboxBase} from "./internal/InboxBase.sol";

/// @title CrossL2Inbox
/// @notice The classic inbox of chains whose nodes check access lists. See `ICrossL2Inbox`.
/// @dev It must never gain storage: see `InboxBase`.
contract CrossL2Inbox is ICrossL2Inbox, InboxBase {
    /// @notice The upstream release that this contract matches.
    string public constant version = "1.0.2";
}
