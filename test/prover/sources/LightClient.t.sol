// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibRLP} from "solady/utils/LibRLP.sol";

import {BlockHashProver} from "../../../contracts/prover/BlockHashProver.sol";
import {IHeaderOracle} from "../../../contracts/prover/interfaces/IHeaderOracle.sol";
import {HeaderProof, MmrProof} from "../../../contracts/prover/interfaces/Proofs.sol";
import {LaneOracle} from "../../../contracts/prover/lane/LaneOracle.sol";
import {ILaneOracle} from "../../../contracts/prover/lane/interfaces/ILaneOracle.sol";
import {LightClient} from "../../../contracts/prover/sources/LightClient.sol";
import {Fork, LightHeader, Update} from "../../../contracts/prover/sources/interfaces/Beacon.sol";
import {IFinalBlocks} from "../../../contracts/prover/sources/interfaces/IFinalBlocks.sol";
import {ILightClient as I} from "../../../contracts/prover/sources/interfaces/ILightClient.sol";
import {Bls} from "../../../contracts/prover/sources/internal/Bls.sol";
import {Committee} from "./Committee.sol";

abstract contract LightClientFixture is Committee {
    uint256[2] internal first = [3, 5];
    uint256[2] internal second = [7, 11];
    Fork[] internal forks;

    constructor() {
        for (uint256 i; i < 2; ++i) {
            Fork storage fork = forks.push();
            (fork.epoch, fork.version) = (i == 0 ? 1 : FORK_SLOT / 32, versions[i]);
            (fork.finalizedRootIndex, fork.currentCommitteeIndex) = (indices[i][0], indices[i][1]);
            (fork.nextCommitteeIndex, fork.blockHashIndex) = (indices[i][2], indices[i][3]);
        }
    }
}

contract LightClientBeforePragueTest is LightClientFixture {
    function test_constructor_refusesAChainWithoutThePrecompiles() public {
        vm.expectRevert(abi.encodeWithSelector(Bls.PrecompileMissing.selector, address(0x0b)));
        new LightClient(1, 0, NETWORK, 0, 14 days, forks);
    }
}

/// forge-config: default.evm_version = "prague"
contract LightClientTest is LightClientFixture {
    using LibRLP for LibRLP.List;

    bytes32 private constant HASH = keccak256("block");

    LightClient private client;
    MmrProof private none;

    function setUp() public {
        vm.warp(12 * 5 * 8192);
        client = _bootstrapped(first);
    }

    function test_update_followsRotationsAcrossAFork() public {
        client.update(_signed(200, 264, HASH, first, 170));
        assertEq(abi.encode(client.latestBlockHash(), client.finalizedSlot()), abi.encode(HASH, 200));
        client.checkBlock(1, 0, HASH, "", none);

        // A header of the old fork, finalized by one of the new.
        client.update(_signed(FORK_SLOT - 32, FORK_SLOT + 32, "late", second, 1));
        // The first slot of the fork still signs with the old version.
        client.update(_signed(FORK_SLOT - 64, FORK_SLOT - 1, "older", second, 0));
        assertEq(client.latestBlockHash(), "late");
        assertTrue(client.isFinal("older"));
        _refused(_signed(300, 364, "old", first, 0), abi.encodeWithSelector(I.RetiredCommittee.selector, 0));
        _refused(_signed(FORK_SLOT - 64, FORK_SLOT, "older", second, 0), abi.encodePacked(I.NothingNew.selector));
        _refused(_signed(FORK_SLOT - 32, FORK_SLOT, "late", second, 0), abi.encodePacked(I.NothingNew.selector));
    }

    function test_update_learnsNoCommitteeEarlyInAPeriod() public {
        client.update(_signed(200, 264, HASH, first, 0));
        client.update(_signed(8190, 8200, "early", second, 0));
        _refused(_signed(16_400, 16_464, HASH, second, 0), abi.encodeWithSelector(I.UnknownCommittee.selector, 2));

        // A later update can teach it, though its header is known.
        Update memory u = _signed(8300, 8364, "known", second, 0);
        bytes32[] memory branch = u.nextCommitteeBranch;
        delete u.nextCommitteeBranch;
        client.update(u);
        u.nextCommitteeBranch = branch;
        client.update(u);
        assertEq(client.committeeOf(2), committeeRoot(second));
    }

    function test_update_needsTwoThirdsOfTheCommittee() public {
        _refused(_signed(200, 264, HASH, first, 171), abi.encodeWithSelector(I.TooFewSigners.selector, 341));
        assertEq(bytes4(_reason(_signed(200, 264, HASH, second, 0))), I.WrongCommittee.selector);

        Update memory u = _signed(200, 264, HASH, first, 2);
        u.aggregate.absentees[1].position = 0;
        _refused(u, abi.encodeWithSelector(I.InvalidPosition.selector, 1));
        u.aggregate.absentees[1].position = 512;
        _refused(u, abi.encodeWithSelector(I.InvalidPosition.selector, 1));

        // The absentee's negative has the same x and the other sign bit. The sum is made up for.
        u = _signed(200, 264, HASH, first, 1);
        u.aggregate.absentees[0].key = key(ORDER - first[0]);
        signAs(u, 257 * first[0] + 256 * first[1], NETWORK);
        _refused(u, abi.encodeWithSelector(I.WrongAbsentee.selector, 0));
    }

    function test_update_refusesPointsAtInfinity_andOffTheCurve() public {
        Update memory u = _signed(200, 264, HASH, first, 0);
        delete u.aggregate.signature;
        _refused(u, abi.encodePacked(I.InvalidSignature.selector));
        u.aggregate.signature[1] = bytes32(uint256(1));
        _refused(u, abi.encodeWithSelector(Bls.InvalidPoint.selector, address(0x0f)));

        // The keys of 128 even and 256 odd positions cancel out.
        uint256[2] memory cancelling = [2, ORDER - 1];
        client = _bootstrapped(cancelling);
        _refused(_signed(200, 264, HASH, cancelling, 128), abi.encodePacked(I.KeyAtInfinity.selector));
    }

    function test_update_refusesAnotherNetworkOrPeriod() public {
        Update memory u = unsigned(lightHeader(200, HASH), 264, 0);
        sign(u, first, 0, keccak256("another network"));
        _refused(u, abi.encodePacked(I.InvalidSignature.selector));
        client.update(_signed(200, 264, HASH, first, 0));
        assertEq(bytes4(_reason(_signed(8200, 8264, "next", first, 0))), I.WrongCommittee.selector);
    }

    function test_update_needsSlotsInOrder() public {
        _refused(_signed(265, 264, HASH, first, 0), abi.encodeWithSelector(I.SlotsOutOfOrder.selector, 265, 264, 265));
        Update memory u = _signed(200, 264, HASH, first, 0);
        u.aggregate.slot = 264;
        _refused(u, abi.encodeWithSelector(I.SlotsOutOfOrder.selector, 200, 264, 264));
        u.aggregate.slot = 265;
        vm.warp(12 * 265 - 1);
        _refused(u, abi.encodeWithSelector(I.SlotsOutOfOrder.selector, 200, 264, 265));
        vm.warp(12 * 265 + 14 days + 1);
        _refused(u, abi.encodeWithSelector(I.SignatureTooOld.selector, 12 * 265));
        vm.warp(12 * 265);
        _refused(_signed(31, 264, HASH, first, 0), abi.encodeWithSelector(I.UnknownFork.selector, 31));
        client.update(u);
    }

    function test_update_checksEveryBranch() public {
        Update memory u = _signed(200, 264, HASH, first, 0);
        u.nextCommittee = 0;
        _refused(u, abi.encodeWithSelector(I.InvalidBranch.selector, 55));
        u.finalized.blockHash = 0;
        _refused(u, abi.encodeWithSelector(I.InvalidBranch.selector, 812));
        // The body's root is no block hash, though the empty branch leads from it to itself.
        (u.finalized.blockHash, u.finalized.blockHashBranch) = (u.finalized.beacon.bodyRoot, new bytes32[](0));
        _refused(u, abi.encodeWithSelector(I.InvalidBranch.selector, 812));
        ++u.finalized.beacon.proposerIndex;
        _refused(u, abi.encodeWithSelector(I.InvalidBranch.selector, 105));
    }

    function test_conflicts_freezeForGood() public {
        client.update(_signed(200, 264, HASH, first, 0));
        uint256 before = vm.snapshotState();
        client.update(_signed(200, 264, "other", first, 0));
        assertTrue(client.frozen(1) && !client.isFinal("other"));
        _refused(_signed(300, 364, "later", first, 0), abi.encodePacked(IFinalBlocks.SourceFrozen.selector));
        vm.expectRevert(IFinalBlocks.SourceFrozen.selector);
        client.checkBlock(1, 0, HASH, "", none);

        vm.revertToState(before);
        Update memory u = unsigned(lightHeader(300, "later"), 364, "another committee");
        sign(u, first, 0, NETWORK);
        client.update(u);
        assertTrue(client.frozen(1));
    }

    function test_ancestorsProve_andTwoBlocksOfOneNumberFreeze() public {
        bytes[] memory chain = new bytes[](2);
        bytes memory ancestor = _header(5, 0);
        chain[1] = _header(6, keccak256(ancestor));
        chain[0] = _header(7, keccak256(chain[1]));
        vm.expectRevert(abi.encodeWithSelector(IFinalBlocks.NotFinal.selector, keccak256(chain[0])));
        client.recordAncestor(chain);
        client.update(_signed(200, 264, keccak256(chain[0]), first, 0));

        BlockHashProver prover = new BlockHashProver(address(client));
        HeaderProof memory proof = HeaderProof({chainId: 1, header: ancestor, signatures: "", mmr: none});
        vm.expectRevert(abi.encodeWithSelector(IFinalBlocks.NotFinal.selector, keccak256(ancestor)));
        prover.validateSrcHeader(abi.encode(proof));
        client.recordAncestor(chain);
        assertEq(prover.validateSrcHeader(abi.encode(proof)).number, 5);
        proof.chainId = 2;
        vm.expectRevert(abi.encodeWithSelector(IFinalBlocks.OtherChain.selector, 2, 1));
        prover.validateSrcHeader(abi.encode(proof));

        bytes memory rival = chain[1] = _header(5, "rival");
        vm.expectRevert(abi.encodeWithSelector(IFinalBlocks.NotTheParent.selector, 1));
        client.recordAncestor(chain);
        vm.expectRevert(abi.encodeWithSelector(IFinalBlocks.NotFinal.selector, keccak256(rival)));
        client.freeze(ancestor, rival);
        vm.expectRevert(abi.encodeWithSelector(IFinalBlocks.NotFinal.selector, keccak256(rival)));
        client.freeze(rival, ancestor);
        client.update(_signed(232, 296, keccak256(rival), first, 0));
        vm.expectRevert(IFinalBlocks.NoConflict.selector);
        client.freeze(rival, rival);
        vm.expectRevert(IFinalBlocks.NoConflict.selector);
        client.freeze(rival, chain[0]);
        client.freeze(rival, ancestor);
        assertTrue(client.frozen(1));
    }

    function test_bootstrap_takesOnlyTheCheckpoint_once() public {
        (LightHeader memory header, bytes32 committee) = _checkpoint(first);
        vm.expectRevert(I.NothingNew.selector);
        client.bootstrap(header, committee, emptyBranch(54));

        client = new LightClient(1, 0, NETWORK, client.checkpoint(), 14 days, forks);
        vm.expectRevert(abi.encodeWithSelector(I.InvalidBranch.selector, 54));
        client.bootstrap(header, "another committee", emptyBranch(54));
        header.blockHash = HASH;
        vm.expectRevert(abi.encodeWithSelector(I.InvalidBranch.selector, 812));
        client.bootstrap(header, committee, emptyBranch(54));
        ++header.beacon.slot;
        vm.expectRevert(abi.encodeWithSelector(I.NotTheCheckpoint.selector, this.rootOf(header.beacon)));
        client.bootstrap(header, committee, emptyBranch(54));
    }

    function test_constructor_needsAnAscendingSchedule() public {
        assertEq(abi.encode(client.schedule()), abi.encode(forks));
        vm.expectRevert(I.InvalidSchedule.selector);
        new LightClient(1, 0, NETWORK, 0, 14 days, new Fork[](0));
        forks[1].epoch = 1;
        vm.expectRevert(I.InvalidSchedule.selector);
        new LightClient(1, 0, NETWORK, 0, 14 days, forks);
    }

    function test_aLane_takesEthereumWithNoAttester() public {
        address[] memory attesters = new address[](1);
        attesters[0] = address(1);
        LaneOracle lane = new LaneOracle(address(this), attesters, 1, 0, new uint256[](0));
        lane.setBlockHashes(1, address(client));
        client.update(_signed(200, 264, HASH, first, 0));
        vm.expectRevert(abi.encodeWithSelector(ILaneOracle.SourceNotAdmitted.selector, 1));
        lane.checkBlock(1, 9, HASH, "", none);
        lane.admit(1, 9);
        lane.checkBlock(1, 9, HASH, "", none);
        // forge-lint: disable-next-line(unsafe-typecast)
        vm.expectRevert(abi.encodeWithSelector(IFinalBlocks.NotFinal.selector, bytes32("other")));
        lane.checkBlock(1, 9, "other", "", none);
        vm.expectRevert(abi.encodeWithSelector(ILaneOracle.NotAttested.selector, 1));
        lane.recordBlock(1, 10, HASH, "", none);

        uint256 before = vm.snapshotState();
        lane.freeze(1);
        vm.expectRevert(abi.encodeWithSelector(IHeaderOracle.ChainFrozen.selector, 1));
        lane.checkBlock(1, 9, HASH, "", none);
        vm.revertToState(before);
        client.update(_signed(200, 264, "other", first, 0));
        assertTrue(lane.frozen(1) && !lane.sendsTo(1));
    }

    function _checkpoint(uint256[2] memory secrets)
        private
        view
        returns (LightHeader memory header, bytes32 committee)
    {
        (header, committee) = (lightHeader(100, "checkpoint"), committeeRoot(secrets));
        header.beacon.stateRoot = climb(committee, 54, emptyBranch(54));
    }

    function _bootstrapped(uint256[2] memory secrets) private returns (LightClient made) {
        (LightHeader memory header, bytes32 committee) = _checkpoint(secrets);
        made = new LightClient(1, 0, NETWORK, this.rootOf(header.beacon), 14 days, forks);
        made.bootstrap(header, committee, emptyBranch(54));
    }

    /// An update that names `second` as the next committee.
    function _signed(uint64 finalized, uint64 attested, bytes32 hash, uint256[2] memory secrets, uint256 absent)
        private
        view
        returns (Update memory u)
    {
        u = unsigned(lightHeader(finalized, hash), attested, committeeRoot(second));
        sign(u, secrets, absent, NETWORK);
    }

    function _reason(Update memory u) private returns (bytes memory reason) {
        // forge-lint: disable-next-line(unchecked-call)
        (, reason) = address(client).call{gas: 20_000_000}(abi.encodeCall(client.update, (u)));
    }

    function _refused(Update memory u, bytes memory reason) private {
        assertEq(_reason(u), reason);
    }

    function _header(uint256 number, bytes32 parent) private pure returns (bytes memory) {
        LibRLP.List memory fields;
        for (uint256 i; i < 12; ++i) {
            if (i < 8) fields.p(abi.encode(parent));
            else fields.p(number);
        }
        return fields.encode();
    }
}
