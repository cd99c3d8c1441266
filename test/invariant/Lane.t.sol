// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "solady/auth/Ownable.sol";

import {A, B, C, LockboxLane} from "../prover/lane/LockboxLane.sol";
import {D, LaneHandler, Transfer, honest} from "./handlers/LaneHandler.sol";

/// Invariants 20 to 24 of docs/invariants.md.
contract LaneInvariants is LockboxLane {
    LaneHandler private handler;

    function setUp() public {
        _createLockbox();
        handler = new LaneHandler(original, lockbox);
        assertTrue(original.transfer(address(handler), original.balanceOf(address(this))));
        addChain(A);
        addChain(B);
        openProvenLane();
        addChain(C);
        addChain(D);
        for (uint256 i; i < 3; ++i) {
            selectChain(honest(i));
            vm.prank(LANE_OWNER);
            Ownable(address(LANE_ORACLE)).transferOwnership(address(handler));
        }
        handler.rotateAll();

        targetContract(address(handler));
        bytes4[] memory selectors = new bytes4[](2);
        (selectors[0], selectors[1]) = (LaneHandler.drain.selector, LaneHandler.rotateAll.selector);
        excludeSelector(FuzzSelector({addr: address(handler), selectors: selectors}));
    }

    function invariant_lane() public {
        Transfer[] memory ledger = handler.ledger();
        uint256 supply;
        for (uint256 i; i < ledger.length; ++i) {
            uint256 endings = ledger[i].deliveries + ledger[i].refunds;
            assertLe(endings, 1, "invariant 20: a transfer ended twice");
            if (endings == 0) supply += ledger[i].amount;
        }
        for (uint256 i = 1; i <= 3; ++i) {
            selectChain(honest(i));
            supply += lockbox.totalSupply();
        }
        assertEq(supply, original.balanceOf(address(lockbox)), "invariant 21: the supply is not what is locked");
        assertFalse(handler.capWasPassed(), "invariant 22: a cap was passed");
    }

    /// Invariant 24, and the proof that the run reached both ways out.
    function afterInvariant() external {
        assertGe(handler.deliveries(), handler.steps() / handler.MAX_IDLE_STEPS(), "too few deliveries");
        assertGe(handler.refunds(), handler.steps() / handler.MAX_IDLE_STEPS(), "too few refunds");
        handler.drain();
        invariant_lane();
        assertEq(handler.deliveries() + handler.refunds(), handler.ledger().length, "invariant 24: a transfer is stuck");
    }
}
