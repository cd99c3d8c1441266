// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {DisputeGame} from "./DisputeGame.sol";
import {DisputeGameFactory} from "./DisputeGameFactory.sol";
import {IOptimismPortal} from "./IOptimismPortal.sol";
import {PortalBase} from "./PortalBase.sol";

/// @title OptimismPortal
/// @notice Deposits and withdrawals, for development only: there are no fault proofs. See `IOptimismPortal`.
contract OptimismPortal is PortalBase {
    /// @notice Clients look for dispute games from major version 3 on.
    string public constant version = "5.0.0";

    DisputeGameFactory private immutable FACTORY;

    constructor(address disputeGameFactory_, address guardian_, uint256 proofMaturityDelaySeconds_)
        PortalBase(guardian_, proofMaturityDelaySeconds_)
    {
        FACTORY = DisputeGameFactory(disputeGameFactory_);
    }

    /// @inheritdoc IOptimismPortal
    function disputeGameFactory() external view returns (address) {
        return address(FACTORY);
    }

    /// @inheritdoc IOptimismPortal
    function anchorStateRegistry() external view returns (address) {
        return address(FACTORY);
    }

    /// @inheritdoc IOptimismPortal
    function respectedGameType() external view returns (uint32) {
        return FACTORY.respectedGameType();
    }

    /// @inheritdoc IOptimismPortal
    function disputeGameFinalityDelaySeconds() external pure returns (uint256) {
        return 0;
    }

    function _provableRoot(uint256 index) internal view override returns (address game, bytes32 outputRoot) {
        (,, game) = FACTORY.gameAtIndex(index);
        outputRoot = DisputeGame(game).rootClaim();
    }

    function _requireFinalizable(ProvenWithdrawal memory proven) internal view override {
        if (!FACTORY.isGameProper(proven.disputeGameProxy)) revert OptimismPortal_InvalidRootClaim();
        // The delay's last second is enough, because that is when clients stop waiting.
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp - proven.timestamp < PROOF_MATURITY_DELAY) revert OptimismPortal_ProofNotOldEnough();
    }
}
