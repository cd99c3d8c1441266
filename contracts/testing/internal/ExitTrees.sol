// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {SafeCastLib} from "solady/utils/SafeCastLib.sol";

import {AgglayerClaim, AgglayerLeaf} from "../AgglayerTypes.sol";
import {Unmetered, VM, actAs, refuse} from "./Forge.sol";
import {IExitTrees} from "./IExitTrees.sol";

/// @title ExitTrees
/// @notice See `IExitTrees`.
/// @dev It shares no code with the bridge's tree, so that each checks the other.
contract ExitTrees is IExitTrees, Unmetered {
    uint256 private constant CALL_GAS = 30_000_000;

    uint256[] private _chains;
    mapping(uint256 network => AgglayerLeaf[]) private _leaves;
    mapping(uint256 network => bytes32[]) private _hashes;
    bytes32 private _rollupExitRoot;

    /// @inheritdoc IExitTrees
    mapping(uint256 network => bytes32) public rootOf;

    /// @inheritdoc IExitTrees
    function join(uint256 chainId) external unmetered returns (uint32 network) {
        network = SafeCastLib.toUint32(_chains.length);
        _chains.push(chainId);
    }

    /// @inheritdoc IExitTrees
    function append(uint256 network, AgglayerLeaf memory leaf) external unmetered returns (bytes32 root) {
        _leaves[network].push(leaf);
        _hashes[network].push(
            keccak256(
                abi.encodePacked(
                    leaf.leafType,
                    leaf.originNetwork,
                    leaf.originAddress,
                    leaf.destinationNetwork,
                    leaf.destinationAddress,
                    leaf.amount,
                    keccak256(leaf.metadata)
                )
            )
        );
        (root,) = _prove(_hashes[network], 0);
        rootOf[network] = root;
    }

    /// @inheritdoc IExitTrees
    function setRollupExitRoot(bytes32 root) external unmetered {
        _rollupExitRoot = root;
    }

    /// @inheritdoc IExitTrees
    function claimOf(uint256 network, uint256 index) external unmetered returns (AgglayerClaim memory claim) {
        AgglayerLeaf memory leaf = leafOf(network, index);
        (claim.originNetwork, claim.originAddress) = (leaf.originNetwork, leaf.originAddress);
        (claim.destinationNetwork, claim.destinationAddress) = (leaf.destinationNetwork, leaf.destinationAddress);
        (claim.amount, claim.metadata) = (leaf.amount, leaf.metadata);
        (claim.mainnetExitRoot, claim.rollupExitRoot) = (rootOf[0], _rollupExitRoot);
        (, claim.localProof) = _prove(_hashes[network], index);
        claim.globalIndex = (network == 0 ? 2 ** 64 : (network - 1) << 32) + index;
        if (network == 0) return claim;

        bytes32[] memory roots = new bytes32[](_chains.length - 1);
        for (uint256 i; i < roots.length; ++i) {
            roots[i] = rootOf[i + 1];
        }
        (, claim.rollupProof) = _prove(roots, network - 1);
    }

    /// @inheritdoc IExitTrees
    function callAs(address sender, address target, bytes calldata data)
        external
        returns (bool success, bytes memory output)
    {
        actAs(sender);
        (success, output) = target.call{gas: CALL_GAS}(data);
        VM.stopPrank();
    }

    /// @inheritdoc IExitTrees
    function chains() external view returns (uint256[] memory) {
        return _chains;
    }

    /// @inheritdoc IExitTrees
    function countOf(uint256 network) external view returns (uint256) {
        return _leaves[network].length;
    }

    /// @inheritdoc IExitTrees
    function leafOf(uint256 network, uint256 index) public view returns (AgglayerLeaf memory) {
        if (index >= _leaves[network].length) refuse("that chain's exit tree has no such leaf");
        return _leaves[network][index];
    }

    function _prove(bytes32[] memory nodes, uint256 index) private pure returns (bytes32, bytes32[32] memory siblings) {
        uint256 width = nodes.length;
        bytes32 empty;
        for (uint256 height; height < 32; ++height) {
            siblings[height] = (index ^ 1) < width ? nodes[index ^ 1] : empty;
            for (uint256 i; i < width; i += 2) {
                nodes[i / 2] = keccak256(abi.encode(nodes[i], i + 1 < width ? nodes[i + 1] : empty));
            }
            (index, width, empty) = (index / 2, (width + 1) / 2, keccak256(abi.encode(empty, empty)));
        }
        return (nodes[0], siblings);
    }
}
