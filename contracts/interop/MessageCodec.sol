// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {LibBytes} from "solady/utils/LibBytes.sol";

import {IL2ToL2CrossDomainMessenger} from "./interfaces/IL2ToL2CrossDomainMessenger.sol";

/// @title MessageCodec
/// @notice Reads and hashes the messenger's messages, as `abi.decode` and `abi.encode` would but for less gas.
/// @dev Both functions are fuzzed against the plain versions in `test/interop/PlainInterop.sol`.
library MessageCodec {
    using LibBytes for bytes;

    /// @dev A `SentMessage` payload has four topics before its data, which is `abi.encode(sender, message)`.
    uint256 private constant TOPICS_SIZE = 4 * 32;

    /// @dev Reads a `SentMessage` payload and leaves the message in calldata. Like `abi.decode`, it reverts with no data
    /// when the payload is short, an address has upper bits set, or the offset or the length points outside.
    function decode(bytes calldata payload)
        internal
        pure
        returns (uint256 destination, address target, uint256 nonce, address sender, bytes calldata message)
    {
        // `loadCalldata` checks no bounds, so a check precedes every read.
        if (payload.length < 32) revert();
        if (payload.loadCalldata(0) != IL2ToL2CrossDomainMessenger.SentMessage.selector) {
            revert IL2ToL2CrossDomainMessenger.EventPayloadNotSentMessage();
        }

        // This reverts unless the data holds the message's offset, which follows the four words read below.
        message = payload.sliceCalldata(TOPICS_SIZE).bytesInCalldata(32);
        destination = uint256(payload.loadCalldata(1 * 32));
        uint256 targetWord = uint256(payload.loadCalldata(2 * 32));
        nonce = uint256(payload.loadCalldata(3 * 32));
        uint256 senderWord = uint256(payload.loadCalldata(4 * 32));

        if ((targetWord | senderWord) > type(uint160).max) revert();
        // forge-lint: disable-next-line(unsafe-typecast)
        target = address(uint160(targetWord));
        // forge-lint: disable-next-line(unsafe-typecast)
        sender = address(uint160(senderWord));
    }

    /// @dev `keccak256(abi.encode(destination, source, nonce, sender, target, message))`. It leaves out the log's
    /// position, so that a resent message is the same message.
    function hash(
        uint256 destination,
        uint256 source,
        uint256 nonce,
        address sender,
        address target,
        bytes calldata message
    ) internal pure returns (bytes32 messageHash) {
        // Encodes into free memory, which it does not allocate.
        assembly ("memory-safe") {
            let start := mload(0x40)
            mstore(start, destination)
            mstore(add(start, 0x20), source)
            mstore(add(start, 0x40), nonce)
            // The shifts clear the upper bits, which Solidity does not promise are zero.
            mstore(add(start, 0x60), shr(96, shl(96, sender)))
            mstore(add(start, 0x80), shr(96, shl(96, target)))
            mstore(add(start, 0xa0), 0xc0) // The offset of the length.
            mstore(add(start, 0xc0), message.length)
            let body := add(start, 0xe0)
            calldatacopy(body, message.offset, message.length)
            // Pads the message with zeros to a whole word, since free memory may be dirty.
            mstore(add(body, message.length), 0)
            messageHash := keccak256(start, add(0xe0, and(add(message.length, 31), not(31))))
        }
    }
}
