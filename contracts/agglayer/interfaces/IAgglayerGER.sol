// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title IBaseAgglayerGER
/// @notice What the root managers of the L1 and the L2s share. A global exit root is the hash of the L1's exit root
/// and the root over all rollups' exit roots.
interface IBaseAgglayerGER {
    /// @notice The caller may not report an exit root.
    error OnlyAllowedContracts();

    /// @notice Reports an exit root. For the bridge, and on the L1 also for the rollup manager.
    function updateExitRoot(bytes32 newRoot) external;

    /// @notice Not zero if claims may use this root: the previous block's hash on the L1, and a timestamp on an L2.
    function globalExitRootMap(bytes32 globalExitRoot) external view returns (uint256);

    /// @notice On the L1 the root over all rollups, and on an L2 its own exit root, as last reported.
    function lastRollupExitRoot() external view returns (bytes32);

    /// @notice This network's bridge.
    function bridgeAddress() external view returns (address);
}

/// @title IAgglayerGER
/// @notice The L1's root manager, which makes the global exit roots and lists them in the L1 info tree.
interface IAgglayerGER is IBaseAgglayerGER {
    /// @notice These two roots make a new global exit root.
    event UpdateL1InfoTree(bytes32 indexed mainnetExitRoot, bytes32 indexed rollupExitRoot);
    /// @notice The info tree after that root's leaf, and the rest of the leaf.
    event UpdateL1InfoTreeV2(
        bytes32 currentL1InfoRoot, uint32 indexed leafCount, uint256 blockhash, uint64 minTimestamp
    );

    /// @notice The contract that reports the root over all rollups.
    function rollupManager() external view returns (address);

    /// @notice The L1's exit root, as last reported.
    function lastMainnetExitRoot() external view returns (bytes32);

    /// @notice The hash of the two latest roots.
    function getLastGlobalExitRoot() external view returns (bytes32);

    /// @notice The info tree's root when it had this many leaves.
    function l1InfoRootMap(uint32 leafCount) external view returns (bytes32);

    /// @notice The info tree's root.
    function getRoot() external view returns (bytes32);

    /// @notice How many leaves the info tree has.
    function depositCount() external view returns (uint256);

    /// @notice The hash of an info leaf.
    function getLeafValue(bytes32 globalExitRoot, uint256 lastBlockHash, uint64 timestamp)
        external
        pure
        returns (bytes32);
}

/// @title IAgglayerGERL2
/// @notice An L2's root manager, to which one trusted account copies the L1's global exit roots.
interface IAgglayerGERL2 is IBaseAgglayerGER {
    /// @notice A root was inserted.
    event UpdateHashChainValue(bytes32 indexed newGlobalExitRoot, bytes32 indexed newHashChainValue);

    /// @notice The caller is not the updater.
    error OnlyGlobalExitRootUpdater();
    /// @notice The root has been inserted before.
    error GlobalExitRootAlreadySet();

    /// @notice Lets claims use a root. Only for the updater.
    function insertGlobalExitRoot(bytes32 root) external;

    /// @notice Who inserts roots, and so could claim anything from this network's bridge.
    function globalExitRootUpdater() external view returns (address);

    /// @notice A running hash of the inserted roots.
    function insertedGERHashChain() external view returns (bytes32);
}
