// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibCall} from "solady/utils/LibCall.sol";

/// @title Stipend
/// @notice Calls a stranger's code with a fixed amount of gas, so that a relayer's limit cannot change what it does.
library Stipend {
    /// @dev Covers the call itself, to a cold account or one that delegates, under dearer rules than today's.
    uint256 private constant CALL_COST = 30_000;

    /// @notice The transaction has too little gas left to give a callback its whole stipend.
    error notEnoughGas();

    /// @dev Reverts unless the next call can be given `stipend`. A call passes on 63/64 of what is left at most.
    function check(uint256 stipend) internal view {
        if (gasleft() < stipend + stipend / 63 + CALL_COST) revert notEnoughGas();
    }

    /// @dev Copies at most `maxReply` bytes of the answer or the revert, so that neither can use up the caller's gas.
    function call(address target, uint256 stipend, uint16 maxReply, bytes memory data)
        internal
        returns (bool success, bytes memory reply)
    {
        check(stipend);
        // The outcome is used; only details of the reply are dropped.
        // slither-disable-next-line unused-return
        (success,, reply) = LibCall.tryCall(target, 0, stipend, maxReply, data);
    }
}
