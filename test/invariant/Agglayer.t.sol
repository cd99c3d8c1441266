// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";

import {AgglayerTest} from "../../contracts/testing/AgglayerTest.sol";
import {AgglayerClaim} from "../../contracts/testing/AgglayerTypes.sol";
import {L1, Token} from "../agglayer/Fixture.sol";

uint32 constant NETWORKS = 3;
address constant HOLDER = address(0xa11ce);

/// Moves a token of the L1 and messages between three networks. It sends claims in any order, again, and to any
/// network.
contract AgglayerHandler is AgglayerTest {
    struct Sent {
        uint32 source;
        uint32 destination;
        uint256 index;
        uint8 leafType;
        uint256 amount;
        uint256 claims;
        bool wasClaimedElsewhere;
    }

    Token private immutable token;
    Sent[] private _sent;

    constructor(Token token_) {
        token = token_;
    }

    function send(uint8 seed, uint8 share) external {
        Sent memory leaf;
        leaf.source = seed % NETWORKS;
        leaf.destination = (leaf.source + 1 + (seed / 4) % 2) % NETWORKS;
        selectChain(L1 + leaf.source);
        leaf.index = AGGLAYER_BRIDGE.depositCount();
        address asset = leaf.source == 0 ? address(token) : AGGLAYER_BRIDGE.getTokenWrappedAddress(0, address(token));
        if (asset == address(0) || share % 8 == 0) {
            leaf.leafType = 1;
            AGGLAYER_BRIDGE.bridgeMessage(leaf.destination, HOLDER, seed > 127, "");
        } else {
            leaf.amount = ERC20(asset).balanceOf(HOLDER) * share / 255;
            vm.prank(HOLDER);
            AGGLAYER_BRIDGE.bridgeAsset(leaf.destination, HOLDER, leaf.amount, asset, seed > 127, "");
        }
        _sent.push(leaf);
    }

    /// One of the latest leaves, usually on its destination.
    function claim(uint8 seed, uint8 place) external {
        if (_sent.length == 0) return;
        Sent storage leaf = _sent[_sent.length - 1 - (seed % 4) % _sent.length];
        selectChain(L1);
        uint32 network = place % 4 == 0 ? place % NETWORKS : leaf.destination;
        AgglayerClaim memory proof = claimOf(L1 + leaf.source, leaf.index);
        if (seed > 127) proof.destinationNetwork = network;
        selectChain(L1 + network);
        (bool claimed,) = submitClaim(leaf.leafType, proof);
        if (!claimed) return;
        ++leaf.claims;
        if (network != leaf.destination) leaf.wasClaimedElsewhere = true;
    }

    function sent() external view returns (Sent[] memory) {
        return _sent;
    }
}

/// Invariants 28 and 29 of docs/invariants.md.
contract AgglayerInvariants is AgglayerTest {
    Token private token = new Token();
    AgglayerHandler private handler;

    function setUp() public {
        for (uint256 i; i < NETWORKS; ++i) {
            addChain(L1 + i);
        }
        addAgglayer();
        token.mint(HOLDER, 1e30);
        vm.prank(HOLDER);
        token.approve(address(AGGLAYER_BRIDGE), type(uint256).max);
        handler = new AgglayerHandler(token);
        targetContract(address(handler));
    }

    function invariant_agglayer() public {
        AgglayerHandler.Sent[] memory sent = handler.sent();
        uint256 inFlight;
        for (uint256 i; i < sent.length; ++i) {
            assertLe(sent[i].claims, 1, "invariant 28: a leaf was claimed twice");
            assertFalse(sent[i].wasClaimedElsewhere, "invariant 28: a leaf was claimed on another network");
            if (sent[i].claims == 0) inFlight += sent[i].amount;
        }
        _checkSupply(inFlight);
    }

    function afterInvariant() public {
        claimAll();
        _checkSupply(0);
    }

    function _checkSupply(uint256 inFlight) private {
        uint256 supply;
        for (uint256 network = 1; network < NETWORKS; ++network) {
            selectChain(L1 + network);
            address wrapped = AGGLAYER_BRIDGE.getTokenWrappedAddress(0, address(token));
            if (wrapped != address(0)) supply += ERC20(wrapped).totalSupply();
        }
        selectChain(L1);
        assertEq(
            supply + inFlight, token.balanceOf(address(AGGLAYER_BRIDGE)), "invariant 29: supply is not what is locked"
        );
    }
}
