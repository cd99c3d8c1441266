// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title IavlPath
/// @notice Hashes a key and value up an IAVL tree, along a path in Polymer's packed form.
/// @dev A path is `steps (1) | leafEnd (1) | leaf header`, then for each step `prefixEnd (1) | end (1) | prefix |
/// suffix`. Each offset counts from the start of its own part. A node's first byte is its height, which must be zero
/// for the leaf alone, so that neither kind of node can pass for the other.
library IavlPath {
    /// @notice The proof is cut short, has bytes left over, or holds an offset or count that does not fit.
    error MalformedProof();
    /// @notice The path does not lead from this key and value to the root.
    error InvalidProofRoot();

    /// @notice Reverts unless all of `path` leads from `key` and `value` to `root`.
    function verify(bytes32 root, bytes memory key, bytes32 value, bytes calldata path) internal view {
        if (path.length < 2) revert MalformedProof();
        uint256 leafEnd = uint8(path[1]);
        if (leafEnd < 3 || leafEnd > path.length) revert MalformedProof();
        if (path[2] != 0) revert InvalidProofRoot();

        bytes32 node = sha256(abi.encodePacked(path[2:leafEnd], key, uint8(32), sha256(abi.encode(value))));
        uint256 unread;
        (node, unread) = _climb(node, uint8(path[0]), path[leafEnd:]);
        if (node != root) revert InvalidProofRoot();
        if (unread != 0) revert MalformedProof();
    }

    /// @dev Hashes `node` through `count` steps. It is fuzzed against test/prover/PlainProver.sol.
    function _climb(bytes32 node, uint256 count, bytes calldata steps) private view returns (bytes32, uint256 unread) {
        bytes4 malformed = MalformedProof.selector;
        bytes4 wrongRoot = InvalidProofRoot.selector;
        assembly ("memory-safe") {
            function fail(selector) {
                mstore(0, selector)
                revert(0, 4)
            }
            let buffer := mload(0x40)
            let cursor := steps.offset
            unread := steps.length
            for {} count { count := sub(count, 1) } {
                // This may read past `steps`, but then no `end` meets 3 <= prefixEnd <= end <= unread.
                let word := calldataload(cursor)
                let prefixEnd := byte(0, word)
                let end := byte(1, word)
                if or(lt(prefixEnd, 3), or(gt(prefixEnd, end), gt(end, unread))) { fail(malformed) }
                if iszero(byte(2, word)) { fail(wrongRoot) }

                // The two offsets are copied too, and left out of the hash.
                calldatacopy(buffer, cursor, prefixEnd)
                mstore(add(buffer, prefixEnd), node)
                calldatacopy(add(add(buffer, prefixEnd), 32), add(cursor, prefixEnd), sub(end, prefixEnd))
                // The SHA-256 precompile fails only when it runs out of gas.
                if iszero(staticcall(gas(), 2, add(buffer, 2), add(end, 30), 0, 32)) { revert(0, 0) }
                node := mload(0)
                cursor := add(cursor, end)
                unread := sub(unread, end)
            }
        }
        return (node, unread);
    }
}
