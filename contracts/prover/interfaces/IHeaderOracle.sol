// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {MmrProof} from "./Proofs.sol";

/// @title IHeaderOracle
/// @notice Knows the block hashes of other chains, on the word of M of N attesters.
/// @dev Attesters sign, under `EIP712Domain(string name,string version)` = ("Crosstie HeaderOracle", "1"), either
/// `BlockAttestation(uint256 chainId,uint256 number,bytes32 blockHash)` or
/// `HistoryAttestation(uint256 chainId,uint256 firstBlock,uint256 elementsCount,bytes32 root)`. The domain names no
/// chain or contract: an attestation states a fact, serves every destination and never expires.
/// Safety: the owner is honest, and fewer than `threshold` attesters ever sign a block that is not final. Where
/// `readsL1Block` holds, the L1Block predeploy follows the chain `l1ChainId`.
/// Liveness: `threshold` attesters sign, and the source chain is not frozen.
interface IHeaderOracle {
    /// @notice From `epoch` on, these attesters count, and nothing that earlier ones had recorded does.
    event AttestersSet(uint256 indexed epoch, address[] attesters, uint256 threshold);
    /// @notice This block now needs no signatures.
    event BlockRecorded(uint256 indexed chainId, uint256 indexed number, bytes32 blockHash);
    /// @notice The blocks under this root now need no signatures.
    event HistoryRecorded(uint256 indexed chainId, uint256 firstBlock, uint256 elementsCount, bytes32 root);
    /// @notice Two hashes were vouched for as the same block, or two roots as the same range.
    event Frozen(uint256 indexed chainId, bytes32 held, bytes32 offered);
    /// @notice The chain's blocks prove again.
    event Unfrozen(uint256 indexed chainId);

    /// @notice The threshold must be from 1 to the number of attesters.
    error InvalidThreshold(uint256 threshold, uint256 attesters);
    /// @notice An attester is the zero address, or is listed twice.
    error InvalidAttester(address attester);
    /// @notice Signatures take 65 bytes each.
    error InvalidSignaturesLength(uint256 length);
    /// @notice Too few attesters signed. With none, the oracle does not hold this hash or root.
    error TooFewSignatures(uint256 count, uint256 threshold);
    /// @notice The signature at `index` has its `s` in the upper half of the curve's order.
    error MalleableSignature(uint256 index);
    /// @notice Signatures must be by ascending signer address, one for each signer.
    error SignersNotAscending(address previous, address signer);
    /// @notice A signature is by someone else, or over something else.
    error NotAttester(address signer);
    /// @notice Zero is no block's hash and no range's root.
    error ZeroHash();
    /// @notice The leaf stands for another block than `number`.
    error WrongLeaf(uint256 number, uint256 leafNumber);
    /// @notice The oracle holds something else. Recording the attestation freezes the chain.
    error ConflictingAttestation(bytes32 held, bytes32 offered);
    /// @notice Nothing of this chain proves until the owner has replaced the attesters and unfrozen it.
    error ChainFrozen(uint256 chainId);
    /// @notice The chain is not frozen.
    error NotFrozen(uint256 chainId);
    /// @notice The attesters who froze the chain are still in office: call `setAttesters` first.
    error AttestersNotRotated();
    /// @notice Ownership can be transferred, but not renounced.
    error OwnerNeeded();
    /// @notice This chain's L1Block is not believed, is missing or holds no hash.
    error NoL1Block();

    /// @notice Checks as `checkBlock` does, and keeps the hash, and the root if there is one, for this epoch.
    /// @dev Ranges of different extent conflict through a block that they disagree on: record it from each.
    /// @return recorded False if it conflicts with what is held, which freezes the chain and does not revert.
    function recordBlock(
        uint256 chainId,
        uint256 number,
        bytes32 blockHash,
        bytes calldata signatures,
        MmrProof calldata mmr
    ) external returns (bool recorded);

    /// @notice Keeps an attested root for this epoch.
    /// @return recorded False if the range has another root, which freezes the chain and does not revert.
    function recordHistory(
        uint256 chainId,
        uint256 firstBlock,
        uint256 elementsCount,
        bytes32 root,
        bytes calldata signatures
    ) external returns (bool recorded);

    /// @notice Keeps for good the hash that L1Block has now, and will soon replace.
    /// @dev If the attesters had another one recorded for that block, this also freezes L1.
    function recordL1Block() external returns (uint256 number, bytes32 blockHash);

    /// @notice Replaces the attesters and starts an epoch. For the owner only.
    /// @dev All attested records lapse, or a lie would outlive those who told it. Signatures of attesters who stay are
    /// still good, hashes from L1Block are kept, and frozen chains stay frozen.
    function setAttesters(address[] calldata attesters_, uint256 threshold_) external;

    /// @notice Lets a frozen chain prove again. For the owner only, and only in a later epoch than it froze in.
    /// @dev The false attestation is good again if `threshold` of its signers are still attesters.
    function unfreeze(uint256 chainId) external;

    /// @notice Reverts unless `blockHash` is vouched for as block `number` of `chainId`, and nothing held denies it.
    /// @param signatures 65-byte `r, s, v` signatures end to end, by ascending signer address, over the block or, if
    /// `mmr` has elements, over its root. Empty if the oracle holds that hash or root, or L1Block has the hash.
    function checkBlock(
        uint256 chainId,
        uint256 number,
        bytes32 blockHash,
        bytes calldata signatures,
        MmrProof calldata mmr
    ) external view;

    /// @notice The hash that proves without signatures, or zero. Always zero for a frozen chain.
    function blockHashOf(uint256 chainId, uint256 number) external view returns (bytes32);
    /// @notice Whether conflicting attestations have stopped all proofs of `chainId`.
    function frozen(uint256 chainId) external view returns (bool);
    /// @notice Whether `account` is an attester now.
    function isAttester(address account) external view returns (bool);
    /// @notice The attesters, in the order in which they were given.
    function attesters() external view returns (address[] memory);
    /// @notice How many attesters must sign.
    function threshold() external view returns (uint256);
    /// @notice How many sets of attesters there have been, this one included.
    function epoch() external view returns (uint256);
    /// @notice The chain whose hashes L1Block holds, where it is read.
    function l1ChainId() external view returns (uint256);
    /// @notice Whether this chain is one of those on which L1Block is believed.
    function readsL1Block() external view returns (bool);
}
