// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {HeaderOracle} from "../HeaderOracle.sol";
import {IBlockHashSource} from "../interfaces/IBlockHashSource.sol";
import {IHeaderOracle} from "../interfaces/IHeaderOracle.sol";
import {MmrProof} from "../interfaces/Proofs.sol";
import {ILaneOracle} from "./interfaces/ILaneOracle.sol";

/// @title LaneOracle
/// @notice The proven lane's oracle: attested block hashes of admitted chains. See `ILaneOracle`.
contract LaneOracle is ILaneOracle, HeaderOracle {
    struct Admission {
        bool isListed;
        bool isSource;
        bool isDestination;
        uint64 firstBlock;
        address blockHashes;
    }

    /// @notice The longest delay, which bounds how long leaked attester keys can keep a lane frozen.
    uint256 public constant MAX_DELAY = 30 days;

    /// @notice How long a scheduled call stays ready, so that none can be kept in reserve.
    uint256 public constant GRACE_PERIOD = 14 days;

    /// @inheritdoc ILaneOracle
    uint256 public delay;

    /// @inheritdoc ILaneOracle
    mapping(bytes32 callHash => uint256) public readyAt;

    mapping(uint256 chainId => Admission) private _admissions;

    uint256[] private _everAdmitted;

    /// @dev The arguments are `HeaderOracle`'s.
    constructor(
        address owner_,
        address[] memory attesters_,
        uint256 threshold_,
        uint256 l1ChainId_,
        uint256[] memory l1BlockChains
    ) HeaderOracle(owner_, attesters_, threshold_, l1ChainId_, l1BlockChains) {}

    /// @inheritdoc IHeaderOracle
    /// @dev It waits for the delay.
    function setAttesters(address[] calldata attesters_, uint256 threshold_)
        external
        override(IHeaderOracle, HeaderOracle)
        onlyOwner
    {
        _consumeSchedule();
        _setAttesters(attesters_, threshold_);
    }

    /// @inheritdoc IHeaderOracle
    /// @dev Only for an attested chain. Another source may not know numbers, so a stranger could record a true hash
    /// under a false number.
    function recordBlock(
        uint256 chainId,
        uint256 number,
        bytes32 blockHash,
        bytes calldata signatures,
        MmrProof calldata mmr
    ) public override(IHeaderOracle, HeaderOracle) returns (bool recorded) {
        _checkClaim(chainId, blockHash);
        return super.recordBlock(chainId, number, blockHash, signatures, mmr);
    }

    /// @inheritdoc ILaneOracle
    function admit(uint256 chainId, uint64 firstBlock) external onlyOwner {
        if (chainId == 0 || chainId > type(uint64).max || chainId == block.chainid) revert InvalidChain(chainId);
        _consumeSchedule();
        Admission storage admission = _admissions[chainId];
        if (!admission.isListed) _everAdmitted.push(chainId);
        (admission.isListed, admission.isSource, admission.isDestination) = (true, true, true);
        admission.firstBlock = firstBlock;
        emit Admitted(chainId, firstBlock);
    }

    /// @inheritdoc ILaneOracle
    function setBlockHashes(uint256 chainId, address source) external onlyOwner {
        _consumeSchedule();
        _admissions[chainId].blockHashes = source;
        emit BlockHashesSet(chainId, source);
    }

    /// @inheritdoc ILaneOracle
    function closeDestination(uint256 chainId) external onlyOwner {
        _source(chainId).isDestination = false;
        emit DestinationClosed(chainId);
    }

    /// @inheritdoc ILaneOracle
    function revoke(uint256 chainId) external onlyOwner {
        _consumeSchedule();
        Admission storage admission = _source(chainId);
        (admission.isSource, admission.isDestination) = (false, false);
        emit Revoked(chainId);
    }

    /// @inheritdoc ILaneOracle
    function freeze(uint256 chainId) external onlyOwner {
        _frozenIn[chainId] = epoch;
        emit FrozenByOwner(chainId);
    }

    /// @inheritdoc ILaneOracle
    function setDelay(uint256 delay_) external onlyOwner {
        if (delay_ > MAX_DELAY) revert DelayTooLong(delay_);
        if (delay_ < delay) _consumeSchedule();
        delay = delay_;
        emit DelaySet(delay_);
    }

    /// @inheritdoc ILaneOracle
    function schedule(bytes calldata call) external onlyOwner {
        bytes32 callHash = keccak256(call);
        readyAt[callHash] = block.timestamp + delay;
        emit Scheduled(callHash, call, block.timestamp + delay);
    }

    /// @inheritdoc ILaneOracle
    function cancel(bytes32 callHash) external onlyOwner {
        if (readyAt[callHash] == 0) revert NotScheduled(callHash);
        delete readyAt[callHash];
        emit Cancelled(callHash);
    }

    /// @inheritdoc ILaneOracle
    function admissionOf(uint256 chainId) external view returns (bool isSource, bool isDestination, uint64 firstBlock) {
        Admission storage admission = _admissions[chainId];
        return (admission.isSource, admission.isDestination, admission.firstBlock);
    }

    /// @inheritdoc ILaneOracle
    function blockHashesOf(uint256 chainId) external view returns (address) {
        return _admissions[chainId].blockHashes;
    }

    /// @inheritdoc ILaneOracle
    function sendsTo(uint256 chainId) external view returns (bool) {
        return _admissions[chainId].isDestination && !frozen(chainId);
    }

    /// @inheritdoc ILaneOracle
    function everAdmitted() external view returns (uint256[] memory) {
        return _everAdmitted;
    }

    /// @inheritdoc ILaneOracle
    // The delay is in seconds of this chain's own clock.
    // slither-disable-next-line timestamp
    function isScheduled(bytes32 callHash) public view returns (bool) {
        // forge-lint: disable-next-line(block-timestamp)
        return readyAt[callHash] != 0 && block.timestamp <= readyAt[callHash] + GRACE_PERIOD;
    }

    /// @inheritdoc IHeaderOracle
    /// @dev A chain is also frozen while its own source is. Only `setBlockHashes` mends that.
    function frozen(uint256 chainId) public view override(IHeaderOracle, HeaderOracle) returns (bool) {
        address source = _admissions[chainId].blockHashes;
        return super.frozen(chainId) || (source != address(0) && IBlockHashSource(source).frozen(chainId));
    }

    /// @inheritdoc IHeaderOracle
    /// @dev Also zero for a block that is not admitted, and for a chain with a source of its own.
    function blockHashOf(uint256 chainId, uint256 number)
        public
        view
        override(IHeaderOracle, HeaderOracle)
        returns (bytes32)
    {
        Admission storage admission = _admissions[chainId];
        bool counts = admission.isSource && number >= admission.firstBlock && admission.blockHashes == address(0);
        return counts ? super.blockHashOf(chainId, number) : bytes32(0);
    }

    function _authenticate(
        uint256 chainId,
        uint256 number,
        bytes32 blockHash,
        bytes calldata signatures,
        MmrProof calldata mmr
    ) internal view override returns (bytes32 root) {
        Admission storage admission = _source(chainId);
        if (number < admission.firstBlock) revert BlockBeforeAdmission(number, admission.firstBlock);
        address source = admission.blockHashes;
        if (source == address(0)) return super._authenticate(chainId, number, blockHash, signatures, mmr);

        if (super.frozen(chainId)) revert ChainFrozen(chainId);
        IBlockHashSource(source).checkBlock(chainId, number, blockHash, signatures, mmr);
    }

    /// @dev Every attested block and root passes through here.
    function _checkClaim(uint256 chainId, bytes32 claim) internal view override {
        if (_source(chainId).blockHashes != address(0)) revert NotAttested(chainId);
        super._checkClaim(chainId, claim);
    }

    /// @dev Reverts unless there is no delay, or this very call was scheduled and is ready.
    // The delay is in seconds of this chain's own clock.
    // slither-disable-next-line timestamp
    function _consumeSchedule() private {
        if (delay == 0) return;
        bytes32 callHash = keccak256(msg.data);
        if (!isScheduled(callHash)) revert NotScheduled(callHash);
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp < readyAt[callHash]) revert NotReady(callHash, readyAt[callHash]);
        delete readyAt[callHash];
    }

    /// @dev The admission of a chain that must be a source.
    function _source(uint256 chainId) private view returns (Admission storage admission) {
        admission = _admissions[chainId];
        if (!admission.isSource) revert SourceNotAdmitted(chainId);
    }
}
