// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {StdInvariant} from "forge-std/StdInvariant.sol";
import {VmSafe} from "forge-std/Vm.sol";

import {Predeploys} from "../../interop/Predeploys.sol";
import {Access, HUB, VM, mustCall, refuse} from "./Forge.sol";
import {EXPIRY_PERIOD_SLOT, LAGOON_GENESIS} from "./ILagoonGenesis.sol";
import {LogRegistry} from "./LogRegistry.sol";
import {LogRecorder} from "./LogRecorder.sol";
import {PendingChanges} from "./PendingChanges.sol";

/// @title ChainSwitcher
/// @notice Processes forge's recorded state accesses and logs, and switches chains.
abstract contract ChainSwitcher is LogRegistry, LogRecorder {
    /// @dev What ran since the last sync.
    enum Since {
        Test,
        Hub,
        FailedRelay
    }

    /// @dev This address's label stores the clock at the start of a transaction: see `_enterTransaction`.
    address private constant OPENING_CLOCK = address(uint160(HUB) - 2);
    /// @dev Each recording starts with a call to this empty account, which reveals a recording that the test restarted.
    address private constant MARKER = address(uint160(HUB) - 1);

    StdInvariant private _test;
    /// @dev True while an operation runs, from `_begin` to `finish`.
    bool private _busy;

    /// @notice Ends an operation. It is a call of its own, so that a `vm.expectEmit` meant for the operation is
    /// settled before old logs are put back.
    function finish() external unmetered {
        if (!_busy) return;
        _busy = false;
        VM.stopAndReturnStateDiff();
        _putLogsBack();
        _record();
    }

    /// @notice The body of `_sync`. It is external so that the accesses need no decoding.
    function digest(Access[] calldata accesses) external returns (bool newTransaction) {
        if (accesses.length == 0 || accesses[0].account != MARKER) {
            refuse("the kit needs the state-diff recorder; do not call vm.startStateDiffRecording or stop it");
        }
        bool[] memory running = new bool[](accesses.length);
        if (!_busy) newTransaction = _shareCallers(accesses, running);
        else _markOwnCalls(accesses, running);
        _discover(accesses);
        _judgeCalls(accesses, running);
    }

    /// @dev Makes the present state the genesis of every chain, and chain `first` the selected one.
    function _start(address test, uint256 first) internal {
        _test = StdInvariant(test);
        _selected = first;
        VM.chainId(first);
        _shared[HUB] = _knownAccounts[HUB] = _knownAccounts[MARKER] = _knownAccounts[address(VM)] = true;
        isLagoon = LAGOON_GENESIS.code.length != 0;
        // The one slot of the messenger that does not start blank.
        if (isLagoon) _addSlot(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER, EXPIRY_PERIOD_SLOT);
        _startedBlank[Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER] = true;
        _markGenesis();
        _startRecordingLogs();
        _record();
        _busy = true;
        _sync(Since.Hub);
    }

    /// @dev Starts an operation.
    function _begin() internal {
        if (_busy) refuse("a message's target cannot use the kit while it is being relayed");
        _requireOwnFork();
        _requireNoRevertedSwitch();
        _sync(Since.Test);
        _busy = true;
    }

    /// @dev Selects a chain. Nothing may have run since the last sync.
    function _switchTo(uint256 chainId) internal unmetered {
        if (chainId == _selected) return;
        VM.stopAndReturnStateDiff();
        _swap(chainId);
        _record();
    }

    /// @dev Learns the cells and logs of everything that ran since the last sync.
    function _sync(Since since) internal unmetered {
        bytes memory accesses = mustCall(address(VM), abi.encodeCall(VM.stopAndReturnStateDiff, ()));
        uint256 lastSync = _syncs;
        bool rolledBack = _countSync();
        _applyChanges(PendingChanges.take());
        bool newTransaction = abi.decode(mustCall(HUB, bytes.concat(this.digest.selector, accesses)), (bool));
        if (since == Since.Test) _shareTargets(_test);
        _resolveNewCells();

        if (newTransaction) _enterTransaction(lastSync, rolledBack);
        // Forge resets the chain id between the fuzzer's calls.
        VM.chainId(_selected);
        _saveClock();

        (VmSafe.Log[] memory logs, uint256 firstNew) = _takeLogs(since == Since.Test);
        for (uint256 i = firstNew; since != Since.FailedRelay && i < logs.length; ++i) {
            _enterRecorded(logs[i], rolledBack);
        }
        _record();
    }

    /// @dev Forge keeps the clock even of a fuzzer's call that reverted, and that may be another chain's. So each
    /// transaction leaves its opening clock in a label, for the next to restore if all else was undone.
    function _enterTransaction(uint256 lastSync, bool rolledBack) private {
        string memory label = VM.getLabel(OPENING_CLOCK);
        if (rolledBack && bytes(label)[0] == "0") {
            uint256[3] memory opening = abi.decode(VM.parseBytes(label), (uint256[3]));
            if (opening[0] == lastSync) {
                VM.warp(opening[1]);
                VM.roll(opening[2]);
            }
        }
        VM.label(OPENING_CLOCK, VM.toString(abi.encode(lastSync, VM.getBlockTimestamp(), VM.getBlockNumber())));
    }

    function _record() private {
        VM.startStateDiffRecording();
        (bool success,) = MARKER.staticcall("");
        assert(success);
    }

    /// @dev Marks the hub's calls to itself as `running`: `relayAll` syncs in the middle of each `attempt`.
    function _markOwnCalls(Access[] calldata accesses, bool[] memory running) private pure {
        for (uint256 i; i < accesses.length; ++i) {
            running[i] = accesses[i].account == HUB && accesses[i].accessor == HUB;
        }
    }

    /// @dev Shares the contracts whose calls led to the hub, since a switch must not take them away, and marks those
    /// calls as `running`. They are the last call at each lesser depth.
    function _shareCallers(Access[] calldata accesses, bool[] memory running) private returns (bool reachedRoot) {
        uint256 depth = type(uint256).max;
        for (uint256 i = accesses.length - 1; i != 0; --i) {
            Access calldata access = accesses[i];
            if (access.kind > VmSafe.AccountAccessKind.Create) continue;
            // A call before the hub's is a sibling or an ancestor of it; only ancestors are still running.
            if (access.depth >= depth || (depth == type(uint256).max && access.account != HUB)) continue;
            depth = access.depth;
            running[i] = true;
            _share(access.account);
        }
        return depth == 0;
    }
}
