// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IAgglayerBridge} from "../../contracts/agglayer/interfaces/IAgglayerBridge.sol";
import {AgglayerTest} from "../../contracts/testing/AgglayerTest.sol";
import {BridgeTest} from "../../contracts/testing/BridgeTest.sol";
import {Probe} from "../utils/Probe.sol";
import {A, B, L1} from "./Fixture.sol";

/// Answers a message with one whose data is a byte shorter.
contract Echo {
    function onMessageReceived(address origin, uint32 network, bytes calldata data) external payable {
        if (data.length != 0) IAgglayerBridge(msg.sender).bridgeMessage(network, origin, false, data[1:]);
    }
}

contract AgglayerKitTest is AgglayerTest, BridgeTest {
    Echo private echo = new Echo();

    function setUp() public {
        addChain(A);
        addL1(L1);
        addAgglayer();
    }

    function test_theL1IsNetworkZeroAndChainsJoinLater() public {
        addChain(B);
        addAgglayer();
        assertEq(abi.encode(networkOf(L1), networkOf(A), networkOf(B)), abi.encode(0, 1, 2));
        assertEq(block.chainid, A);
    }

    function test_claimAllFollowsReplies() public {
        vm.prank(address(echo));
        AGGLAYER_BRIDGE.bridgeMessage(0, address(echo), false, "abc");
        assertEq(claimAll(), 4);
        assertEq(claimAll(), 0);
        assertEq(block.chainid, A);
    }

    function test_refusesAnUnknownChain() public {
        vm.expectRevert("CrossChainTest: that chain is not in the Agglayer; call addAgglayer after adding it");
        this.claim(B, 0);
    }

    function test_refusesAnUnknownLeaf() public {
        vm.expectRevert("CrossChainTest: that chain's exit tree has no such leaf");
        this.claim(A, 0);
    }

    function test_refusesAnUnknownDestination() public {
        AGGLAYER_BRIDGE.bridgeMessage(7, address(echo), false, "");
        settleAgglayer();
        vm.expectRevert("CrossChainTest: that leaf is for an unknown network");
        this.claim(A, 0);
    }

    function test_pranksSurvive() public {
        Probe probe = new Probe();
        vm.prank(address(echo));
        AGGLAYER_BRIDGE.bridgeMessage(0, address(echo), false, "a");
        addChain(B);
        vm.prank(address(0xb0b));
        addAgglayer();
        settleAgglayer();
        submitClaim(exitLeaf(A, networkOf(L1)).leafType, claimOf(A, 0));
        claimLeaf(A, 0);
        assertEq(claimAll(), 1);
        probe.answer(true, "");
        assertEq(probe.lastCaller(), address(0xb0b));

        vm.startPrank(address(0xa11ce));
        AGGLAYER_BRIDGE.bridgeMessage(0, address(echo), false, "");
        assertEq(claimAll(), 1);
        probe.answer(true, "");
        assertEq(probe.lastCaller(), address(0xa11ce));
    }

    function test_aLeafWaitsForItsNetwork() public {
        AGGLAYER_BRIDGE.bridgeMessage(2, address(echo), false, "");
        assertEq(claimAll(), 0);
        addChain(B);
        addAgglayer();
        assertEq(claimAll(), 1);
    }

    function test_aRevertedDepositLeavesNoLeaf() public {
        vm.expectRevert("undone");
        this.sendAndRevert();
        selectChain(A);
        AGGLAYER_BRIDGE.bridgeMessage(0, address(echo), false, "");
        assertEq(claimAll(), 1);
    }

    function test_refusesEndlessReplies() public {
        vm.prank(address(echo));
        AGGLAYER_BRIDGE.bridgeMessage(0, address(echo), false, new bytes(32));
        selectChain(A);
        vm.expectRevert("CrossChainTest: the claims keep making new leaves; use claimLeaf");
        this.claimEverything();
    }

    function test_refusesToJoinTwice() public {
        vm.expectRevert("CrossChainTest: that chain is in the Agglayer already");
        this.join(A);
    }

    function sendAndRevert() external {
        AGGLAYER_BRIDGE.bridgeMessage(0, address(echo), false, "");
        revert("undone");
    }

    function claimEverything() external {
        claimAll();
    }

    function join(uint256 chainId) external {
        joinAgglayer(chainId, address(0));
    }

    function claim(uint256 source, uint256 index) external {
        claimLeaf(source, index);
    }
}
