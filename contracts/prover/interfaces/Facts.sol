// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @notice The fields that the headers of all EVM chains share, and that proofs rest on.
struct ProvenHeader {
    uint256 chainId;
    uint256 number;
    uint256 timestamp;
    bytes32 hash;
    bytes32 parentHash;
    bytes32 stateRoot;
    bytes32 transactionsRoot;
    bytes32 receiptsRoot;
}

/// @notice A log. Its identity is `chainId`, `blockNumber`, `transactionIndex` and `position`.
/// @param position Its place among the logs of its receipt, from 0.
/// @param topics Its topics, end to end.
struct ProvenLog {
    uint256 chainId;
    uint256 blockNumber;
    uint256 timestamp;
    uint256 transactionIndex;
    uint256 position;
    address emitter;
    bytes topics;
    bytes data;
}

/// @notice An account at the end of a block. One that does not exist has no nonce or balance, the root of the empty
/// trie, and a zero `codeHash`, as `EXTCODEHASH` gives.
struct ProvenAccount {
    uint256 chainId;
    uint256 blockNumber;
    address account;
    bool exists;
    uint256 nonce;
    uint256 balance;
    bytes32 storageRoot;
    bytes32 codeHash;
}
