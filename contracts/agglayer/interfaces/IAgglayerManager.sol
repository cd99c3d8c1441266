// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title IAgglayerManager
/// @notice Holds each rollup's settled exit root on the L1. A rollup's id is its network id.
interface IAgglayerManager {
    /// @notice A rollup got its id.
    event RollupAdded(uint32 indexed rollupID, uint64 chainID);
    /// @notice A rollup settled at `exitRoot`. `numBatch` and `stateRoot` are always zero.
    event VerifyBatchesTrustedAggregator(
        uint32 indexed rollupID, uint64 numBatch, bytes32 stateRoot, bytes32 exitRoot, address indexed aggregator
    );
    /// @notice The aggregator published data from which a rollup's leaves can be rebuilt.
    event CertificatePublished(uint32 indexed rollupID, bytes data);

    /// @notice The caller is not the aggregator.
    error OnlyAggregator();
    /// @notice The root manager is set already.
    error AlreadyInitialized();
    /// @notice The root manager is not set yet.
    error NotInitialized();
    /// @notice The root manager is the zero address.
    error InvalidZeroAddress();
    /// @notice The chain is a rollup already.
    error ChainIDAlreadyExist();
    /// @notice No rollup has this id.
    error RollupMustExist();

    /// @notice Names the L1's root manager. Once, and only for the aggregator.
    function initialize(address globalExitRootManager) external;

    /// @notice Gives a chain the next id, from 1. Only for the aggregator.
    function addRollup(uint64 chainID) external returns (uint32 rollupID);

    /// @notice Settles a rollup at `newLocalExitRoot`. Only for the aggregator. The later arguments and
    /// `l1InfoTreeLeafCount` are not checked.
    function verifyPessimisticTrustedAggregator(
        uint32 rollupID,
        uint32 l1InfoTreeLeafCount,
        bytes32 newLocalExitRoot,
        bytes32 newPessimisticRoot,
        bytes calldata proof,
        bytes calldata aggchainData
    ) external;

    /// @notice Emits `CertificatePublished`, and changes nothing. Only for the aggregator.
    function publishCertificate(uint32 rollupID, bytes calldata data) external;

    /// @notice The root of the tree whose leaf `r` is the exit root of rollup `r + 1`. Zero if there is no rollup.
    function getRollupExitRoot() external view returns (bytes32);

    /// @notice A rollup's settled exit root. Zero before it first settles.
    function lastLocalExitRoot(uint32 rollupID) external view returns (bytes32);

    /// @notice How many rollups there are.
    function rollupCount() external view returns (uint32);

    /// @notice A chain's rollup id, or zero.
    function chainIDToRollupID(uint64 chainID) external view returns (uint32);

    /// @notice The account whose word settles a rollup.
    function aggregator() external view returns (address);

    /// @notice The L1's root manager.
    function globalExitRootManager() external view returns (address);
}
