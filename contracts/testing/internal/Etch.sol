// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {HUB, VM, mustCall} from "./Forge.sol";
import {PendingChanges, ChangeKind} from "./PendingChanges.sol";
import {implementationOf} from "./InterceptingProxy.sol";

/// @dev Gives an account of the selected chain its code, and a name for traces.
function etch(address account, string memory name, bytes memory code) {
    VM.etch(account, code);
    VM.label(account, name);
    PendingChanges.push(ChangeKind.Account, account, 0);
}

/// @dev Runs a constructor that only sets immutables, and returns the runtime code.
function construct(bytes memory creationCode, bytes memory arguments) returns (bytes memory code) {
    address scratch = implementationOf(HUB);
    VM.etch(scratch, bytes.concat(creationCode, arguments));
    code = mustCall(scratch, "");
    VM.etch(scratch, "");
}

/// @dev Runs a constructor at `account`, before there is a chain, so that every chain has the contract.
function create(address account, string memory name, bytes memory creationCode, bytes memory arguments) {
    VM.etch(account, bytes.concat(creationCode, arguments));
    VM.etch(account, mustCall(account, ""));
    VM.label(account, name);
}
