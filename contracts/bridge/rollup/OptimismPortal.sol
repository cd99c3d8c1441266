// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Predeploys} from "../../interop/Predeploys.sol";
import {MerkleTrie} from "../trie/MerkleTrie.sol";
import {AddressAliasHelper} from "./AddressAliasHelper.sol";
import {DisputeGame} from "./DisputeGame.sol";
import {DisputeGameFactory} from "./DisputeGameFactory.sol";
import {Hashing} from "./Hashing.sol";
import {IOptimismPortal} from "./IOptimismPortal.sol";
import {MinGasCall} from "./MinGasCall.sol";
import {OutputRootProof, WithdrawalTransaction} from "./Types.sol";

/// @title OptimismPortal
/// @notice Deposits and withdrawals, for development only: there are no fault proofs. See `IOptimismPortal`.
/// @dev `LagoonOptimismPortal` overrides the rules for dispute games.
contract OptimismPortal is IOptimismPortal {
    struct ProvenWithdrawal {
        address disputeGameProxy;
        uint64 timestamp;
    }

    uint64 private constant RECEIVE_GAS_LIMIT = 100_000;
    uint64 private constant MAX_GAS_LIMIT = 20_000_000;
    uint64 private constant CREATION_GAS = 32_000;
    uint256 private constant MAX_CALLDATA_SIZE = 120_000;
    uint256 private constant MAX_INIT_CODE_SIZE = 49_152;
    bytes3 private constant DELEGATION_PREFIX = 0xef0100;

    /// @dev The registry that validates dispute games. A classic factory is its own registry.
    address private immutable REGISTRY;
    address private immutable GUARDIAN;
    uint256 private immutable PROOF_MATURITY_DELAY;

    /// @inheritdoc IOptimismPortal
    mapping(bytes32 withdrawalHash => bool) public finalizedWithdrawals;
    /// @inheritdoc IOptimismPortal
    mapping(bytes32 withdrawalHash => mapping(address submitter => ProvenWithdrawal)) public provenWithdrawals;
    /// @inheritdoc IOptimismPortal
    mapping(bytes32 withdrawalHash => address[]) public proofSubmitters;
    /// @inheritdoc IOptimismPortal
    bool public paused;

    // The target reads the flag between the two writes.
    // slither-disable-next-line write-after-write
    bool private transient _finalizing;
    address private transient _sender;

    // With a zero factory nothing can be proven, and with a zero guardian nobody can pause.
    // slither-disable-next-line missing-zero-check
    constructor(address disputeGameFactory_, address guardian_, uint256 proofMaturityDelaySeconds_) {
        REGISTRY = disputeGameFactory_;
        GUARDIAN = guardian_;
        PROOF_MATURITY_DELAY = proofMaturityDelaySeconds_;
    }

    /// @notice Deposits the ETH to the sender's own address on L2.
    receive() external payable {
        _deposit(msg.sender, abi.encodePacked(msg.value, msg.value, RECEIVE_GAS_LIMIT, false));
    }

    /// @inheritdoc IOptimismPortal
    function depositTransaction(address to, uint256 value, uint64 gasLimit, bool isCreation, bytes calldata data)
        external
        payable
    {
        if (isCreation && to != address(0)) revert OptimismPortal_BadTarget();
        if (data.length > (isCreation ? MAX_INIT_CODE_SIZE : MAX_CALLDATA_SIZE)) {
            revert OptimismPortal_CalldataTooLarge();
        }
        if (gasLimit < minimumGasLimit(uint64(data.length)) + (isCreation ? CREATION_GAS : 0)) {
            revert OptimismPortal_GasLimitTooLow();
        }
        if (gasLimit > MAX_GAS_LIMIT) revert GasLimitTooHigh(gasLimit, MAX_GAS_LIMIT);

        _deposit(to, abi.encodePacked(msg.value, value, gasLimit, isCreation, data));
    }

    /// @inheritdoc IOptimismPortal
    function donateETH() external payable {}

    /// @inheritdoc IOptimismPortal
    function proveWithdrawalTransaction(
        WithdrawalTransaction calldata withdrawal,
        uint256 disputeGameIndex,
        OutputRootProof calldata outputRootProof,
        bytes[] calldata withdrawalProof
    ) external {
        if (paused) revert OptimismPortal_CallPaused();
        // The portal calling itself would deposit under its own alias. Unproven, such a call is never finalized.
        if (withdrawal.target == address(this)) revert OptimismPortal_BadTarget();

        (address game, bytes32 outputRoot) = _provableRoot(disputeGameIndex);
        if (outputRoot != Hashing.hashOutputRootProof(outputRootProof)) revert OptimismPortal_InvalidOutputRootProof();
        bytes32 hash = Hashing.hashWithdrawal(withdrawal);
        _requireRecorded(hash, outputRootProof.messagePasserStorageRoot, withdrawalProof);

        provenWithdrawals[hash][msg.sender] =
            ProvenWithdrawal({disputeGameProxy: game, timestamp: uint64(block.timestamp)});
        // Clients follow the last entry, so a repeated submitter is listed again.
        proofSubmitters[hash].push(msg.sender);
        emit WithdrawalProven(hash, withdrawal.sender, withdrawal.target);
        emit WithdrawalProvenExtension1(hash, msg.sender);
    }

    /// @inheritdoc IOptimismPortal
    function finalizeWithdrawalTransaction(WithdrawalTransaction calldata withdrawal) external {
        finalizeWithdrawalTransactionExternalProof(withdrawal, msg.sender);
    }

    /// @inheritdoc IOptimismPortal
    function finalizeWithdrawalTransactionExternalProof(
        WithdrawalTransaction calldata withdrawal,
        address proofSubmitter
    ) public {
        if (paused) revert OptimismPortal_CallPaused();
        if (_finalizing) revert OptimismPortal_NoReentrancy();
        bytes32 hash = Hashing.hashWithdrawal(withdrawal);
        checkWithdrawal(hash, proofSubmitter);
        if (address(this).balance < withdrawal.value) {
            revert PortalUnderfunded(address(this).balance, withdrawal.value);
        }

        finalizedWithdrawals[hash] = true;
        _finalizing = true;
        _sender = withdrawal.sender;
        MinGasCall.Outcome outcome =
            MinGasCall.call(withdrawal.target, withdrawal.value, withdrawal.data, withdrawal.gasLimit, 0);
        _finalizing = false;

        if (outcome == MinGasCall.Outcome.Starved) revert WithdrawalNeedsMoreGas(hash, withdrawal.gasLimit);
        if (outcome == MinGasCall.Outcome.Reverted) {
            if (MinGasCall.isEstimation()) revert OptimismPortal_GasEstimation();
            // The L1 messenger relies on this: it reverts to ask for another try.
            if (withdrawal.sender == Predeploys.L2_CROSS_DOMAIN_MESSENGER) revert MessageNotAccepted(hash);
        }
        emit WithdrawalFinalized(hash, outcome == MinGasCall.Outcome.Succeeded);
    }

    /// @inheritdoc IOptimismPortal
    function pause() external {
        _setPaused(true);
        emit Paused(msg.sender);
    }

    /// @inheritdoc IOptimismPortal
    function unpause() external {
        _setPaused(false);
        emit Unpaused(msg.sender);
    }

    /// @inheritdoc IOptimismPortal
    function checkWithdrawal(bytes32 withdrawalHash, address proofSubmitter) public view {
        if (finalizedWithdrawals[withdrawalHash]) revert OptimismPortal_AlreadyFinalized();
        ProvenWithdrawal memory proven = provenWithdrawals[withdrawalHash][proofSubmitter];
        if (proven.disputeGameProxy == address(0)) revert OptimismPortal_Unproven();
        _requireFinalizable(proven);
    }

    /// @inheritdoc IOptimismPortal
    function l2Sender() external view returns (address) {
        return _finalizing ? _sender : address(0xdEaD);
    }

    /// @inheritdoc IOptimismPortal
    function numProofSubmitters(bytes32 withdrawalHash) external view returns (uint256) {
        return proofSubmitters[withdrawalHash].length;
    }

    /// @inheritdoc IOptimismPortal
    function guardian() external view returns (address) {
        return GUARDIAN;
    }

    /// @inheritdoc IOptimismPortal
    function disputeGameFactory() public view virtual returns (address) {
        return REGISTRY;
    }

    /// @inheritdoc IOptimismPortal
    function anchorStateRegistry() public view returns (address) {
        return REGISTRY;
    }

    /// @inheritdoc IOptimismPortal
    function respectedGameType() external view virtual returns (uint32) {
        return DisputeGameFactory(REGISTRY).respectedGameType();
    }

    /// @inheritdoc IOptimismPortal
    function proofMaturityDelaySeconds() public view returns (uint256) {
        return PROOF_MATURITY_DELAY;
    }

    /// @inheritdoc IOptimismPortal
    function disputeGameFinalityDelaySeconds() external view virtual returns (uint256) {
        return 0;
    }

    /// @notice Clients look for dispute games from major version 3 on.
    function version() external view virtual returns (string memory) {
        return "5.0.0";
    }

    /// @inheritdoc IOptimismPortal
    function minimumGasLimit(uint64 byteCount) public pure returns (uint64) {
        return 21_000 + 40 * byteCount;
    }

    /// @dev The game at `index` and its output root for this L2. Reverts unless withdrawals may be proven against it.
    function _provableRoot(uint256 index) internal view virtual returns (address game, bytes32 outputRoot) {
        // Only the game's address is needed.
        // slither-disable-next-line unused-return
        (,, game) = DisputeGameFactory(REGISTRY).gameAtIndex(index);
        outputRoot = DisputeGame(game).rootClaim();
    }

    /// @dev Reverts unless the proof has matured and its dispute game is valid.
    // The delay is in seconds of this chain's own clock.
    // slither-disable-next-line timestamp
    function _requireFinalizable(ProvenWithdrawal memory proven) internal view virtual {
        if (!DisputeGameFactory(REGISTRY).isGameProper(proven.disputeGameProxy)) {
            revert OptimismPortal_InvalidRootClaim();
        }
        // The delay's last second is enough, because that is when clients stop waiting.
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp - proven.timestamp < PROOF_MATURITY_DELAY) revert OptimismPortal_ProofNotOldEnough();
    }

    function _deposit(address to, bytes memory opaqueData) private {
        // A contract under construction has no code either, so an empty account is not taken for an EOA.
        bool isEoa =
            msg.sender == tx.origin || (msg.sender.code.length == 23 && bytes3(msg.sender.code) == DELEGATION_PREFIX);
        emit TransactionDeposited(
            isEoa ? msg.sender : AddressAliasHelper.applyL1ToL2Alias(msg.sender), to, 0, opaqueData
        );
    }

    function _setPaused(bool value) private {
        if (msg.sender != GUARDIAN) revert NotGuardian(msg.sender, GUARDIAN);
        paused = value;
    }

    function _requireRecorded(bytes32 hash, bytes32 storageRoot, bytes[] calldata proof) private pure {
        bytes calldata value = MerkleTrie.get(storageRoot, abi.encode(Hashing.withdrawalTrieKey(hash)), proof);
        // `true`, in RLP.
        if (keccak256(value) != keccak256(hex"01")) revert OptimismPortal_InvalidMerkleProof();
    }
}
