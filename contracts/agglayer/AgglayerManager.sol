// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IBaseAgglayerGER} from "./interfaces/IAgglayerGER.sol";
import {IAgglayerManager} from "./interfaces/IAgglayerManager.sol";
import {ExitTree} from "./internal/ExitTree.sol";

/// @title AgglayerManager
/// @notice A rollup manager for development only. See `IAgglayerManager`.
/// @dev It checks no proof, so its aggregator can take everything that any bridge holds.
contract AgglayerManager is IAgglayerManager {
    /// @inheritdoc IAgglayerManager
    address public immutable aggregator;

    /// @inheritdoc IAgglayerManager
    address public globalExitRootManager;
    /// @inheritdoc IAgglayerManager
    uint32 public rollupCount;
    /// @inheritdoc IAgglayerManager
    mapping(uint64 chainID => uint32) public chainIDToRollupID;
    /// @inheritdoc IAgglayerManager
    mapping(uint32 rollupID => bytes32) public lastLocalExitRoot;

    modifier onlyAggregator() {
        if (msg.sender != aggregator) revert OnlyAggregator();
        _;
    }

    // A zero address gives its role to nobody.
    // slither-disable-next-line missing-zero-check
    constructor(address aggregator_) {
        aggregator = aggregator_;
    }

    /// @inheritdoc IAgglayerManager
    function initialize(address globalExitRootManager_) external onlyAggregator {
        if (globalExitRootManager != address(0)) revert AlreadyInitialized();
        if (globalExitRootManager_ == address(0)) revert InvalidZeroAddress();
        globalExitRootManager = globalExitRootManager_;
    }

    /// @inheritdoc IAgglayerManager
    function addRollup(uint64 chainID) external onlyAggregator returns (uint32 rollupID) {
        if (chainIDToRollupID[chainID] != 0) revert ChainIDAlreadyExist();
        rollupID = ++rollupCount;
        chainIDToRollupID[chainID] = rollupID;
        emit RollupAdded(rollupID, chainID);
    }

    /// @inheritdoc IAgglayerManager
    // The root manager calls nobody.
    // slither-disable-next-line reentrancy-events
    function verifyPessimisticTrustedAggregator(
        uint32 rollupID,
        uint32,
        bytes32 newLocalExitRoot,
        bytes32,
        bytes calldata,
        bytes calldata
    ) external onlyAggregator {
        if (globalExitRootManager == address(0)) revert NotInitialized();
        if (rollupID == 0 || rollupID > rollupCount) revert RollupMustExist();
        lastLocalExitRoot[rollupID] = newLocalExitRoot;
        IBaseAgglayerGER(globalExitRootManager).updateExitRoot(getRollupExitRoot());
        emit VerifyBatchesTrustedAggregator(rollupID, 0, 0, newLocalExitRoot, msg.sender);
    }

    /// @inheritdoc IAgglayerManager
    function publishCertificate(uint32 rollupID, bytes calldata data) external onlyAggregator {
        emit CertificatePublished(rollupID, data);
    }

    /// @inheritdoc IAgglayerManager
    function getRollupExitRoot() public view returns (bytes32) {
        uint32 count = rollupCount;
        if (count == 0) return 0;
        bytes32[] memory leaves = new bytes32[](count);
        for (uint32 i; i < count; ++i) {
            leaves[i] = lastLocalExitRoot[i + 1];
        }
        return ExitTree.fold(leaves);
    }
}
