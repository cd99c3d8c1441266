// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ProvenAccount, ProvenHeader, ProvenLog} from "./Facts.sol";
import {ICrossL2Prover} from "./ICrossL2Prover.sol";
import {InclusionProof} from "./Proofs.sol";

/// @title IBlockHashProver
/// @notice Proves logs, transactions, accounts and storage of other chains from their block hashes.
/// @dev Safety: the oracle's, and the source chain has Ethereum's header and tries. A proof chooses its own chain,
/// block and subject, so a caller must check those in the result. One fact has many proofs: never use a proof's hash as
/// an identity. Liveness: the oracle's, and the proof fits in a transaction.
interface IBlockHashProver is ICrossL2Prover {
    /// @notice `target` has handled this log.
    event MessageExecuted(
        address indexed target, uint256 indexed chainId, uint256 blockNumber, uint256 transactionIndex, uint256 position
    );

    /// @notice The proof is shorter than the fixed part of its encoding.
    error ProofTooShort(uint256 length, uint256 minimum);
    /// @notice The chain id does not fit this function's 32 bits. `validateLogs` takes any.
    error ChainIdTooLarge(uint256 chainId);
    /// @notice The block is proven to have no transaction at this index.
    error NoSuchTransaction(uint256 transactionIndex);
    /// @notice The transaction failed, so it has no logs.
    error TransactionFailed(uint256 transactionIndex);
    /// @notice The receipt has only `count` logs.
    error NoSuchLog(uint256 position, uint256 count);
    /// @notice `target` has handled this log before.
    error AlreadyExecuted(address target);
    /// @notice `target` has no code, or did not answer as an `IProvenEventHandler` does.
    error NotAHandler(address target);

    /// @notice Hands a log to `target`'s `handleProvenEvent`, once for each log and target. Passes on its revert.
    /// @dev A log is known by its place, not by its block's hash. Should attesters sign both sides of a reorg, a place
    /// is still delivered only once, whichever log is there, and a log that has moved counts as a new one.
    /// @param proof As for `validateEvent`.
    function executeMessage(bytes calldata proof, address target) external;

    /// @notice Proves a log, with the signature that CrossL2ProverV2 has.
    /// @param proof `abi.encode(InclusionProof receipt, uint256 positionInReceipt)`.
    function validateEvent(bytes calldata proof)
        external
        view
        returns (uint32 chainId, address emittingContract, bytes memory topics, bytes memory unindexedData);

    /// @notice Proves the logs at `positions` of one receipt. Ascending positions cost least.
    function validateLogs(InclusionProof calldata proof, uint256[] calldata positions)
        external
        view
        returns (ProvenLog[] memory logs);

    /// @notice Proves a header.
    /// @param proof `abi.encode(HeaderProof)`.
    function validateSrcHeader(bytes calldata proof) external view returns (ProvenHeader memory header);

    /// @notice Proves an account, or that there is none.
    /// @param proof `abi.encode(HeaderProof, address account, bytes[] nodes)`.
    function validateAccount(bytes calldata proof) external view returns (ProvenAccount memory account);

    /// @notice Proves a slot's value at the end of a block: zero if the slot or the whole account is absent.
    /// @param proof `abi.encode(HeaderProof, address account, bytes[] accountNodes, bytes32 slot, bytes[] storageNodes)`.
    function validateStorage(bytes calldata proof)
        external
        view
        returns (uint256 chainId, uint256 blockNumber, address account, bytes32 slot, bytes32 value);

    /// @notice Proves that a transaction is in a block, though not that it succeeded.
    /// @param proof `abi.encode(InclusionProof)`.
    /// @return chainId The block's chain.
    /// @return blockNumber The block.
    /// @return transactionIndex The transaction's place in it.
    /// @return transaction Its EIP-2718 encoding, whose keccak256 is its hash.
    function validateTransaction(bytes calldata proof)
        external
        view
        returns (uint256 chainId, uint256 blockNumber, uint256 transactionIndex, bytes memory transaction);

    /// @notice Whether `executeMessage` has handed this log to `target`.
    function executed(address target, uint256 chainId, uint256 blockNumber, uint256 transactionIndex, uint256 position)
        external
        view
        returns (bool);

    /// @notice The `IHeaderOracle` that vouches for block hashes.
    function oracle() external view returns (address);

    /// @notice The identity of the log that a proof for `validateEvent` names, as CrossL2ProverV2 gives it. This
    /// verifies nothing, and reverts on a number that does not fit.
    function inspectLogIdentifier(bytes calldata proof)
        external
        pure
        returns (uint32 srcChain, uint64 blockNumber, uint32 receiptIndex, uint32 logIndex);
}
