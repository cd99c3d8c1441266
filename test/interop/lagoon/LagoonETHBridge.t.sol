// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Predeploys} from "../../../contracts/interop/Predeploys.sol";
import {Unauthorized, ZeroAddress} from "../../../contracts/interop/interfaces/Errors.sol";
import {IETHLiquidity} from "../../../contracts/interop/interfaces/IETHLiquidity.sol";
import {
    IL2ToL2CrossDomainMessenger as IMessenger
} from "../../../contracts/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {ISuperchainETHBridge} from "../../../contracts/interop/interfaces/ISuperchainETHBridge.sol";
import {ITwinBridge} from "../../../contracts/interop/interfaces/ITwinBridge.sol";
import {ILagoonETHBridge as IBridge} from "../../../contracts/interop/lagoon/interfaces/ILagoonETHBridge.sol";
import {ILagoonETHLiquidity as ILiquidity} from "../../../contracts/interop/lagoon/interfaces/ILagoonETHLiquidity.sol";
import {LagoonTest} from "../../utils/LagoonTest.sol";

/// Covers `LagoonETHLiquidity` too, which serves only this bridge.
contract LagoonETHBridgeTest is LagoonTest {
    uint256 private constant RESERVE = type(uint128).max;

    IBridge private bridge = IBridge(Predeploys.SUPERCHAIN_ETH_BRIDGE);
    ILiquidity private liquidity = ILiquidity(Predeploys.ETH_LIQUIDITY);

    function setUp() public override {
        super.setUp();
        _install(address(bridge), deployCode("LagoonETHBridge", abi.encode(messenger)));
        _install(address(liquidity), deployCode("LagoonETHLiquidity"));
        vm.deal(address(liquidity), RESERVE);
    }

    function test_versions() public view {
        assertEq(bridge.version(), "2.0.0");
        assertEq(liquidity.version(), "2.0.0");
    }

    function testFuzz_sendETH_parksAndSends(uint128 amount) public {
        vm.expectEmit(address(liquidity));
        emit IETHLiquidity.LiquidityBurned(address(bridge), amount);
        vm.expectEmit(address(messenger));
        emit IMessenger.SentMessage(REMOTE, address(bridge), 0, address(bridge), _transfer(amount));
        vm.expectEmit(address(bridge));
        emit ISuperchainETHBridge.SendETH(ALICE, BOB, amount, REMOTE);
        assertEq(_send(amount), lagoon.sentMessages(0));
        assertEq(address(liquidity).balance, RESERVE + amount);
    }

    function test_sendETH_revertsInOrder() public {
        _setPaused(true, 1);
        vm.expectRevert(ZeroAddress.selector);
        bridge.sendETH(address(0), REMOTE);
        bytes memory message = abi.encodeCall(bridge.sendETH, (address(0), REMOTE));
        _expectRelayRefused(ALICE, address(bridge), message, ZeroAddress.selector);
        message = abi.encodeCall(bridge.sendETH, (BOB, REMOTE));
        _expectRelayRefused(ALICE, address(bridge), message, IBridge.SuperchainETHBridge_SenderIsMessenger.selector);
    }

    function testFuzz_relayETH_pays(uint128 amount) public {
        vm.expectEmit(address(liquidity));
        emit IETHLiquidity.LiquidityMinted(address(bridge), amount);
        vm.expectEmit(address(bridge));
        emit ISuperchainETHBridge.RelayETH(ALICE, BOB, amount, REMOTE);
        _relay(0, address(bridge), address(bridge), _transfer(amount));
        assertEq(BOB.balance, amount);
        assertEq(address(liquidity).balance, RESERVE - amount);
    }

    function test_relayETH_notFromTwin_reverts() public {
        vm.expectRevert(Unauthorized.selector);
        bridge.relayETH(ALICE, BOB, 1);
        _expectRelayRefused(ALICE, address(bridge), _transfer(1), ITwinBridge.InvalidCrossDomainSender.selector);
    }

    function testFuzz_refundETH_paysTheSenderOnceWithoutRunningIt(uint128 amount, bool senderRefuses) public {
        bytes32 hash = _send(amount);
        _expire(hash);
        if (senderRefuses) vm.etch(ALICE, hex"5f5ffd");
        assertFalse(bridge.refunded(hash));

        vm.startPrank(ALICE);
        vm.expectEmit(address(bridge));
        emit IBridge.RefundETH(ALICE, amount, hash);
        bridge.refundETH(REMOTE, 0, BOB, amount);
        assertEq(ALICE.balance, amount);
        assertEq(address(liquidity).balance, RESERVE);
        assertTrue(bridge.refunded(hash));
        assertEq(_entry(address(bridge), 0, hash), 1);

        vm.expectRevert(IBridge.SuperchainETHBridge_AlreadyRefunded.selector);
        bridge.refundETH(REMOTE, 0, BOB, amount);
    }

    function test_refundETH_earlyOrAnyFieldChanged_reverts() public {
        bytes32 hash = _send(5);
        _send(5);
        _expectNoRefund(ALICE, REMOTE, 0, BOB, 5);
        _expire(hash);
        _expectNoRefund(BOB, REMOTE, 0, BOB, 5);
        _expectNoRefund(ALICE, REMOTE + 1, 0, BOB, 5);
        _expectNoRefund(ALICE, REMOTE, 1, BOB, 5);
        _expectNoRefund(ALICE, REMOTE, 0, ALICE, 5);
        _expectNoRefund(ALICE, REMOTE, 0, BOB, 6);
    }

    function test_pause_stopsSendsRelaysAndRefundsUntilLifted() public {
        _expire(_send(5));
        _setPaused(true, 1);
        vm.expectRevert(ILiquidity.ETHLiquidity_Paused.selector);
        bridge.sendETH(BOB, REMOTE);
        _expectRelayRefused(address(bridge), address(bridge), _transfer(1), ILiquidity.ETHLiquidity_Paused.selector);
        vm.expectRevert(ILiquidity.ETHLiquidity_Paused.selector);
        vm.prank(ALICE);
        bridge.refundETH(REMOTE, 0, BOB, 5);

        _setPaused(false, 2);
        vm.prank(ALICE);
        bridge.refundETH(REMOTE, 0, BOB, 5);
        assertEq(ALICE.balance, 5);
    }

    function test_setPaused_heedsOnlyANewerNonce() public {
        vm.expectEmit(address(liquidity));
        emit ILiquidity.PausedSet(true, 7);
        _setPaused(true, 7);

        vm.recordLogs();
        for (uint256 nonce = 6; nonce <= 7; ++nonce) {
            _prankFromL1(L1_MESSENGER);
            liquidity.setPaused(false, nonce);
        }
        assertEq(vm.getRecordedLogs().length, 0);
        assertTrue(liquidity.paused());
        assertEq(liquidity.pausedMessageNonce(), 7);
        assertEq(uint256(vm.load(address(liquidity), 0)), 1);
        assertEq(uint256(vm.load(address(liquidity), bytes32(uint256(1)))), 7);
    }

    function test_setPaused_notFromL1Messenger_reverts() public {
        vm.expectRevert(ILiquidity.ETHLiquidity_NotL1CrossDomainMessenger.selector);
        liquidity.setPaused(true, 1);
        _prankFromL1(ALICE);
        vm.expectRevert(ILiquidity.ETHLiquidity_NotL1CrossDomainMessenger.selector);
        liquidity.setPaused(true, 0);
    }

    function test_liquidity_notFromBridge_revertsBeforeThePause() public {
        _setPaused(true, 1);
        vm.expectRevert(Unauthorized.selector);
        liquidity.burn{value: 1}();
        vm.expectRevert(Unauthorized.selector);
        liquidity.mint(1);
    }

    function test_liquidity_fund_takesAnythingButZeroEvenWhilePaused() public {
        _setPaused(true, 1);
        vm.expectRevert(IETHLiquidity.InvalidAmount.selector);
        liquidity.fund();

        vm.expectEmit(address(liquidity));
        emit IETHLiquidity.LiquidityFunded(address(this), 1);
        liquidity.fund{value: 1}();
        assertEq(address(liquidity).balance, RESERVE + 1);
    }

    function _send(uint256 amount) private returns (bytes32) {
        hoax(ALICE, amount);
        return bridge.sendETH{value: amount}(BOB, REMOTE);
    }

    function _setPaused(bool paused, uint256 nonce) private {
        _deposit(address(liquidity), abi.encodeCall(liquidity.setPaused, (paused, nonce)));
        assertEq(liquidity.paused(), paused);
    }

    function _expectNoRefund(address caller, uint256 destination, uint256 nonce, address to, uint256 amount) private {
        vm.expectRevert(IBridge.SuperchainETHBridge_MessageNotExpired.selector);
        vm.prank(caller);
        bridge.refundETH(destination, nonce, to, amount);
    }

    function _transfer(uint256 amount) private pure returns (bytes memory) {
        return abi.encodeCall(ISuperchainETHBridge.relayETH, (ALICE, BOB, amount));
    }
}
