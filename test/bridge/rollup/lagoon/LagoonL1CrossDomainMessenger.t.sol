// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {CrossDomainMessenger as M} from "../../../../contracts/bridge/rollup/CrossDomainMessenger.sol";
import {IOptimismPortal} from "../../../../contracts/bridge/rollup/IOptimismPortal.sol";
import {WithdrawalTransaction} from "../../../../contracts/bridge/rollup/Types.sol";
import {ETHLockbox} from "../../../../contracts/bridge/rollup/lagoon/ETHLockbox.sol";
import {
    LagoonL1CrossDomainMessenger as L
} from "../../../../contracts/bridge/rollup/lagoon/LagoonL1CrossDomainMessenger.sol";
import {SystemConfig} from "../../../../contracts/bridge/rollup/lagoon/SystemConfig.sol";
import {Predeploys} from "../../../../contracts/interop/Predeploys.sol";
import {LagoonRollupTest} from "./LagoonRollupTest.sol";

/// Answers as a messenger does while it relays for the exporter, and as that messenger's portal and config.
contract Pretender {
    address public portal = address(this);
    address public systemConfig = address(this);
    address public l1CrossDomainMessenger = address(this);
    address public constant xDomainMessageSender = Predeploys.UNDELIVERED_MESSAGE_EXPORTER;

    function setPortal(address portal_) external {
        portal = portal_;
    }
}

/// The base's portal belongs to a message's destination, which exports to the messenger of its source.
contract LagoonL1CrossDomainMessengerTest is LagoonRollupTest {
    uint256 private constant NONCE = 1 << 240;
    bytes32 private constant HASH = keccak256("message");
    address private constant EXPORTER = Predeploys.UNDELIVERED_MESSAGE_EXPORTER;

    L private destination = L(address(0x100005));
    L private source = L(address(0x100006));
    IOptimismPortal private sourcePortal;
    /// `relayUndeliveredMessage(HASH, 77)`, by upstream's selector.
    bytes private report = abi.encodeWithSelector(0x372293c3, HASH, 77);

    function setUp() public override {
        super.setUp();
        address[] memory portals = new address[](1);
        portals[0] = address(portal);
        sourcePortal = IOptimismPortal(_newPortal(address(0), address(new ETHLockbox(portals))));
        vm.etch(CONFIG, address(new SystemConfig(address(destination))).code);
        _install(address(destination), address(new L(address(portal))));
        _install(address(source), address(new L(address(sourcePortal))));
    }

    function test_export_isSentOnAsTheMessengerItself() public {
        WithdrawalTransaction memory w = _matured(EXPORTER, address(source), report);
        _expectExpiry();
        portal.finalizeWithdrawalTransaction(w);
    }

    function test_export_duringTheSourcesPause_isKeptForReplay() public {
        sourcePortal.pause();
        vm.expectRevert(L.L1CrossDomainMessenger_Paused.selector);
        source.relayUndeliveredMessage(HASH, 77);
        _assertKeptForReplay(_matured(EXPORTER, address(source), report));

        sourcePortal.unpause();
        _expectExpiry();
        destination.relayMessage(NONCE, EXPORTER, address(source), 0, 0, report);
    }

    function test_report_fromAnotherL2Sender_isRefused() public {
        _assertKeptForReplay(_matured(ALICE, address(source), report));
    }

    function test_report_fromAForgedCaller_isRefused() public {
        _expectRefusalOf(BOB);
        // A withdrawal can make a portal the caller.
        _expectRefusalOf(address(portal));

        Pretender pretender = new Pretender();
        // It names a portal outside the set, which names it in turn.
        _expectRefusalOf(address(pretender));
        // It names a portal of the set, which names another messenger.
        pretender.setPortal(address(portal));
        _expectRefusalOf(address(pretender));

        // Revert data that looks like a portal is no answer, even from the real messenger.
        vm.mockCallRevert(address(destination), abi.encodeWithSignature("portal()"), abi.encode(portal));
        _expectRefusalOf(address(destination));
    }

    function test_withdrawal_cannotMakeAMessengerSendAsItself() public {
        bytes memory send = abi.encodeCall(M.sendMessage, (Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER, "", 0));
        WithdrawalTransaction memory w = _matured(ALICE, address(destination), send);
        vm.expectPartialRevert(IOptimismPortal.MessageNotAccepted.selector);
        portal.finalizeWithdrawalTransaction(w);
    }

    function test_syncPause_sendsTheStateWithARisingNonce() public {
        for (uint256 i; i < 2; ++i) {
            bytes memory message = abi.encodeWithSelector(0x0db0f7e5, i == 1, NONCE + i);
            vm.expectEmit(address(source));
            emit M.SentMessage(Predeploys.ETH_LIQUIDITY, address(source), message, NONCE + i, 200_000);
            vm.prank(BOB);
            source.syncETHLiquidityPause();
            sourcePortal.pause();
        }
    }

    function test_withoutALockbox_interopIsNotEnabled() public {
        IOptimismPortal lonePortal = IOptimismPortal(_newPortal(address(0), address(0)));
        L lone = new L(address(lonePortal));
        lonePortal.pause();
        vm.expectRevert(L.L1CrossDomainMessenger_InteropNotEnabled.selector);
        lone.relayUndeliveredMessage(HASH, 77);
        vm.expectRevert(L.L1CrossDomainMessenger_InteropNotEnabled.selector);
        lone.syncETHLiquidityPause();
    }

    /// A withdrawal that carries a message from the destination's L2, ready to be finalized.
    function _matured(address sender, address target, bytes memory message)
        private
        returns (WithdrawalTransaction memory w)
    {
        (w.sender, w.target) = (Predeploys.L2_CROSS_DOMAIN_MESSENGER, address(destination));
        w.data = abi.encodeCall(M.relayMessage, (NONCE, sender, target, 0, 0, message));
        _proposeAndProve(w);
        skip(FINALITY_DELAY);
    }

    function _expectExpiry() private {
        bytes memory message = abi.encodeWithSelector(0x763a1cb7, HASH, 77);
        vm.expectEmit(address(source));
        emit M.SentMessage(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER, address(source), message, NONCE, 100_000);
    }

    function _assertKeptForReplay(WithdrawalTransaction memory w) private {
        portal.finalizeWithdrawalTransaction(w);
        assertTrue(destination.failedMessages(keccak256(w.data)));
        assertEq(source.messageNonce(), NONCE);
    }

    function _expectRefusalOf(address caller) private {
        vm.prank(caller);
        vm.expectRevert(L.L1CrossDomainMessenger_NotInteropMessenger.selector);
        source.relayUndeliveredMessage(HASH, 77);
    }
}
