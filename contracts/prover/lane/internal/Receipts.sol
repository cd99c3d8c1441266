// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibRLP} from "solady/utils/LibRLP.sol";

import {MerkleTrie} from "../../../bridge/trie/MerkleTrie.sol";
import {Rlp} from "../../../bridge/trie/Rlp.sol";
import {IBlockHashProver} from "../../interfaces/IBlockHashProver.sol";
import {InclusionProof} from "../../interfaces/Proofs.sol";

/// @title Receipts
/// @notice Reads just what a message needs of a header, a receipt and a log, for less gas than `BlockHashProver` takes.
/// @dev It is fuzzed against that contract. The caller must have the header vouched for.
library Receipts {
    using Rlp for bytes;

    /// @dev A header starts with fields of fixed sizes: two hashes, an address, three roots and the bloom.
    uint256 private constant RECEIPTS_ROOT_START = 33 + 33 + 21 + 33 + 33;
    uint256 private constant BLOOM_START = RECEIPTS_ROOT_START + 33;
    uint256 private constant DIFFICULTY_START = BLOOM_START + 259;

    /// @dev The encoded sizes of an address and of a topic.
    uint256 private constant ADDRESS_SIZE = 21;
    uint256 private constant TOPIC_SIZE = 33;

    /// @dev Three fields of a header's RLP.
    // `next` gives an item and the rest, and only one of them is needed.
    // slither-disable-next-line unused-return
    function readHeader(bytes calldata header)
        internal
        pure
        returns (bytes32 receiptsRoot, uint256 number, uint256 timestamp)
    {
        bytes calldata rest = header.toItems();
        receiptsRoot = Rlp.toBytes32(rest[RECEIPTS_ROOT_START:BLOOM_START]);
        bytes calldata field;
        (, rest) = Rlp.next(rest[DIFFICULTY_START:]);
        (field, rest) = rest.next();
        number = field.toUint();
        (, rest) = rest.next(); // The gas limit.
        (, rest) = rest.next(); // The gas used.
        (field,) = rest.next();
        timestamp = field.toUint();
    }

    /// @dev The logs, end to end, of the receipt that `proof` shows under `receiptsRoot`.
    // `next` gives an item and the rest, and only one of them is needed.
    // slither-disable-next-line unused-return
    function provenLogs(bytes32 receiptsRoot, InclusionProof calldata proof) internal pure returns (bytes calldata) {
        uint256 index = proof.transactionIndex;
        bytes calldata rest = MerkleTrie.get(receiptsRoot, LibRLP.encode(index), proof.nodes);
        if (rest.length == 0) revert IBlockHashProver.NoSuchTransaction(index);
        // All but legacy receipts have their type before the list.
        if (!rest.isList()) rest = rest[1:];

        bytes calldata field;
        (field, rest) = rest.toItems().next();
        if (field[0] == 0x80) revert IBlockHashProver.TransactionFailed(index);
        (, rest) = rest.next(); // The cumulative gas.
        (, rest) = rest.next(); // The bloom.
        (field,) = rest.next();
        return field.toItems();
    }

    /// @dev A log's emitter, and its topics followed by its data.
    function readLog(bytes calldata log) internal pure returns (address emitter, bytes memory payload) {
        bytes calldata fields = log.toItems();
        emitter = Rlp.toAddress(fields[:ADDRESS_SIZE]);
        (bytes calldata topics, bytes calldata data) = Rlp.next(fields[ADDRESS_SIZE:]);
        (topics, data) = (topics.toItems(), data.toBytes());

        // A message has four topics, which are joined in one step.
        if (topics.length == 4 * TOPIC_SIZE) {
            return (emitter, bytes.concat(topics[1:33], topics[34:66], topics[67:99], topics[100:], data));
        }
        for (; topics.length != 0; topics = topics[TOPIC_SIZE:]) {
            payload = bytes.concat(payload, topics[1:TOPIC_SIZE]);
        }
        payload = bytes.concat(payload, data);
    }
}
