// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Predeploys} from "../../../contracts/interop/Predeploys.sol";
import {ICrossL2Inbox, Identifier} from "../../../contracts/interop/interfaces/ICrossL2Inbox.sol";
import {
    IL2ToL2CrossDomainMessenger as IMessenger
} from "../../../contracts/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {ILagoonMessenger as ILagoon} from "../../../contracts/interop/lagoon/interfaces/ILagoonMessenger.sol";
import {ProxyAdminOwned} from "../../../contracts/interop/lagoon/internal/ProxyAdminOwned.sol";
import {LagoonTest} from "../../utils/LagoonTest.sol";
import {Probe} from "../../utils/Probe.sol";

contract LagoonMessengerTest is LagoonTest {
    bytes32 private constant ADMIN_SLOT = bytes32(uint256(keccak256("eip1967.proxy.admin")) - 1);
    address private constant ADMIN = address(0xad0000);
    address private constant PASSER = Predeploys.L2_TO_L1_MESSAGE_PASSER;
    bytes4 private immutable UNSAFE = ILagoon.L2ToL2CrossDomainMessenger_MessageTargetUnsafe.selector;

    Probe private probe = new Probe();

    function test_getters() public view {
        assertEq(lagoon.version(), "2.1.0");
        assertEq(lagoon.messageVersion(), 0);
        assertEq(lagoon.inbox(), address(inbox));
    }

    function testFuzz_sendMessage_recordsAndLogs(uint256 destination, address target, bytes memory message) public {
        vm.assume(destination != HERE && target != address(lagoon) && target != TO_L1 && target != PASSER);
        // Even the inbox is a valid target.
        lagoon.sendMessage(REMOTE, address(inbox), "");

        vm.expectEmit(address(lagoon));
        emit IMessenger.SentMessage(destination, target, 1, ALICE, message);
        vm.prank(ALICE);
        bytes32 hash = lagoon.sendMessage(destination, target, message);

        assertEq(hash, keccak256(abi.encode(destination, HERE, 1, ALICE, target, message)));
        assertEq(lagoon.sentMessages(1), hash);
        assertEq(lagoon.sentMessageTimestamps(hash), block.timestamp);
        assertEq(lagoon.messageNonce(), 2);
        assertFalse(lagoon.expiredMessages(hash));
    }

    function test_sendMessage_badDestinationOrTarget_revertsInOrder() public {
        vm.expectRevert(IMessenger.MessageDestinationSameChain.selector);
        lagoon.sendMessage(HERE, address(lagoon), "");
        vm.expectRevert(IMessenger.MessageDestinationSameChain.selector);
        lagoon.sendMessage(HERE, TO_L1, "");
        vm.expectRevert(IMessenger.MessageTargetL2ToL2CrossDomainMessenger.selector);
        lagoon.sendMessage(REMOTE, address(lagoon), "");
        vm.expectRevert(UNSAFE);
        lagoon.sendMessage(REMOTE, TO_L1, "");
        vm.expectRevert(UNSAFE);
        lagoon.sendMessage(REMOTE, PASSER, "");
    }

    function test_resendMessage_revertsWithoutData() public {
        lagoon.sendMessage(REMOTE, BOB, "");
        (bool success, bytes memory reason) =
            address(lagoon).call(abi.encodeCall(IMessenger.resendMessage, (REMOTE, 0, address(this), BOB, "")));
        assertFalse(success);
        assertEq(reason, "");
    }

    function testFuzz_relayMessage_callsTargetOnce(uint256 nonce, address sender, uint64 value, bytes memory reply)
        public
    {
        bytes memory message = abi.encodeCall(Probe.answer, (true, reply));
        bytes32 hash = keccak256(abi.encode(HERE, REMOTE, nonce, sender, probe, message));
        (Identifier memory id, bytes memory payload) = _incoming(nonce, sender, address(probe), message);
        assertFalse(lagoon.successfulMessages(hash));

        vm.expectEmit(address(lagoon));
        emit IMessenger.RelayedMessage(REMOTE, nonce, hash, keccak256(reply));
        assertEq(lagoon.relayMessage{value: value}(id, payload), reply);
        assertTrue(lagoon.successfulMessages(hash));
        assertEq(address(probe).balance, value);

        vm.expectRevert(IMessenger.MessageAlreadyRelayed.selector);
        lagoon.relayMessage(id, payload);
    }

    function test_relayMessage_badLog_revertsInOrder() public {
        Identifier memory id = Identifier(ALICE, 1, 0, 1, REMOTE);
        bytes memory payload = abi.encode("not a message");
        vm.expectRevert(IMessenger.IdOriginNotL2ToL2CrossDomainMessenger.selector);
        lagoon.relayMessage(id, payload);
        id.origin = address(lagoon);
        vm.expectRevert(ICrossL2Inbox.NotInAccessList.selector);
        lagoon.relayMessage(id, payload);
        _declare(id, payload);
        vm.expectRevert(IMessenger.EventPayloadNotSentMessage.selector);
        lagoon.relayMessage(id, payload);

        vm.chainId(HERE + 2);
        _expectRelayRefused(ALICE, TO_L1, "", IMessenger.MessageDestinationNotRelayChain.selector);
        vm.chainId(HERE);
        _expectRelayRefused(ALICE, TO_L1, "", UNSAFE);
        bytes32 hash = keccak256(abi.encode(HERE, REMOTE, 0, ALICE, PASSER, ""));
        vm.store(address(lagoon), keccak256(abi.encode(hash, 0)), bytes32(uint256(1)));
        _expectRelayRefused(ALICE, PASSER, "", UNSAFE);
    }

    function test_relayMessage_nested_revertsFirst() public {
        bytes memory inner = abi.encodeCall(lagoon.relayMessage, (Identifier(BOB, 1, 0, 1, REMOTE), ""));
        _expectRelayRefused(address(0), address(probe), _callback(inner), IMessenger.ReentrantCall.selector);
    }

    function testFuzz_context_isReadableOnlyDuringRelay(address sender) public {
        assertEq(_ask(0, sender, abi.encodeCall(lagoon.crossDomainMessageSender, ())), abi.encode(sender));
        assertEq(_ask(1, sender, abi.encodeCall(lagoon.crossDomainMessageSource, ())), abi.encode(REMOTE));
        assertEq(_ask(2, BOB, abi.encodeCall(lagoon.crossDomainMessageContext, ())), abi.encode(BOB, REMOTE));
        vm.expectRevert(IMessenger.NotEntered.selector);
        lagoon.crossDomainMessageContext();
    }

    function test_expireMessage_needsATimePastThePeriod() public {
        bytes32 hash = lagoon.sendMessage(REMOTE, BOB, "");
        uint256 deadline = block.timestamp + PERIOD;
        // Only the destination's time counts.
        skip(10 * PERIOD);
        _expectNotExpired(hash, deadline, ILagoon.L2ToL2CrossDomainMessenger_MessageNotExpired.selector);
        vm.clearMockedCalls();

        vm.expectEmit(address(lagoon));
        emit ILagoon.MessageExpired(hash, deadline + 1);
        _deposit(address(lagoon), abi.encodeCall(lagoon.expireMessage, (hash, deadline + 1)));
        assertTrue(lagoon.expiredMessages(hash));
    }

    function test_expireMessage_again_doesNothing() public {
        bytes32 hash = lagoon.sendMessage(REMOTE, BOB, "");
        _expire(hash);
        vm.recordLogs();
        _prankFromL1(L1_MESSENGER);
        lagoon.expireMessage(hash, 0);
        assertEq(vm.getRecordedLogs().length, 0);
        assertTrue(lagoon.expiredMessages(hash));
    }

    function test_expireMessage_notFromL1Messenger_revertsFirst() public {
        bytes32 hash = lagoon.sendMessage(REMOTE, BOB, "");
        _expire(hash);
        _prankFromL1(ALICE);
        vm.expectRevert(ILagoon.L2ToL2CrossDomainMessenger_NotOtherMessenger.selector);
        lagoon.expireMessage(hash, type(uint256).max);

        // A caller that answers as the messenger to L1 would.
        vm.mockCall(address(this), bytes(""), abi.encode(L1_MESSENGER));
        vm.expectRevert(ILagoon.L2ToL2CrossDomainMessenger_NotOtherMessenger.selector);
        lagoon.expireMessage(hash, type(uint256).max);
    }

    function test_expireMessage_unsentOrNoPeriod_revertsInOrder() public {
        bytes32 hash = lagoon.sendMessage(REMOTE, BOB, "");
        vm.store(address(lagoon), PERIOD_SLOT, 0);
        _expectNotExpired(~hash, type(uint256).max, IMessenger.InvalidMessage.selector);
        _expectNotExpired(hash, 0, ILagoon.L2ToL2CrossDomainMessenger_InvalidExpiryPeriod.selector);
    }

    function testFuzz_initialize_byAdminOrOwner_setsThePeriodOnce(bool byOwner, uint256 period) public {
        period = bound(period, 1, 365 days);
        _administer();
        assertEq(lagoon.proxyAdmin(), ADMIN);
        assertEq(lagoon.proxyAdminOwner(), ALICE);

        vm.startPrank(byOwner ? ALICE : ADMIN);
        lagoon.initialize(period);
        assertEq(lagoon.expiryPeriod(), period);
        vm.expectRevert(ILagoon.InvalidInitialization.selector);
        lagoon.initialize(period);
    }

    function test_initialize_badCallerOrPeriod_reverts() public {
        _administer();
        vm.expectRevert(ProxyAdminOwned.ProxyAdminOwnedBase_NotProxyAdminOrProxyAdminOwner.selector);
        lagoon.initialize(1);

        vm.startPrank(ADMIN);
        vm.expectRevert(ILagoon.L2ToL2CrossDomainMessenger_InvalidExpiryPeriod.selector);
        lagoon.initialize(0);
        vm.expectRevert(ILagoon.L2ToL2CrossDomainMessenger_InvalidExpiryPeriod.selector);
        lagoon.initialize(365 days + 1);
        lagoon.initialize(365 days);
    }

    function test_initialize_withoutAdmin_refusesEvenTheZeroAddress() public {
        vm.store(address(lagoon), PERIOD_SLOT, 0);
        vm.expectRevert(ProxyAdminOwned.ProxyAdminOwnedBase_ProxyAdminNotFound.selector);
        vm.prank(address(0));
        lagoon.initialize(1);
    }

    function test_storageLayout_matchesUpstream() public {
        bytes32 sent = lagoon.sendMessage(REMOTE, BOB, "");
        _expire(sent);
        _relay(0, ALICE, BOB, "");

        assertEq(_entry(address(lagoon), 0, keccak256(abi.encode(HERE, REMOTE, 0, ALICE, BOB, ""))), 1);
        assertEq(uint256(vm.load(address(lagoon), bytes32(uint256(1)))), 1);
        assertEq(_entry(address(lagoon), 2, 0), uint256(sent));
        assertEq(_entry(address(lagoon), 3, sent), block.timestamp);
        assertEq(_entry(address(lagoon), 4, sent), 1);
        // `setUp` wrote slot 5.
        assertEq(lagoon.expiryPeriod(), 691_200);
    }

    /// Leaves the proxy as a real chain's is before its initialization, with Alice owning the admin.
    function _administer() private {
        vm.store(address(lagoon), PERIOD_SLOT, 0);
        vm.store(address(lagoon), ADMIN_SLOT, bytes32(uint256(uint160(ADMIN))));
        vm.mockCall(ADMIN, abi.encodeWithSignature("owner()"), abi.encode(ALICE));
    }

    function _expectNotExpired(bytes32 hash, uint256 undeliveredAt, bytes4 reason) private {
        _prankFromL1(L1_MESSENGER);
        vm.expectRevert(reason);
        lagoon.expireMessage(hash, undeliveredAt);
    }

    /// A message for the probe, which calls the messenger back with `data`.
    function _callback(bytes memory data) private view returns (bytes memory) {
        return abi.encodeCall(Probe.forward, (address(lagoon), data));
    }

    function _ask(uint256 nonce, address sender, bytes memory data) private returns (bytes memory) {
        return _relay(nonce, sender, address(probe), _callback(data));
    }
}
