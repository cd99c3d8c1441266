// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

import {CrossL2Inbox} from "../../contracts/interop/CrossL2Inbox.sol";
import {Predeploys} from "../../contracts/interop/Predeploys.sol";
import {IL1Block} from "../../contracts/interop/interfaces/IL1Block.sol";
import {ISuperchainETHBridge} from "../../contracts/interop/interfaces/ISuperchainETHBridge.sol";
import {UnknownChain} from "../../contracts/testing/Types.sol";
import {compiledOr, compiledRuntimeOr} from "../../contracts/testing/internal/Forge.sol";
import {A, App, B, C, KitTest} from "./Fixtures.sol";

library Linked {
    function double(uint256 x) external pure returns (uint256) {
        return 2 * x;
    }
}

contract Plain is ERC20("Plain", "P") {
    constructor() {
        _mint(address(1), 50);
    }
}

contract ChainsTest is KitTest {
    address internal alice = makeAddr("alice");
    Plain internal early = new Plain();
    uint256 internal counter;

    function setUp() public override {
        _expectRefusal("there is no chain yet; call addChain first");
        this.switchTo(A);
        vm.deal(address(0xea51), 3 ether);
        vm.recordLogs();
        emit log("before the first chain");
        super.setUp();
    }

    function test_recordLogs_mayStartBeforeTheFirstChain() public {
        assertEq(vm.getRecordedLogs()[0].data, abi.encode("before the first chain"));
    }

    function switchTo(uint256 chainId) external {
        selectChain(chainId);
    }

    function switchAndRevert(uint256 chainId) external {
        selectChain(chainId);
        revert();
    }

    function test_create2_givesEachChainItsOwnContract() public {
        for (uint256 id = A; id <= C; ++id) {
            selectChain(id);
            assertEq(block.chainid, id);
            assertEq(app.bornOn(), id);
            assertEq(app.CHAIN(), id);
        }
    }

    /// forge-config: default.fuzz.runs = 16
    function testFuzz_storage_matchesAModel(uint8[12] calldata chains, uint256[12] calldata values) public {
        uint256[3] memory model;
        for (uint256 i; i < chains.length; ++i) {
            assertEq(_valueOn(A + chains[i] % 3), model[chains[i] % 3]);
            app.set(model[chains[i] % 3] = values[i]);
            try app.setAndRevert(7) {} catch {}
            ++counter;
        }
        assertEq(counter, chains.length);
    }

    function test_new_leavesNoCodeElsewhere() public {
        App onA = new App();
        selectChain(B);
        App onB = new App();
        assertEq(address(onA).code.length, 0);
        selectChain(A);
        assertEq(onA.bornOn(), A);
        assertEq(address(onB).code.length, 0);
    }

    function test_nonces_arePerChain() public {
        vm.startPrank(address(0xde9107));
        App onA = new App();
        new App();
        selectChain(B);
        assertEq(vm.getNonce(address(0xde9107)), 0);
        assertEq(address(new App()), address(onA));
        selectChain(A);
        assertEq(vm.getNonce(address(0xde9107)), 2);
    }

    function test_whatCameBeforeTheFirstChain_isOnEach() public {
        vm.prank(address(1));
        assertTrue(early.transfer(alice, 20));
        vm.prank(address(0xea51));
        app.set{value: 1 ether}(1);
        assertEq(Linked.double(1), 2);

        selectChain(B);
        assertEq(early.balanceOf(address(1)), 50);
        assertEq(address(0xea51).balance, 3 ether);
        assertEq(Linked.double(2), 4);
        selectChain(A);
        assertEq(early.balanceOf(address(1)), 30);
        assertEq(address(0xea51).balance, 2 ether);
    }

    function test_balances_arePerChain() public {
        uint256 own = address(this).balance;
        deal(address(0xd1), 1);
        vm.deal(alice, 2);
        hoax(address(0xd3), 7);
        app.set{value: 4}(0);
        app.set{value: 1}(0);

        selectChain(B);
        assertEq(address(0xd1).balance + alice.balance + address(0xd3).balance + address(app).balance, 0);
        assertEq(address(this).balance, own);
        selectChain(A);
        assertEq(
            abi.encode(address(0xd1).balance, alice.balance, address(0xd3).balance, address(app).balance),
            abi.encode(1, 2, 3, 5)
        );
        assertEq(address(this).balance, own - 1);
    }

    function test_ethBridge_paysAccountsAndContracts() public {
        ISuperchainETHBridge bridge = ISuperchainETHBridge(Predeploys.SUPERCHAIN_ETH_BRIDGE);
        bridge.sendETH{value: 1}(address(0xb0b000), B);
        bridge.sendETH{value: 2}(address(app), B);
        bridge.sendETH{value: 4}(address(app), C);
        assertEq(relayAll(), 3);

        assertEq(address(0xb0b000).balance + address(app).balance, 0);
        assertEq(Predeploys.ETH_LIQUIDITY.balance, uint256(type(uint248).max) + 7);
        selectChain(B);
        assertEq(abi.encode(address(0xb0b000).balance, address(app).balance), abi.encode(1, 2));
        selectChain(C);
        assertEq(abi.encode(address(0xb0b000).balance, address(app).balance), abi.encode(0, 4));
    }

    function test_dealOfTokens_staysOnItsChain() public {
        deal(address(early), alice, 9, true);
        deal(address(early), address(1), 0);
        selectChain(B);
        assertEq(abi.encode(early.balanceOf(alice), early.balanceOf(address(1))), abi.encode(0, 50));
        assertEq(early.totalSupply(), 50);
        selectChain(A);
        assertEq(abi.encode(early.balanceOf(alice), early.balanceOf(address(1))), abi.encode(9, 0));
        assertEq(early.totalSupply(), 59);
    }

    function test_cheatcodes_stayOnTheirChain() public {
        vm.etch(alice, hex"00");
        vm.store(address(app), bytes32(uint256(1)), bytes32(uint256(5)));
        keepPerChain(address(0xe7c4));
        vm.etch(address(0xe7c4), hex"0000");
        keepPerChain(address(app), "far");
        vm.store(address(app), "far", keccak256("away"));
        deployCodeTo("Fixtures.sol:App", address(0xa99));
        vm.warp(100);
        vm.roll(200);

        selectChain(B);
        assertEq(alice.code.length + address(0xe7c4).code.length + address(0xa99).code.length, 0);
        assertEq(abi.encode(app.bornOn(), vm.load(address(app), "far")), abi.encode(B, 0));
        assertEq(abi.encode(vm.getBlockTimestamp(), vm.getBlockNumber()), abi.encode(1, 1));
        selectChain(A);
        assertEq(bytes.concat(alice.code, address(0xe7c4).code), hex"000000");
        assertEq(abi.encode(app.bornOn(), vm.load(address(app), "far")), abi.encode(5, keccak256("away")));
        assertEq(abi.encode(vm.getBlockTimestamp(), vm.getBlockNumber()), abi.encode(100, 200));
        assertEq(App(address(0xa99)).bornOn(), A);
    }

    function test_destroyAccount_staysOnItsChain() public {
        destroyAccount(address(0xea51), address(0xbe9e));
        selectChain(B);
        assertEq(abi.encode(address(0xea51).balance, address(0xbe9e).balance), abi.encode(3 ether, 0));
    }

    function test_pranks_outliveTheKit() public {
        _send(B, 1);
        vm.prank(alice);
        addChain(905);
        selectChain(C);
        relayAll();
        assertEq(pendingCount(), 0);
        app.set(1);
        assertEq(app.caller(), alice);
        app.set(1);
        assertEq(app.caller(), address(this));

        vm.prank(alice, alice);
        selectChain(A);
        (,, address origin) = vm.readCallers();
        assertEq(origin, alice);
        app.set(1);

        vm.startPrank(alice);
        _send(B, 2);
        addChain(904);
        assertEq(relayAll(), 1);
        selectChain(B);
        app.set(3);
        assertEq(app.caller(), alice);
    }

    function test_makeAddr_leavesExpectRevertForTheNextCall() public {
        vm.expectRevert(abi.encodeWithSelector(App.Mismatch.selector, 0));
        app.setAfter(1, uint160(makeAddr("bob")));
    }

    function test_revertToState_restoresEveryChainAndTheQueue() public {
        app.set(1);
        App fresh = new App();
        _send(B, 2);
        uint256 snapshot = vm.snapshotState();
        for (uint256 i; i < 2; ++i) {
            assertEq(relayAll(), 1);
            assertEq(_valueOn(B), 2);
            vm.revertToState(snapshot);

            assertEq(block.chainid, A);
            assertEq(pendingCount(), 1);
            assertEq(_valueOn(B), 0);
            assertEq(address(fresh).code.length, 0);
            assertEq(_valueOn(A), 1);
        }
    }

    function test_addChain_keepsTheSelectionAndConnectsAll() public {
        vm.warp(77);
        addChain(904);
        assertEq(block.chainid, A);
        assertTrue(IL1Block(Predeploys.L1_BLOCK).isInDependencySet(904));
        selectChain(904);
        assertEq(IL1Block(Predeploys.L1_BLOCK).dependencySetSize(), 3);
        assertEq(vm.getBlockTimestamp(), 77);
        assertEq(address(app).code.length, 0);
    }

    function test_badChainIds_areRefused() public {
        _expectRefusal("chain 901 has been added already");
        addChain(A);
        _expectRefusal("a chain id must be from 1 to 2^64 - 2");
        addChain(0);
        _expectRefusal("a chain id must be from 1 to 2^64 - 2");
        addChain(type(uint64).max);
        vm.expectRevert(abi.encodeWithSelector(UnknownChain.selector, 5));
        selectChain(5);
    }

    function separate() external {
        separateDeliveries();
    }

    function test_separateDeliveries_withoutIsolation_isRefused() public {
        _expectRefusal(
            "separateDeliveries needs isolation; put `/// forge-config: default.isolate = true` above the contract"
        );
        this.separate();
    }

    /// Coverage and mutants would miss the predeploys if the kit placed the bundle's code here.
    function test_compiledOr_prefersThisProjectsBuild() public view {
        assertEq(
            compiledOr("contracts/interop/CrossL2Inbox.sol:CrossL2Inbox", hex"01"), type(CrossL2Inbox).creationCode
        );
        assertEq(compiledOr("contracts/interop/Absent.sol:Absent", hex"01"), hex"01");
        assertNotEq(compiledRuntimeOr("contracts/testing/internal/Hub.sol:Hub", hex"01"), hex"01");
        assertEq(compiledRuntimeOr("contracts/interop/Absent.sol:Absent", hex"01"), hex"01");
    }

    function test_manySlots_stayOnTheirChainAsTheyGrow() public {
        for (uint256 round; round < 3; ++round) {
            for (uint256 id = A; id <= C; ++id) {
                selectChain(id);
                for (uint256 i; i < 15 * (id - A); ++i) {
                    app.set(id);
                }
            }
        }
        for (uint256 id = A; id <= C; ++id) {
            selectChain(id);
            uint256[] memory history = app.history();
            assertEq(abi.encode(history.length, app.CHAIN()), abi.encode(45 * (id - A), id));
            for (uint256 i; i < history.length; ++i) {
                assertEq(history[i], id);
            }
        }
    }

    function test_aRevertedSwitch_isReported() public {
        try this.switchAndRevert(B) {} catch {}
        _expectRefusal("a call switched chains and then reverted, which forge cannot undo; switch before that call");
        selectChain(A);
    }

    function test_takingTheStateDiffRecorder_isReported() public {
        vm.startStateDiffRecording();
        _expectRefusal("the kit needs the state-diff recorder; do not call vm.startStateDiffRecording or stop it");
        selectChain(B);
    }

    function test_deletingAllSnapshots_isReported() public {
        vm.snapshotState();
        vm.deleteStateSnapshots();
        new App();
        _expectRefusal("the kit's snapshot is gone; delete your own one by one, not with vm.deleteStateSnapshots");
        selectChain(B);
    }

    function test_pausedGasMetering_staysPaused() public {
        vm.pauseGasMetering();
        selectChain(B);
        uint256 gasBefore = gasleft();
        app.set(1);
        assertEq(gasleft(), gasBefore);
        vm.resumeGasMetering();
        selectChain(A);
        assertLt(gasleft(), gasBefore);
    }
}
