// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IAgglayerGER, IBaseAgglayerGER} from "./interfaces/IAgglayerGER.sol";
import {ExitTree} from "./internal/ExitTree.sol";

/// @title AgglayerGER
/// @notice The L1's root manager. See `IAgglayerGER`.
contract AgglayerGER is IAgglayerGER {
    using ExitTree for ExitTree.Tree;

    /// @inheritdoc IAgglayerGER
    address public immutable rollupManager;
    /// @inheritdoc IBaseAgglayerGER
    address public immutable bridgeAddress;

    /// @inheritdoc IBaseAgglayerGER
    bytes32 public lastRollupExitRoot;
    /// @inheritdoc IAgglayerGER
    bytes32 public lastMainnetExitRoot;
    /// @inheritdoc IBaseAgglayerGER
    mapping(bytes32 globalExitRoot => uint256) public globalExitRootMap;
    /// @inheritdoc IAgglayerGER
    mapping(uint32 leafCount => bytes32) public l1InfoRootMap;

    ExitTree.Tree private _infoTree;

    // A zero address gives its role to nobody.
    // slither-disable-next-line missing-zero-check
    constructor(address rollupManager_, address bridge) {
        (rollupManager, bridgeAddress) = (rollupManager_, bridge);
    }

    /// @inheritdoc IBaseAgglayerGER
    function updateExitRoot(bytes32 newRoot) external {
        if (msg.sender == bridgeAddress) lastMainnetExitRoot = newRoot;
        else if (msg.sender == rollupManager) lastRollupExitRoot = newRoot;
        else revert OnlyAllowedContracts();

        bytes32 globalExitRoot = getLastGlobalExitRoot();
        if (globalExitRootMap[globalExitRoot] != 0) return;
        uint256 lastBlockHash = uint256(blockhash(block.number - 1));
        globalExitRootMap[globalExitRoot] = lastBlockHash;

        // forge-lint: disable-next-line(unsafe-typecast)
        uint64 timestamp = uint64(block.timestamp);
        uint32 leafCount = _infoTree.append(getLeafValue(globalExitRoot, lastBlockHash, timestamp)) + 1;
        bytes32 infoRoot = _infoTree.root();
        l1InfoRootMap[leafCount] = infoRoot;
        emit UpdateL1InfoTree(lastMainnetExitRoot, lastRollupExitRoot);
        emit UpdateL1InfoTreeV2(infoRoot, leafCount, lastBlockHash, timestamp);
    }

    /// @inheritdoc IAgglayerGER
    function getRoot() external view returns (bytes32) {
        return _infoTree.root();
    }

    /// @inheritdoc IAgglayerGER
    function depositCount() external view returns (uint256) {
        return _infoTree.count;
    }

    /// @inheritdoc IAgglayerGER
    function getLastGlobalExitRoot() public view returns (bytes32) {
        return keccak256(abi.encode(lastMainnetExitRoot, lastRollupExitRoot));
    }

    /// @inheritdoc IAgglayerGER
    function getLeafValue(bytes32 globalExitRoot, uint256 lastBlockHash, uint64 timestamp)
        public
        pure
        returns (bytes32)
    {
        return keccak256(abi.encodePacked(globalExitRoot, lastBlockHash, timestamp));
    }
}
