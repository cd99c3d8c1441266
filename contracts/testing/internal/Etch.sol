// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {HUB, VM, mustCall} from "./Forge.sol";
import {PendingChanges, ChangeKind} from "./PendingChanges.sol";

/// @dev Where the real code of an intercepted predeploy is.
function implementationOf(address predeploy) pure returns (address) {
    return address(~uint160(predeploy));
}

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

/// @dev Runs a constructor at `account`.
function create(address account, string memory name, bytes memory creationCode, bytes memory arguments) {
    VM.etch(account, bytes.concat(creationCode, arguments));
    VM.etch(account, mustCall(account, ""));
    VM.label(account, name);
}

/// @dev Runs a constructor at `account`, before there is a chain, so that every chain has the contract. A fork does not
/// start from that state, so the recipe is kept for `createAgain`.
function createEverywhere(address account, string memory name, bytes memory creationCode, bytes memory arguments) {
    create(account, name, creationCode, arguments);
    uint256 index;
    while (recipeAt(index).code.length != 0) ++index;
    VM.etch(recipeAt(index), abi.encode(account, name, bytes.concat(creationCode, arguments)));
    VM.makePersistent(recipeAt(index));
}

/// @dev Gives the selected fork the contracts of `createEverywhere`.
function createAgain() {
    for (uint256 index; recipeAt(index).code.length != 0; ++index) {
        (address account, string memory name, bytes memory initCode) =
            abi.decode(recipeAt(index).code, (address, string, bytes));
        create(account, name, initCode, "");
    }
}

/// @dev The unused address whose code is a recipe.
function recipeAt(uint256 index) pure returns (address) {
    return address(bytes20(keccak256(abi.encode("crosstie.testing.recipe", index))));
}
