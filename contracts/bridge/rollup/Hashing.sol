// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {OutputRootProof, WithdrawalTransaction} from "./Types.sol";

/// @title Hashing
/// @notice The hashes on which an L1, its L2 and their clients agree.
library Hashing {
    /// @notice The key of a withdrawal in the message passer and the portal.
    function hashWithdrawal(WithdrawalTransaction memory w) internal pure returns (bytes32) {
        return keccak256(abi.encode(w.nonce, w.sender, w.target, w.value, w.gasLimit, w.data));
    }

    /// @notice The output root that `proof` is the preimage of.
    function hashOutputRootProof(OutputRootProof memory proof) internal pure returns (bytes32) {
        return keccak256(abi.encode(proof));
    }

    /// @notice The source hash of the deposit that a log on L1 gives rise to.
    function hashDepositSource(bytes32 l1BlockHash, uint256 logIndex) internal pure returns (bytes32) {
        return keccak256(abi.encode(uint256(0), keccak256(abi.encode(l1BlockHash, logIndex))));
    }

    /// @notice The key in the message passer's storage trie under which a withdrawal is recorded.
    function withdrawalTrieKey(bytes32 withdrawalHash) internal pure returns (bytes32) {
        return keccak256(abi.encode(keccak256(abi.encode(withdrawalHash, uint256(0)))));
    }
}
