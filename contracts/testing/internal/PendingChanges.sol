// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {HUB, VM} from "./Forge.sol";

/// @dev How a `StateChange` affects its account.
enum ChangeKind {
    // Its balance, nonce and code may differ between chains.
    Account,
    // One slot of its storage may differ between chains.
    Slot,
    // It is shared between chains, provided that its code uses cheatcodes.
    SharedIfCheatcodes,
    // It is shared between chains.
    Shared
}

/// @dev A state change that the hub must apply before the next chain switch.
struct StateChange {
    ChangeKind kind;
    address account;
    bytes32 slot;
}

/// @title PendingChanges
/// @notice A queue in the hub's storage. It is written with cheatcodes alone, so it works before the hub exists, and
/// does not use up a `vm.prank`, `vm.expectRevert` or `vm.expectEmit` as a call would.
library PendingChanges {
    /// @dev The count is here, and each change takes two of the slots that follow.
    uint256 private constant COUNT = uint256(keccak256("crosstie.testing.notes"));

    /// @dev Queues a change.
    function push(ChangeKind kind, address account, bytes32 slot) internal {
        uint256 count = _load(0);
        _store(0, count + 1);
        _store(2 * count + 1, (uint256(kind) << 160) | uint160(account));
        _store(2 * count + 2, uint256(slot));
    }

    /// @dev Returns the queued changes, and empties the queue.
    function take() internal returns (StateChange[] memory changes) {
        changes = new StateChange[](_load(0));
        for (uint256 i; i < changes.length; ++i) {
            uint256 word = _load(2 * i + 1);
            // The cast drops the kind.
            // forge-lint: disable-next-line(unsafe-typecast)
            address account = address(uint160(word));
            changes[i] = StateChange({kind: ChangeKind(word >> 160), account: account, slot: bytes32(_load(2 * i + 2))});
        }
        if (changes.length != 0) _store(0, 0);
    }

    function _load(uint256 offset) private view returns (uint256) {
        return uint256(VM.load(HUB, bytes32(COUNT + offset)));
    }

    function _store(uint256 offset, uint256 value) private {
        VM.store(HUB, bytes32(COUNT + offset), bytes32(value));
    }
}
