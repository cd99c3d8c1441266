// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {StdInvariant} from "forge-std/StdInvariant.sol";
import {VmSafe} from "forge-std/Vm.sol";

import {ChainStates} from "./ChainStates.sol";
import {Access, HUB, VM} from "./Forge.sol";
import {StateChange, ChangeKind} from "./PendingChanges.sol";

/// @title Discovery
/// @notice Learns which cells a test has touched, and which contracts are its handlers.
/// @dev Forge hands each access over once. A revert or `vm.revertToState` can make the hub forget an access whose
/// effect remains, so discoveries are also kept in address labels, which nothing rolls back.
abstract contract Discovery is ChainStates {
    /// @dev Its label counts the syncs. The labels of the addresses after it are the pages of discoveries.
    uint160 private constant LABELS = uint160(HUB) + 1;

    /// @dev How often the hub has caught up with forge's recorders.
    uint256 internal _syncs;
    uint160 private _pages;
    /// @dev The discoveries of the current sync.
    StateChange[] private _page;

    /// @dev Counts a sync. If the hub has been rolled back since the last one, relearns what it forgot and says so.
    function _countSync() internal returns (bool rolledBack) {
        rolledBack = _syncs != 0 && VM.parseUint(VM.getLabel(address(LABELS))) != _syncs;
        // A count that skips ahead differs from every count that a snapshot may bring back.
        if (rolledBack) _syncs = VM.parseUint(VM.getLabel(address(LABELS)));
        VM.label(address(LABELS), VM.toString(++_syncs));

        while (rolledBack) {
            string memory label = VM.getLabel(address(LABELS + _pages + 1));
            // An address without a label reads "unlabeled:…".
            if (bytes(label)[0] != "0") break;
            _applyChanges(abi.decode(VM.parseBytes(label), (StateChange[])));
            ++_pages;
        }
    }

    function _applyChanges(StateChange[] memory changes) internal {
        for (uint256 i; i < changes.length; ++i) {
            _applyChange(changes[i].kind, changes[i].account, changes[i].slot);
        }
    }

    /// @dev Learns the accounts and slots of `accesses`. Reads count, since only they reveal what a cheatcode wrote.
    function _discover(Access[] calldata accesses) internal {
        for (uint256 i; i < accesses.length; ++i) {
            Access calldata access = accesses[i];
            if (access.kind == VmSafe.AccountAccessKind.Create && _isSharedIfCheatcodes(access, accesses.length)) {
                _discoverChange(ChangeKind.SharedIfCheatcodes, access.account, 0);
            }
            if (!_knownAccounts[access.account]) _discoverChange(ChangeKind.Account, access.account, 0);
            // The callers at depth 0 are the fuzzer's, who are many and own nothing.
            if (access.depth != 0 && !_knownAccounts[access.accessor]) {
                _discoverChange(ChangeKind.Account, access.accessor, 0);
            }
            _discoverSlots(access.storageAccesses);
        }
        if (_page.length == 0) return;
        VM.label(address(LABELS + ++_pages), VM.toString(abi.encode(_page)));
        delete _page;
    }

    /// @dev Shares what `test` has told the invariant fuzzer to call.
    function _shareTargets(StdInvariant test) internal {
        address[] memory contracts = test.targetContracts();
        for (uint256 i; i < contracts.length; ++i) {
            _share(contracts[i]);
        }
        StdInvariant.FuzzSelector[] memory selectors = test.targetSelectors();
        for (uint256 i; i < selectors.length; ++i) {
            _share(selectors[i].addr);
        }
    }

    /// @dev The accesses of one frame all concern one account's storage.
    function _discoverSlots(VmSafe.StorageAccess[] calldata slots) private {
        if (slots.length == 0 || _shared[slots[0].account]) return;
        address account = slots[0].account;
        mapping(bytes32 => bool) storage known = _knownSlots[account];
        for (uint256 i; i < slots.length; ++i) {
            VmSafe.StorageAccess calldata slot = slots[i];
            if (!known[slot.slot] && (slot.isWrite || slot.previousValue != 0)) {
                _discoverChange(ChangeKind.Slot, account, slot.slot);
            }
        }
    }

    function _discoverChange(ChangeKind kind, address account, bytes32 slot) private {
        _page.push(StateChange({kind: kind, account: account, slot: slot}));
        _applyChange(kind, account, slot);
    }

    function _applyChange(ChangeKind kind, address account, bytes32 slot) private {
        if (kind == ChangeKind.Account) _addAccount(account);
        else if (kind == ChangeKind.Slot) _addSlot(account, slot);
        else if (kind == ChangeKind.Shared || _usesCheatcodes(account.code)) _share(account);
    }

    /// @dev Whether `creation` made a contract that uses cheatcodes, by one of its creator's `recent` plain CREATEs.
    /// What CREATE2 makes is meant to be deployed on each chain.
    function _isSharedIfCheatcodes(Access calldata creation, uint256 recent) private view returns (bool) {
        if (!_usesCheatcodes(creation.deployedCode)) return false;
        uint256 nonce = VM.getNonce(creation.accessor);
        for (uint256 back = 1; back <= recent && back <= nonce; ++back) {
            if (VM.computeCreateAddress(creation.accessor, nonce - back) == creation.account) return true;
        }
        return false;
    }
}
