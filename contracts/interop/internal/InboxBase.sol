// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICrossL2Inbox, Identifier} from "../interfaces/ICrossL2Inbox.sol";

/// @title InboxBase
/// @notice The parts of the access-list check that both versions of the inbox share. See `ICrossL2Inbox`.
/// @dev It must never gain storage, or a function that reads a slot of the caller's choice: a slot warmed in any way
/// other than by the access list would validate a log that no node has checked.
/// The hashing and logging in assembly are fuzzed against `test/interop/PlainInterop.sol`.
/// Each version declares the external functions itself, as `CrossL2Inbox.validateMessage` cannot name an inherited one.
abstract contract InboxBase is ICrossL2Inbox {
    /// @dev Lies between the cost of a warm read (100) and that of a cold one (2,100).
    uint256 internal constant MAX_WARM_READ_GAS = 1000;

    /// @dev The first byte of an access-list key gives its kind; a checksum's is 3.
    uint256 internal constant CHECKSUM_KIND = 3 << 248;

    /// @dev `keccak256(abi.encodePacked(emitter, msgHash))`, in scratch space.
    function _logHash(address emitter, bytes32 msgHash) internal pure returns (bytes32 logHash) {
        assembly ("memory-safe") {
            mstore(0x00, emitter)
            mstore(0x20, msgHash)
            // An address is the last 20 bytes of its word.
            logHash := keccak256(12, 52)
        }
    }

    /// @dev `emit ExecutingMessage(msgHash, id)`, copying the five words of `id` whole instead of field by field.
    /// The caller must have read `id.origin`, which is when Solidity refuses one with upper bits set.
    function _emitExecutingMessage(bytes32 msgHash, Identifier calldata id) internal {
        bytes32 topic = ExecutingMessage.selector;
        assembly ("memory-safe") {
            let start := mload(0x40)
            calldatacopy(start, id, 0xa0)
            log2(start, 0xa0, topic, msgHash)
        }
    }

    /// @dev The gas spent on reading `slot`. Solidity has no way to read a slot by its number.
    function _readCost(bytes32 slot) internal view returns (uint256 cost) {
        assembly ("memory-safe") {
            let gasBefore := gas()
            let value := sload(slot)
            cost := sub(gasBefore, gas())
            // The value is always zero. Using it keeps an optimizer from dropping the read, which would pass every log.
            cost := or(cost, value)
        }
    }
}
