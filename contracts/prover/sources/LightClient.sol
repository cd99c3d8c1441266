// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Absentee, Fork, LightHeader, SyncAggregate, Update} from "./interfaces/Beacon.sol";
import {IFinalBlocks} from "./interfaces/IFinalBlocks.sol";
import {ILightClient} from "./interfaces/ILightClient.sol";
import {Bls} from "./internal/Bls.sol";
import {FinalBlocks} from "./internal/FinalBlocks.sol";
import {Ssz} from "./internal/Ssz.sol";

/// @title LightClient
/// @notice Follows Ethereum's sync committees from a checkpoint. See `ILightClient`.
/// @dev It stores only the root of each committee. An update brings the sum of the signers' keys, and the absentees with
/// their proofs: together they must add up to the aggregate key under that root.
contract LightClient is ILightClient, FinalBlocks {
    uint256 private constant SECONDS_PER_SLOT = 12;
    uint256 private constant SLOTS_PER_EPOCH = 32;
    uint256 private constant SLOTS_PER_PERIOD = 8192;
    uint256 private constant COMMITTEE_SIZE = 512;
    /// @dev Two thirds of the committee, 342, must sign.
    uint256 private constant MAX_ABSENTEES = 170;
    bytes32 private constant DOMAIN_SYNC_COMMITTEE = hex"07";

    /// @inheritdoc ILightClient
    uint256 public immutable genesisTime;

    /// @inheritdoc ILightClient
    bytes32 public immutable genesisValidatorsRoot;

    /// @inheritdoc ILightClient
    bytes32 public immutable checkpoint;

    /// @inheritdoc ILightClient
    uint256 public immutable trustingPeriod;

    uint256 private immutable _forkCount;

    mapping(uint256 index => Fork) private _forks;

    /// @inheritdoc ILightClient
    mapping(uint256 period => bytes32 root) public committeeOf;

    /// @param sourceChainId_ The id of the execution chain.
    /// @param forks By ascending epoch, from the checkpoint's fork or an earlier one on.
    constructor(
        uint256 sourceChainId_,
        uint256 genesisTime_,
        bytes32 genesisValidatorsRoot_,
        bytes32 checkpoint_,
        uint256 trustingPeriod_,
        Fork[] memory forks
    ) FinalBlocks(sourceChainId_) {
        if (forks.length == 0) revert InvalidSchedule();
        for (uint256 i; i < forks.length; ++i) {
            if (i != 0 && forks[i].epoch <= forks[i - 1].epoch) revert InvalidSchedule();
            _forks[i] = forks[i];
        }
        (_forkCount, trustingPeriod) = (forks.length, trustingPeriod_);
        (genesisTime, genesisValidatorsRoot, checkpoint) = (genesisTime_, genesisValidatorsRoot_, checkpoint_);

        // This reverts on a chain where no update could ever be verified.
        bytes32[4] memory infinity;
        // Only a revert matters.
        // slither-disable-next-line unused-return
        Bls.add(infinity, infinity);
    }

    /// @inheritdoc ILightClient
    function bootstrap(LightHeader calldata header, bytes32 committee, bytes32[] calldata committeeBranch) external {
        bytes32 root = Ssz.root(header.beacon);
        if (root != checkpoint) revert NotTheCheckpoint(root);
        uint64 slot = header.beacon.slot;
        if (committeeOf[slot / SLOTS_PER_PERIOD] != 0) revert NothingNew();
        _checkBranch(committee, _forkAt(slot).currentCommitteeIndex, committeeBranch, header.beacon.stateRoot);
        _checkBlockHash(header);

        _learn(slot / SLOTS_PER_PERIOD, committee);
        _record(header.blockHash, slot, root);
    }

    /// @inheritdoc ILightClient
    function update(Update calldata update_) external {
        if (_head.isFrozen) revert SourceFrozen();
        (uint64 finalized, uint64 attested) = (update_.finalized.beacon.slot, update_.attested.slot);
        _checkSlots(finalized, attested, update_.aggregate.slot);
        _checkCommittee(update_.aggregate);
        _checkSignature(Ssz.root(update_.attested), update_.aggregate);

        Fork storage fork = _forkAt(attested);
        bytes32 stateRoot = update_.attested.stateRoot;
        bytes32 root = Ssz.root(update_.finalized.beacon);
        _checkBranch(root, fork.finalizedRootIndex, update_.finalityBranch, stateRoot);
        _checkBlockHash(update_.finalized);

        bool hasLearned;
        if (update_.nextCommitteeBranch.length != 0) {
            _checkBranch(update_.nextCommittee, fork.nextCommitteeIndex, update_.nextCommitteeBranch, stateRoot);
            // Until a header of this period is finalized, another fork may have another next committee.
            hasLearned = finalized / SLOTS_PER_PERIOD == attested / SLOTS_PER_PERIOD
                && _learn(attested / SLOTS_PER_PERIOD + 1, update_.nextCommittee);
        }
        if (!hasLearned && _knows(update_.finalized, root)) revert NothingNew();
        _record(update_.finalized.blockHash, finalized, root);
    }

    /// @inheritdoc ILightClient
    function finalizedSlot() external view returns (uint64) {
        return _head.height;
    }

    /// @inheritdoc ILightClient
    function schedule() external view returns (Fork[] memory forks) {
        forks = new Fork[](_forkCount);
        for (uint256 i; i < forks.length; ++i) {
            forks[i] = _forks[i];
        }
    }

    /// @inheritdoc IFinalBlocks
    function kind() external pure returns (Kind) {
        return Kind.SyncCommittee;
    }

    /// @dev Stores a committee, or freezes if the period has another. False if it was known.
    function _learn(uint256 period, bytes32 committee) private returns (bool) {
        bytes32 held = committeeOf[period];
        if (held == 0) {
            committeeOf[period] = committee;
            emit CommitteeLearned(period, committee);
        } else if (held != committee) {
            _freeze(held, committee);
        }
        return held != committee;
    }

    function _knows(LightHeader calldata header, bytes32 root) private view returns (bool) {
        // forge-lint: disable-next-line(unsafe-typecast)
        if (header.beacon.slot == _head.height) return bytes23(root) == _head.tag;
        return header.beacon.slot < _head.height && isFinal[header.blockHash];
    }

    // The beacon chain's slots are defined by time.
    // slither-disable-next-line timestamp
    function _checkSlots(uint64 finalized, uint64 attested, uint64 signature) private view {
        uint256 signedAt = genesisTime + signature * SECONDS_PER_SLOT;
        // forge-lint: disable-next-line(block-timestamp)
        if (finalized > attested || attested >= signature || signedAt > block.timestamp) {
            revert SlotsOutOfOrder(finalized, attested, signature);
        }
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp - signedAt > trustingPeriod) revert SignatureTooOld(signedAt);
    }

    /// @dev Reverts unless `signersKey` is the sum of two thirds or more of the committee of the signature's period.
    function _checkCommittee(SyncAggregate calldata aggregate) private view {
        uint256 period = aggregate.slot / SLOTS_PER_PERIOD;
        if (period < _head.height / SLOTS_PER_PERIOD) revert RetiredCommittee(period);
        bytes32 expected = committeeOf[period];
        if (expected == 0) revert UnknownCommittee(period);

        Absentee[] calldata absentees = aggregate.absentees;
        if (absentees.length > MAX_ABSENTEES) revert TooFewSigners(COMMITTEE_SIZE - absentees.length);
        bytes32[4] memory sum = aggregate.signersKey;
        if (sum[0] | sum[1] | sum[2] | sum[3] == 0) revert KeyAtInfinity();
        uint256 next;
        for (uint256 i; i < absentees.length; ++i) {
            Absentee calldata absentee = absentees[i];
            if (absentee.position < next || absentee.position >= COMMITTEE_SIZE) revert InvalidPosition(i);
            if (_keysRoot(absentee) != aggregate.keysRoot) revert WrongAbsentee(i);
            next = absentee.position + 1;
            sum = Bls.add(sum, absentee.key);
        }
        bytes32 root = Ssz.pair(aggregate.keysRoot, Bls.leaf(sum));
        if (root != expected) revert WrongCommittee(root, expected);
    }

    function _checkSignature(bytes32 attestedRoot, SyncAggregate calldata aggregate) private view {
        bytes32 forkRoot = Ssz.pair(_forkAt(aggregate.slot - 1).version, genesisValidatorsRoot);
        bytes32 message = Ssz.pair(attestedRoot, DOMAIN_SYNC_COMMITTEE | (forkRoot >> 32));
        if (!Bls.verify(aggregate.signersKey, message, aggregate.signature)) revert InvalidSignature();
    }

    function _checkBlockHash(LightHeader calldata header) private view {
        uint256 index = _forkAt(header.beacon.slot).blockHashIndex;
        _checkBranch(header.blockHash, index, header.blockHashBranch, header.beacon.bodyRoot);
    }

    function _forkAt(uint64 slot) private view returns (Fork storage) {
        uint256 count = _forkCount;
        while (count != 0 && _forks[count - 1].epoch > slot / SLOTS_PER_EPOCH) --count;
        if (count == 0) revert UnknownFork(slot);
        return _forks[count - 1];
    }

    function _keysRoot(Absentee calldata absentee) private view returns (bytes32 node) {
        node = Bls.leaf(absentee.key);
        uint256 position = absentee.position;
        for (uint256 i; i < absentee.branch.length; ++i) {
            bytes32 sibling = absentee.branch[i];
            node = (position >> i) & 1 == 1 ? Ssz.pair(sibling, node) : Ssz.pair(node, sibling);
        }
    }

    function _checkBranch(bytes32 leaf, uint256 index, bytes32[] calldata branch, bytes32 root) private view {
        // A branch of another length would prove a node above or below the leaf.
        if (index >> branch.length != 1 || Ssz.climb(leaf, index, branch) != root) revert InvalidBranch(index);
    }
}
