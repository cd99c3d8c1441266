// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {PendingDeposit, PendingWithdrawal, Rollup, WithdrawalProof} from "./BridgeTypes.sol";
import {CrossChainTest} from "./CrossChainTest.sol";
import {PendingMessage} from "./Types.sol";
import {HUB, deliversSeparately, refuse} from "./internal/Forge.sol";
import {IHub} from "./internal/IHub.sol";
import {claimRefund} from "./internal/Refunds.sol";
import {ROLLUPS} from "./internal/RollupQueues.sol";
import {Rollups} from "./internal/Rollups.sol";

/// @title BridgeTest
/// @notice `CrossChainTest` with an L1: portals, messengers, standard bridges, and queues of deposits and withdrawals.
/// See docs/testing.md.
/// @dev Tests and invariant handlers inherit it alike. Every function leaves the same chain selected.
abstract contract BridgeTest is CrossChainTest {
    /// @notice Makes the one L1, which has no predeploys and is in no dependency set. A first chain is also selected.
    function addL1(uint256 id) internal {
        if (ROLLUPS.code.length != 0) refuse("there is an L1 already");
        _kitAdd(id, false);
        vm.etch(ROLLUPS, type(Rollups).runtimeCode);
        vm.label(ROLLUPS, "BridgeTest.Rollups");
        shareAcrossChains(ROLLUPS);
        _kitAdopt(id);
    }

    /// @notice Gives an L2 its contracts on L1, and the predeploys that talk to them. Withdrawals wait seven days.
    function connectToL1(uint256 l2Id) internal returns (Rollup memory) {
        return connectToL1(l2Id, 7 days);
    }

    /// @notice The same, with `delay` seconds between proving and finalizing.
    function connectToL1(uint256 l2Id, uint256 delay) internal kitOperation returns (Rollup memory) {
        return _kitRollups().connect(l2Id, delay);
    }

    /// @notice Runs the oldest deposit, and says whether its call succeeded. Either way it has minted, and is over.
    /// An L2 whose clock is behind the deposit's time is moved up to it.
    /// @dev A messenger's call succeeds even when the target's fails: see its `failedMessages`.
    function relayNextDeposit() internal kitOperation returns (bool succeeded) {
        return _kitRollups().relayNextDeposit();
    }

    /// @notice Runs every waiting deposit in order, and says how many succeeded.
    function relayDeposits() internal returns (uint256 succeeded) {
        if (!deliversSeparately()) return _kitRelayDeposits();
        while (pendingDepositCount() != 0) {
            if (relayNextDeposit()) ++succeeded;
        }
    }

    /// @notice Proposes a root that holds this withdrawal, for a test that calls the portal itself. On Lagoon it then
    /// moves L1's clock by a second, because a proof must be later than its game.
    function proposeWithdrawal(uint256 id) internal kitOperation returns (WithdrawalProof memory) {
        return _kitRollups().propose(id);
    }

    /// @notice Proposes a root and proves the withdrawal against it, which starts the delay afresh.
    /// If the portal refuses, the withdrawal has the `revertData`.
    function proveWithdrawal(uint256 id) internal kitOperation returns (bool proven) {
        return _kitRollups().prove(id);
    }

    /// @notice Tries to finalize a withdrawal by the kit's proof, at L1's present time.
    /// If the portal refuses, the withdrawal has the `revertData`.
    function finalizeWithdrawal(uint256 id) internal kitOperation returns (bool finalized) {
        return _kitRollups().finalize(id);
    }

    /// @notice Proves every waiting withdrawal, moves L1's clock past the delay, and finalizes them.
    function relayWithdrawals() internal returns (uint256 finalized) {
        if (!deliversSeparately()) return _kitRelayWithdrawals();
        (uint256[] memory ids, bool[] memory proven) = _kitProveAll();
        for (uint256 i; i < ids.length; ++i) {
            if (proven[i] && finalizeWithdrawal(ids[i])) ++finalized;
        }
    }

    /// @notice On Lagoon, makes `expiredMessages` true for an undelivered message, so that it can be refunded: moves
    /// every clock past the expiry period, exports the message on its destination, proves and finalizes that
    /// withdrawal, and runs every waiting deposit. Both chains must be connected to L1.
    /// @return expired False if a portal or a messenger on L1 refused, as during a pause.
    function expireOnSource(bytes32 hash) internal kitOperation returns (bool expired) {
        return _kitRollups().expireOnSource(hash);
    }

    /// @notice On Lagoon, takes every step by which an undelivered transfer of ETH or tokens comes back to its sender,
    /// and leaves the same chain selected.
    function refundTransfer(bytes32 hash) internal {
        if (!expireOnSource(hash)) refuse("L1 refused to expire that message, as it does during a pause");
        (PendingMessage memory sent, uint256 home) = (sentMessage(hash), IHub(HUB).selected());
        selectChain(sent.source);
        claimRefund(sent);
        selectChain(home);
    }

    /// @notice The contracts that an L2 has on L1.
    function rollupOf(uint256 l2Id) internal view kitQuery returns (Rollup memory) {
        return _kitRollups().rollupOf(l2Id);
    }

    /// @notice How many deposits wait, for all L2s together.
    function pendingDepositCount() internal view kitQuery returns (uint256) {
        return _kitRollups().pendingDepositCount();
    }

    /// @notice The waiting deposit at `index`, counted from the oldest.
    function pendingDeposit(uint256 index) internal view kitQuery returns (PendingDeposit memory) {
        return _kitRollups().pendingDeposit(index);
    }

    /// @notice How many withdrawals are not finalized, from all L2s together.
    function pendingWithdrawalCount() internal view kitQuery returns (uint256) {
        return _kitRollups().pendingWithdrawalCount();
    }

    /// @notice The waiting withdrawal at `index`, counted from the oldest.
    function pendingWithdrawal(uint256 index) internal view kitQuery returns (PendingWithdrawal memory) {
        return _kitRollups().pendingWithdrawal(index);
    }

    /// @notice The withdrawal with this id, finalized or not. Ids count up from zero.
    function sentWithdrawal(uint256 id) internal view kitQuery returns (PendingWithdrawal memory) {
        return _kitRollups().sentWithdrawal(id);
    }

    function _kitRelayDeposits() private kitOperation returns (uint256) {
        return _kitRollups().relayDeposits();
    }

    function _kitRelayWithdrawals() private kitOperation returns (uint256) {
        return _kitRollups().relayWithdrawals();
    }

    function _kitProveAll() private kitOperation returns (uint256[] memory, bool[] memory) {
        return _kitRollups().proveAll();
    }

    function _kitAdopt(uint256 id) private kitOperation {
        _kitRollups().adopt(id);
    }

    function _kitRollups() private view returns (Rollups) {
        if (ROLLUPS.code.length == 0) refuse("there is no L1 yet; call addL1 first");
        return Rollups(ROLLUPS);
    }
}
