// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {VM, mustCall} from "./Forge.sol";

/// @title SlotExchanger
/// @notice Stands in for a contract's code, to exchange many of its slots in one call.
contract SlotExchanger {
    /// @notice Takes n slots and then their n new values, and returns their old values. Solidity has no way to reach a
    /// slot by its number.
    fallback() external {
        assembly {
            let size := shr(1, calldatasize())
            for { let i := 0 } lt(i, size) { i := add(i, 32) } {
                let slot := calldataload(i)
                mstore(i, sload(slot))
                sstore(slot, calldataload(add(i, size)))
            }
            return(0, size)
        }
    }
}

/// @title SlotSwap
/// @notice Moves whole lists of storage words. A list is the words end to end, and is kept as the code of an unused
/// address, its shelf, which takes one instruction to read.
library SlotSwap {
    /// @dev From this many slots on, replacing the account's code twice is quicker than two cheatcodes a slot.
    uint256 private constant MANY = 24;

    /// @dev Writes `values` to `slots`, and returns what was there.
    function exchange(address account, bytes memory slots, bytes memory values) internal returns (bytes memory old) {
        if (slots.length >= MANY * 32) {
            bytes memory code = account.code;
            VM.etch(account, type(SlotExchanger).runtimeCode);
            old = mustCall(account, bytes.concat(slots, values));
            VM.etch(account, code);
            return old;
        }
        old = new bytes(slots.length);
        for (uint256 i; i < slots.length / 32; ++i) {
            (bytes32 slot, bytes32 wanted) = (_word(slots, i), _word(values, i));
            bytes32 value = VM.load(account, slot);
            _setWord(old, i, value);
            if (value != wanted) VM.store(account, slot, wanted);
        }
    }

    /// @dev Keeps a list. The first byte stops it from reading as a kind of code that forge refuses.
    function shelve(address shelf, bytes memory list) internal {
        VM.etch(shelf, bytes.concat(hex"00", list));
    }

    /// @dev The list on a shelf, continued to the length of `defaults` with their words.
    function fetch(address shelf, bytes32[] storage defaults) internal view returns (bytes memory list) {
        list = new bytes(defaults.length * 32);
        assembly ("memory-safe") {
            extcodecopy(shelf, add(list, 32), 1, mload(list))
        }
        for (uint256 i = count(shelf); i < defaults.length; ++i) {
            _setWord(list, i, defaults[i]);
        }
    }

    /// @dev How many words a shelf holds.
    function count(address shelf) internal view returns (uint256) {
        return shelf.code.length / 32;
    }

    function _word(bytes memory list, uint256 index) private pure returns (bytes32 word) {
        assembly ("memory-safe") {
            word := mload(add(add(list, 32), shl(5, index)))
        }
    }

    function _setWord(bytes memory list, uint256 index, bytes32 word) private pure {
        assembly ("memory-safe") {
            mstore(add(add(list, 32), shl(5, index)), word)
        }
    }
}
