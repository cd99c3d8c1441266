// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Test} from "forge-std/Test.sol";

import {Predeploys} from "../../../contracts/interop/Predeploys.sol";
import {ILagoonCrossL2Inbox} from "../../../contracts/interop/lagoon/interfaces/ILagoonCrossL2Inbox.sol";
import {ILagoonETHBridge} from "../../../contracts/interop/lagoon/interfaces/ILagoonETHBridge.sol";
import {ILagoonETHLiquidity} from "../../../contracts/interop/lagoon/interfaces/ILagoonETHLiquidity.sol";
import {ILagoonMessenger} from "../../../contracts/interop/lagoon/interfaces/ILagoonMessenger.sol";
import {
    IUndeliveredMessageExporter as IExporter
} from "../../../contracts/interop/lagoon/interfaces/IUndeliveredMessageExporter.sol";

/// What Lagoon adds to the values that clients have built in, written out so that a rename here cannot go unnoticed.
contract LagoonUpstreamAbiTest is Test {
    function test_addresses() public pure {
        assertEq(Predeploys.UNDELIVERED_MESSAGE_EXPORTER, 0x4200000000000000000000000000000000000030);
    }

    function test_functionSelectors() public pure {
        _same(ILagoonMessenger.sendMessage.selector, 0x7056f41f);
        _same(ILagoonMessenger.relayMessage.selector, 0x8d1d298f);
        _same(ILagoonMessenger.sentMessages.selector, 0xbc294d7d);
        _same(ILagoonMessenger.successfulMessages.selector, 0xb1b1b209);
        _same(ILagoonMessenger.messageNonce.selector, 0xecc70428);
        _same(ILagoonMessenger.messageVersion.selector, 0x52617f3c);
        _same(ILagoonMessenger.crossDomainMessageSender.selector, 0x38ffde18);
        _same(ILagoonMessenger.crossDomainMessageSource.selector, 0x24794462);
        _same(ILagoonMessenger.crossDomainMessageContext.selector, 0x7936cbee);
        _same(ILagoonMessenger.sentMessageTimestamps.selector, 0x6be8bb1b);
        _same(ILagoonMessenger.expiredMessages.selector, 0xd5a522fe);
        _same(ILagoonMessenger.expiryPeriod.selector, 0x3d2cf8b2);
        _same(ILagoonMessenger.expireMessage.selector, 0x763a1cb7);
        _same(ILagoonETHBridge.refundETH.selector, 0x73ab7fa0);
        _same(ILagoonETHLiquidity.setPaused.selector, 0x0db0f7e5);
        _same(IExporter.exportUndeliveredMessage.selector, 0x186e7328);
    }

    function test_errorSelectors() public pure {
        _same(ILagoonCrossL2Inbox.CrossL2Inbox_NoExecutingDeposits.selector, 0xdc9f4daa);
        _same(ILagoonMessenger.L2ToL2CrossDomainMessenger_MessageTargetUnsafe.selector, 0x2a11f58e);
        _same(ILagoonMessenger.L2ToL2CrossDomainMessenger_NotOtherMessenger.selector, 0x605290ae);
        _same(ILagoonMessenger.L2ToL2CrossDomainMessenger_InvalidExpiryPeriod.selector, 0x7809c797);
        _same(ILagoonMessenger.L2ToL2CrossDomainMessenger_MessageNotExpired.selector, 0x123e716b);
        _same(ILagoonETHBridge.SuperchainETHBridge_SenderIsMessenger.selector, 0xb7969153);
        _same(ILagoonETHBridge.SuperchainETHBridge_MessageNotExpired.selector, 0x0978275c);
        _same(ILagoonETHBridge.SuperchainETHBridge_AlreadyRefunded.selector, 0x2b792286);
        _same(ILagoonETHLiquidity.ETHLiquidity_Paused.selector, 0x9862295c);
        _same(ILagoonETHLiquidity.ETHLiquidity_NotL1CrossDomainMessenger.selector, 0x330c930d);
        _same(IExporter.UndeliveredMessageExporter_MessageRelayed.selector, 0xccc3f3b0);
    }

    function test_eventTopics() public pure {
        assertEq(ILagoonMessenger.MessageExpired.selector, keccak256("MessageExpired(bytes32,uint256)"));
        assertEq(ILagoonETHBridge.RefundETH.selector, keccak256("RefundETH(address,uint256,bytes32)"));
        assertEq(ILagoonETHLiquidity.PausedSet.selector, keccak256("PausedSet(bool,uint256)"));
        assertEq(
            IExporter.UndeliveredMessageExported.selector,
            keccak256("UndeliveredMessageExported(bytes32,uint256,address,uint256)")
        );
    }

    function _same(bytes4 actual, bytes4 expected) private pure {
        assertEq(bytes32(actual), bytes32(expected));
    }
}
