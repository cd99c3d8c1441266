// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Test} from "forge-std/Test.sol";

import {AgglayerGER} from "../../contracts/agglayer/AgglayerGER.sol";
import {AgglayerGERL2} from "../../contracts/agglayer/AgglayerGERL2.sol";
import {AgglayerManager} from "../../contracts/agglayer/AgglayerManager.sol";
import {IAgglayerGER, IAgglayerGERL2, IBaseAgglayerGER} from "../../contracts/agglayer/interfaces/IAgglayerGER.sol";
import {IAgglayerManager as I} from "../../contracts/agglayer/interfaces/IAgglayerManager.sol";
import {plainRoot} from "./OneBridge.sol";

/// The test is the bridge, the aggregator and the updater.
contract AgglayerRootsTest is Test {
    bytes32 private constant ROOT = keccak256("root");
    address private constant STRANGER = address(0xbad);

    AgglayerManager private manager = new AgglayerManager(address(this));
    AgglayerGER private l1 = new AgglayerGER(address(manager), address(this));
    AgglayerGERL2 private l2 = new AgglayerGERL2(address(this), address(this));

    function test_l1ListsEachGlobalRootOnce() public {
        bytes32 global = keccak256(abi.encode(ROOT, 0));
        bytes32 node = keccak256(abi.encodePacked(global, blockhash(block.number - 1), uint64(1)));
        bytes32 empty;
        for (uint256 i; i < 32; ++i) {
            (node, empty) = (keccak256(abi.encode(node, empty)), keccak256(abi.encode(empty, empty)));
        }
        vm.expectEmit();
        emit IAgglayerGER.UpdateL1InfoTree(ROOT, 0);
        vm.expectEmit();
        emit IAgglayerGER.UpdateL1InfoTreeV2(node, 1, uint256(blockhash(block.number - 1)), 1);
        l1.updateExitRoot(ROOT);
        l1.updateExitRoot(ROOT);
        assertEq(l1.depositCount(), 1);
        assertEq(l1.getRoot(), node);
        assertEq(l1.l1InfoRootMap(1), node);
        assertEq(l1.globalExitRootMap(global), uint256(blockhash(block.number - 1)));
    }

    function test_l2TakesEachGlobalRootOnce() public {
        l2.updateExitRoot(ROOT);
        assertEq(l2.lastRollupExitRoot(), ROOT);
        vm.expectEmit();
        emit IAgglayerGERL2.UpdateHashChainValue(ROOT, keccak256(abi.encode(0, ROOT)));
        l2.insertGlobalExitRoot(ROOT);
        vm.expectRevert(IAgglayerGERL2.GlobalExitRootAlreadySet.selector);
        l2.insertGlobalExitRoot(ROOT);
    }

    function test_sixteenRollupsSettleCheaply() public {
        manager.initialize(address(l1));
        assertEq(manager.getRollupExitRoot(), 0);
        for (uint32 id = 1; id <= 16; ++id) {
            assertEq(manager.addRollup(900 + id), id);
        }
        vm.expectEmit(false, false, false, false, address(l1));
        emit IAgglayerGER.UpdateL1InfoTree(0, 0);
        vm.expectEmit();
        emit I.VerifyBatchesTrustedAggregator(16, 0, 0, ROOT, address(this));
        uint256 gas = gasleft();
        _settle(16);
        assertLt(gas - gasleft(), 300_000);
        assertEq(l1.lastRollupExitRoot(), manager.getRollupExitRoot());
        vm.expectEmit();
        emit I.CertificatePublished(16, "data");
        manager.publishCertificate(16, "data");
    }

    function test_theRollupRootIsThePlainTreesRoot() public {
        manager.initialize(address(l1));
        bytes32[] memory leaves = new bytes32[](9);
        for (uint32 id = 1; id <= leaves.length; ++id) {
            vm.expectEmit(address(manager));
            emit I.RollupAdded(id, 900 + id);
            manager.addRollup(900 + id);
            assertEq(manager.chainIDToRollupID(900 + id), id);
            if (id == 2) continue;
            leaves[id - 1] = keccak256(abi.encode(id));
            manager.verifyPessimisticTrustedAggregator(id, 0, leaves[id - 1], 0, "", "");
            assertEq(l1.lastRollupExitRoot(), plainRoot(leaves, 32, 0));
        }
    }

    function test_l2ChainsItsRootsAndNotesTheirTime() public {
        l2.insertGlobalExitRoot(0);
        vm.warp(1234);
        l2.insertGlobalExitRoot(ROOT);
        assertEq(l2.insertedGERHashChain(), keccak256(abi.encode(keccak256(abi.encode(0, 0)), ROOT)));
        assertEq(l2.globalExitRootMap(ROOT), 1234);
    }

    function test_managerRefusesBadInput() public {
        manager.addRollup(901);
        vm.expectRevert(I.ChainIDAlreadyExist.selector);
        manager.addRollup(901);
        vm.expectRevert(I.NotInitialized.selector);
        _settle(1);
        vm.expectRevert(I.InvalidZeroAddress.selector);
        manager.initialize(address(0));
        manager.initialize(address(l1));
        vm.expectRevert(I.AlreadyInitialized.selector);
        manager.initialize(address(l1));
        vm.expectRevert(I.RollupMustExist.selector);
        _settle(0);
        vm.expectRevert(I.RollupMustExist.selector);
        _settle(2);
    }

    function test_strangersAreRefused() public {
        vm.startPrank(STRANGER);
        vm.expectRevert(IBaseAgglayerGER.OnlyAllowedContracts.selector);
        l1.updateExitRoot(ROOT);
        vm.expectRevert(IBaseAgglayerGER.OnlyAllowedContracts.selector);
        l2.updateExitRoot(ROOT);
        vm.expectRevert(IAgglayerGERL2.OnlyGlobalExitRootUpdater.selector);
        l2.insertGlobalExitRoot(ROOT);
        vm.expectRevert(I.OnlyAggregator.selector);
        manager.initialize(address(l1));
        vm.expectRevert(I.OnlyAggregator.selector);
        manager.addRollup(901);
        vm.expectRevert(I.OnlyAggregator.selector);
        _settle(1);
        vm.expectRevert(I.OnlyAggregator.selector);
        manager.publishCertificate(1, "");
    }

    function _settle(uint32 id) private {
        manager.verifyPessimisticTrustedAggregator(id, 0, ROOT, 0, "", "");
    }
}
