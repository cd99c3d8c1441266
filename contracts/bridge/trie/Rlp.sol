// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title Rlp
/// @notice Reads RLP where it lies in calldata, without copying it.
/// @dev An "item" is one whole encoding, prefix included. "Items" are encodings laid end to end, as in the body of a
/// list. Only canonical encodings are accepted, and every result lies within the slice that was given. An item's
/// contents are checked when they are read, not when the item is stepped over.
library Rlp {
    /// @notice An item needs more bytes than there are.
    error RlpTruncated(uint256 needed, uint256 available);
    /// @notice More bytes follow what should be a single item.
    error RlpTrailingBytes(uint256 count);
    /// @notice A length or a number has a shorter encoding.
    error RlpNotCanonical();
    /// @notice A list was expected, and a string found.
    error RlpNotList();
    /// @notice A string was expected, and a list found.
    error RlpNotString();
    /// @notice A string of `length` bytes does not fit a type of `expected` bytes.
    error RlpWrongLength(uint256 length, uint256 expected);
    /// @notice A list of `count` items has none at `index`.
    error RlpNoSuchItem(uint256 index, uint256 count);

    /// @notice Whether `item` starts as a list does.
    function isList(bytes calldata item) internal pure returns (bool) {
        return item.length != 0 && _read(item, 0, 1) >= 0xc0;
    }

    /// @notice The items of the list `item`, to be taken apart with `next` or `find`.
    function toItems(bytes calldata item) internal pure returns (bytes calldata) {
        require(isList(item), RlpNotList());
        return _body(item);
    }

    /// @notice The first of `items`, and those after it.
    function next(bytes calldata items) internal pure returns (bytes calldata item, bytes calldata rest) {
        (, uint256 end) = _measure(items);
        return (items[:end], items[end:]);
    }

    /// @notice The one of `items` at `index`, empty if there are too few, and how many there are in all.
    // A slice's offset and length are separate words, which Slither takes for one.
    // slither-disable-next-line write-after-write
    function find(bytes calldata items, uint256 index) internal pure returns (bytes calldata item, uint256 count) {
        item = items[:0];
        while (true) {
            // A branch of a trie is nearly all hashes (0xa0 and 32 bytes) and gaps (0x80), and stepping over them is
            // most of a proof's work. This takes those that fit, and leaves all else, errors included, to `next`.
            assembly ("memory-safe") {
                let cursor := items.offset
                let end := add(cursor, items.length)
                for {} 1 {} {
                    // A run of hashes. One fits if it starts more than 32 bytes before the end.
                    let start := cursor
                    for { let limit := sub(end, 32) } slt(cursor, limit) { cursor := add(cursor, 33) } {
                        if xor(byte(0, calldataload(cursor)), 0xa0) { break }
                    }
                    let run := div(sub(cursor, start), 33)
                    // For an index before the run, the difference wraps to more than any run.
                    if lt(sub(index, count), run) {
                        item.offset := add(start, mul(33, sub(index, count)))
                        item.length := 33
                    }
                    count := add(count, run)

                    // Then one gap.
                    if eq(cursor, end) { break }
                    if xor(byte(0, calldataload(cursor)), 0x80) { break }
                    if eq(count, index) {
                        item.offset := cursor
                        item.length := 1
                    }
                    cursor := add(cursor, 1)
                    count := add(count, 1)
                }
                items.offset := cursor
                items.length := sub(end, cursor)
            }
            if (items.length == 0) break;

            bytes calldata first;
            (first, items) = next(items);
            if (count++ == index) item = first;
        }
    }

    /// @notice The item at `index` of the list `list`, which must have one.
    function itemAt(bytes calldata list, uint256 index) internal pure returns (bytes calldata) {
        (bytes calldata item, uint256 count) = find(toItems(list), index);
        require(index < count, RlpNoSuchItem(index, count));
        return item;
    }

    /// @notice The contents of the string `item`.
    function toBytes(bytes calldata item) internal pure returns (bytes calldata) {
        require(!isList(item), RlpNotString());
        return _body(item);
    }

    /// @notice `item` as a number: at most 32 bytes, with no leading zero.
    function toUint(bytes calldata item) internal pure returns (uint256) {
        bytes calldata body = toBytes(item);
        require(body.length <= 32, RlpWrongLength(body.length, 32));
        require(body.length == 0 || body[0] != 0, RlpNotCanonical());
        return _read(body, 0, body.length);
    }

    /// @notice `item` as a string of exactly 32 bytes. A storage value is a number: read it with `toUint`.
    function toBytes32(bytes calldata item) internal pure returns (bytes32) {
        return bytes32(_fixed(item, 32));
    }

    /// @notice `item` as a string of exactly 20 bytes.
    function toAddress(bytes calldata item) internal pure returns (address) {
        return address(uint160(_fixed(item, 20)));
    }

    /// @dev The contents of a string of exactly `length` bytes, from 2 to 32, as a number.
    function _fixed(bytes calldata item, uint256 length) private pure returns (uint256) {
        // Such a string has only one encoding. Anything else is parsed just to name its fault.
        unchecked {
            if (item.length == length + 1 && _read(item, 0, 1) == 0x80 + length) return _read(item, 1, length);
        }
        revert RlpWrongLength(toBytes(item).length, length);
    }

    /// @dev What follows the prefix of `item`, which must be exactly one item.
    function _body(bytes calldata item) private pure returns (bytes calldata) {
        (uint256 start, uint256 end) = _measure(item);
        if (end != item.length) revert RlpTrailingBytes(item.length - end);
        return item[start:];
    }

    /// @dev Where the body of the first item of `data` starts and ends. Both lie within `data`.
    function _measure(bytes calldata data) private pure returns (uint256 start, uint256 end) {
        require(data.length != 0, RlpTruncated(1, 0));
        uint256 prefix = _read(data, 0, 1);
        if (prefix < 0x80) return (0, 1);

        // Strings and lists state their size alike, in the low six bits. A long size has at most 8 bytes, so no sum
        // here overflows.
        uint256 size = prefix & 0x3f;
        start = 1;
        unchecked {
            if (size > 55) {
                start += size - 55;
                require(start <= data.length, RlpTruncated(start, data.length));
                size = _read(data, 1, start - 1);
                require(size > 55 && _read(data, 1, 1) != 0, RlpNotCanonical());
            }
            end = start + size;
        }
        require(end <= data.length, RlpTruncated(end, data.length));
        require(prefix != 0x81 || data[1] >= 0x80, RlpNotCanonical());
    }

    /// @dev The big-endian number in `count` bytes of `data` from `index` on. Callers keep `count` within 32, and the
    /// range within `data`. Whatever else the loaded word holds is shifted out.
    function _read(bytes calldata data, uint256 index, uint256 count) private pure returns (uint256 value) {
        assembly ("memory-safe") {
            value := shr(sub(256, mul(8, count)), calldataload(add(data.offset, index)))
        }
    }
}
