// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "solady/auth/Ownable.sol";

import {IHeaderOracle} from "../../../contracts/prover/interfaces/IHeaderOracle.sol";
import {MmrProof} from "../../../contracts/prover/interfaces/Proofs.sol";
import {LaneOracle} from "../../../contracts/prover/lane/LaneOracle.sol";
import {ILaneOracle as I} from "../../../contracts/prover/lane/interfaces/ILaneOracle.sol";
import {AttestedTest} from "../AttestedTest.sol";

contract LaneOracleTest is AttestedTest {
    bytes32 private constant HASH = keccak256("block");

    LaneOracle private lane = new LaneOracle(OWNER, attesters, 2, L1, l1BlockChains);

    function setUp() public {
        oracle = lane;
        vm.warp(TIME);
        vm.startPrank(OWNER);
    }

    function test_aChainProves_onlyWhileAdmitted_andFromItsFirstBlock() public {
        (MmrProof memory range, bytes32 root) = _range(HASH);
        bytes memory history = _quorum(_historyDigest(SOURCE, NUMBER - 1, 3, root));
        _expect(I.SourceNotAdmitted.selector, abi.encode(SOURCE));
        _record(SOURCE, NUMBER, HASH);
        _expect(I.SourceNotAdmitted.selector, abi.encode(SOURCE));
        lane.recordHistory(SOURCE, NUMBER - 1, 3, root, history);

        lane.admit(SOURCE, 101);
        _expect(I.BlockBeforeAdmission.selector, abi.encode(NUMBER, 101));
        lane.checkBlock(SOURCE, NUMBER, HASH, history, range);

        lane.admit(SOURCE, 100);
        assertTrue(_record(SOURCE, NUMBER, HASH));
        assertEq(lane.blockHashOf(SOURCE, NUMBER), HASH);
        lane.admit(SOURCE, 101);
        assertEq(lane.blockHashOf(SOURCE, NUMBER), 0);

        lane.admit(SOURCE, 100);
        lane.revoke(SOURCE);
        _expect(I.SourceNotAdmitted.selector, abi.encode(SOURCE));
        lane.checkBlock(SOURCE, NUMBER, HASH, "", _none());
        assertEq(abi.encode(lane.blockHashOf(SOURCE, NUMBER), lane.sendsTo(SOURCE)), abi.encode(0, false));
        assertEq(lane.everAdmitted().length, 1);
    }

    function test_closeDestination_keepsTheSource() public {
        _expect(I.SourceNotAdmitted.selector, abi.encode(SOURCE));
        lane.closeDestination(SOURCE);
        lane.admit(SOURCE, 7);
        assertTrue(lane.sendsTo(SOURCE));
        lane.setDelay(1 days);
        lane.closeDestination(SOURCE);
        (bool isSource, bool isDestination, uint64 firstBlock) = lane.admissionOf(SOURCE);
        assertEq(abi.encode(isSource, isDestination, firstBlock), abi.encode(true, false, 7));
    }

    function test_admit_refusesIdsThatNoOtherChainCanHave() public {
        uint256[3] memory ids = [0, block.chainid, 1 << 64];
        for (uint256 i; i < ids.length; ++i) {
            _expect(I.InvalidChain.selector, abi.encode(ids[i]));
            lane.admit(ids[i], 0);
        }
    }

    function test_onlyTheOwnerGoverns() public {
        lane.admit(SOURCE, 0);
        lane.schedule("");
        vm.stopPrank();
        bytes[9] memory calls = [
            abi.encodeCall(lane.setBlockHashes, (5, OWNER)),
            abi.encodeCall(lane.setAttesters, (attesters, 1)),
            abi.encodeCall(lane.admit, (5, 0)),
            abi.encodeCall(lane.closeDestination, (SOURCE)),
            abi.encodeCall(lane.revoke, (SOURCE)),
            abi.encodeCall(lane.freeze, (SOURCE)),
            abi.encodeCall(lane.setDelay, (1)),
            abi.encodeCall(lane.schedule, ("")),
            abi.encodeCall(lane.cancel, (keccak256("")))
        ];
        for (uint256 i; i < calls.length; ++i) {
            _refused(calls[i], abi.encodePacked(Ownable.Unauthorized.selector));
        }
    }

    function test_changes_waitForTheDelay_andRunOnce() public {
        lane.admit(SOURCE, 0);
        lane.setDelay(2 days);
        bytes[5] memory calls = [
            abi.encodeCall(lane.setBlockHashes, (6, OWNER)),
            abi.encodeCall(lane.setAttesters, (attesters, 3)),
            abi.encodeCall(lane.admit, (5, 0)),
            abi.encodeCall(lane.revoke, (SOURCE)),
            abi.encodeCall(lane.setDelay, (1 days))
        ];
        for (uint256 i; i < calls.length; ++i) {
            bytes32 hash = keccak256(calls[i]);
            _refused(calls[i], abi.encodeWithSelector(I.NotScheduled.selector, hash));
            lane.schedule(calls[i]);
            skip(2 days - 1);
            _refused(calls[i], abi.encodeWithSelector(I.NotReady.selector, hash, vm.getBlockTimestamp() + 1));
            skip(1);
            (bool success,) = address(lane).call(calls[i]);
            assertTrue(success);
            assertEq(lane.readyAt(hash), 0);
        }
        assertEq(abi.encode(lane.threshold(), lane.sendsTo(5), lane.sendsTo(SOURCE)), abi.encode(3, true, false));
        assertEq(lane.delay(), 1 days);
    }

    function test_aScheduledCall_lapsesOrIsCancelled() public {
        vm.warp(1);
        lane.setDelay(1);
        bytes memory call = abi.encodeCall(lane.admit, (5, 0));
        bytes memory unscheduled = abi.encodeWithSelector(I.NotScheduled.selector, keccak256(call));
        _refused(call, unscheduled);
        lane.schedule(call);
        skip(14 days + 2);
        _refused(call, unscheduled);

        lane.schedule(call);
        skip(1);
        lane.cancel(keccak256(call));
        _refused(call, unscheduled);
        _refused(abi.encodeCall(lane.cancel, (keccak256(call))), unscheduled);
        _expect(I.DelayTooLong.selector, abi.encode(30 days + 1));
        lane.setDelay(30 days + 1);
    }

    function test_freezing_ignoresTheDelay() public {
        lane.admit(SOURCE, 0);
        lane.admit(5, 0);
        lane.setDelay(30 days);
        lane.freeze(5);
        _record(SOURCE, NUMBER, HASH);
        assertFalse(_record(SOURCE, NUMBER, PARENT));
        assertFalse(lane.sendsTo(5) || lane.sendsTo(SOURCE));
        _expect(IHeaderOracle.ChainFrozen.selector, abi.encode(5));
        _record(5, NUMBER, HASH);
        vm.expectRevert(IHeaderOracle.AttestersNotRotated.selector);
        lane.unfreeze(5);
    }

    function _refused(bytes memory call, bytes memory reason) private {
        (bool success, bytes memory output) = address(lane).call(call);
        assertFalse(success);
        assertEq(output, reason);
    }
}
