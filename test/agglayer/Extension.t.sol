// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";

import {JumpPoint} from "../../contracts/agglayer/JumpPoint.sol";
import {IAgglayerBridge} from "../../contracts/agglayer/interfaces/IAgglayerBridge.sol";
import {IBridgeExtension as I} from "../../contracts/agglayer/interfaces/IBridgeExtension.sol";
import {QuirkyToken} from "../utils/QuirkyToken.sol";
import {A, Fixture, GAS, L1, Receiver} from "./Fixture.sol";

contract BridgeExtensionTest is Fixture {
    function test_messageWaitsForItsAsset() public {
        _call(address(0), 100, 1, abi.encodeCall(Receiver.refund, (30)));
        _assertClaimFails(L1, 1, IAgglayerBridge.MessageFailed.selector);
        _claimAllAndSelect(2, A);
        assertEq(address(receiver).balance, 70);
        assertEq(BOB.balance, 30);
    }

    function test_tokenThereAndBack() public {
        _send(1, ALICE, 50, address(token));
        _call(address(token), 100, 1, abi.encodeCall(Receiver.take, (_wrapped(), 70)));
        _claimAllAndSelect(3, A);
        _assertSplit(_wrapped(), 70, 30);
        assertEq(_wrapped().allowance(exitLeaf(L1, 1).destinationAddress, address(receiver)), 0);
        _approveAndCall(_wrapped(), 50, 0, abi.encodeCall(Receiver.take, (token, 20)));
        _claimAllAndSelect(2, L1);
        _assertSplit(token, 20, 30);
    }

    function test_feeOnTransfer() public {
        token.mint(address(BRIDGE_EXTENSION), 9);
        token.setFee(1);
        _call(address(token), 100, 1, abi.encodeCall(Receiver.take, (_wrapped(), 98)));
        _claimAllAndSelect(2, A);
        _assertSplit(_wrapped(), 98, 0);
    }

    function test_gasTokenNetwork() public {
        selectChain(GAS);
        ERC20 weth = ERC20(AGGLAYER_BRIDGE.WETHToken());
        selectChain(L1);
        _send(3, ALICE, 50, address(token));
        _send(3, ALICE, 50, address(0));
        _call(address(token), 100, 3, abi.encodeCall(Receiver.refund, (1)));
        _call(address(0), 100, 3, abi.encodeCall(Receiver.take, (weth, 98)));
        _claimAllAndSelect(6, GAS);
        assertEq(address(receiver).balance, 99);
        _assertSplit(weth, 98, 2);
        _call(address(0), 50, 0, abi.encodeCall(Receiver.take, (token, 47)));
        _approveAndCall(weth, 50, 0, abi.encodeCall(Receiver.refund, (4)));
        _claimAllAndSelect(4, L1);
        _assertSplit(token, 47, 3);
        assertEq(address(receiver).balance, 46);
    }

    function test_failedCallsPayTheFallback() public {
        _call(address(0), 100, 1, abi.encodeCall(Receiver.burnGas, ()));
        _call(address(token), 100, 1, abi.encodeCall(Receiver.take, (_wrapped(), 101)));
        _claimAllAndSelect(4, A);
        assertEq(BOB.balance, 100);
        _assertSplit(_wrapped(), 0, 100);
    }

    function test_fallbackCannotRefuseEther() public {
        vm.prank(ALICE);
        BRIDGE_EXTENSION.bridgeAndCall{value: 9}(address(0), 9, 1, address(token), address(token), "", false);
        _claimAllAndSelect(2, A);
        assertEq(address(token).balance, 9);
    }

    function test_refusedApprovalPaysTheFallback() public {
        _send(1, ALICE, 50, address(token));
        _claimAllAndSelect(1, A);
        ERC20 wrapped = _wrapped();
        vm.startPrank(ALICE);
        wrapped.approve(address(BRIDGE_EXTENSION), 50);
        BRIDGE_EXTENSION.bridgeAndCall(address(wrapped), 50, 0, address(0), BOB, "", false);
        vm.stopPrank();
        _claimAllAndSelect(2, L1);
        _assertSplit(token, 0, 50);
    }

    function test_otherTokensCanBeSwept() public {
        _call(address(0), 1, 1, "");
        _claimAllAndSelect(2, A);
        JumpPoint point = JumpPoint(payable(exitLeaf(L1, 0).destinationAddress));
        token.mint(address(point), 5);
        point.sweep(address(token));
        _assertSplit(token, 0, 5);
    }

    function test_lateEtherCanBeSwept_andNothingIsNotSent() public {
        _call(address(0), 0, 1, "");
        _claimAllAndSelect(2, A);
        JumpPoint point = JumpPoint(payable(exitLeaf(L1, 0).destinationAddress));
        deal(address(this), 3);
        (bool success,) = address(point).call{value: 3}("");
        assertTrue(success);
        point.sweep(address(0));
        assertEq(BOB.balance, 3);

        QuirkyToken refuser = new QuirkyToken();
        refuser.setAnswer(abi.encode(false));
        point.sweep(address(refuser));
    }

    function test_refusedApprovalSkipsTheCall() public {
        // This token has no `approve`.
        QuirkyToken quirky = new QuirkyToken();
        quirky.mint(vm.computeCreateAddress(address(this), vm.getNonce(address(this))), 10);
        bytes memory data = abi.encodeCall(receiver.onMessageReceived, (BOB, 0, ""));
        new JumpPoint(address(AGGLAYER_BRIDGE), 0, address(quirky), address(receiver), BOB, data);
        assertEq(quirky.balanceOf(BOB), 10);
        assertEq(receiver.heard(), "");
    }

    function test_leavesHaveUpstreamsForm() public {
        _send(1, BOB, 1, address(0));
        _call(address(token), 10, 1, "data");
        assertEq(AGGLAYER_BRIDGE.lastUpdatedDepositCount(), 3);
        assertEq(exitLeaf(L1, 2).metadata, abi.encode(2, receiver, BOB, 0, token, "data"));
        bytes memory arguments = abi.encode(AGGLAYER_BRIDGE, 0, token, receiver, BOB, "data");
        bytes32 code = hashInitCode(type(JumpPoint).creationCode, arguments);
        bytes32 salt = keccak256(abi.encodePacked(uint256(2), uint32(0)));
        assertEq(exitLeaf(L1, 1).destinationAddress, vm.computeCreate2Address(salt, code, address(BRIDGE_EXTENSION)));
    }

    function test_noGasLimitForcesTheFallback() public {
        _call(address(0), 100, 1, abi.encodeCall(Receiver.needGas, (2_990_000)));
        claimLeaf(L1, 0);
        bytes memory claim = encodeClaim(1, claimOf(L1, 1));
        selectChain(A);
        bool claimed;
        for (uint256 gas = 500_000; !claimed && gas < 4_000_000; gas += 50_000) {
            (claimed,) = address(AGGLAYER_BRIDGE).call{gas: gas}(claim);
        }
        assertEq(address(receiver).balance, 100);
    }

    function test_longestDataCanBeClaimed() public {
        assertLe(type(JumpPoint).creationCode.length + 7 * 32 + 40_960, 49_152);
        _call(address(0), 100, 1, new bytes(40_960));
        assertEq(claimAll(), 2);
        vm.expectRevert(I.DataTooLong.selector);
        _call(address(0), 100, 1, new bytes(40_961));
    }

    function test_refusesBadCalls() public {
        vm.startPrank(ALICE);
        vm.expectRevert(I.AmountDoesNotMatchMsgValue.selector);
        BRIDGE_EXTENSION.bridgeAndCall{value: 1}(address(token), 1, 1, BOB, BOB, "", false);
        vm.expectRevert(I.InvalidAddress.selector);
        BRIDGE_EXTENSION.bridgeAndCall(address(token), 1, 1, BOB, address(0), "", false);
        token.setHook(address(AGGLAYER_BRIDGE), abi.encodeCall(IAgglayerBridge.bridgeMessage, (1, BOB, false, "")));
        vm.expectRevert(I.InvalidDepositIndex.selector);
        BRIDGE_EXTENSION.bridgeAndCall(address(token), 1, 1, BOB, BOB, "", false);

        bytes memory message = abi.encode(1, BOB, BOB, 0, 0, "");
        vm.expectRevert(I.SenderMustBeBridge.selector);
        BRIDGE_EXTENSION.onMessageReceived(address(BRIDGE_EXTENSION), 1, message);
        vm.startPrank(address(AGGLAYER_BRIDGE));
        vm.expectRevert(I.OriginMustBeBridgeExtension.selector);
        BRIDGE_EXTENSION.onMessageReceived(ALICE, 1, message);
        vm.expectRevert(I.UnclaimedAsset.selector);
        BRIDGE_EXTENSION.onMessageReceived(address(BRIDGE_EXTENSION), 1, message);
    }

    /// Alice calls the receiver, with Bob as the fallback.
    function _call(address asset, uint256 amount, uint32 network, bytes memory data) private {
        uint256 value = asset == address(0) ? amount : 0;
        vm.prank(ALICE);
        BRIDGE_EXTENSION.bridgeAndCall{value: value}(asset, amount, network, address(receiver), BOB, data, true);
    }

    function _approveAndCall(ERC20 asset, uint256 amount, uint32 network, bytes memory data) private {
        vm.prank(ALICE);
        asset.approve(address(BRIDGE_EXTENSION), amount);
        _call(address(asset), amount, network, data);
    }

    function _assertSplit(ERC20 asset, uint256 taken, uint256 left) private view {
        assertEq(asset.balanceOf(address(receiver)), taken, "target");
        assertEq(asset.balanceOf(BOB), left, "fallback");
    }
}
