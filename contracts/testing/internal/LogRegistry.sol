// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {VmSafe} from "forge-std/Vm.sol";

import {Predeploys} from "../../interop/Predeploys.sol";
import {ICrossL2Inbox, Identifier} from "../../interop/interfaces/ICrossL2Inbox.sol";
import {IL1Block} from "../../interop/interfaces/IL1Block.sol";
import {IL2ToL2CrossDomainMessenger} from "../../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {LogExpired, LogFromTheFuture, LogNotEmitted, NotInDependencySet, UnknownChain} from "../Types.sol";
import {Discovery} from "./Discovery.sol";
import {Access, VM, refuse} from "./Forge.sol";

/// @title LogRegistry
/// @notice The logs that each chain really emitted, and the rule by which they validate.
/// @dev Forge records the logs of reverted calls too, and does not say which call emitted which. So logs are judged by
/// their emitter: by whether the calls to it since the last sync succeeded.
abstract contract LogRegistry is Discovery {
    struct Entry {
        Identifier id;
        bytes payload;
        uint256 topicCount;
        // It may come from a reverted call, and does not validate.
        bool doubtful;
    }

    /// @dev How long a log validates, in seconds. The last second is included.
    uint256 private constant EXPIRY_WINDOW = 604_800;
    /// @dev How much of that window must remain for Lagoon's sequencer to take a transaction.
    uint256 private constant SEQUENCER_MARGIN = 7200;

    /// @dev The outcomes of a call, as bits. Both together mean that it is unknown, or that the calls differed.
    uint256 private constant SUCCEEDED = 1;
    uint256 private constant FAILED = 2;

    /// @notice Whether the test called `useLagoon`.
    bool public isLagoon;

    mapping(uint256 chainId => mapping(address origin => mapping(bytes32 topic => Entry[]))) private _entries;
    mapping(uint256 chainId => mapping(uint256 blockNumber => uint256)) private _logCounts;
    mapping(bytes32 idAndPayload => bool) private _emitted;
    /// @dev The last sync that saw a call to the account with that outcome.
    mapping(address account => mapping(uint256 outcome => uint256)) private _lastSeen;

    /// @notice Does for the inbox what a node does: refuses an invalid log, and warms the checksum of a valid one.
    /// @dev Warmth alone decides nothing here, since every slot is warm while forge records state changes.
    function admit(Identifier calldata id, bytes32 payloadHash) external view {
        bytes32 checksum = ICrossL2Inbox(Predeploys.CROSS_L2_INBOX).calculateChecksum(id, payloadHash);
        _requireChainId();
        if (!_chains[id.chainId].exists) revert UnknownChain(id.chainId);
        if (!IL1Block(Predeploys.L1_BLOCK).isInDependencySet(id.chainId)) {
            revert NotInDependencySet(id.chainId, _selected);
        }
        if (!_emitted[keccak256(abi.encode(id, payloadHash))]) revert LogNotEmitted(id, payloadHash);
        uint256 executedAt = VM.getBlockTimestamp();
        if (executedAt < id.timestamp) revert LogFromTheFuture(id.timestamp, executedAt);
        if (executedAt - id.timestamp > _maxAge()) revert LogExpired(id.timestamp, executedAt);
        VM.load(Predeploys.CROSS_L2_INBOX, checksum);
    }

    /// @dev The greatest age at which a log validates.
    function _maxAge() internal view returns (uint256) {
        return isLagoon ? EXPIRY_WINDOW - SEQUENCER_MARGIN : EXPIRY_WINDOW;
    }

    function _requireChainId() internal view {
        if (block.chainid == _selected) return;
        refuse("block.chainid is not the selected chain's; start each handler with selectChain, and avoid vm.chainId");
    }

    /// @dev Enters a log in the selected chain's current block.
    function _enter(address origin, bytes32 topic, uint256 topicCount, bytes memory payload, bool doubtful)
        internal
        returns (Identifier memory id)
    {
        id.origin = origin;
        id.blockNumber = VM.getBlockNumber();
        id.logIndex = _logCounts[_selected][id.blockNumber]++;
        id.timestamp = VM.getBlockTimestamp();
        id.chainId = _selected;
        _entries[_selected][origin][topic].push(
            Entry({id: id, payload: payload, topicCount: topicCount, doubtful: doubtful})
        );
        if (!doubtful) _emitted[keccak256(abi.encode(id, keccak256(payload)))] = true;
    }

    /// @dev Works out how the calls in `accesses` ended. `running` marks those that have not.
    function _judgeCalls(Access[] calldata accesses, bool[] memory running) internal {
        uint256 inherited;
        uint256 inheritedBelow = type(uint256).max;
        for (uint256 i; i < accesses.length; ++i) {
            Access calldata call = accesses[i];
            if (!_runsAsItsAccount(call)) {
                if (call.reverted && _borrowsCode(call)) _lastSeen[_runningAs(accesses, i)][FAILED] = _syncs;
                continue;
            }
            uint256 outcome = call.reverted ? FAILED : inherited;
            if (call.depth <= inheritedBelow) {
                outcome = inherited = running[i] ? SUCCEEDED : _outcome(call);
                inheritedBelow = outcome == SUCCEEDED ? type(uint256).max : call.depth;
            }
            if (outcome & SUCCEEDED != 0) _lastSeen[call.account][SUCCEEDED] = _syncs;
            if (outcome & FAILED != 0) _lastSeen[call.account][FAILED] = _syncs;
        }
    }

    /// @dev Enters a recorded log, unless it surely comes from a reverted call.
    function _enterRecorded(VmSafe.Log memory log, bool doubtful) internal {
        bytes32 topic = log.topics.length == 0 ? bytes32(0) : log.topics[0];
        // `SentMessage` logs were recorded when their messages were sent.
        if (
            log.emitter == Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER
                && topic == IL2ToL2CrossDomainMessenger.SentMessage.selector
        ) return;

        bool failed = _lastSeen[log.emitter][FAILED] == _syncs;
        if (failed && _lastSeen[log.emitter][SUCCEEDED] != _syncs) return;
        _enter(log.emitter, topic, log.topics.length, abi.encodePacked(log.topics, log.data), doubtful || failed);
    }

    /// @dev The log that is `back` places before the latest of its kind.
    function _find(uint256 chainId, address origin, bytes32 topic, uint256 back) internal view returns (Entry storage) {
        Entry[] storage entries = _entries[chainId][origin][topic];
        if (back >= entries.length) {
            refuse("that chain has no such log; if you use vm.recordLogs or vm.getRecordedLogs, look it up before them");
        }
        for (uint256 i = entries.length - 1 - back; i < entries.length; ++i) {
            if (!entries[i].doubtful) continue;
            refuse("that log may have been reverted; call selectChain between a revert and the call that emits it");
        }
        return entries[entries.length - 1 - back];
    }

    function _runsAsItsAccount(Access calldata access) private pure returns (bool) {
        return access.kind == VmSafe.AccountAccessKind.Call || access.kind == VmSafe.AccountAccessKind.Create;
    }

    function _borrowsCode(Access calldata access) private pure returns (bool) {
        return access.kind == VmSafe.AccountAccessKind.DelegateCall || access.kind == VmSafe.AccountAccessKind.CallCode;
    }

    /// @dev The account on whose behalf access `i` was delegatecalled, which is the emitter of its logs.
    function _runningAs(Access[] calldata accesses, uint256 i) private pure returns (address) {
        for (uint256 depth = accesses[i].depth; i != 0;) {
            Access calldata above = accesses[--i];
            if (above.depth >= depth || above.kind > VmSafe.AccountAccessKind.Create) continue;
            if (!_borrowsCode(above)) return above.account;
            depth = above.depth;
        }
        return address(0);
    }

    function _outcome(Access calldata call) private view returns (uint256) {
        if (call.reverted) return FAILED;
        // Forge never says how an earlier call of the fuzzer ended.
        if (call.depth == 0) return SUCCEEDED | FAILED;
        // Nor does it finish the record of a call under `vm.expectRevert`, or of a handler's call that holds one.
        bool unfinished = call.newNonce == 0 && (call.oldNonce != 0 || call.kind == VmSafe.AccountAccessKind.Create);
        if (!unfinished) return SUCCEEDED;
        return _shared[call.account] ? SUCCEEDED | FAILED : FAILED;
    }
}
