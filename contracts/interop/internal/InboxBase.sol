// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EfficientHashLib} from "solady/utils/EfficientHashLib.sol";

import {ICrossL2Inbox, Identifier} from "../interfaces/ICrossL2Inbox.sol";

/// @title InboxBase
/// @notice The access-list check that both versions of the inbox make. See `ICrossL2Inbox`.
/// @dev It must never gain storage, or a function that reads a slot of the caller's choice: a slot warmed in any way
/// other than by the access list would validate a log that no node has checked.
/// The hashing and logging in assembly are fuzzed against `test/interop/PlainInterop.sol`.
abstract contract InboxBase is ICrossL2Inbox {
    /// @dev Lies between the cost of a warm read (100) and that of a cold one (2,100).
    uint256 private constant MAX_WARM_READ_GAS = 1000;

    /// @dev The first byte of an access-list key gives its kind; a checksum's is 3.
    uint256 private constant CHECKSUM_KIND = 3 << 248;

    /// @inheritdoc ICrossL2Inbox
    function validateMessage(Identifier calldata id, bytes32 msgHash) public virtual {
        // The revert also undoes the warming done by this very read, so a second attempt fails as the first did.
        if (_readCost(calculateChecksum(id, msgHash)) > MAX_WARM_READ_GAS) revert NotInAccessList();
        _emitExecutingMessage(msgHash, id);
    }

    /// @inheritdoc ICrossL2Inbox
    function calculateChecksum(Identifier calldata id, bytes32 msgHash) public pure returns (bytes32 checksum) {
        if (id.blockNumber > type(uint64).max) revert BlockNumberTooHigh();
        if (id.logIndex > type(uint32).max) revert LogIndexTooHigh();
        if (id.timestamp > type(uint64).max) revert TimestampTooHigh();

        bytes32 logHash = _logHash(id.origin, msgHash);
        bytes32 position = bytes32((id.blockNumber << 96) | (id.timestamp << 32) | id.logIndex);
        bytes32 digest = EfficientHashLib.hash(EfficientHashLib.hash(logHash, position), bytes32(id.chainId));
        return bytes32(CHECKSUM_KIND | (uint256(digest) & type(uint248).max));
    }

    /// @dev `keccak256(abi.encodePacked(emitter, msgHash))`, in scratch space.
    function _logHash(address emitter, bytes32 msgHash) private pure returns (bytes32 logHash) {
        assembly ("memory-safe") {
            mstore(0x00, emitter)
            mstore(0x20, msgHash)
            // An address is the last 20 bytes of its word.
            logHash := keccak256(12, 52)
        }
    }

    /// @dev `emit ExecutingMessage(msgHash, id)`, copying the five words of `id` whole instead of field by field.
    /// The caller must have read `id.origin`, which is when Solidity refuses one with upper bits set.
    function _emitExecutingMessage(bytes32 msgHash, Identifier calldata id) private {
        bytes32 topic = ExecutingMessage.selector;
        assembly ("memory-safe") {
            let start := mload(0x40)
            calldatacopy(start, id, 0xa0)
            log2(start, 0xa0, topic, msgHash)
        }
    }

    /// @dev The gas spent on reading `slot`. Solidity has no way to read a slot by its number.
    function _readCost(bytes32 slot) private view returns (uint256 cost) {
        assembly ("memory-safe") {
            let gasBefore := gas()
            let value := sload(slot)
            cost := sub(gasBefore, gas())
            // The value is always zero. Using it keeps an optimizer from dropping the read, which would pass every log.
            cost := or(cost, value)
        }
    }
}
