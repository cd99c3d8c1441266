// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {DisputeGameFactory} from "../../../../contracts/bridge/rollup/DisputeGameFactory.sol";
import {Hashing} from "../../../../contracts/bridge/rollup/Hashing.sol";
import {IOptimismPortal as P} from "../../../../contracts/bridge/rollup/IOptimismPortal.sol";
import {OutputRootProof, WithdrawalTransaction} from "../../../../contracts/bridge/rollup/Types.sol";
import {AnchorStateRegistry as R} from "../../../../contracts/bridge/rollup/lagoon/AnchorStateRegistry.sol";
import {SuperDisputeGame as G} from "../../../../contracts/bridge/rollup/lagoon/SuperDisputeGame.sol";
import {SuperDisputeGameFactory as F} from "../../../../contracts/bridge/rollup/lagoon/SuperDisputeGameFactory.sol";
import {LagoonRollupTest} from "./LagoonRollupTest.sol";

/// Super-root games, their registry, and the portal's use of both. Refusals are named by upstream's selectors.
contract LagoonSettlementTest is LagoonRollupTest {
    bytes4 private constant CALL_PAUSED = 0xb9c3c2ef;
    bytes4 private constant BAD_TARGET = 0xc5defbad;
    bytes4 private constant IMPROPER_GAME = 0xf395240e;
    bytes4 private constant INVALID_GAME = 0xe29927ed;
    bytes4 private constant INVALID_PROOF_TIMESTAMP = 0xb4caa4e5;
    bytes4 private constant INVALID_OUTPUT_ROOT_PROOF = 0x426149af;
    bytes4 private constant INVALID_MERKLE_PROOF = 0x2e57ef3a;
    bytes4 private constant ALREADY_FINALIZED = 0x730a1074;
    bytes4 private constant UNPROVEN = 0xcca6afda;
    bytes4 private constant PROOF_NOT_OLD_ENOUGH = 0xd9bc01be;
    bytes4 private constant INVALID_ROOT_CLAIM = 0x332a57f8;

    function test_create_makesAWonGameThatAnswersByChain() public {
        _create(HERE, 0);
        G game = G(_create(HERE, keccak256("root")));
        bytes memory superRoot =
            abi.encodePacked(hex"01", uint64(2), abi.encode(1, 11, HERE, keccak256("root"), 999, 22));
        assertEq(
            abi.encode(game.gameType(), game.status(), game.l2SequenceNumber(), game.createdAt(), game.resolvedAt()),
            abi.encode(9, 2, 2, 1000, 1000)
        );
        assertEq(abi.encode(game.expectedResolution(), game.maxClockDuration()), abi.encode(1000, 0));
        assertEq(
            abi.encode(game.rootClaimByChainId(1), game.rootClaimByChainId(HERE), game.rootClaimByChainId(999)),
            abi.encode(11, keccak256("root"), 22)
        );
        // 11 is a root, not an id.
        vm.expectRevert(G.UnknownChainId.selector);
        game.rootClaimByChainId(11);

        DisputeGameFactory.GameSearchResult[] memory games = factory.findLatestGames(9, 5, 5);
        assertEq(games.length, 2);
        bytes32 metadata = bytes32(uint256(9 << 224 | 1000 << 160) | uint160(address(game)));
        assertEq(
            abi.encode(games[0].index, games[0].metadata, games[0].rootClaim, games[0].extraData),
            abi.encode(1, metadata, keccak256(superRoot), superRoot)
        );
        assertEq(factory.findLatestGames(1, 5, 5).length, 0);
        (uint32 gameType, uint64 createdAt, address proxy) = factory.gameAtIndex(1);
        assertEq(abi.encode(gameType, createdAt, proxy), abi.encode(9, 1000, game));
    }

    function test_create_refusesBadSuperRoots() public {
        bytes memory head = abi.encodePacked(hex"01", uint64(10));
        bytes memory good = bytes.concat(head, abi.encode(5, 0));
        bytes memory bad = abi.encodePacked(F.BadExtraData.selector);
        _expectNoGame("", bad);
        _expectNoGame(head, bad);
        _expectNoGame(bytes.concat(good, hex"00"), bad);
        _expectNoGame(bytes.concat(good, abi.encode(6)), bad);
        _expectNoGame(abi.encodePacked(hex"00", uint64(10), abi.encode(5, 0)), bad);
        bytes4 unordered = F.ChainIdsNotAscending.selector;
        _expectNoGame(bytes.concat(good, abi.encode(5, 0)), abi.encodeWithSelector(unordered, 5, 5));
        _expectNoGame(bytes.concat(good, abi.encode(7, 0, 6, 0)), abi.encodeWithSelector(unordered, 6, 7));

        vm.expectRevert(abi.encodeWithSelector(F.NoImplementation.selector, 1));
        factory.create(1, keccak256(good), good);
        vm.expectRevert(abi.encodeWithSelector(F.WrongRootClaim.selector, 0, keccak256(good)));
        factory.create(9, 0, good);
        factory.create(9, keccak256(good), good);
        _expectNoGame(good, abi.encodeWithSelector(F.TimeAlreadyCovered.selector, 10, 10));
        factory.retractFrom(10);
        factory.create(9, keccak256(good), good);
        assertEq(factory.gameCount(), 1);
    }

    function test_powers_areRefusedToStrangers() public {
        address game = _create(HERE, 0);
        vm.expectRevert(abi.encodeWithSelector(F.GameNotStanding.selector, BOB));
        factory.defeat(BOB);
        vm.expectRevert(abi.encodeWithSelector(G.NotFactory.selector, this, factory));
        G(game).defeat();

        vm.startPrank(BOB);
        bytes memory notProposer = abi.encodeWithSelector(F.NotProposer.selector, BOB, this);
        _expectNoGame(abi.encodePacked(hex"01", uint64(10), abi.encode(5, 0)), notProposer);
        vm.expectRevert(notProposer);
        factory.retractFrom(0);
        vm.expectRevert(notProposer);
        factory.defeat(game);
        vm.expectRevert(R.AnchorStateRegistry_Unauthorized.selector);
        registry.blacklistDisputeGame(game);
        vm.expectRevert(R.AnchorStateRegistry_Unauthorized.selector);
        registry.updateRetirementTimestamp();
        vm.expectRevert(R.AnchorStateRegistry_Unauthorized.selector);
        registry.setRespectedGameType(5);
    }

    function test_registry_followsAGamesStanding() public {
        _assertStanding(BOB, "----");
        assertFalse(registry.isGameRetired(BOB) || registry.isGameResolved(BOB) || registry.isGameRegistered(BOB));
        address game = _create(HERE, 0);
        skip(FINALITY_DELAY);
        _assertStanding(game, "PR--");
        skip(1);
        _assertStanding(game, "PRFV");

        uint256 valid = vm.snapshotState();
        portal.pause();
        _assertStanding(game, "-RF-");
        portal.unpause();
        _assertStanding(game, "PRFV");
        factory.defeat(game);
        assertEq(G(game).status(), 1);
        _assertStanding(game, "PRF-");

        vm.revertToState(valid);
        registry.blacklistDisputeGame(game);
        _assertStanding(game, "-RF-");

        vm.revertToState(valid);
        factory.retractFrom(0);
        _create(HERE, 0);
        _assertStanding(game, "----");
    }

    function test_retirement_includesItsOwnSecond() public {
        address older = _create(HERE, 0);
        registry.updateRetirementTimestamp();
        address sameSecond = _create(HERE, 0);
        skip(1);
        address newer = _create(HERE, 0);
        skip(FINALITY_DELAY + 1);
        _assertStanding(older, "-RF-");
        _assertStanding(sameSecond, "-RF-");
        _assertStanding(newer, "PRFV");
    }

    function test_respect_isFixedAtCreation_evenWithinOneBlock() public {
        address first = _create(HERE, 0);
        _create(HERE, 0);
        registry.setRespectedGameType(5);
        assertEq(portal.respectedGameType(), 5);
        // The next game takes over the index of one that was respected.
        factory.retractFrom(2);
        address second = _create(HERE, 0);
        registry.setRespectedGameType(9);
        address third = _create(HERE, 0);
        skip(FINALITY_DELAY + 1);
        _assertStanding(first, "PRFV");
        _assertStanding(second, "P-F-");
        _assertStanding(third, "PRFV");
    }

    function test_portal_namesItsParts() public view {
        assertEq(
            abi.encode(portal.anchorStateRegistry(), portal.disputeGameFactory(), portal.systemConfig()),
            abi.encode(registry, factory, CONFIG)
        );
        assertEq(
            abi.encode(portal.ethLockbox(), portal.respectedGameType(), portal.disputeGameFinalityDelaySeconds()),
            abi.encode(LOCKBOX, 9, FINALITY_DELAY)
        );
    }

    /// Each refusal is met while every later one applies too.
    function test_prove_checksInUpstreamsOrder() public {
        WithdrawalTransaction memory w = _withdrawal();
        registry.setRespectedGameType(5);
        registry.blacklistDisputeGame(_create(HERE, 0));
        _create(HERE, 0);
        registry.setRespectedGameType(9);
        factory.defeat(_create(HERE, 0));
        _create(HERE, 0);
        _create(REMOTE, 0);
        _propose(w);

        w.target = address(portal);
        portal.pause();
        _expectNoProof(w, 0, CALL_PAUSED);
        portal.unpause();
        _expectNoProof(w, 0, BAD_TARGET);
        w.target = BOB;
        _expectNoProof(w, 0, IMPROPER_GAME);
        _expectNoProof(w, 1, INVALID_GAME);
        _expectNoProof(w, 2, INVALID_GAME);
        _expectNoProof(w, 3, INVALID_PROOF_TIMESTAMP);
        skip(1);
        _expectNoProof(w, 3, INVALID_OUTPUT_ROOT_PROOF);
        _expectNoProof(w, 4, G.UnknownChainId.selector);

        (OutputRootProof memory output, bytes[] memory proof) = _proofOf(w);
        portal.proveWithdrawalTransaction(w, 5, output, proof);
        ++w.value;
        vm.expectRevert(INVALID_MERKLE_PROOF);
        portal.proveWithdrawalTransaction(w, 5, output, proof);
    }

    function test_finalize_waitsForTheProofAndThenForTheGame() public {
        WithdrawalTransaction memory w = _withdrawal();
        _expectNoPayment(w, UNPROVEN);
        address game = _proposeAndProve(w);
        // Only a game that misreports its creation can get this far.
        vm.mockCall(game, abi.encodeCall(G.createdAt, ()), abi.encode(1001));
        _expectNoPayment(w, INVALID_PROOF_TIMESTAMP);
        vm.clearMockedCalls();

        vm.warp(1001 + PROOF_DELAY);
        _expectNoPayment(w, PROOF_NOT_OLD_ENOUGH);
        skip(1);
        _expectNoPayment(w, INVALID_ROOT_CLAIM);
        vm.warp(1000 + FINALITY_DELAY);
        _expectNoPayment(w, INVALID_ROOT_CLAIM);
        skip(1);

        portal.pause();
        _expectNoPayment(w, CALL_PAUSED);
        vm.expectRevert(INVALID_ROOT_CLAIM);
        portal.checkWithdrawal(Hashing.hashWithdrawal(w), address(this));
        portal.unpause();
        portal.donateETH{value: 2}();
        vm.expectEmit(address(portal));
        emit P.WithdrawalFinalized(Hashing.hashWithdrawal(w), true);
        portal.finalizeWithdrawalTransaction(w);
        _expectNoPayment(w, ALREADY_FINALIZED);
        assertEq(BOB.balance, 1);
    }

    function test_finalize_afterALostGame_needsANewProofAndDelay() public {
        WithdrawalTransaction memory w = _withdrawal();
        portal.donateETH{value: 1}();
        factory.defeat(_proposeAndProve(w));
        _propose(w);
        skip(FINALITY_DELAY + 1);
        _expectNoPayment(w, INVALID_ROOT_CLAIM);
        _prove(w, 1);
        _expectNoPayment(w, PROOF_NOT_OLD_ENOUGH);
        skip(PROOF_DELAY + 1);
        portal.finalizeWithdrawalTransaction(w);
        assertEq(BOB.balance, 1);
    }

    function _withdrawal() private pure returns (WithdrawalTransaction memory w) {
        (w.sender, w.target, w.value) = (ALICE, BOB, 1);
    }

    /// `expected` has a letter or a dash for each of proper, respected, finalized and valid.
    function _assertStanding(address game, string memory expected) private view {
        string memory actual = string.concat(
            registry.isGameProper(game) ? "P" : "-",
            registry.isGameRespected(game) ? "R" : "-",
            registry.isGameFinalized(game) ? "F" : "-",
            registry.isGameClaimValid(game) ? "V" : "-"
        );
        assertEq(actual, expected);
    }

    function _expectNoGame(bytes memory superRoot, bytes memory refusal) private {
        vm.expectRevert(refusal);
        factory.create(9, keccak256(superRoot), superRoot);
    }

    function _expectNoProof(WithdrawalTransaction memory w, uint256 gameIndex, bytes4 refusal) private {
        vm.expectRevert(refusal);
        _prove(w, gameIndex);
    }

    function _expectNoPayment(WithdrawalTransaction memory w, bytes4 refusal) private {
        vm.expectRevert(refusal);
        portal.finalizeWithdrawalTransaction(w);
    }
}
