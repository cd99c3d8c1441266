// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";

import {Predeploys} from "../../contracts/interop/Predeploys.sol";
import {BridgeTest} from "../../contracts/testing/BridgeTest.sol";
import {useLagoon} from "../../contracts/testing/Lagoon.sol";
import {InitialSupplyCrosstieERC20} from "../../contracts/token/InitialSupplyCrosstieERC20.sol";
import {A, B, DELAY, ExpiryHandler, L1, MESSENGER, TOKEN_BRIDGE, Transfer} from "./handlers/ExpiryHandler.sol";
import {ACTORS, actor} from "./handlers/NetworkHandler.sol";

/// Invariants 15 to 19 of docs/invariants.md.
contract ExpiryInvariants is BridgeTest {
    /// Each actor starts with this much of ETH and of the token, on each L2.
    uint256 private constant START = 1000 ether;

    ERC20 private token;
    ExpiryHandler private handler;

    function setUp() public {
        useLagoon();
        addL1(L1);
        for (uint256 id = B; id >= A; --id) {
            addChain(id);
            connectToL1(id, DELAY);
            selectChain(id);
            token = new InitialSupplyCrosstieERC20{salt: 0}(
                address(this), "Token", "TKN", 18, 2 * ACTORS * START, A, address(TOKEN_BRIDGE)
            );
            for (uint256 i; i < ACTORS; ++i) {
                deal(actor(i), START);
            }
        }
        addTokenBridge();
        for (uint256 i; i < ACTORS; ++i) {
            assertTrue(token.transfer(actor(i), START));
            TOKEN_BRIDGE.sendERC20(address(token), actor(i), START, B);
        }
        relayAll();

        handler = new ExpiryHandler(token);
        targetContract(address(handler));
        bytes4[] memory selectors = new bytes4[](1);
        selectors[0] = ExpiryHandler.drain.selector;
        excludeSelector(FuzzSelector({addr: address(handler), selectors: selectors}));
    }

    function invariant_expiry() public {
        Transfer[] memory ledger = handler.ledger();
        uint256 supply;
        for (uint256 i; i < ledger.length; ++i) {
            uint256 endings = ledger[i].deliveries + ledger[i].refunds;
            assertLe(endings, 1, "invariant 15: a transfer ended twice");
            if (endings == 0 && !ledger[i].isETH) supply += ledger[i].amount;
        }
        for (uint256 id = A; id <= B; ++id) {
            selectChain(id);
            _checkExpiries(ledger, id);
            supply += token.totalSupply();
            uint256 eth = Predeploys.ETH_LIQUIDITY.balance;
            for (uint256 i; i < ACTORS; ++i) {
                eth += actor(i).balance;
                assertEq(actor(i).balance, _due(ledger, id, actor(i), true), "invariant 17: an ETH balance");
                assertEq(token.balanceOf(actor(i)), _due(ledger, id, actor(i), false), "invariant 17: a token balance");
            }
            assertEq(eth, type(uint128).max + ACTORS * START, "invariant 17: a chain's ETH");
        }
        assertEq(supply, 2 * ACTORS * START, "invariant 17: the token's supply");
    }

    /// Invariant 18, and the proof that the run reached both ways out.
    function afterInvariant() external {
        assertGe(handler.deliveries(), handler.steps() / handler.MAX_IDLE_STEPS(), "too few deliveries");
        assertGe(handler.refunds(), handler.steps() / handler.MAX_IDLE_STEPS(), "too few refunds");
        handler.drain();
        invariant_expiry();
        assertEq(handler.deliveries() + handler.refunds(), handler.ledger().length, "invariant 18: a transfer is stuck");
    }

    function _checkExpiries(Transfer[] memory ledger, uint256 source) private view {
        for (uint256 i; i < ledger.length; ++i) {
            if (ledger[i].source != source) continue;
            if (MESSENGER.expiredMessages(ledger[i].hash)) {
                assertTrue(ledger[i].exportedLate, "invariant 16: expired without a late export");
                assertEq(ledger[i].deliveries, 0, "invariant 16: expired and delivered");
            } else {
                assertEq(ledger[i].refunds, 0, "invariant 16: refunded without expiry");
            }
        }
    }

    /// What an account should have on a chain: its start, less what it sent, plus what it got or got back.
    function _due(Transfer[] memory ledger, uint256 chainId, address account, bool isETH)
        private
        pure
        returns (uint256 due)
    {
        due = START;
        for (uint256 i; i < ledger.length; ++i) {
            Transfer memory t = ledger[i];
            if (t.isETH != isETH) continue;
            if (t.source != chainId && t.to == account && t.deliveries != 0) due += t.amount;
            if (t.source == chainId && t.from == account && t.refunds == 0) due -= t.amount;
        }
    }
}
