// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {AgglayerTest} from "../../contracts/testing/AgglayerTest.sol";
import {A, B, L1, Token} from "../agglayer/Fixture.sol";
import {AgglayerHandler, Exit} from "./handlers/AgglayerHandler.sol";

/// Invariants 28 and 29 of docs/invariants.md.
contract AgglayerInvariants is AgglayerTest {
    Token private coin = new Token();
    AgglayerHandler private handler = new AgglayerHandler(coin);

    function setUp() public {
        coin.mint(address(handler), 1 ether);
        addChain(L1);
        addChain(A);
        addAgglayer();
        addChain(B);
        joinAgglayer(B, address(coin));
        deal(address(handler), 1 ether);

        targetContract(address(handler));
        bytes4[] memory selectors = new bytes4[](2);
        selectors[0] = AgglayerHandler.deposit.selector;
        selectors[1] = AgglayerHandler.claim.selector;
        targetSelector(FuzzSelector({addr: address(handler), selectors: selectors}));
    }

    function invariant_agglayer() public {
        _check(false);
    }

    function afterInvariant() public {
        handler.drain();
        _check(true);
    }

    function _check(bool isDrained) private {
        Exit[] memory exits = handler.exits();
        uint256[3] memory inFlight;
        for (uint256 i; i < exits.length; ++i) {
            assertLe(exits[i].claims, 1, "invariant 28: an exit was claimed twice");
            assertEq(exits[i].strayClaims, 0, "invariant 28: an exit was claimed on another network");
            if (exits[i].claims != 0) continue;
            assertFalse(isDrained, "an exit cannot be claimed");
            inFlight[exits[i].asset] += exits[i].amount;
        }
        (uint256[3] memory locked, uint256[3] memory issued) = handler.books();
        for (uint256 i; i < 3; ++i) {
            assertEq(issued[i] + inFlight[i], locked[i], "invariant 29: the supply is not what is locked");
        }
    }
}
