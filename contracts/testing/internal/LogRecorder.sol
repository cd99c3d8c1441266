// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {VmSafe} from "forge-std/Vm.sol";

import {HUB, VM, mustCall} from "./Forge.sol";

/// @title Echo
/// @notice Stands in for a contract's code, to emit one of its logs again.
contract Echo {
    /// @notice Emits the log. Solidity has no way to emit raw topics and data.
    function echo(bytes32[] memory topics, bytes memory data) external {
        assembly ("memory-safe") {
            let start := add(data, 32)
            let size := mload(data)
            let t := add(topics, 32)
            switch mload(topics)
            case 0 { log0(start, size) }
            case 1 { log1(start, size, mload(t)) }
            case 2 { log2(start, size, mload(t), mload(add(t, 32))) }
            case 3 { log3(start, size, mload(t), mload(add(t, 32)), mload(add(t, 64))) }
            default { log4(start, size, mload(t), mload(add(t, 32)), mload(add(t, 64)), mload(add(t, 96))) }
        }
    }
}

/// @title LogRecorder
/// @notice Shares forge's one log recorder with the test.
/// @dev Reading the recorder empties it. The kit leaves a bookmark at its head; once that is gone, the test has used
/// the recorder itself, and from then on the kit puts back whatever it takes.
abstract contract LogRecorder {
    bool private _testRecords;
    /// @dev The logs that `_putLogsBack` must emit again for the test.
    VmSafe.Log[] private _borrowed;
    /// @dev The logs last put back, which the next read must not take for new ones.
    uint256 private _returnedCount;
    bytes32 private _returnedHash;

    /// @notice Marks the recorder as unused by the test.
    event Bookmark();

    /// @dev Turns the recorder on. It holds the bookmark only if the test had turned it on already.
    function _startRecordingLogs() internal {
        emit Bookmark();
        VmSafe.Log[] memory logs = VM.getRecordedLogs();
        _testRecords = logs.length != 0;
        for (uint256 i; i + 1 < logs.length; ++i) {
            _borrowed.push(logs[i]);
        }
        VM.recordLogs();
    }

    /// @dev Empties the recorder. `logs[firstNew:]` have not been seen before.
    /// @param afterTest Whether the test has run since the last read, and not just the hub.
    function _takeLogs(bool afterTest) internal returns (VmSafe.Log[] memory logs, uint256 firstNew) {
        logs = VM.getRecordedLogs();
        if (afterTest) {
            _testRecords = logs.length == 0 || logs[0].emitter != HUB;
            if (!_testRecords) firstNew = 1;
            else if (_startsWithReturned(logs)) firstNew = _returnedCount;
        }
        for (uint256 i; _testRecords && i < logs.length; ++i) {
            _borrowed.push(logs[i]);
        }
    }

    /// @dev Leaves the recorder as the test expects to find it.
    function _putLogsBack() internal {
        if (!_testRecords) emit Bookmark();
        VmSafe.Log[] memory logs = _borrowed;
        delete _borrowed;
        (_returnedCount, _returnedHash) = (logs.length, _hash(logs, logs.length));
        for (uint256 i; i < logs.length; ++i) {
            address emitter = logs[i].emitter;
            bytes memory code = emitter.code;
            VM.etch(emitter, type(Echo).runtimeCode);
            mustCall(emitter, abi.encodeCall(Echo.echo, (logs[i].topics, logs[i].data)));
            VM.etch(emitter, code);
        }
    }

    function _startsWithReturned(VmSafe.Log[] memory logs) private view returns (bool) {
        return logs.length >= _returnedCount && _hash(logs, _returnedCount) == _returnedHash;
    }

    function _hash(VmSafe.Log[] memory logs, uint256 count) private pure returns (bytes32 hash) {
        for (uint256 i; i < count; ++i) {
            hash = keccak256(abi.encode(hash, logs[i]));
        }
    }
}
