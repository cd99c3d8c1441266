// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Test} from "forge-std/Test.sol";

import {AgglayerBridge} from "../../contracts/agglayer/AgglayerBridge.sol";
import {AgglayerGERL2} from "../../contracts/agglayer/AgglayerGERL2.sol";
import {JumpPoint} from "../../contracts/agglayer/JumpPoint.sol";
import {IAgglayerBridge} from "../../contracts/agglayer/interfaces/IAgglayerBridge.sol";

/// What another network's sequencer, or a sender's slip, must not bring about.
contract StrangersTest is Test {
    address constant FRIEND = address(0xf1);
    address constant NO_CODE = address(0xc0de);

    AgglayerBridge bridge = new AgglayerBridge(address(this));
    AgglayerGERL2 roots = new AgglayerGERL2(address(bridge), address(this));

    function setUp() public {
        bridge.initialize(7, address(0), 0, address(roots), address(0), "");
    }

    function test_aNetworkSpeaksOnlyForItsOwnSenders() public {
        bytes32[32] memory zeros;
        for (uint32 origin; origin < 2; ++origin) {
            // The first leaf of network 1, which is the first rollup.
            bytes32 root = bridge.getLeafValue(1, origin, FRIEND, 7, NO_CODE, 0, keccak256(""));
            for (uint256 height; height < 64; ++height) {
                root = keccak256(abi.encode(root, 0));
            }
            roots.insertGlobalExitRoot(keccak256(abi.encode(0, root)));
            if (origin != 1) vm.expectRevert(IAgglayerBridge.InvalidMessageOrigin.selector);
            this.claim(zeros, root, origin);
            assertEq(bridge.isClaimed(0, 1), origin == 1);
        }
    }

    function test_etherForACallOfNoCodeGoesToTheFallback() public {
        _jump(address(0), "");
        _jump(NO_CODE, hex"12");
        assertEq(FRIEND.balance, 10);
        _jump(NO_CODE, "");
        assertEq(NO_CODE.balance, 5);
    }

    function claim(bytes32[32] calldata zeros, bytes32 root, uint32 origin) external {
        bridge.claimMessage(zeros, zeros, 0, 0, root, origin, FRIEND, 7, NO_CODE, 0, "");
    }

    function _jump(address target, bytes memory data) private {
        vm.deal(vm.computeCreateAddress(address(this), vm.getNonce(address(this))), 5);
        new JumpPoint(address(bridge), 0, address(0), target, FRIEND, data);
    }
}
