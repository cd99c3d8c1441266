// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "solady/auth/Ownable.sol";
import {ECDSA} from "solady/utils/ECDSA.sol";

import {Predeploys} from "../interop/Predeploys.sol";
import {IL1Block} from "../interop/interfaces/IL1Block.sol";
import {Mmr} from "./Mmr.sol";
import {IHeaderOracle} from "./interfaces/IHeaderOracle.sol";
import {MmrProof} from "./interfaces/Proofs.sol";

/// @title HeaderOracle
/// @notice Block hashes of other chains, attested by M of N signers. See `IHeaderOracle`.
contract HeaderOracle is IHeaderOracle, Ownable {
    bytes32 private constant DOMAIN_SEPARATOR = keccak256(
        abi.encode(
            keccak256("EIP712Domain(string name,string version)"), keccak256("Crosstie HeaderOracle"), keccak256("1")
        )
    );
    bytes32 private constant BLOCK_TYPEHASH =
        keccak256("BlockAttestation(uint256 chainId,uint256 number,bytes32 blockHash)");
    bytes32 private constant HISTORY_TYPEHASH =
        keccak256("HistoryAttestation(uint256 chainId,uint256 firstBlock,uint256 elementsCount,bytes32 root)");

    uint256 private constant SIGNATURE_SIZE = 65;
    /// @dev Half the order of secp256k1.
    uint256 private constant MAX_S = 0x7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0;

    /// @inheritdoc IHeaderOracle
    uint256 public immutable l1ChainId;

    /// @inheritdoc IHeaderOracle
    bool public readsL1Block;

    /// @inheritdoc IHeaderOracle
    uint256 public epoch;

    /// @inheritdoc IHeaderOracle
    uint256 public threshold;

    address[] private _attesters;

    /// @dev The last epoch in which an account was an attester.
    mapping(address account => uint256 epoch) private _servedIn;

    /// @dev The epoch in which a chain froze, or zero while it is not frozen.
    mapping(uint256 chainId => uint256 epoch) internal _frozenIn;

    mapping(uint256 epoch => mapping(uint256 chainId => mapping(uint256 number => bytes32))) private _hashes;

    mapping(uint256 epoch => mapping(uint256 chainId => mapping(bytes32 range => bytes32))) private _roots;

    mapping(uint256 number => bytes32) private _l1Hashes;

    /// @param owner_ Who may replace the attesters, and so forge any proof. Must not be zero.
    /// @param l1ChainId_ The chain that L1Block follows on `l1BlockChains`.
    /// @param l1BlockChains Where L1Block may be believed. Anyone can run this init code on any chain, and on an L3
    /// or another network's L2 that predeploy holds the hashes of some other chain.
    constructor(
        address owner_,
        address[] memory attesters_,
        uint256 threshold_,
        uint256 l1ChainId_,
        uint256[] memory l1BlockChains
    ) {
        if (owner_ == address(0)) revert NewOwnerIsZeroAddress();
        _initializeOwner(owner_);
        _setAttesters(attesters_, threshold_);
        l1ChainId = l1ChainId_;
        for (uint256 i; i < l1BlockChains.length; ++i) {
            if (l1BlockChains[i] == block.chainid) readsL1Block = true;
        }
    }

    /// @notice Always reverts: with no owner, a leaked key would serve, and a freeze would last, for good.
    function renounceOwnership() public payable override {
        revert OwnerNeeded();
    }

    /// @inheritdoc IHeaderOracle
    function recordBlock(
        uint256 chainId,
        uint256 number,
        bytes32 blockHash,
        bytes calldata signatures,
        MmrProof calldata mmr
    ) public virtual returns (bool recorded) {
        bytes32 root = _authenticate(chainId, number, blockHash, signatures, mmr);
        if (root != 0 && !_keepRoot(chainId, mmr.firstBlock, mmr.elementsCount, root)) return false;
        if (_freezeOnConflict(chainId, _heldHash(chainId, number), blockHash)) return false;
        // A false record may be hidden by L1Block's value, and must not be overwritten unnoticed.
        if (_freezeOnConflict(chainId, _hashes[epoch][chainId][number], blockHash)) return false;

        _hashes[epoch][chainId][number] = blockHash;
        emit BlockRecorded(chainId, number, blockHash);
        return true;
    }

    /// @inheritdoc IHeaderOracle
    function recordHistory(
        uint256 chainId,
        uint256 firstBlock,
        uint256 elementsCount,
        bytes32 root,
        bytes calldata signatures
    ) external returns (bool recorded) {
        _checkClaim(chainId, root);
        _checkSignatures(_historyStruct(chainId, firstBlock, elementsCount, root), signatures);
        return _keepRoot(chainId, firstBlock, elementsCount, root);
    }

    /// @inheritdoc IHeaderOracle
    function recordL1Block() external returns (uint256 number, bytes32 blockHash) {
        (number, blockHash) = _readL1Block();
        if (blockHash == 0) revert NoL1Block();

        _freezeOnConflict(l1ChainId, _hashes[epoch][l1ChainId][number], blockHash);
        _l1Hashes[number] = blockHash;
        emit BlockRecorded(l1ChainId, number, blockHash);
    }

    /// @inheritdoc IHeaderOracle
    function setAttesters(address[] calldata attesters_, uint256 threshold_) external virtual onlyOwner {
        _setAttesters(attesters_, threshold_);
    }

    /// @inheritdoc IHeaderOracle
    function unfreeze(uint256 chainId) external onlyOwner {
        if (!frozen(chainId)) revert NotFrozen(chainId);
        // A chain's records cannot grow while it is frozen, so in a later epoch it has none.
        if (_frozenIn[chainId] == epoch) revert AttestersNotRotated();
        _frozenIn[chainId] = 0;
        emit Unfrozen(chainId);
    }

    /// @inheritdoc IHeaderOracle
    function checkBlock(
        uint256 chainId,
        uint256 number,
        bytes32 blockHash,
        bytes calldata signatures,
        MmrProof calldata mmr
    ) external view {
        bytes32 root = _authenticate(chainId, number, blockHash, signatures, mmr);
        if (root != 0) _revertOnConflict(_heldRoot(chainId, mmr.firstBlock, mmr.elementsCount), root);
        _revertOnConflict(_heldHash(chainId, number), blockHash);
    }

    /// @inheritdoc IHeaderOracle
    function blockHashOf(uint256 chainId, uint256 number) public view virtual returns (bytes32) {
        return frozen(chainId) ? bytes32(0) : _heldHash(chainId, number);
    }

    /// @inheritdoc IHeaderOracle
    function attesters() external view returns (address[] memory) {
        return _attesters;
    }

    /// @inheritdoc IHeaderOracle
    function frozen(uint256 chainId) public view virtual returns (bool) {
        return _frozenIn[chainId] != 0;
    }

    /// @inheritdoc IHeaderOracle
    function isAttester(address account) public view returns (bool) {
        return _servedIn[account] == epoch;
    }

    function _setAttesters(address[] memory attesters_, uint256 threshold_) internal {
        if (threshold_ == 0 || threshold_ > attesters_.length) revert InvalidThreshold(threshold_, attesters_.length);
        uint256 next = ++epoch;
        for (uint256 i; i < attesters_.length; ++i) {
            address attester = attesters_[i];
            if (attester == address(0) || isAttester(attester)) revert InvalidAttester(attester);
            _servedIn[attester] = next;
        }
        _attesters = attesters_;
        threshold = threshold_;
        emit AttestersSet(next, attesters_, threshold_);
    }

    function _keepRoot(uint256 chainId, uint256 firstBlock, uint256 count, bytes32 root) private returns (bool) {
        if (_freezeOnConflict(chainId, _heldRoot(chainId, firstBlock, count), root)) return false;
        _roots[epoch][chainId][_range(firstBlock, count)] = root;
        emit HistoryRecorded(chainId, firstBlock, count, root);
        return true;
    }

    function _freezeOnConflict(uint256 chainId, bytes32 held, bytes32 offered) private returns (bool) {
        if (!_conflict(held, offered)) return false;
        _frozenIn[chainId] = epoch;
        emit Frozen(chainId, held, offered);
        return true;
    }

    /// @dev Reverts unless signatures or records vouch for the block. Other records may still deny it.
    /// @return root The root through which they do, or zero if they name the block itself.
    function _authenticate(
        uint256 chainId,
        uint256 number,
        bytes32 blockHash,
        bytes calldata signatures,
        MmrProof calldata mmr
    ) internal view virtual returns (bytes32 root) {
        _checkClaim(chainId, blockHash);
        if (mmr.elementsCount == 0) {
            if (signatures.length == 0 && _heldHash(chainId, number) == blockHash) return 0;
            _checkSignatures(keccak256(abi.encode(BLOCK_TYPEHASH, chainId, number, blockHash)), signatures);
            return 0;
        }

        uint256 leaf;
        (root, leaf) = Mmr.climb(mmr, blockHash);
        if (mmr.firstBlock + leaf != number) revert WrongLeaf(number, mmr.firstBlock + leaf);
        if (signatures.length == 0 && _heldRoot(chainId, mmr.firstBlock, mmr.elementsCount) == root) return root;
        _checkSignatures(_historyStruct(chainId, mmr.firstBlock, mmr.elementsCount, root), signatures);
    }

    /// @dev Zero means "no record", so it must never be accepted as a hash.
    function _checkClaim(uint256 chainId, bytes32 claim) internal view virtual {
        if (frozen(chainId)) revert ChainFrozen(chainId);
        if (claim == 0) revert ZeroHash();
    }

    function _checkSignatures(bytes32 structHash, bytes calldata signatures) private view {
        if (signatures.length % SIGNATURE_SIZE != 0) revert InvalidSignaturesLength(signatures.length);
        uint256 count = signatures.length / SIGNATURE_SIZE;
        if (count < threshold) revert TooFewSignatures(count, threshold);

        bytes32 digest = keccak256(abi.encodePacked(hex"1901", DOMAIN_SEPARATOR, structHash));
        address previous;
        for (uint256 i; i < count; ++i) {
            bytes calldata signature = signatures[i * SIGNATURE_SIZE:][:SIGNATURE_SIZE];
            if (uint256(bytes32(signature[32:64])) > MAX_S) revert MalleableSignature(i);
            address signer = ECDSA.recoverCalldata(digest, signature);
            if (!isAttester(signer)) revert NotAttester(signer);
            if (signer <= previous) revert SignersNotAscending(previous, signer);
            previous = signer;
        }
    }

    /// @dev A hash from L1Block takes precedence over the attesters' record.
    function _heldHash(uint256 chainId, uint256 number) private view returns (bytes32) {
        if (chainId == l1ChainId) {
            if (_l1Hashes[number] != 0) return _l1Hashes[number];
            (uint256 latest, bytes32 latestHash) = _readL1Block();
            if (latest == number && latestHash != 0) return latestHash;
        }
        return _hashes[epoch][chainId][number];
    }

    function _heldRoot(uint256 chainId, uint256 firstBlock, uint256 count) private view returns (bytes32) {
        return _roots[epoch][chainId][_range(firstBlock, count)];
    }

    /// @dev Zeros where there is no L1Block to read: one init code serves OP chains and others alike.
    function _readL1Block() private view returns (uint256 number, bytes32 blockHash) {
        if (!readsL1Block || Predeploys.L1_BLOCK.code.length == 0) return (0, 0);
        return (IL1Block(Predeploys.L1_BLOCK).number(), IL1Block(Predeploys.L1_BLOCK).hash());
    }

    function _revertOnConflict(bytes32 held, bytes32 offered) private pure {
        if (_conflict(held, offered)) revert ConflictingAttestation(held, offered);
    }

    function _conflict(bytes32 held, bytes32 offered) private pure returns (bool) {
        return held != 0 && held != offered;
    }

    function _range(uint256 firstBlock, uint256 count) private pure returns (bytes32) {
        return keccak256(abi.encode(firstBlock, count));
    }

    function _historyStruct(uint256 chainId, uint256 firstBlock, uint256 count, bytes32 root)
        private
        pure
        returns (bytes32)
    {
        return keccak256(abi.encode(HISTORY_TYPEHASH, chainId, firstBlock, count, root));
    }
}
