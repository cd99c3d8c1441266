// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IRecovery} from "../../contracts/adapters/interfaces/IRecovery.sol";
import {Stipend} from "../../contracts/adapters/internal/Stipend.sol";
import {Unauthorized} from "../../contracts/interop/interfaces/Errors.sol";
import {PendingMessage} from "../../contracts/testing/Types.sol";
import {UniversalChannelHandler} from "../../contracts/vibc/core/UniversalChannelHandler.sol";
import {VibcDispatcher} from "../../contracts/vibc/core/VibcDispatcher.sol";
import {ChannelState} from "../../contracts/vibc/interfaces/IDispatcher.sol";
import {IbcMwUser, IbcUniversalPacketReceiver} from "../../contracts/vibc/interfaces/IbcMiddleware.sol";
import {Callbacks} from "../../contracts/vibc/internal/Callbacks.sol";
import {AckPacket, ChannelOrder, IbcPacket, UniversalPacket} from "../../contracts/vibc/libs/Ibc.sol";
import {IBCErrors} from "../../contracts/vibc/libs/IbcErrors.sol";
import {IbcUtils} from "../../contracts/vibc/libs/IbcUtils.sol";
import {A, B, Lane} from "../adapters/Lanes.sol";
import {App, Greeter} from "./App.sol";
import {NEVER, VibcFixture} from "./Fixture.sol";

contract PacketsTest is VibcFixture {
    Greeter private greeter = new Greeter(address(UNIVERSAL_HANDLER));

    function test_anAppSendsFromItsCallback_onClassic() public {
        _sendsFromItsCallback(Lane.Classic);
    }

    function test_anAppSendsFromItsCallback_onLagoon() public {
        _sendsFromItsCallback(Lane.Lagoon);
    }

    function test_anAppSendsFromItsCallback_onTheProvenLane() public {
        _sendsFromItsCallback(Lane.Proven);
    }

    function test_send_needsTheOwnersOpenChannel_andAPacketThatCanArrive() public {
        _open(Lane.Classic, ChannelOrder.NONE);
        vm.expectRevert(IBCErrors.channelNotOwnedBySender.selector);
        DISPATCHER.sendPacket(ID, "k", NEVER);
        vm.expectRevert(IBCErrors.invalidPacket.selector);
        _send("k", uint64(block.timestamp));
        vm.expectRevert(IBCErrors.invalidPacket.selector);
        _send(new bytes(32_769), NEVER);
        _close();
        vm.expectRevert(IBCErrors.channelNotOwnedBySender.selector);
        _send("k", NEVER);
    }

    function test_aBadReceiver_getsAFailedAcknowledgement_andKeepsNothing() public {
        _open(Lane.Classic, ChannelOrder.ORDERED);
        bytes memory invalid = abi.encodePacked(Callbacks.InvalidReply.selector);
        bytes[5] memory reasons = [bytes("no"), invalid, invalid, "", ""];
        for (uint256 i; i < reasons.length; ++i) {
            // forge-lint: disable-next-line(unsafe-typecast)
            _send(bytes.concat(bytes5("fFhHg")[i]), NEVER);
            assertEq(relayAll(), 2);
            (bool success, bytes memory data) = app.ack();
            assertEq(abi.encode(success, data), abi.encode(false, reasons[i]));
        }
        _expect("aAAAAA", "tc", ChannelState.Open);
    }

    function test_aRelayerCannotStarveAPacket() public {
        _open(Lane.Classic, ChannelOrder.NONE);
        _send("k", NEVER);
        PendingMessage memory sent = pendingMessage(0);
        selectChain(B);
        vm.expectRevert(Stipend.notEnoughGas.selector);
        messenger.relayMessage{gas: 3_000_000}(sent.id, sent.payload);
        messenger.relayMessage{gas: 3_500_000}(sent.id, sent.payload);
        assertEq(app.story(), "tcR");
    }

    function test_anOrderedChannel_keepsPacketsAndLateAnswersInOrder() public {
        _open(Lane.Classic, ChannelOrder.ORDERED);
        _send("l", NEVER);
        _send("f", NEVER);
        bytes memory early = abi.encodePacked(IBCErrors.unexpectedPacketSequence.selector);
        assertFalse(relay(pendingMessage(1).hash));
        assertEq(pendingMessage(1).revertData, early);
        relayAll();
        assertEq(pendingMessage(0).revertData, early);

        selectChain(B);
        IbcPacket memory packet = app.last();
        AckPacket memory ack = AckPacket({success: true, data: new bytes(8193)});
        vm.expectRevert(IBCErrors.channelNotOwnedBySender.selector);
        DISPATCHER.writeAcknowledgement(packet, ack);
        vm.startPrank(address(app));
        vm.expectRevert(IBCErrors.invalidPacket.selector);
        DISPATCHER.writeAcknowledgement(packet, ack);
        ack.data = "";
        DISPATCHER.writeAcknowledgement(packet, ack);
        vm.expectRevert(IBCErrors.packetCommitmentNotFound.selector);
        DISPATCHER.writeAcknowledgement(packet, ack);
        vm.stopPrank();
        relayAll();
        _expect("aAA", "tcR", ChannelState.Open);
    }

    function test_aTimeout_closesAnOrderedChannel_andWhatFollowsTimesOut() public {
        _open(Lane.Classic, ChannelOrder.ORDERED);
        _send("k", uint64(block.timestamp + 5));
        _send("k", NEVER);
        selectChain(B);
        skip(5);
        relayAll();
        _expect("axTT", "tcx", ChannelState.Closed);
    }

    function test_anUnorderedChannel_takesPacketsInAnyOrder() public {
        _open(Lane.Classic, ChannelOrder.UNORDERED);
        _send("k", NEVER);
        _send("k", NEVER);
        assertTrue(relay(pendingMessage(1).hash));
        relayAll();
        _expect("aAA", "tcRR", ChannelState.Open);
    }

    function test_aClosedOrderedChannel_timesPacketsOutInAnyOrder() public {
        _open(Lane.Classic, ChannelOrder.ORDERED);
        _send("k", NEVER);
        _send("k", NEVER);
        bytes32 second = pendingMessage(1).hash;
        selectChain(B);
        _close();
        assertTrue(relay(second));
        relayAll();
        _expect("axTT", "tc", ChannelState.Closed);
    }

    function test_aStranger_cannotTimeAPacketOut() public {
        _open(Lane.Classic, ChannelOrder.NONE);
        _send("k", NEVER);
        bytes memory packet = pendingMessage(0).message;
        for (uint256 i; i < 4; ++i) {
            packet[i] = VibcDispatcher.relayTimeout.selector[i];
        }
        // forge-lint: disable-next-line(unchecked-call)
        (, bytes memory reason) = address(DISPATCHER).call(packet);
        assertEq(reason, abi.encodePacked(Unauthorized.selector));
    }

    function test_anExpiredPacketTimesOut_andAnExpiredAnswerIsSentAgain() public {
        _open(Lane.Proven, ChannelOrder.NONE);
        _send("k", NEVER);
        _send("k", NEVER);
        relayProven(provenMessage(A, 2));
        (PendingMessage memory packet, PendingMessage memory answer) = (provenMessage(A, 3), provenMessage(B, 1));
        vm.expectPartialRevert(IRecovery.NotRecoverable.selector);
        DISPATCHER.recover(B, packet.nonce, packet.message);
        expireProven(packet);
        DISPATCHER.recover(B, packet.nonce, packet.message);
        expireProven(answer);
        selectChain(B);
        DISPATCHER.recover(A, answer.nonce, answer.message);
        vm.expectPartialRevert(IRecovery.NotRecoverable.selector);
        DISPATCHER.recover(A, answer.nonce, answer.message);
        _deliver();
        _expect("aTA", "tcR", ChannelState.Open);
    }

    function test_anEndingThatItsAppFails_canBeGivenAgain_once() public {
        _open(Lane.Classic, ChannelOrder.ORDERED);
        app.refuse(App.onAcknowledgementPacket.selector);
        _send("k", NEVER);
        assertEq(relayAll(), 2);
        (bool isOpen, bool hasFailed) = DISPATCHER.packetState(ID, 1);
        assertTrue(isOpen && hasFailed);
        selectChain(B);
        IbcPacket memory packet = app.last();
        selectChain(A);
        bytes memory callback =
            abi.encodeCall(app.onAcknowledgementPacket, (packet, AckPacket({success: true, data: hex"00"})));
        vm.expectRevert("refused");
        DISPATCHER.retryEnding(ID, 1, callback);
        app.refuse(0);
        _send("f", NEVER);
        assertEq(relayAll(), 1);
        vm.expectRevert(IBCErrors.packetCommitmentNotFound.selector);
        DISPATCHER.retryEnding(ID, 1, abi.encodeCall(app.onTimeoutPacket, (packet)));
        vm.expectRevert(Stipend.notEnoughGas.selector);
        DISPATCHER.retryEnding{gas: 1_000_000}(ID, 1, callback);
        DISPATCHER.retryEnding(ID, 1, callback);
        vm.expectRevert(IBCErrors.packetCommitmentNotFound.selector);
        DISPATCHER.retryEnding(ID, 1, callback);
        relayAll();
        _expect("aAA", "tcR", ChannelState.Open);
    }

    function test_aDishonestTwin_cannotRepeatAPacketOrItsEnding() public {
        _open(Lane.Classic, ChannelOrder.NONE);
        _send("k", NEVER);
        bytes memory packet = pendingMessage(0).message;
        relayAll();
        assertEq(_forged(B, packet), abi.encodePacked(IBCErrors.packetReceiptAlreadyExists.selector));
        // The last byte of the source port.
        packet[131] ^= 0x01;
        assertEq(_forged(B, packet), abi.encodeWithSelector(IBCErrors.channelIdNotFound.selector, ID));
        for (uint256 i; i < 4; ++i) {
            packet[i] = VibcDispatcher.relayTimeout.selector[i];
        }
        selectChain(B);
        assertEq(_forged(A, packet), abi.encodePacked(IBCErrors.packetCommitmentNotFound.selector));
    }

    function test_theUniversalChannel_isOpenFromTheStart_andNamesTheTrueSender() public {
        _install(Lane.Classic);
        (bytes32 id, bytes32 port) = (VIBC_REGISTRY.universalChannelId(B), IbcUtils.toBytes32(address(greeter)));
        assertEq(_greet("hi", NEVER), abi.encodePacked(IbcUniversalPacketReceiver.unauthorizedChannel.selector));
        selectChain(B);
        greeter.authorize(id);
        skip(9);
        selectChain(A);
        assertEq(_greet("hi", uint64(block.timestamp + 1)), "timeout");
        assertEq(_greet("hi", NEVER), abi.encodePacked(port, "hi"));
        assertEq(_greet("", NEVER), abi.encodePacked(port, "hi"));

        selectChain(B);
        UniversalPacket memory packet =
            UniversalPacket({srcPortAddr: port, mwBitmap: 1, destPortAddr: port, appData: ""});
        AckPacket memory ack = AckPacket({success: true, data: "later"});
        vm.expectRevert(IBCErrors.packetCommitmentNotFound.selector);
        UNIVERSAL_HANDLER.writeUniversalAcknowledgement(id, packet, ack);
        vm.prank(address(greeter));
        UNIVERSAL_HANDLER.writeUniversalAcknowledgement(id, packet, ack);
        vm.expectRevert(IBCErrors.packetCommitmentNotFound.selector);
        vm.prank(address(greeter));
        UNIVERSAL_HANDLER.writeUniversalAcknowledgement(id, packet, ack);
        relayAll();
        selectChain(A);
        assertEq(greeter.heard(), "later");

        vm.expectRevert(UniversalChannelHandler.notIbcDispatcher.selector);
        UniversalChannelHandler(address(UNIVERSAL_HANDLER)).onTimeoutPacket(_nothing());
        vm.expectRevert(IbcMwUser.UnauthorizedIbcMiddleware.selector);
        greeter.onTimeoutUniversalPacket(id, packet);
        vm.expectRevert(IbcUniversalPacketReceiver.invalidChannelId.selector);
        greeter.authorize(0);
    }

    function test_onlyAnAppsOwner_choosesItsHandlers() public {
        vm.startPrank(address(0xBAD));
        vm.expectRevert("Ownable: caller is not the owner");
        greeter.setDefaultMw(address(1));
        vm.expectRevert("Ownable: caller is not the owner");
        greeter.authorizeMiddleware(address(2));
        vm.stopPrank();
        greeter.setDefaultMw(address(1));
        greeter.authorizeMiddleware(address(2));
        assertEq(greeter.mw(), address(1));
        assertTrue(greeter.authorizedMws(address(1)) && greeter.authorizedMws(address(2)));
    }

    function test_theUniversalHandler_takesFees_andAnswersNoHandshake() public {
        _install(Lane.Classic);
        bytes32 id = UNIVERSAL_HANDLER.channelTo(B);
        hoax(address(0xE0A));
        UNIVERSAL_HANDLER.sendUniversalPacketWithFee{value: 2 gwei}(
            id, 0, "", NEVER, [uint256(1), 1], [uint256(1 gwei), 1 gwei]
        );
        DISPATCHER.channelOpenInit(
            "1.0", ChannelOrder.NONE, false, new string[](2), VIBC_REGISTRY.portId(B, address(UNIVERSAL_HANDLER))
        );
        relayAll();
        (bool isOpen,) = DISPATCHER.packetState(id, 1);
        assertFalse(isOpen);
        assertEq(address(DISPATCHER.feeVault()).balance, 2 gwei);
        _expect("", "", ChannelState.Closed);
    }

    function _nothing() private pure returns (IbcPacket memory packet) {}

    function _greet(bytes memory data, uint64 timeout) private returns (bytes memory) {
        bytes32 id = UNIVERSAL_HANDLER.channelTo(B);
        vm.prank(address(greeter));
        UNIVERSAL_HANDLER.sendUniversalPacket(id, IbcUtils.toBytes32(address(greeter)), data, timeout);
        relayAll();
        return greeter.heard();
    }

    function _sendsFromItsCallback(Lane lane) private {
        _open(lane, ChannelOrder.UNORDERED);
        _send("s", NEVER);
        assertEq(_deliver(), 4);
        _expect("aRA", "tcRA", ChannelState.Open);
        assertEq(app.last().src.portId, VIBC_REGISTRY.portId(B, address(app)));
        assertEq(app.last().dest.portId, VIBC_REGISTRY.portId(A, address(app)));
    }
}
