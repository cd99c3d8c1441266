// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";
import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {AgglayerBridge} from "../../contracts/agglayer/AgglayerBridge.sol";
import {AgglayerWrappedToken} from "../../contracts/agglayer/AgglayerWrappedToken.sol";
import {IAgglayerBridge as I} from "../../contracts/agglayer/interfaces/IAgglayerBridge.sol";
import {ExitTree} from "../../contracts/agglayer/internal/ExitTree.sol";
import {AgglayerClaim} from "../../contracts/testing/AgglayerTypes.sol";
import {A, B, Fixture, GAS, L1} from "./Fixture.sol";

contract AgglayerBridgeTest is Fixture {
    function test_etherGoesRound() public {
        _send(1, ALICE, 100, address(0));
        _claimAllAndSelect(1, A);
        _send(2, ALICE, 60, address(0));
        _claimAllAndSelect(1, B);
        _send(0, BOB, 25, address(0));
        _claimAllAndSelect(1, L1);
        assertEq(BOB.balance, 25);
        assertEq(address(AGGLAYER_BRIDGE).balance, 75);
        assertTrue(AGGLAYER_BRIDGE.isClaimed(0, 2));
        assertFalse(AGGLAYER_BRIDGE.isClaimed(0, 1));
        assertEq(AGGLAYER_BRIDGE.claimedBitMap(2 << 24), 1);
    }

    function test_tokenGoesRound() public {
        _send(1, ALICE, 70, address(token));
        _send(1, ALICE, 30, address(token));
        _claimAllAndSelect(2, A);
        ERC20 wrapped = _wrapped();
        assertEq(AGGLAYER_BRIDGE.getTokenWrappedAddress(0, address(token)), address(wrapped));
        assertEq(AGGLAYER_BRIDGE.getTokenMetadata(address(wrapped)), abi.encode("Token", "TKN", 6));
        assertEq(wrapped.allowance(ALICE, 0x000000000022D473030F116dDEE9F6B43aC78BA3), 0);
        _send(2, ALICE, 60, address(wrapped));
        _send(0, BOB, 5, address(wrapped));
        assertEq(wrapped.totalSupply(), 35);
        _claimAllAndSelect(2, B);
        _send(0, BOB, 20, address(wrapped));
        _claimAllAndSelect(1, L1);
        assertEq(token.balanceOf(BOB), 25);
        assertEq(AGGLAYER_BRIDGE.claimedBitMap(0), 2, "network 1 has the bare index");
    }

    function test_leafHoldsWhatArrived() public {
        token.setFee(3);
        _send(1, BOB, 100, address(token));
        _send(1, BOB, 100, address(token));
        assertEq(exitLeaf(L1, 1).amount, 97);
    }

    function test_gasTokenNetwork() public {
        _send(3, ALICE, 100, address(token));
        _send(3, ALICE, 50, address(0));
        _claimAllAndSelect(2, GAS);
        ERC20 weth = ERC20(AGGLAYER_BRIDGE.WETHToken());
        assertEq(ALICE.balance, 100);
        assertEq(weth.balanceOf(ALICE), 50);
        _send(0, BOB, 10, address(0));
        _send(1, BOB, 11, address(0));
        _send(0, BOB, 12, address(weth));
        vm.prank(ALICE);
        AGGLAYER_BRIDGE.bridgeMessageWETH(0, address(receiver), 13, false, "hi");
        assertEq(weth.totalSupply(), 25);
        _claimAllAndSelect(4, L1);
        assertEq(token.balanceOf(BOB), 10);
        assertEq(BOB.balance, 12);
        assertEq(receiver.heard(), abi.encode(ALICE, 3, "hi", 13));

        vm.prank(ALICE);
        AGGLAYER_BRIDGE.bridgeMessage{value: 7}(3, address(receiver), false, "ho");
        _claimAllAndSelect(1, GAS);
        assertEq(receiver.heard(), abi.encode(ALICE, 0, "ho", 0));
        assertEq(weth.balanceOf(address(receiver)), 7);
        selectChain(A);
        assertEq(_wrapped().balanceOf(BOB), 11);
        assertEq(_wrapped().decimals(), 6);
    }

    function test_refusedClaimsCanBeRetried() public {
        _send(1, address(receiver), 5, address(0));
        AGGLAYER_BRIDGE.bridgeMessage(1, address(receiver), false, "hi");
        AGGLAYER_BRIDGE.bridgeMessage(1, BOB, false, "no code");
        AGGLAYER_BRIDGE.bridgeMessage(9, BOB, false, "no network");
        selectChain(A);
        receiver.refuse(true);
        _assertClaimFails(L1, 0, I.EtherTransferFailed.selector);
        _assertClaimFails(L1, 1, I.MessageFailed.selector);
        assertEq(claimAll(), 1);
        receiver.refuse(false);
        assertEq(claimAll(), 2);
        _assertClaimFails(L1, 0, I.AlreadyClaimed.selector);
        _assertClaimFails(L1, 1, I.AlreadyClaimed.selector);
    }

    function test_refusesBadClaims() public {
        _send(1, BOB, 5, address(0));
        selectChain(B);
        AGGLAYER_BRIDGE.bridgeMessage(1, BOB, false, "");
        for (uint8 kind; kind < 2; ++kind) {
            selectChain(B);
            AgglayerClaim memory claim = claimOf(kind == 0 ? L1 : B, 0);
            _assertRefused(kind, claim, I.DestinationNetworkInvalid.selector);
            selectChain(A);
            _assertRefused(1 - kind, claim, I.InvalidSmtProof.selector);
            claim.amount ^= 1;
            _assertRefused(kind, claim, I.InvalidSmtProof.selector);
            claim.amount ^= 1;
            uint256 index = claim.globalIndex;
            uint256[4] memory bad = [index + 2 ** 65, index + 2 ** 255, 2 ** 64 + 2 ** 32, 2 ** 64 - 2 ** 32];
            for (uint256 i; i < bad.length; ++i) {
                claim.globalIndex = bad[i];
                _assertRefused(kind, claim, I.InvalidGlobalIndex.selector);
            }
            claim.globalIndex = 0;
            _assertRefused(kind, claim, I.InvalidSmtProof.selector);
            claim.globalIndex = index;
            claim.rollupExitRoot = 0;
            _assertRefused(kind, claim, I.GlobalExitRootInvalid.selector);
        }
        assertEq(claimAll(), 2);
    }

    function test_refusesBadDeposits() public {
        deal(address(this), 10);
        vm.expectRevert(I.DestinationNetworkInvalid.selector);
        AGGLAYER_BRIDGE.bridgeAsset(0, BOB, 0, address(0), false, "");
        vm.expectRevert(I.DestinationNetworkInvalid.selector);
        AGGLAYER_BRIDGE.bridgeMessage(0, BOB, false, "");
        vm.expectRevert(I.AmountDoesNotMatchMsgValue.selector);
        AGGLAYER_BRIDGE.bridgeAsset{value: 1}(1, BOB, 2, address(0), false, "");
        vm.expectRevert(I.MsgValueNotZero.selector);
        AGGLAYER_BRIDGE.bridgeAsset{value: 1}(1, BOB, 1, address(token), false, "");
        vm.expectRevert(I.NativeTokenIsEther.selector);
        AGGLAYER_BRIDGE.bridgeMessageWETH(1, BOB, 0, false, "");
        vm.expectRevert();
        AGGLAYER_BRIDGE.bridgeAsset(1, BOB, 1, BOB, false, "");
        selectChain(GAS);
        vm.expectRevert(I.NoValueInMessagesOnGasTokenNetwork.selector);
        AGGLAYER_BRIDGE.bridgeMessage{value: 1}(1, BOB, false, "");
    }

    function test_nothingIsClaimedOrDepositedWhileAnAssetMoves() public {
        _send(1, address(receiver), 1, address(0));
        _send(1, address(receiver), 1, address(0));
        _send(1, BOB, 1, address(0));
        AGGLAYER_BRIDGE.bridgeMessage(1, BOB, false, "");
        selectChain(A);
        for (uint8 kind; kind < 2; ++kind) {
            receiver.reenter(encodeClaim(kind, claimOf(L1, 2 + kind)));
            claimLeaf(L1, kind);
            assertEq(receiver.reentryError(), abi.encodePacked(I.Reentrancy.selector));
        }
        selectChain(L1);
        token.setHook(address(AGGLAYER_BRIDGE), abi.encodeCall(I.bridgeAsset, (1, BOB, 0, address(0), false, "")));
        vm.expectRevert(SafeTransferLib.TransferFromFailed.selector);
        _send(1, BOB, 1, address(token));
    }

    function test_permitWorksEvenIfUsedFirst() public {
        (address owner, uint256 key) = makeAddrAndKey("owner");
        token.mint(owner, 20);
        for (uint256 nonce; nonce < 2; ++nonce) {
            bytes memory permit = _permit(token, key, nonce);
            if (nonce == 1) {
                (bool success,) = address(token).call(permit);
                assertTrue(success);
            }
            vm.prank(owner);
            AGGLAYER_BRIDGE.bridgeAsset(1, owner, 10, address(token), false, permit);
        }
        _claimAllAndSelect(2, A);
        (bool accepted,) = address(_wrapped()).call(_permit(_wrapped(), key, 0));
        assertTrue(accepted);
        assertEq(_wrapped().allowance(owner, address(AGGLAYER_BRIDGE)), 10);
    }

    function test_daiPermitAndBadPermits() public {
        token.mint(BOB, 10);
        vm.startPrank(BOB);
        vm.expectRevert(I.NotValidSignature.selector);
        _depositWith(0x23b872dd, BOB, address(AGGLAYER_BRIDGE));
        vm.expectRevert(I.NotValidOwner.selector);
        _depositWith(0x8fcbaf0c, ALICE, address(AGGLAYER_BRIDGE));
        vm.expectRevert(I.NotValidSpender.selector);
        _depositWith(0x8fcbaf0c, BOB, ALICE);
        _depositWith(0x8fcbaf0c, BOB, address(AGGLAYER_BRIDGE));
        assertEq(token.balanceOf(BOB), 0);
    }

    function test_metadataDefaults() public {
        bytes memory defaults = abi.encode("NO_NAME", "NO_SYMBOL", 18);
        assertEq(AGGLAYER_BRIDGE.getTokenMetadata(BOB), defaults);
        assertEq(AGGLAYER_BRIDGE.getTokenMetadata(address(receiver)), defaults);
        bytes32 symbol = "MKR";
        vm.mockCall(address(token), abi.encodeCall(ERC20.symbol, ()), abi.encode(symbol));
        vm.mockCall(address(token), abi.encodeCall(ERC20.decimals, ()), abi.encode(256));
        assertEq(AGGLAYER_BRIDGE.getTokenMetadata(address(token)), abi.encode("Token", "MKR", 18));
        vm.mockCallRevert(address(token), abi.encodeCall(ERC20.decimals, ()), abi.encode(5));
        assertEq(AGGLAYER_BRIDGE.getTokenMetadata(address(token)), abi.encode("Token", "MKR", 18));
        AgglayerWrappedToken wrapper = new AgglayerWrappedToken();
        wrapper.initialize("");
        assertEq(abi.encode(wrapper.name(), wrapper.symbol(), wrapper.decimals()), defaults);
    }

    function test_onlyTheBridgeControlsAWrapper() public {
        AgglayerWrappedToken wrapper = new AgglayerWrappedToken();
        vm.startPrank(BOB);
        vm.expectRevert(AgglayerWrappedToken.OnlyBridge.selector);
        wrapper.initialize("");
        vm.expectRevert(AgglayerWrappedToken.OnlyBridge.selector);
        wrapper.mint(BOB, 1);
        vm.expectRevert(AgglayerWrappedToken.OnlyBridge.selector);
        wrapper.burn(BOB, 0);
    }

    function test_reportsItsRootWhenAsked() public {
        AGGLAYER_BRIDGE.updateGlobalExitRoot();
        AGGLAYER_BRIDGE.bridgeMessage(1, BOB, false, "");
        assertEq(AGGLAYER_GER.depositCount(), 0);
        AGGLAYER_BRIDGE.bridgeMessage(1, BOB, true, "");
        assertEq(AGGLAYER_GER.lastMainnetExitRoot(), AGGLAYER_BRIDGE.getRoot());
        assertEq(AGGLAYER_BRIDGE.lastUpdatedDepositCount(), 2);
    }

    function test_fullTree() public {
        vm.store(address(AGGLAYER_BRIDGE), bytes32(uint256(32)), bytes32(uint256(2 ** 32 - 2)));
        AGGLAYER_BRIDGE.bridgeMessage(1, BOB, false, "");
        vm.expectRevert(ExitTree.MerkleTreeFull.selector);
        AGGLAYER_BRIDGE.bridgeMessage(1, BOB, false, "");
    }

    function test_initialization() public {
        AgglayerBridge bridge = new AgglayerBridge(address(this));
        AgglayerClaim memory claim;
        bytes[6] memory calls = [
            abi.encodeCall(I.bridgeAsset, (1, BOB, 0, address(0), false, "")),
            abi.encodeCall(I.bridgeMessage, (1, BOB, false, "")),
            abi.encodeCall(I.bridgeMessageWETH, (1, BOB, 0, false, "")),
            abi.encodeCall(I.updateGlobalExitRoot, ()),
            encodeClaim(0, claim),
            encodeClaim(1, claim)
        ];
        for (uint256 i; i < calls.length; ++i) {
            (bool success, bytes memory reason) = address(bridge).call(calls[i]);
            assertFalse(success);
            assertEq(reason, abi.encodePacked(I.NotInitialized.selector));
        }
        vm.expectRevert(I.OnlyInitializer.selector);
        vm.prank(BOB);
        bridge.initialize(1, address(0), 0, BOB, BOB, "");
        vm.expectRevert(I.InvalidZeroAddress.selector);
        bridge.initialize(1, address(0), 0, address(0), BOB, "");
        vm.expectRevert(I.GasTokenNetworkMustBeZeroOnEther.selector);
        bridge.initialize(1, address(0), 2, BOB, BOB, "");
        vm.expectRevert(I.GasTokenMustBeForeign.selector);
        bridge.initialize(1, address(token), 1, BOB, BOB, "");
        bridge.initialize(1, address(0), 0, BOB, BOB, "");
        vm.expectRevert(I.AlreadyInitialized.selector);
        bridge.initialize(1, address(0), 0, BOB, BOB, "");
    }

    function _assertRefused(uint8 kind, AgglayerClaim memory claim, bytes4 expected) private {
        (, bytes memory reason) = submitClaim(kind, claim);
        assertEq(reason, abi.encodePacked(expected));
    }

    function _depositWith(bytes4 selector, address owner, address spender) private {
        bytes memory permit = abi.encodeWithSelector(selector, owner, spender, 0, 0, true, 0, 0, 0);
        AGGLAYER_BRIDGE.bridgeAsset(1, BOB, 10, address(token), false, permit);
    }

    function _permit(ERC20 asset, uint256 key, uint256 nonce) private view returns (bytes memory) {
        bytes32 hash = keccak256("Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)");
        hash = keccak256(abi.encode(hash, vm.addr(key), AGGLAYER_BRIDGE, 10, nonce, 2 ** 40));
        (uint8 v, bytes32 r, bytes32 s) =
            vm.sign(key, keccak256(abi.encodePacked(hex"1901", asset.DOMAIN_SEPARATOR(), hash)));
        return abi.encodeCall(ERC20.permit, (vm.addr(key), address(AGGLAYER_BRIDGE), 10, 2 ** 40, v, r, s));
    }
}
