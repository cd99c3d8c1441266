// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Vm} from "forge-std/Vm.sol";

import {Predeploys} from "../../contracts/interop/Predeploys.sol";
import {ICrossL2Inbox, Identifier} from "../../contracts/interop/interfaces/ICrossL2Inbox.sol";
import {IL1Block} from "../../contracts/interop/interfaces/IL1Block.sol";
import {IL2ToL2CrossDomainMessenger} from "../../contracts/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {PendingMessage} from "../../contracts/testing/CrossChainTest.sol";
import {
    LogExpired,
    LogFromTheFuture,
    LogNotEmitted,
    NotInDependencySet,
    UnknownChain
} from "../../contracts/testing/Types.sol";
import {A, App, B, C, INBOX, KitTest, MESSENGER} from "./Fixtures.sol";

/// An app's own copy of the struct, as upstream's libraries declare it.
struct ForeignIdentifier {
    address origin;
    uint256 blockNumber;
    uint256 logIndex;
    uint256 timestamp;
    uint256 chainId;
}

contract LogsTest is KitTest {
    string internal constant NO_LOG =
        "that chain has no such log; if you use vm.recordLogs or vm.getRecordedLogs, look it up before them";
    string internal constant DOUBTFUL =
        "that log may have been reverted; call selectChain between a revert and the call that emits it";

    function setUp() public override {
        super.setUp();
        selectChain(C);
        app.set(33);
    }

    function test_lastLogEncoded_decodesAsAnAppsOwnIdentifier() public {
        app.set(34);
        (ForeignIdentifier memory id, bytes memory payload) =
            abi.decode(lastLogEncoded(C, address(app), App.Stored.selector), (ForeignIdentifier, bytes));
        assertEq(abi.encode(id.origin, id.chainId), abi.encode(app, C));
        assertEq(payload, abi.encode(App.Stored.selector, 34, C));
        (, payload) = abi.decode(lastLogEncoded(C, address(app), App.Stored.selector, 1), (ForeignIdentifier, bytes));
        assertEq(payload, abi.encode(App.Stored.selector, 33, C));
    }

    function test_lastLog_findsTheLogOfEachDeliveryOfARelayAll() public {
        for (uint256 value = 1; value <= 3; ++value) {
            _send(B, value);
        }
        assertEq(relayAll(), 3);
        for (uint256 back; back < 3; ++back) {
            (, bytes memory payload) = lastLog(B, address(app), App.Stored.selector, back);
            assertEq(payload, abi.encode(App.Stored.selector, 3 - back, B));
        }
    }

    function _stored(uint256 chainId) internal returns (Identifier memory, bytes memory) {
        return lastLog(chainId, address(app), App.Stored.selector);
    }

    function _emitOnA(uint256 value) internal returns (Identifier memory id, bytes memory payload) {
        selectChain(A);
        vm.warp(1000);
        app.set(value);
        selectChain(B);
        vm.warp(1000);
        return _stored(A);
    }

    function _expectNotEmitted(Identifier memory id, bytes memory payload) internal {
        vm.expectRevert(abi.encodeWithSelector(LogNotEmitted.selector, id, keccak256(payload)));
        app.consume(id, payload);
    }

    function test_anAppsOwnEvent_validates() public {
        (Identifier memory id, bytes memory payload) = _emitOnA(5);
        assertEq(payload, abi.encode(App.Stored.selector, 5, A));
        vm.expectEmit(address(INBOX));
        emit ICrossL2Inbox.ExecutingMessage(keccak256(payload), id);
        app.consume(id, payload);
        assertEq(app.value(), 5);
    }

    function test_aLogOfSetUp_validatesOnItsOwnChainToo() public {
        (Identifier memory id, bytes memory payload) = _stored(C);
        app.set(0);
        app.consume(id, payload);
        assertEq(app.value(), 33);
    }

    function test_lastLog_countsBack() public {
        app.set(34);
        (Identifier memory last,) = _stored(C);
        (Identifier memory id, bytes memory payload) = lastLog(C, address(app), App.Stored.selector, 1);
        assertEq(payload, abi.encode(App.Stored.selector, 33, C));
        assertEq(last.logIndex, id.logIndex + 1);
        _expectRefusal(NO_LOG);
        lastLog(C, address(app), App.Stored.selector, 2);
        vm.expectRevert(abi.encodeWithSelector(UnknownChain.selector, 5));
        _stored(5);
    }

    /// Each forgery follows a success, so that no warm slot can be what lets it through.
    function test_everyForgedField_reverts() public {
        (Identifier memory id, bytes memory payload) = _emitOnA(5);
        app.consume(id, payload);
        for (uint256 field; field < 5; ++field) {
            uint256[5] memory words = abi.decode(abi.encode(id), (uint256[5]));
            ++words[field];
            Identifier memory forged = abi.decode(abi.encode(words), (Identifier));
            vm.load(address(INBOX), INBOX.calculateChecksum(forged, keccak256(payload)));
            _expectNotEmitted(forged, payload);
        }
        _expectNotEmitted(id, abi.encode(App.Stored.selector, 6, A));
        id.chainId = 5;
        vm.expectRevert(abi.encodeWithSelector(UnknownChain.selector, 5));
        app.consume(id, payload);
        id.logIndex = 1 << 32;
        vm.expectRevert(ICrossL2Inbox.LogIndexTooHigh.selector);
        app.consume(id, payload);
    }

    function test_aForgedMessage_reverts() public {
        PendingMessage memory sent = sentMessage(_send(B, 1));
        selectChain(B);
        sent.payload[sent.payload.length - 29] = 0x02;
        vm.expectPartialRevert(LogNotEmitted.selector);
        MESSENGER.relayMessage(sent.id, sent.payload);
    }

    function test_theWindow_includesBothEnds() public {
        (Identifier memory id, bytes memory payload) = _emitOnA(5);
        app.consume(id, payload);
        vm.warp(605_800);
        app.consume(id, payload);
        vm.warp(605_801);
        vm.expectRevert(abi.encodeWithSelector(LogExpired.selector, 1000, 605_801));
        app.consume(id, payload);
        vm.warp(999);
        vm.expectRevert(abi.encodeWithSelector(LogFromTheFuture.selector, 1000, 999));
        app.consume(id, payload);
    }

    function test_aSourceOutsideTheDependencySet_reverts() public {
        (Identifier memory id, bytes memory payload) = _emitOnA(5);
        IL1Block l1Block = IL1Block(Predeploys.L1_BLOCK);
        vm.prank(l1Block.DEPOSITOR_ACCOUNT());
        l1Block.setConfig(2, abi.encode(A));
        vm.expectRevert(abi.encodeWithSelector(NotInDependencySet.selector, A, B));
        app.consume(id, payload);
    }

    function test_revertedLogs_doNotExist() public {
        selectChain(A);
        try app.setAndRevert(1) {} catch {}
        selectChain(A);
        vm.expectRevert();
        app.setAndRevert(2);
        selectChain(B);
        assertFalse(relay(MESSENGER.sendMessage(A, address(app), abi.encodeCall(App.setAndHalt, (3)))));
        _expectRefusal(NO_LOG);
        _stored(A);
    }

    function test_aLogOfARevertedDelegatecall_doesNotValidate() public {
        selectChain(C);
        assertFalse(app.tolerate(abi.encodeCall(App.logAndRevert, (1))));
        _expectRefusal(DOUBTFUL);
        _stored(C);
    }

    function test_skip_agesTheLogsBeforeIt() public {
        app.set(1);
        skip(8 days);
        (Identifier memory id, bytes memory payload) = _stored(C);
        vm.expectPartialRevert(LogExpired.selector);
        app.consume(id, payload);
    }

    function test_aTarget_doesNotSeeTheSendersOrigin() public {
        address alice = makeAddr("alice");
        vm.startPrank(alice, alice);
        _send(B, 1);
        assertEq(relayAll(), 1);
        app.set(2);
        assertEq(app.origin(), alice);
        selectChain(B);
        assertNotEq(app.origin(), alice);
    }

    function test_aLogThatMayBeReverted_doesNotValidate() public {
        (Identifier memory id,) = _stored(C);
        try app.setAndRevert(1) {} catch {}
        app.set(2);
        selectChain(C);
        ++id.logIndex;
        _expectNotEmitted(id, abi.encode(App.Stored.selector, 1, C));
        _expectRefusal(DOUBTFUL);
        _stored(C);

        selectChain(C);
        app.set(3);
        (, bytes memory payload) = _stored(C);
        assertEq(payload, abi.encode(App.Stored.selector, 3, C));
    }

    function test_aLogUndoneByASnapshot_doesNotValidate() public {
        uint256 snapshot = vm.snapshotState();
        selectChain(A);
        app.set(1);
        vm.revertToState(snapshot);
        _expectRefusal(DOUBTFUL);
        _stored(C);
    }

    function test_recordLogs_seesEachLogOnceAcrossTheKit() public {
        vm.recordLogs();
        app.set(1);
        selectChain(A);
        _send(B, 2);
        selectChain(C);
        relayAll();
        (, bytes memory payload) = lastLog(C, address(app), App.Stored.selector);
        assertEq(payload, abi.encode(App.Stored.selector, 1, C));

        Vm.Log[] memory logs = vm.getRecordedLogs();
        address[5] memory emitters =
            [address(app), address(MESSENGER), address(INBOX), address(app), address(MESSENGER)];
        assertEq(logs.length, emitters.length);
        for (uint256 i; i < logs.length; ++i) {
            assertEq(logs[i].emitter, emitters[i]);
        }
        assertEq(abi.encodePacked(logs[0].topics, logs[0].data), payload);
        assertEq(abi.encodePacked(logs[3].topics, logs[3].data), abi.encode(App.Stored.selector, 2, B));
        _expectRefusal(NO_LOG);
        lastLog(A, address(app), App.Stored.selector);
    }

    function test_getRecordedLogs_takesNoMessageAway() public {
        vm.recordLogs();
        _send(B, 1);
        vm.recordLogs();
        _send(B, 2);
        assertEq(vm.getRecordedLogs().length, 1);
        assertEq(relayAll(), 2);
    }

    function test_expectEmit_worksAroundSendsAndRelays() public {
        vm.recordLogs();
        vm.expectEmit(address(MESSENGER));
        emit IL2ToL2CrossDomainMessenger.SentMessage(B, address(app), 0, address(this), abi.encodeCall(App.set, (1)));
        _send(B, 1);
        _send(A, 2);

        vm.expectEmit(address(app));
        emit App.Stored(1, B);
        vm.expectEmit(address(app));
        emit App.Stored(2, A);
        relayAll();
    }

    function test_expectEmit_doesNotSeeLogsThatArePutBack() public {
        vm.recordLogs();
        app.set(1);
        vm.expectEmit(address(app), 0);
        emit App.Stored(1, C);
        relayAll();
    }
}
