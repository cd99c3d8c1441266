// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IOptimismPortal} from "../../contracts/bridge/rollup/IOptimismPortal.sol";
import {AnchorStateRegistry} from "../../contracts/bridge/rollup/lagoon/AnchorStateRegistry.sol";
import {LagoonL1CrossDomainMessenger} from "../../contracts/bridge/rollup/lagoon/LagoonL1CrossDomainMessenger.sol";
import {IStandardBridge} from "../../contracts/bridge/standard/interfaces/IStandardBridge.sol";
import {Deployments} from "../../contracts/interop/Deployments.sol";
import {Predeploys} from "../../contracts/interop/Predeploys.sol";
import {ICrosstieTokenBridge} from "../../contracts/interop/interfaces/ICrosstieTokenBridge.sol";
import {IRefundingTokenBridge} from "../../contracts/interop/interfaces/IRefundingTokenBridge.sol";
import {ILagoonETHBridge} from "../../contracts/interop/lagoon/interfaces/ILagoonETHBridge.sol";
import {ILagoonETHLiquidity} from "../../contracts/interop/lagoon/interfaces/ILagoonETHLiquidity.sol";
import {ILagoonMessenger} from "../../contracts/interop/lagoon/interfaces/ILagoonMessenger.sol";
import {IUndeliveredMessageExporter} from "../../contracts/interop/lagoon/interfaces/IUndeliveredMessageExporter.sol";
import {BridgeTest} from "../../contracts/testing/BridgeTest.sol";
import {useLagoon} from "../../contracts/testing/Lagoon.sol";
import {LogExpired, PendingMessage} from "../../contracts/testing/Types.sol";
import {InitialSupplyCrosstieERC20} from "../../contracts/token/InitialSupplyCrosstieERC20.sol";

/// The kit on Lagoon, and expiry, refunds and pauses through the real contracts of both layers.
contract KitLagoonTest is BridgeTest {
    uint256 constant L1 = 900;
    uint256 constant A = 901;
    uint256 constant B = 902;
    uint256 constant C = 903;
    ILagoonMessenger constant MESSENGER = ILagoonMessenger(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER);
    ILagoonETHBridge constant ETH_BRIDGE = ILagoonETHBridge(Predeploys.SUPERCHAIN_ETH_BRIDGE);
    ICrosstieTokenBridge constant TOKEN_BRIDGE = ICrosstieTokenBridge(Deployments.TOKEN_BRIDGE);

    address alice = makeAddr("alice");
    address bob = makeAddr("bob");
    InitialSupplyCrosstieERC20 token;

    function setUp() public {
        useLagoon();
        addL1(L1);
        for (uint256 id = B; id >= A; --id) {
            addChain(id);
            connectToL1(id);
            selectChain(id);
            token = new InitialSupplyCrosstieERC20{salt: 0}(alice, "Token", "TKN", 18, 100, A, Deployments.TOKEN_BRIDGE);
        }
        addTokenBridge();
        deal(alice, 100);
    }

    function test_eachL2_hasLagoonsPredeploys_andL1None() public {
        addChain(C);
        address[2] memory empty = [Predeploys.OPTIMISM_SUPERCHAIN_ERC20_FACTORY, Predeploys.SUPERCHAIN_TOKEN_BRIDGE];
        for (uint256 id = A; id <= C; ++id) {
            selectChain(id);
            assertEq(MESSENGER.version(), "2.1.0");
            assertEq(MESSENGER.expiryPeriod(), 691_200);
            assertEq(Predeploys.ETH_LIQUIDITY.balance, 2 ** 128 - 1);
            for (uint256 i; i < 2; ++i) {
                vm.expectRevert("Proxy: implementation not initialized");
                ILagoonMessenger(empty[i]).version();
            }
        }
        selectChain(L1);
        assertEq(empty[0].code.length + empty[1].code.length + address(TOKEN_BRIDGE).code.length, 0);
        assertEq(Predeploys.UNDELIVERED_MESSAGE_EXPORTER.code.length, 0);
    }

    function test_transfers_areDeliveredUpToTheSequencersLimit() public {
        (bytes32 eth, bytes32 tokens) = _sendBoth();
        bytes32 late = MESSENGER.sendMessage(B, bob, "");
        uint256 sentAt = vm.getBlockTimestamp();
        selectChain(B);
        vm.warp(sentAt + 597_600);
        // The kit's relayer pays a fee, without which the inbox would refuse it.
        vm.fee(1 gwei);
        assertTrue(relay(eth) && relay(tokens));
        assertEq(abi.encode(bob.balance, token.balanceOf(bob), tx.gasprice), abi.encode(30, 40, 0));

        expire(late);
        assertFalse(relay(late));
        assertEq(sentMessage(late).revertData, abi.encodeWithSelector(LogExpired.selector, sentAt, sentAt + 597_601));
        assertFalse(_export(eth, B));
    }

    function test_refundTransfer_takesEveryStep() public {
        (bytes32 eth, bytes32 tokens) = _sendBoth();
        selectChain(B);
        refundTransfer(eth);
        refundTransfer(tokens);
        assertEq(block.chainid, B);
        selectChain(A);
        assertEq(abi.encode(alice.balance, token.balanceOf(alice)), abi.encode(100, 100));
    }

    function test_expiredTransfers_areRefundedOnce_andNeverDelivered() public {
        (bytes32 eth, bytes32 tokens) = _sendBoth();
        assertEq(abi.encode(alice.balance, token.totalSupply()), abi.encode(70, 60));
        vm.startPrank(alice);
        vm.expectRevert(ILagoonETHBridge.SuperchainETHBridge_MessageNotExpired.selector);
        ETH_BRIDGE.refundETH(B, 0, bob, 30);
        assertTrue(expireOnSource(eth));
        vm.expectRevert(abi.encodeWithSelector(IRefundingTokenBridge.TransferNotExpired.selector, tokens));
        TOKEN_BRIDGE.refundERC20(B, 1, address(token), alice, bob, 40);
        assertTrue(expireOnSource(tokens));
        assertEq(block.chainid, A);

        ETH_BRIDGE.refundETH(B, 0, bob, 30);
        TOKEN_BRIDGE.refundERC20(B, 1, address(token), alice, bob, 40);
        assertEq(abi.encode(alice.balance, token.balanceOf(alice), token.totalSupply()), abi.encode(100, 100, 100));

        // A second report changes nothing.
        assertTrue(expireOnSource(eth) && expireOnSource(tokens));
        vm.expectRevert(ILagoonETHBridge.SuperchainETHBridge_AlreadyRefunded.selector);
        ETH_BRIDGE.refundETH(B, 0, bob, 30);
        vm.expectRevert(abi.encodeWithSelector(IRefundingTokenBridge.AlreadyRefunded.selector, tokens));
        TOKEN_BRIDGE.refundERC20(B, 1, address(token), alice, bob, 40);

        // The chain itself cannot give the message a fresh log.
        PendingMessage memory sent = sentMessage(eth);
        string memory resendMessage = "resendMessage(uint256,uint256,address,address,bytes)";
        (bool resent,) = address(MESSENGER)
            .call(abi.encodeWithSignature(resendMessage, B, 0, sent.sender, sent.target, sent.message));
        assertFalse(resent);
        assertEq(relayAll(), 0);
        assertEq(bytes4(sentMessage(eth).revertData), LogExpired.selector);
        assertEq(bytes4(sentMessage(tokens).revertData), LogExpired.selector);
        selectChain(B);
        assertEq(bob.balance + token.totalSupply(), 0);
    }

    function test_export_expiresNothing_unlessLateAndFromTheDestination() public {
        addChain(C);
        connectToL1(C);
        (bytes32 eth,) = _sendBoth();
        uint256 deadline = vm.getBlockTimestamp() + 691_200;
        selectChain(B);
        vm.warp(deadline);
        assertTrue(_export(eth, B));
        selectChain(C);
        vm.warp(deadline + 1);
        assertTrue(_export(eth, C));
        assertEq(relayWithdrawals(), 2);
        assertEq(relayDeposits(), 2);
        assertFalse(_isExpired(eth));

        selectChain(B);
        vm.warp(deadline + 1);
        assertTrue(_export(eth, B));
        assertEq(relayWithdrawals(), 1);
        assertFalse(_isExpired(eth));
        assertEq(relayDeposits(), 1);
        assertTrue(_isExpired(eth));
    }

    function test_ordinaryMessagesThroughL1_canNeitherExpireNorPause() public {
        (bytes32 eth,) = _sendBoth();
        LagoonL1CrossDomainMessenger source = LagoonL1CrossDomainMessenger(rollupOf(A).messenger);
        selectChain(B);
        bytes memory report = abi.encodeCall(source.relayUndeliveredMessage, (eth, type(uint64).max));
        LagoonL1CrossDomainMessenger(Predeploys.L2_CROSS_DOMAIN_MESSENGER).sendMessage(address(source), report, 1e6);
        assertEq(relayWithdrawals(), 1);
        assertEq(pendingDepositCount(), 0);

        selectChain(L1);
        source.sendMessage(address(MESSENGER), abi.encodeCall(MESSENGER.expireMessage, (eth, type(uint64).max)), 1e6);
        source.sendMessage(Predeploys.ETH_LIQUIDITY, abi.encodeCall(ILagoonETHLiquidity.setPaused, (true, 1)), 1e6);
        assertEq(relayDeposits(), 2);
        assertFalse(_isExpired(eth));
        assertFalse(ILagoonETHLiquidity(Predeploys.ETH_LIQUIDITY).paused());
    }

    function test_pause_onceSynced_stopsETHButNotTokens() public {
        (bytes32 eth, bytes32 tokens) = _sendBoth();
        _setPaused(B, true);
        assertEq(relayAll(), 1);
        assertEq(sentMessage(eth).revertData, abi.encodePacked(ILagoonETHLiquidity.ETHLiquidity_Paused.selector));
        assertEq(sentMessage(tokens).revertData, "");

        // The destination's portal takes no proof, and then the source's messenger no report.
        assertFalse(expireOnSource(eth));
        _setPaused(B, false);
        _setPaused(A, true);
        assertFalse(expireOnSource(eth));
        _setPaused(A, false);
        assertTrue(expireOnSource(eth));

        _setPaused(A, true);
        vm.startPrank(alice);
        vm.expectRevert(ILagoonETHLiquidity.ETHLiquidity_Paused.selector);
        ETH_BRIDGE.refundETH(B, 0, bob, 30);
        vm.expectRevert(ILagoonETHLiquidity.ETHLiquidity_Paused.selector);
        ETH_BRIDGE.sendETH(bob, B);
        vm.stopPrank();
        _setPaused(A, false);
        vm.prank(alice);
        ETH_BRIDGE.refundETH(B, 0, bob, 30);
        assertEq(alice.balance, 100);
    }

    function test_withdrawal_isProvenAgain_afterItsGameIsBlacklisted() public {
        selectChain(L1);
        IStandardBridge(rollupOf(A).standardBridge).bridgeETHTo{value: 5}(alice, 200_000, "");
        assertEq(relayDeposits(), 1);
        selectChain(A);
        vm.prank(alice);
        IStandardBridge(Predeploys.L2_STANDARD_BRIDGE).bridgeETHTo{value: 5}(bob, 200_000, "");
        assertTrue(proveWithdrawal(0));

        selectChain(L1);
        IOptimismPortal portal = IOptimismPortal(rollupOf(A).portal);
        assertEq(portal.disputeGameFinalityDelaySeconds(), 302_400);
        (address game,) = portal.provenWithdrawals(sentWithdrawal(0).hash, rollupOf(A).operator);
        AnchorStateRegistry registry = AnchorStateRegistry(portal.anchorStateRegistry());
        vm.prank(rollupOf(A).operator);
        registry.blacklistDisputeGame(game);
        skip(7 days + 1);
        assertFalse(finalizeWithdrawal(0));
        assertEq(bytes4(sentWithdrawal(0).revertData), IOptimismPortal.OptimismPortal_InvalidRootClaim.selector);
        assertEq(relayWithdrawals(), 1);
        assertEq(bob.balance, 5);
    }

    function test_addTokenBridge_introducesOnlyTheChainsSoFar() public {
        addChain(C);
        assertFalse(TOKEN_BRIDGE.introduced(C) || TOKEN_BRIDGE.introduced(A) || TOKEN_BRIDGE.introduced(L1));
        addTokenBridge();
        assertTrue(TOKEN_BRIDGE.introduced(B) && TOKEN_BRIDGE.introduced(C));
        selectChain(C);
        assertTrue(TOKEN_BRIDGE.introduced(A) && !TOKEN_BRIDGE.introduced(C));
    }

    function test_misuse_isRefusedWithAdvice() public {
        (bytes32 eth, bytes32 tokens) = _sendBoth();
        bytes32 astray = MESSENGER.sendMessage(C, bob, "");
        assertTrue(relay(eth));
        drop(tokens);

        _expectAdvice("call useLagoon before the first addChain or addL1");
        this.misuse(0, 0);
        _expectAdvice("Lagoon cannot resend a message; expire it with BridgeTest's expireOnSource instead");
        this.misuse(1, tokens);
        _expectAdvice("that message was dropped; pass its id and payload to relayMessage yourself");
        this.misuse(2, tokens);
        _expectAdvice("that message has been delivered");
        this.misuse(3, eth);
        _expectAdvice("expiry goes through L1; call connectToL1 for the message's source and its destination");
        this.misuse(3, astray);
        assertTrue(expireOnSource(tokens));
    }

    function misuse(uint256 kind, bytes32 hash) external {
        if (kind == 0) useLagoon();
        else if (kind == 1) resend(hash);
        else if (kind == 2) relay(hash);
        else expireOnSource(hash);
    }

    /// Alice sends Bob 30 wei and 40 tokens from A to B, with nonces 0 and 1.
    function _sendBoth() private returns (bytes32 eth, bytes32 tokens) {
        vm.startPrank(alice);
        eth = ETH_BRIDGE.sendETH{value: 30}(bob, B);
        tokens = TOKEN_BRIDGE.sendERC20(address(token), bob, 40, B);
        vm.stopPrank();
    }

    function _export(bytes32 hash, uint256 chainId) private returns (bool accepted) {
        selectChain(chainId);
        PendingMessage memory m = sentMessage(hash);
        (accepted,) = Predeploys.UNDELIVERED_MESSAGE_EXPORTER
            .call(
                abi.encodeCall(
                    IUndeliveredMessageExporter.exportUndeliveredMessage,
                    (rollupOf(A).messenger, A, m.nonce, m.sender, m.target, m.message, 1_000_000)
                )
            );
    }

    function _isExpired(bytes32 hash) private returns (bool) {
        selectChain(A);
        return MESSENGER.expiredMessages(hash);
    }

    /// Pauses or unpauses a chain's portal, has that reach its liquidity, and selects A.
    function _setPaused(uint256 chainId, bool paused) private {
        selectChain(L1);
        IOptimismPortal portal = IOptimismPortal(rollupOf(chainId).portal);
        vm.prank(rollupOf(chainId).operator);
        if (paused) portal.pause();
        else portal.unpause();
        LagoonL1CrossDomainMessenger(rollupOf(chainId).messenger).syncETHLiquidityPause();
        assertEq(relayDeposits(), 1);
        selectChain(A);
    }

    function _expectAdvice(string memory advice) private {
        vm.expectRevert(bytes(string.concat("CrossChainTest: ", advice)));
    }
}
