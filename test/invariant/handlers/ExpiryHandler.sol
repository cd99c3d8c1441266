// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";

import {IOptimismPortal} from "../../../contracts/bridge/rollup/IOptimismPortal.sol";
import {LagoonL1CrossDomainMessenger} from "../../../contracts/bridge/rollup/lagoon/LagoonL1CrossDomainMessenger.sol";
import {Deployments} from "../../../contracts/interop/Deployments.sol";
import {Predeploys} from "../../../contracts/interop/Predeploys.sol";
import {ICrosstieTokenBridge} from "../../../contracts/interop/interfaces/ICrosstieTokenBridge.sol";
import {ILagoonETHBridge} from "../../../contracts/interop/lagoon/interfaces/ILagoonETHBridge.sol";
import {ILagoonETHLiquidity} from "../../../contracts/interop/lagoon/interfaces/ILagoonETHLiquidity.sol";
import {ILagoonMessenger} from "../../../contracts/interop/lagoon/interfaces/ILagoonMessenger.sol";
import {
    IUndeliveredMessageExporter
} from "../../../contracts/interop/lagoon/interfaces/IUndeliveredMessageExporter.sol";
import {BridgeTest} from "../../../contracts/testing/BridgeTest.sol";
import {PendingMessage} from "../../../contracts/testing/Types.sol";
import {actor} from "./NetworkHandler.sol";

uint256 constant L1 = 900;
uint256 constant A = 901;
uint256 constant B = 902;
uint256 constant DELAY = 1 hours;
ILagoonMessenger constant MESSENGER = ILagoonMessenger(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER);
ICrosstieTokenBridge constant TOKEN_BRIDGE = ICrosstieTokenBridge(Deployments.TOKEN_BRIDGE);

/// A transfer of ETH or of the token, and how often the contracts accepted each way of ending it.
struct Transfer {
    bytes32 hash;
    bool isETH;
    uint256 source;
    address from;
    address to;
    uint256 amount;
    uint256 deliveries;
    uint256 refunds;
    bool exportedLate;
}

/// Sends, delivers, exports and refunds on two Lagoon chains in any order, while L1 settles and pauses.
///
/// Deliveries, exports and refunds are tried on every transfer, whatever became of it. The ledger counts what the
/// contracts accept, so that the invariants judge it.
contract ExpiryHandler is BridgeTest {
    /// A run is never longer than this without a delivery, or without a refund.
    uint256 public constant MAX_IDLE_STEPS = 16;

    ILagoonETHBridge private constant ETH_BRIDGE = ILagoonETHBridge(Predeploys.SUPERCHAIN_ETH_BRIDGE);
    uint256 private constant MAX_AGE = 597_600;
    uint256 private constant EXPIRY_PERIOD = 691_200;

    ERC20 private immutable TOKEN;

    uint256 public steps;
    uint256 public deliveries;
    uint256 public refunds;

    Transfer[] private _ledger;
    uint256 private _lastDeliveryStep;
    uint256 private _lastRefundStep;

    constructor(ERC20 token) {
        TOKEN = token;
    }

    /// Marks an action. It makes a delivery or a refund when the fuzzer has reached none for too long.
    modifier step() {
        ++steps;
        _;
        if (steps - _lastDeliveryStep >= MAX_IDLE_STEPS) _sendAndDeliver();
        if (steps - _lastRefundStep >= MAX_IDLE_STEPS) _expireAndRefund(_send(steps + 1, steps));
    }

    function send(uint256 seed, uint256 amount) external step {
        _send(seed, amount);
    }

    function deliver(uint256 seed) external step {
        _tryDelivery(_any(seed));
    }

    /// Moves one chain's clock, so that the chains drift apart.
    function wait(uint256 chainSeed, uint256 time) external step {
        selectChain(L1 + chainSeed % 3);
        skip(_bound(time, 1, 4 days));
    }

    /// Exports now, or once the destination has reached the last second of delivery, the last of the expiry period,
    /// or the one after. A relayer then tries its luck.
    function export(uint256 seed, uint8 when, bool thenDeliver) external step {
        Transfer storage t = _any(seed);
        PendingMessage memory m = sentMessage(t.hash);
        _visit(m.destination, m.id.timestamp + [0, MAX_AGE, EXPIRY_PERIOD, EXPIRY_PERIOD + 1][when % 4]);
        (bool accepted,) = Predeploys.UNDELIVERED_MESSAGE_EXPORTER
            .call(
                abi.encodeCall(
                    IUndeliveredMessageExporter.exportUndeliveredMessage,
                    (rollupOf(m.source).messenger, m.source, m.nonce, m.sender, m.target, m.message, 1_000_000)
                )
            );
        assertEq(accepted, t.deliveries == 0, "invariant 16: an export ended unexpectedly");
        if (accepted && vm.getBlockTimestamp() > m.id.timestamp + EXPIRY_PERIOD) t.exportedLate = true;
        if (thenDeliver) _tryDelivery(t);
    }

    /// Takes any waiting export through its portal, unless that is paused, and perhaps on to its source.
    function finalize(uint256 seed, bool thenDerive) external step {
        selectChain(L1);
        if (pendingWithdrawalCount() == 0) return;
        uint256 id = pendingWithdrawal(seed % pendingWithdrawalCount()).id;
        if (!proveWithdrawal(id)) return;
        skip(DELAY + 1);
        assertTrue(finalizeWithdrawal(id), "invariant 18: a proven export was not finalized");
        if (thenDerive) relayDeposits();
    }

    function derive() external step {
        selectChain(L1);
        if (pendingDepositCount() != 0) assertTrue(relayNextDeposit(), "invariant 18: a deposit failed");
    }

    function refund(uint256 seed) external step {
        _tryRefund(_any(seed));
    }

    /// Pauses or unpauses a portal, and sends the news to its L2, where it arrives with a later `derive`.
    function setPaused(uint256 chainSeed, bool paused) external step {
        _setPaused(A + chainSeed % 2, paused);
    }

    /// Ends every transfer. It is for the end of a run, not for the fuzzer.
    function drain() external {
        for (uint256 i = _ledger.length; i > 0; --i) {
            Transfer storage t = _ledger[i - 1];
            if (t.deliveries + t.refunds == 0) _finish(t);
        }
        // What is still on its way must not open the other way out.
        _resume();
        relayWithdrawals();
        relayDeposits();
        for (uint256 i; i < _ledger.length; ++i) {
            _tryDelivery(_ledger[i]);
            _tryRefund(_ledger[i]);
        }
    }

    function ledger() external view returns (Transfer[] memory) {
        return _ledger;
    }

    /// Sends ETH or the token, and the token if ETH is paused.
    function _send(uint256 seed, uint256 amount) private returns (Transfer storage t) {
        seed = uint256(keccak256(abi.encode(seed)));
        t = _ledger.push();
        (t.source, t.from, t.to) = (A + seed % 2, actor(seed >> 8), actor(seed >> 16));
        selectChain(t.source);
        t.isETH = (seed >> 1) % 2 == 0 && !_isLiquidityPaused();
        t.amount = _bound(amount, 0, (t.isETH ? t.from.balance : TOKEN.balanceOf(t.from)) / 2);
        vm.prank(t.from);
        if (t.isETH) t.hash = ETH_BRIDGE.sendETH{value: t.amount}(t.to, A + B - t.source);
        else t.hash = TOKEN_BRIDGE.sendERC20(address(TOKEN), t.to, t.amount, A + B - t.source);
    }

    function _tryDelivery(Transfer storage t) private returns (bool accepted) {
        PendingMessage memory m = sentMessage(t.hash);
        _visit(m.destination, m.id.timestamp);
        bool due = t.deliveries == 0 && vm.getBlockTimestamp() <= m.id.timestamp + MAX_AGE;
        (accepted,) = address(MESSENGER).call(abi.encodeCall(MESSENGER.relayMessage, (m.id, m.payload)));
        if (accepted) {
            ++t.deliveries;
            ++deliveries;
            _lastDeliveryStep = steps;
        }
        _checkPause(t, due, accepted);
    }

    function _tryRefund(Transfer storage t) private returns (bool accepted) {
        PendingMessage memory m = sentMessage(t.hash);
        selectChain(t.source);
        bool due = t.refunds == 0 && MESSENGER.expiredMessages(t.hash);
        bytes memory call = t.isETH
            ? abi.encodeCall(ETH_BRIDGE.refundETH, (m.destination, m.nonce, t.to, t.amount))
            : abi.encodeCall(TOKEN_BRIDGE.refundERC20, (m.destination, m.nonce, address(TOKEN), t.from, t.to, t.amount));
        vm.prank(t.from);
        (accepted,) = m.sender.call(call);
        if (accepted) {
            ++t.refunds;
            ++refunds;
            _lastRefundStep = steps;
        }
        _checkPause(t, due, accepted);
    }

    /// A pause stops ETH, and nothing else stops what is due.
    function _checkPause(Transfer storage t, bool due, bool accepted) private view {
        if (t.isETH && _isLiquidityPaused()) assertFalse(accepted, "invariant 19: ETH moved during a pause");
        else if (due) assertTrue(accepted, "invariant 18: a due delivery or refund was refused");
    }

    function _sendAndDeliver() private {
        _resume();
        // A source that lags by a week sends only messages that are too old.
        selectChain(A);
        _visit(B, vm.getBlockTimestamp());
        _visit(A, vm.getBlockTimestamp());
        _tryDelivery(_send(steps, steps));
    }

    /// Delivers a transfer or, if it is too late for that, refunds it.
    function _finish(Transfer storage t) private {
        _resume();
        if (!_tryDelivery(t)) _expireAndRefund(t);
    }

    function _expireAndRefund(Transfer storage t) private {
        _resume();
        assertTrue(expireOnSource(t.hash), "invariant 18: a message cannot be expired");
        t.exportedLate = true;
        _tryRefund(t);
    }

    /// Ends every pause, on both layers.
    function _resume() private {
        selectChain(L1);
        for (uint256 id = A; id <= B; ++id) {
            if (IOptimismPortal(rollupOf(id).portal).paused()) _setPaused(id, false);
        }
        relayDeposits();
    }

    function _setPaused(uint256 chainId, bool paused) private {
        selectChain(L1);
        IOptimismPortal portal = IOptimismPortal(rollupOf(chainId).portal);
        vm.prank(rollupOf(chainId).operator);
        if (paused) portal.pause();
        else portal.unpause();
        LagoonL1CrossDomainMessenger(rollupOf(chainId).messenger).syncETHLiquidityPause();
    }

    /// One of the four latest transfers, so that several actions meet on each.
    function _any(uint256 seed) private returns (Transfer storage) {
        if (_ledger.length == 0) return _send(seed, seed);
        return _ledger[_ledger.length - 1 - seed % 4 % _ledger.length];
    }

    /// Selects a chain, and moves its clock up to `time` if it is behind.
    function _visit(uint256 chainId, uint256 time) private {
        selectChain(chainId);
        if (vm.getBlockTimestamp() < time) vm.warp(time);
    }

    function _isLiquidityPaused() private view returns (bool) {
        return ILagoonETHLiquidity(Predeploys.ETH_LIQUIDITY).paused();
    }
}
