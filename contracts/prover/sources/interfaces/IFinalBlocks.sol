// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {IBlockHashSource} from "../../interfaces/IBlockHashSource.sol";

/// @title IFinalBlocks
/// @notice A source of one chain's block hashes that anyone may feed with evidence, and that has no owner. A block
/// proves once it is recorded. A freeze is for good: deploy another source.
interface IFinalBlocks is IBlockHashSource {
    /// @notice What evidence a source takes.
    enum Kind {
        SyncCommittee,
        OutputOracle,
        DisputeGame
    }

    /// @notice The block with this hash now proves.
    event BlockFinalized(bytes32 indexed blockHash);
    /// @notice The source has accepted two things that exclude each other, and vouches for nothing any more.
    event Frozen(bytes32 held, bytes32 offered);

    /// @notice The source knows only `sourceChainId`.
    error OtherChain(uint256 chainId, uint256 sourceChainId);
    /// @notice This source, or the one that it rests on, is frozen.
    error SourceFrozen();
    /// @notice The block is not recorded. Record it, or a descendant and then its ancestors.
    error NotFinal(bytes32 blockHash);
    /// @notice The header at `index` is not the parent of the one before it.
    error NotTheParent(uint256 index);
    /// @notice The headers are one and the same, or have different numbers.
    error NoConflict();

    /// @notice Records the parent of the last of `headers`. The first must be recorded, and each is followed by its parent.
    function recordAncestor(bytes[] calldata headers) external;

    /// @notice Freezes the source, given the headers of two recorded blocks with one number.
    function freeze(bytes calldata header, bytes calldata otherHeader) external;

    /// @notice Whether a block is recorded. That counts for nothing while the source is frozen.
    function isFinal(bytes32 blockHash) external view returns (bool);

    /// @notice The latest recorded block, or zero.
    function latestBlockHash() external view returns (bytes32);

    /// @notice The chain whose blocks it vouches for.
    function sourceChainId() external view returns (uint256);

    /// @notice What evidence it takes.
    function kind() external pure returns (Kind);
}
