// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IOptimismPortal} from "../IOptimismPortal.sol";
import {OptimismPortal} from "../OptimismPortal.sol";
import {AnchorStateRegistry} from "./AnchorStateRegistry.sol";
import {CHALLENGER_WINS, SuperDisputeGame} from "./SuperDisputeGame.sol";
import {SuperDisputeGameFactory} from "./SuperDisputeGameFactory.sol";

/// @title LagoonOptimismPortal
/// @notice A portal that proves withdrawals against super roots, and asks a registry which games to believe.
/// For development only: there are no fault proofs. See `IOptimismPortal`.
contract LagoonOptimismPortal is OptimismPortal {
    /// @notice The number of the upstream portal whose checks this one makes.
    string public constant override version = "6.1.0";

    AnchorStateRegistry private immutable ANCHOR_REGISTRY;
    address private immutable SYSTEM_CONFIG;
    address private immutable ETH_LOCKBOX;
    uint256 private immutable L2_CHAIN_ID;

    /// @notice The game is blacklisted or retired. Prove against a newer one.
    error OptimismPortal_ImproperDisputeGame();
    /// @notice The game is lost, or its type was not respected. Prove against another.
    error OptimismPortal_InvalidDisputeGame();
    /// @notice A proof must come in a later second than its game.
    error OptimismPortal_InvalidProofTimestamp();

    constructor(
        address registry,
        address guardian_,
        uint256 proofMaturityDelaySeconds_,
        // A zero address has no code, so every call to it reverts.
        // slither-disable-next-line missing-zero-check
        address systemConfig_,
        // slither-disable-next-line missing-zero-check
        address ethLockbox_,
        uint256 l2ChainId
    ) OptimismPortal(registry, guardian_, proofMaturityDelaySeconds_) {
        ANCHOR_REGISTRY = AnchorStateRegistry(registry);
        SYSTEM_CONFIG = systemConfig_;
        ETH_LOCKBOX = ethLockbox_;
        L2_CHAIN_ID = l2ChainId;
    }

    /// @notice The `SystemConfig`, which names this L2's messenger on L1.
    function systemConfig() external view returns (address) {
        return SYSTEM_CONFIG;
    }

    /// @notice The lockbox, which lists the portals of this L2's dependency set. Zero for an L2 without interop.
    function ethLockbox() external view returns (address) {
        return ETH_LOCKBOX;
    }

    /// @inheritdoc IOptimismPortal
    function disputeGameFactory() public view override returns (address) {
        return ANCHOR_REGISTRY.disputeGameFactory();
    }

    /// @inheritdoc IOptimismPortal
    function respectedGameType() external view override returns (uint32) {
        return ANCHOR_REGISTRY.respectedGameType();
    }

    /// @inheritdoc IOptimismPortal
    function disputeGameFinalityDelaySeconds() external view override returns (uint256) {
        return ANCHOR_REGISTRY.disputeGameFinalityDelaySeconds();
    }

    function _provableRoot(uint256 index) internal view override returns (address game, bytes32 outputRoot) {
        // Only the game's address is needed.
        // slither-disable-next-line unused-return
        (,, game) = SuperDisputeGameFactory(disputeGameFactory()).gameAtIndex(index);
        if (!ANCHOR_REGISTRY.isGameProper(game)) revert OptimismPortal_ImproperDisputeGame();
        if (!ANCHOR_REGISTRY.isGameRespected(game)) revert OptimismPortal_InvalidDisputeGame();
        if (SuperDisputeGame(game).status() == CHALLENGER_WINS) revert OptimismPortal_InvalidDisputeGame();
        _requireAfterCreation(game, block.timestamp);
        outputRoot = SuperDisputeGame(game).rootClaimByChainId(L2_CHAIN_ID);
    }

    function _requireFinalizable(ProvenWithdrawal memory proven) internal view override {
        _requireAfterCreation(proven.disputeGameProxy, proven.timestamp);
        uint256 age = block.timestamp - proven.timestamp;
        // The delay is in seconds of this chain's own clock.
        // slither-disable-next-line timestamp
        if (age <= proofMaturityDelaySeconds()) revert OptimismPortal_ProofNotOldEnough();
        if (!ANCHOR_REGISTRY.isGameClaimValid(proven.disputeGameProxy)) revert OptimismPortal_InvalidRootClaim();
    }

    function _requireAfterCreation(address game, uint256 provenAt) private view {
        // Only the order of events on this chain matters.
        // slither-disable-next-line timestamp
        if (provenAt <= SuperDisputeGame(game).createdAt()) revert OptimismPortal_InvalidProofTimestamp();
    }
}
