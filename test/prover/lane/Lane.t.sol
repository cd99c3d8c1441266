// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "solady/auth/Ownable.sol";

import {Unauthorized} from "../../../contracts/interop/interfaces/Errors.sol";
import {Identifier} from "../../../contracts/interop/interfaces/ICrossL2Inbox.sol";
import {
    IL2ToL2CrossDomainMessenger as IMessenger
} from "../../../contracts/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {IRefundingTokenBridge} from "../../../contracts/interop/interfaces/IRefundingTokenBridge.sol";
import {IHeaderOracle} from "../../../contracts/prover/interfaces/IHeaderOracle.sol";
import {IProvenInbox} from "../../../contracts/prover/interfaces/IProvenInbox.sol";
import {LaneMessenger} from "../../../contracts/prover/lane/LaneMessenger.sol";
import {ILaneMessenger as I} from "../../../contracts/prover/lane/interfaces/ILaneMessenger.sol";
import {ILaneOracle} from "../../../contracts/prover/lane/interfaces/ILaneOracle.sol";
import {ILaneTokenBridge} from "../../../contracts/prover/lane/interfaces/ILaneTokenBridge.sol";
import {PendingMessage} from "../../../contracts/testing/Types.sol";
import {A, B, C, LockboxLane} from "./LockboxLane.sol";

/// The messenger and the token bridge, with real proofs between the kit's chains.
contract LaneTest is LockboxLane {
    address private constant BOB = address(0xB0B);

    function setUp() public {
        _createLockbox();
        addChain(A);
        addChain(B);
        openProvenLane();
        _lock(100);
    }

    function test_retiredKeys_takeNothing_byReplayingTheLaneOnANewChain() public {
        vm.startPrank(LANE_OWNER);
        _setAttester(2);
        Ownable(address(LANE_ORACLE)).transferOwnership(BOB);
        vm.stopPrank();

        // The new chain has what the init code gives: the first owner, and the first attester.
        addChain(C);
        PendingMessage memory theft = _forgeAndSend(100);

        // An honest attester signs the new chain's true block.
        assertEq(_relayAs(theft, 2), abi.encodeWithSelector(ILaneOracle.SourceNotAdmitted.selector, C));
        // Nor does the old key pass for an admitted chain.
        theft.id.chainId = B;
        assertEq(bytes4(_relayAs(theft, LANE_ATTESTER_KEY)), IHeaderOracle.NotAttester.selector);
        // And a later admission does not reach back.
        theft.id.chainId = C;
        vm.prank(BOB);
        LANE_ORACLE.admit(C, uint64(theft.id.blockNumber + 1));
        assertEq(bytes4(_relayAs(theft, 2)), ILaneOracle.BlockBeforeAdmission.selector);

        assertEq(abi.encode(lockbox.totalSupply(), original.balanceOf(address(lockbox))), abi.encode(100, 100));
    }

    function test_sendMessage_goesOnlyToAnAdmittedChain() public {
        vm.expectRevert(abi.encodeWithSelector(I.DestinationNotAdmitted.selector, 0));
        LANE_BRIDGE.sendERC20(address(lockbox), BOB, 1, 0);
        vm.expectRevert(IMessenger.MessageDestinationSameChain.selector);
        LANE_MESSENGER.sendMessage(A, BOB, "");
        vm.expectRevert(IMessenger.MessageTargetL2ToL2CrossDomainMessenger.selector);
        LANE_MESSENGER.sendMessage(B, address(LANE_MESSENGER), "");
    }

    function test_aTransfer_isDeliveredOnce_untilItsDeadline() public {
        (PendingMessage memory first, PendingMessage memory second) = (_transfer(B, BOB, 30), _transfer(B, BOB, 40));
        uint256 deadline = LANE_MESSENGER.sentMessageTimestamps(first.hash) + LANE_EXPIRY_PERIOD;
        assertEq(_relay(first, A), abi.encodeWithSelector(ILaneOracle.SourceNotAdmitted.selector, A));
        selectChain(B);
        vm.warp(deadline);
        assertEq(_relay(first, B), "");
        assertEq(_relay(first, B), abi.encodePacked(IMessenger.MessageAlreadyRelayed.selector));
        vm.warp(deadline + 1);
        assertEq(_relay(second, B), abi.encodeWithSelector(I.DeadlinePassed.selector, deadline));
        assertEq(lockbox.balanceOf(BOB), 30);
    }

    function test_relayMessage_refusesWhatIsNotItsOwnProvenMessage() public {
        PendingMessage memory sent = _transfer(B, BOB, 1);
        addChain(C);
        openProvenLane();
        assertEq(_relay(sent, C), abi.encodePacked(IMessenger.MessageDestinationNotRelayChain.selector));
        selectChain(B);
        ++sent.id.timestamp;
        vm.expectRevert(abi.encodeWithSelector(IProvenInbox.NotProven.selector, keccak256(sent.payload)));
        LANE_MESSENGER.relayMessage(sent.id, sent.payload);
        sent.id.origin = BOB;
        vm.expectRevert(IMessenger.IdOriginNotL2ToL2CrossDomainMessenger.selector);
        LANE_MESSENGER.relayMessage(sent.id, sent.payload);
        vm.expectRevert(IMessenger.NotEntered.selector);
        LANE_MESSENGER.crossDomainMessageSender();
        vm.expectRevert(Unauthorized.selector);
        LANE_BRIDGE.relayERC20(address(lockbox), BOB, BOB, 1);
    }

    function test_aTarget_seesItsSender_andCannotRelay() public {
        LANE_MESSENGER.sendMessage(B, address(this), abi.encodeCall(this.reenter, ()));
        assertEq(relayAllProven(), 1);
        assertEq(relayAllProven(), 0);
    }

    function reenter() external {
        assertEq(LANE_MESSENGER.crossDomainMessageSender(), address(this));
        assertEq(LANE_MESSENGER.crossDomainMessageSource(), A);
        Identifier memory id;
        // forge-lint: disable-next-line(unchecked-call)
        (, bytes memory reason) = address(LANE_MESSENGER).call(abi.encodeCall(I.relayMessage, (id, "")));
        assertEq(reason, abi.encodePacked(IMessenger.ReentrantCall.selector));
    }

    function test_anUndeliveredTransfer_comesBackOnce() public {
        PendingMessage memory sent = _transfer(B, BOB, 30);
        vm.expectRevert(abi.encodeWithSelector(IRefundingTokenBridge.TransferNotExpired.selector, sent.hash));
        LANE_BRIDGE.refundERC20(B, 0, address(lockbox), address(this), BOB, 30);
        refundProven(sent);
        assertEq(lockbox.balanceOf(address(this)), 100);

        expireProven(sent);
        vm.expectRevert(abi.encodeWithSelector(IRefundingTokenBridge.AlreadyRefunded.selector, sent.hash));
        LANE_BRIDGE.refundERC20(B, 0, address(lockbox), address(this), BOB, 30);
        assertEq(bytes4(_relay(sent, B)), I.DeadlinePassed.selector);
    }

    function test_expireMessage_needsTheDestinationsLateWord() public {
        (PendingMessage memory waiting, PendingMessage memory done) = (_transfer(B, BOB, 1), _transfer(B, BOB, 2));
        uint256 deadline = waiting.id.timestamp + LANE_EXPIRY_PERIOD;
        _relay(done, B);
        addChain(C);
        openProvenLane();

        bytes memory reason = abi.encodeWithSelector(I.MessageNotExpired.selector, deadline, deadline);
        assertEq(_expire(waiting, B, deadline, LANE_ATTESTER_KEY), reason);
        reason = abi.encodeWithSelector(I.MessageWasDelivered.selector, done.hash);
        assertEq(_expire(done, B, deadline + 1, LANE_ATTESTER_KEY), reason);
        reason = abi.encodeWithSelector(I.NotTheDestination.selector, C, B);
        assertEq(_expire(done, C, deadline + 1, LANE_ATTESTER_KEY), reason);
        assertEq(bytes4(_expire(waiting, B, deadline + 1, 2)), IHeaderOracle.NotAttester.selector);
        done.hash = 0;
        reason = abi.encodePacked(IMessenger.InvalidMessage.selector);
        assertEq(_expire(done, B, deadline + 1, LANE_ATTESTER_KEY), reason);

        assertFalse(LANE_MESSENGER.expiredMessages(waiting.hash));
        assertEq(_expire(waiting, B, deadline + 1, LANE_ATTESTER_KEY), "");
        assertTrue(LANE_MESSENGER.expiredMessages(waiting.hash));
    }

    function test_constructor_boundsTheExpiryPeriod() public {
        for (uint256 period; period < 366 days; period += 365 days + 1) {
            vm.expectRevert(abi.encodeWithSelector(I.InvalidExpiryPeriod.selector, period));
            new LaneMessenger(address(LANE_INBOX), period);
        }
    }

    function test_whatIsOverTheCap_waitsForTheNextPeriod() public {
        PendingMessage[3] memory sent = [_transfer(B, BOB, 30), _transfer(B, BOB, 21), _transfer(B, BOB, 20)];
        selectChain(B);
        vm.expectRevert(Unauthorized.selector);
        LANE_BRIDGE.setCap(address(lockbox), A, 50, 1 days);
        assertEq(LANE_BRIDGE.mintable(address(lockbox), A), type(uint256).max);
        vm.prank(LANE_OWNER);
        LANE_BRIDGE.setCap(address(lockbox), A, 50, 1 days);

        uint256 end = vm.getBlockTimestamp() + 1 days;
        assertEq(_relay(sent[0], B), "");
        assertEq(LANE_BRIDGE.mintable(address(lockbox), A), 20);
        vm.warp(end - 1);
        assertEq(_relay(sent[1], B), abi.encodeWithSelector(ILaneTokenBridge.CapExceeded.selector, 20, 50, end));
        assertEq(_relay(sent[2], B), "");
        vm.warp(end);
        assertEq(LANE_BRIDGE.mintable(address(lockbox), A), 50);
        assertEq(_relay(sent[1], B), "");
        assertEq(lockbox.balanceOf(BOB), 71);
    }

    /// Why a chain refuses a message; empty if it does not.
    function _relay(PendingMessage memory sent, uint256 chainId) private returns (bytes memory) {
        sent.destination = chainId;
        return _relayAs(sent, LANE_ATTESTER_KEY);
    }

    /// Why the source refuses the state of a chain at a time as evidence; empty if it does not.
    function _expire(PendingMessage memory sent, uint256 chainId, uint256 time, uint256 key)
        private
        returns (bytes memory reason)
    {
        selectChain(chainId);
        vm.warp(time);
        bytes memory call = _kitExpiry(sent, key);
        selectChain(A);
        // forge-lint: disable-next-line(unchecked-call)
        (, reason) = address(LANE_MESSENGER).call(call);
    }
}
