// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title ICrossL2Prover
/// @notice Says that a contract on some chain emitted a log. Each prover has its own proof format and its own trust.
/// @dev Safety is shared with the caller, who must check the chain, the emitter, the first topic and `topics.length`.
/// A proof is good on every chain and for ever, and one log has many proofs: detect a replay by the log's content or
/// identity, never by a hash of the proof. Liveness needs someone to fetch a proof and submit it.
interface ICrossL2Prover {
    /// @notice Returns the log that `proof` proves, or reverts.
    /// @return chainId The chain on which it was emitted.
    /// @return emittingContract The contract that emitted it.
    /// @return topics Its 32-byte topics, end to end.
    /// @return unindexedData Its data.
    function validateEvent(bytes calldata proof)
        external
        view
        returns (uint32 chainId, address emittingContract, bytes memory topics, bytes memory unindexedData);
}
