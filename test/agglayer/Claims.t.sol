// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";
import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {IAgglayerBridge as I} from "../../contracts/agglayer/interfaces/IAgglayerBridge.sol";
import {AgglayerClaim, AgglayerLeaf} from "../../contracts/testing/AgglayerTypes.sol";
import {QuirkyToken} from "../utils/QuirkyToken.sol";
import {Receiver} from "./Fixture.sol";
import {OneBridge, claimCalldata} from "./OneBridge.sol";

/// Calls its payer back, and keeps the answer.
contract Reenterer {
    bytes private call;
    bytes public answer;

    constructor(bytes memory call_) {
        call = call_;
    }

    receive() external payable {
        _callBack();
    }

    function onMessageReceived(address, uint32, bytes calldata) external payable {
        _callBack();
    }

    function _callBack() private {
        (bool success, bytes memory output) = msg.sender.call(call);
        answer = success ? bytes("accepted") : output;
    }
}

contract AgglayerClaimsTest is OneBridge {
    Receiver private receiver = new Receiver();

    function setUp() public {
        _start(1, address(0));
        deal(address(bridge), 100);
    }

    function testFuzz_claim_paysOnce_andSetsItsOwnBit(uint32 source, uint32 index) public {
        AgglayerLeaf memory leaf = _asset(0, address(0), 5);
        AgglayerClaim memory proof = _prove(leaf, source, index);
        assertFalse(bridge.isClaimed(index, source));
        vm.expectEmit(address(bridge));
        emit I.ClaimEvent(proof.globalIndex, 0, address(0), BOB, 5);
        _send(claimCalldata(leaf, proof));
        assertEq(BOB.balance, 5);
        assertTrue(bridge.isClaimed(index, source));
        assertFalse(bridge.isClaimed(index ^ 1, source));
        assertFalse(bridge.isClaimed(index, source ^ 1));
        assertEq(bridge.claimedBitMap(((uint256(source) << 32) + index) >> 8), 2 ** uint256(index % 256));
        _refused(claimCalldata(leaf, proof), I.AlreadyClaimed.selector);
    }

    function test_claim_onTheL1_givesNetworkOneTheFirstBits() public {
        _start(0, address(0));
        AgglayerLeaf memory leaf = _asset(0, address(0), 0);
        _send(claimCalldata(leaf, _prove(leaf, 1, 3)));
        _send(claimCalldata(leaf, _prove(leaf, 1, 4)));
        _send(claimCalldata(leaf, _prove(leaf, 2, 3)));
        assertEq(bridge.claimedBitMap(0), 8 + 16);
        assertEq(bridge.claimedBitMap(2 << 24), 8);
        assertTrue(bridge.isClaimed(3, 1));
    }

    function test_claim_refusesAnotherNetworksLeaf() public {
        AgglayerLeaf memory leaf = _asset(0, address(0), 5);
        leaf.destinationNetwork = 2;
        _refused(_claimOf(leaf), I.DestinationNetworkInvalid.selector);
        leaf.leafType = 1;
        _refused(_claimOf(leaf), I.DestinationNetworkInvalid.selector);
    }

    function test_claim_refusesAnUnknownRoot() public {
        AgglayerLeaf memory leaf = _asset(0, address(0), 5);
        AgglayerClaim memory proof = _prove(leaf, 0, 0);
        proof.rollupExitRoot = bytes32(uint256(1));
        _refused(claimCalldata(leaf, proof), I.GlobalExitRootInvalid.selector);
    }

    function test_claim_refusesEverySpareBitOfTheIndex() public {
        AgglayerLeaf memory leaf = _asset(0, address(0), 5);
        for (uint32 source; source <= 2; source += 2) {
            AgglayerClaim memory proof = _prove(leaf, source, 9);
            uint256 index = proof.globalIndex;
            for (uint256 bit = source == 0 ? 32 : 64; bit < 256; ++bit) {
                proof.globalIndex = index | 2 ** bit;
                if (proof.globalIndex != index) _refused(claimCalldata(leaf, proof), I.InvalidGlobalIndex.selector);
            }
            proof.globalIndex = uint256(type(uint32).max) << 32;
            _refused(claimCalldata(leaf, proof), I.InvalidGlobalIndex.selector);
        }
    }

    function test_claim_refusesAnyChangeToTheLeaf() public {
        AgglayerClaim memory proof = _prove(_asset(3, FOREIGN, 5), 2, 9);
        for (uint256 field; field < 6; ++field) {
            AgglayerLeaf memory leaf = _asset(field == 0 ? 4 : 3, field == 1 ? BOB : FOREIGN, field == 2 ? 6 : 5);
            if (field == 3) leaf.leafType = 1;
            if (field == 4) leaf.destinationAddress = FOREIGN;
            if (field == 5) leaf.metadata = "";
            _refused(claimCalldata(leaf, proof), I.InvalidSmtProof.selector);
        }
    }

    function test_claim_refusesAnyChangeToTheProof() public {
        AgglayerLeaf memory leaf = _asset(0, address(0), 5);
        for (uint256 part; part < 5; ++part) {
            AgglayerClaim memory proof = _prove(leaf, part == 0 ? 0 : 2, 9);
            if (part <= 1) proof.localProof[31] = 0;
            if (part == 2) proof.rollupProof[0] = 0;
            if (part >= 3) proof.globalIndex += part == 3 ? 1 : 2 ** 32;
            _refused(claimCalldata(leaf, proof), I.InvalidSmtProof.selector);
        }
    }

    function test_claim_refusesTheOtherExitRoot() public {
        AgglayerLeaf memory leaf = _asset(0, address(0), 5);
        for (uint32 source; source <= 2; source += 2) {
            AgglayerClaim memory proof = _prove(leaf, source, 9);
            (proof.mainnetExitRoot, proof.rollupExitRoot) = (proof.rollupExitRoot, proof.mainnetExitRoot);
            _trust(proof);
            _refused(claimCalldata(leaf, proof), I.InvalidSmtProof.selector);
        }
    }

    function test_claimAsset_ofEtherThatCannotBePaid_canBeRetried() public {
        _refused(_claimOf(_asset(0, address(0), 101)), I.EtherTransferFailed.selector);
        AgglayerLeaf memory leaf = _asset(0, address(0), 5);
        leaf.destinationAddress = address(receiver);
        bytes memory call = _claimOf(leaf);
        receiver.refuse(true);
        _refused(call, I.EtherTransferFailed.selector);
        receiver.refuse(false);
        _send(call);
        assertEq(address(receiver).balance, 5);
    }

    function test_claimAsset_releasesALocalToken_unlessThatFails() public {
        QuirkyToken token = new QuirkyToken();
        token.mint(address(bridge), 50);
        _send(_claimOf(_asset(1, address(token), 20)));
        assertEq(token.balanceOf(BOB), 20);
        token.setAnswer(abi.encode(false));
        _refused(_claimOf(_asset(1, address(token), 20)), SafeTransferLib.TransferFailed.selector);
    }

    function test_claimAsset_makesOneWrapperForEachOrigin() public {
        ERC20 wrapper = ERC20(bridge.computeTokenProxyAddress(3, FOREIGN));
        assertEq(bridge.getTokenWrappedAddress(3, FOREIGN), address(0));
        bytes memory call = _claimOf(_asset(3, FOREIGN, 20));
        vm.expectEmit(address(bridge));
        emit I.NewWrappedToken(3, FOREIGN, address(wrapper), METADATA);
        _send(call);

        AgglayerLeaf memory renamed = _asset(3, FOREIGN, 1);
        renamed.metadata = abi.encode("Other", "OTH", 2);
        _send(_claimOf(renamed));
        _send(_claimOf(_asset(0, FOREIGN, 300)));
        assertEq(wrapper.balanceOf(BOB), 21);
        assertEq(abi.encode(wrapper.name(), wrapper.symbol(), wrapper.decimals()), METADATA);
        assertEq(bridge.tokenInfoToWrappedToken(keccak256(abi.encodePacked(uint32(3), FOREIGN))), address(wrapper));
        (uint32 origin, address token) = bridge.wrappedTokenToTokenInfo(address(wrapper));
        assertEq(abi.encode(origin, token), abi.encode(3, FOREIGN));
    }

    function test_claimAsset_withoutMetadata_usesTheDefaults() public {
        AgglayerLeaf memory leaf = _asset(3, FOREIGN, 20);
        leaf.metadata = "";
        _send(_claimOf(leaf));
        ERC20 wrapper = ERC20(bridge.getTokenWrappedAddress(3, FOREIGN));
        assertEq(
            abi.encode(wrapper.name(), wrapper.symbol(), wrapper.decimals()), abi.encode("NO_NAME", "NO_SYMBOL", 18)
        );
    }

    function test_anAssetsRecipient_cannotDepositOrClaim() public {
        bytes[3] memory calls = [
            abi.encodeCall(I.bridgeAsset, (7, BOB, 0, address(0), false, "")),
            _claimOf(_asset(0, address(0), 1)),
            _claimOf(_message(BOB, 0))
        ];
        for (uint256 i; i < calls.length; ++i) {
            Reenterer recipient = new Reenterer(calls[i]);
            AgglayerLeaf memory leaf = _asset(0, address(0), 1);
            leaf.destinationAddress = address(recipient);
            _send(_claimOf(leaf));
            assertEq(recipient.answer(), abi.encodePacked(I.Reentrancy.selector));
        }
    }

    function test_aMessagesRecipient_canDeposit() public {
        Reenterer recipient = new Reenterer(abi.encodeCall(I.bridgeAsset, (7, BOB, 0, address(0), false, "")));
        _send(_claimOf(_message(address(recipient), 0)));
        assertEq(recipient.answer(), "accepted");
    }

    function test_aMessagesRecipient_findsItClaimed() public {
        AgglayerLeaf memory leaf = _message(vm.computeCreateAddress(address(this), vm.getNonce(address(this))), 5);
        bytes memory call = _claimOf(leaf);
        Reenterer recipient = new Reenterer(call);
        _send(call);
        assertEq(recipient.answer(), abi.encodePacked(I.AlreadyClaimed.selector));
        assertEq(address(recipient).balance, 5);
    }

    function test_claimMessage_thatFails_canBeRetried_once() public {
        bytes memory call = _claimOf(_message(address(receiver), 5));
        receiver.refuse(true);
        _refused(call, I.MessageFailed.selector);
        assertFalse(bridge.isClaimed(0, 5));
        receiver.refuse(false);
        _send(call);
        assertEq(receiver.heard(), abi.encode(FOREIGN, 5, "hello", 5));
        _refused(call, I.AlreadyClaimed.selector);
    }

    function test_claimMessage_paysATargetWithoutCode() public {
        _send(_claimOf(_message(BOB, 5)));
        assertEq(BOB.balance, 5);
        assertTrue(bridge.isClaimed(0, 5));
    }
}

contract AgglayerGasTokenTest is OneBridge {
    ERC20 private weth;

    function setUp() public {
        _start(1, FOREIGN);
        deal(address(bridge), 100);
        weth = ERC20(bridge.WETHToken());
        _send(_claimOf(_asset(0, address(0), 50)));
    }

    function test_etherArrivesAsWETH() public view {
        assertEq(weth.balanceOf(BOB), 50);
        assertEq(BOB.balance, 0);
        assertEq(abi.encode(weth.name(), weth.symbol(), weth.decimals()), abi.encode("Wrapped Ether", "WETH", 18));
        assertEq(bridge.computeTokenProxyAddress(0, address(0)), address(weth));
    }

    function test_theGasToken_arrivesAsTheNativeCoin_butOnlyFromItsNetwork() public {
        _send(_claimOf(_asset(0, FOREIGN, 5)));
        _send(_claimOf(_asset(3, FOREIGN, 7)));
        assertEq(BOB.balance, 5);
        assertEq(ERC20(bridge.getTokenWrappedAddress(3, FOREIGN)).balanceOf(BOB), 7);
    }

    function test_theNativeCoin_leavesAsTheGasToken() public {
        _expectLeaf(0, 0, FOREIGN, 5, METADATA);
        bridge.bridgeAsset{value: 5}(7, BOB, 5, address(0), false, "");
    }

    function test_WETH_leavesAsEther() public {
        _expectLeaf(0, 0, address(0), 20, "");
        vm.prank(BOB);
        bridge.bridgeAsset(7, BOB, 20, address(weth), false, "");
        assertEq(weth.totalSupply(), 30);
    }

    function test_bridgeMessage_takesNoValue() public {
        vm.expectRevert(I.NoValueInMessagesOnGasTokenNetwork.selector);
        bridge.bridgeMessage{value: 1}(7, BOB, false, "hello");
        _expectLeaf(1, 1, address(this), 0, "hello");
        bridge.bridgeMessage(7, BOB, false, "hello");
    }

    function test_bridgeMessageWETH_burnsTheCallers() public {
        _refused(abi.encodeCall(I.bridgeMessageWETH, (7, BOB, 1, false, "")), ERC20.InsufficientBalance.selector);
        _refused(abi.encodeCall(I.bridgeMessageWETH, (1, BOB, 0, false, "")), I.DestinationNetworkInvalid.selector);
        _expectLeaf(1, 1, BOB, 20, "hello");
        vm.prank(BOB);
        bridge.bridgeMessageWETH(7, BOB, 20, true, "hello");
        assertEq(weth.totalSupply(), 30);
        assertEq(roots.lastRollupExitRoot(), bridge.getRoot());
    }

    function test_claimMessage_paysInWETH() public {
        Receiver receiver = new Receiver();
        _send(_claimOf(_message(address(receiver), 5)));
        assertEq(receiver.heard(), abi.encode(FOREIGN, 5, "hello", 0));
        assertEq(weth.balanceOf(address(receiver)), 5);
    }
}
