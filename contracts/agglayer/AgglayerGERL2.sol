// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IAgglayerGERL2, IBaseAgglayerGER} from "./interfaces/IAgglayerGER.sol";

/// @title AgglayerGERL2
/// @notice An L2's root manager. See `IAgglayerGERL2`.
contract AgglayerGERL2 is IAgglayerGERL2 {
    /// @inheritdoc IBaseAgglayerGER
    address public immutable bridgeAddress;
    /// @inheritdoc IAgglayerGERL2
    address public immutable globalExitRootUpdater;

    /// @inheritdoc IBaseAgglayerGER
    mapping(bytes32 globalExitRoot => uint256) public globalExitRootMap;
    /// @inheritdoc IBaseAgglayerGER
    bytes32 public lastRollupExitRoot;
    /// @inheritdoc IAgglayerGERL2
    bytes32 public insertedGERHashChain;

    // A zero address gives its role to nobody.
    // slither-disable-next-line missing-zero-check
    constructor(address bridge, address globalExitRootUpdater_) {
        (bridgeAddress, globalExitRootUpdater) = (bridge, globalExitRootUpdater_);
    }

    /// @inheritdoc IBaseAgglayerGER
    function updateExitRoot(bytes32 newRoot) external {
        if (msg.sender != bridgeAddress) revert OnlyAllowedContracts();
        lastRollupExitRoot = newRoot;
    }

    /// @inheritdoc IAgglayerGERL2
    function insertGlobalExitRoot(bytes32 root) external {
        if (msg.sender != globalExitRootUpdater) revert OnlyGlobalExitRootUpdater();
        // The time only marks the root as known.
        // slither-disable-next-line timestamp
        if (globalExitRootMap[root] != 0) revert GlobalExitRootAlreadySet();
        globalExitRootMap[root] = block.timestamp;
        insertedGERHashChain = keccak256(abi.encode(insertedGERHashChain, root));
        emit UpdateHashChainValue(root, insertedGERHashChain);
    }
}
