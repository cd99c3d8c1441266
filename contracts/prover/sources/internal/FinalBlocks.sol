// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Rlp} from "../../../bridge/trie/Rlp.sol";
import {IBlockHashSource} from "../../interfaces/IBlockHashSource.sol";
import {MmrProof} from "../../interfaces/Proofs.sol";
import {IFinalBlocks} from "../interfaces/IFinalBlocks.sol";
import {State} from "./State.sol";

/// @title FinalBlocks
/// @notice The record of blocks that all sources without attesters keep. See `IFinalBlocks`.
abstract contract FinalBlocks is IFinalBlocks {
    using Rlp for bytes;

    /// @dev One slot, which every update reads.
    /// @param height The slot or the number of the latest recorded block.
    /// @param tag The start of a hash that tells that block from another of its height.
    struct Head {
        bool isFrozen;
        uint64 height;
        bytes23 tag;
    }

    /// @inheritdoc IFinalBlocks
    uint256 public immutable sourceChainId;

    Head internal _head;

    /// @inheritdoc IFinalBlocks
    bytes32 public latestBlockHash;

    /// @inheritdoc IFinalBlocks
    mapping(bytes32 blockHash => bool) public isFinal;

    constructor(uint256 sourceChainId_) {
        sourceChainId = sourceChainId_;
    }

    /// @inheritdoc IFinalBlocks
    function recordAncestor(bytes[] calldata headers) external {
        bytes32 hash = keccak256(headers[0]);
        _checkFinal(hash);
        for (uint256 i; i < headers.length; ++i) {
            if (keccak256(headers[i]) != hash) revert NotTheParent(i);
            // `next` gives an item and the rest, and only one of them is needed.
            // slither-disable-next-line unused-return
            (bytes calldata parentHash,) = headers[i].toItems().next();
            hash = parentHash.toBytes32();
        }
        isFinal[hash] = true;
        emit BlockFinalized(hash);
    }

    /// @inheritdoc IFinalBlocks
    function freeze(bytes calldata header, bytes calldata otherHeader) external {
        (bytes32 hash, bytes32 otherHash) = (keccak256(header), keccak256(otherHeader));
        _checkFinal(hash);
        _checkFinal(otherHash);
        if (hash == otherHash || header.itemAt(State.NUMBER).toUint() != otherHeader.itemAt(State.NUMBER).toUint()) {
            revert NoConflict();
        }
        _freeze(hash, otherHash);
    }

    /// @inheritdoc IBlockHashSource
    function checkBlock(uint256 chainId, uint256, bytes32 blockHash, bytes calldata, MmrProof calldata) external view {
        if (chainId != sourceChainId) revert OtherChain(chainId, sourceChainId);
        if (frozen(chainId)) revert SourceFrozen();
        _checkFinal(blockHash);
    }

    /// @inheritdoc IBlockHashSource
    function frozen(uint256) public view virtual returns (bool) {
        return _head.isFrozen;
    }

    /// @dev Records a block, or freezes if the latest one has its height and another `identity`.
    function _record(bytes32 blockHash, uint64 height, bytes32 identity) internal {
        Head memory head = _head;
        // 184 bits are too many for a second preimage.
        // forge-lint: disable-next-line(unsafe-typecast)
        bytes23 tag = bytes23(identity);
        if (height > head.height || head.tag == 0) {
            _head = Head({isFrozen: head.isFrozen, height: height, tag: tag});
            latestBlockHash = blockHash;
        } else if (height == head.height && tag != head.tag) {
            return _freeze(head.tag, identity);
        }
        isFinal[blockHash] = true;
        emit BlockFinalized(blockHash);
    }

    function _freeze(bytes32 held, bytes32 offered) internal {
        _head.isFrozen = true;
        emit Frozen(held, offered);
    }

    function _checkFinal(bytes32 blockHash) private view {
        if (!isFinal[blockHash]) revert NotFinal(blockHash);
    }
}
