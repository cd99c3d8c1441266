// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";
import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {IAgglayerBridge as I} from "../../contracts/agglayer/interfaces/IAgglayerBridge.sol";
import {AgglayerLeaf} from "../../contracts/testing/AgglayerTypes.sol";
import {QuirkyToken} from "../utils/QuirkyToken.sol";
import {OneBridge, plainRoot} from "./OneBridge.sol";

/// An ordinary token with EIP-2612's permit and DAI's.
contract Coin is ERC20 {
    bytes32 public constant DAI_TYPEHASH =
        keccak256("Permit(address holder,address spender,uint256 nonce,uint256 expiry,bool allowed)");

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    function permit(
        address holder,
        address spender,
        uint256 nonce,
        uint256 expiry,
        bool allowed,
        uint8 v,
        bytes32 r,
        bytes32 s
    ) external {
        bytes32 hash = keccak256(abi.encode(DAI_TYPEHASH, holder, spender, nonce, expiry, allowed));
        hash = keccak256(abi.encodePacked(hex"1901", DOMAIN_SEPARATOR(), hash));
        require(ecrecover(hash, v, r, s) == holder && nonce == nonces(holder));
        _incrementNonce(holder);
        _approve(holder, spender, allowed ? type(uint256).max : 0);
    }

    function name() public pure override returns (string memory) {
        return "Coin";
    }

    function symbol() public pure override returns (string memory) {
        return "COIN";
    }

    function decimals() public pure override returns (uint8) {
        return 6;
    }
}

contract AgglayerDepositsTest is OneBridge {
    uint256 private constant KEY = 0xA11CE;
    bytes private constant NO_METADATA = abi.encode("NO_NAME", "NO_SYMBOL", 18);

    address private alice = vm.addr(KEY);
    Coin private coin = new Coin();
    QuirkyToken private quirky = new QuirkyToken();

    function setUp() public {
        _start(1, address(0));
        coin.mint(alice, 100);
        quirky.mint(address(this), 100);
    }

    function test_initialize_storesTheSettings_andIgnoresEthersMetadata() public view {
        assertEq(bridge.networkID(), 1);
        assertEq(bridge.globalExitRootManager(), address(roots));
        assertEq(bridge.polygonRollupManager(), address(0x3A));
        assertEq(bridge.gasTokenMetadata(), "");
        assertEq(bridge.WETHToken(), address(0));
    }

    function test_bridgeAsset_locksEther() public {
        _expectLeaf(0, 0, address(0), 5, "");
        bridge.bridgeAsset{value: 5}(7, BOB, 5, address(0), false, "");
        assertEq(address(bridge).balance, 5);
    }

    function test_bridgeAsset_refusesTheWrongValue() public {
        for (uint256 value = 4; value <= 6; value += 2) {
            vm.expectRevert(I.AmountDoesNotMatchMsgValue.selector);
            bridge.bridgeAsset{value: value}(7, BOB, 5, address(0), false, "");
        }
        vm.expectRevert(I.MsgValueNotZero.selector);
        bridge.bridgeAsset{value: 5}(7, BOB, 5, address(quirky), false, "");
    }

    function test_bridgeAsset_locksAToken_withAnAllowance() public {
        vm.startPrank(alice);
        _refused(_deposit(address(coin), 30, ""), SafeTransferLib.TransferFromFailed.selector);
        coin.approve(address(bridge), 30);
        _expectLeaf(0, 1, address(coin), 30, abi.encode("Coin", "COIN", 6));
        _send(_deposit(address(coin), 30, ""));
        assertEq(coin.balanceOf(address(bridge)), 30);
    }

    function test_bridgeAsset_countsWhatArrived() public {
        quirky.mint(address(bridge), 1000);
        quirky.setFees(3, 0, 0);
        _expectLeaf(0, 1, address(quirky), 27, NO_METADATA);
        _send(_deposit(address(quirky), 30, ""));
    }

    function test_bridgeAsset_takesASilentToken_butNotOneThatSaysFalse() public {
        quirky.setAnswer("");
        _send(_deposit(address(quirky), 30, ""));
        assertEq(quirky.balanceOf(address(bridge)), 30);
        quirky.setAnswer(abi.encode(false));
        _refused(_deposit(address(quirky), 30, ""), SafeTransferLib.TransferFromFailed.selector);
    }

    function test_bridgeAsset_refusesAWrapperThatDoesNotExistYet() public {
        (bool success,) = address(bridge).call(_deposit(bridge.computeTokenProxyAddress(0, FOREIGN), 30, ""));
        assertFalse(success);
    }

    function test_bridgeAsset_burnsAWrapper_andKeepsItsOrigin() public {
        _send(_claimOf(_asset(3, FOREIGN, 50)));
        ERC20 wrapper = ERC20(bridge.getTokenWrappedAddress(3, FOREIGN));
        vm.startPrank(BOB);
        _refused(_deposit(address(wrapper), 51, ""), ERC20.InsufficientBalance.selector);
        _expectLeaf(0, 3, FOREIGN, 20, METADATA);
        _send(_deposit(address(wrapper), 20, ""));
        assertEq(wrapper.totalSupply(), 30);
    }

    function test_aTokensHook_cannotDepositOrClaim() public {
        bytes[3] memory calls =
            [_deposit(address(0), 0, ""), _claimOf(_asset(0, address(0), 0)), _claimOf(_message(BOB, 0))];
        for (uint256 i; i < calls.length; ++i) {
            quirky.setHook(address(bridge), calls[i]);
            _refused(_deposit(address(quirky), 1, ""), SafeTransferLib.TransferFromFailed.selector);
            // The same call is good by itself.
            _send(calls[i]);
        }
    }

    function test_getTokenMetadata_readsBytes32() public {
        (bytes32 name, bytes32 symbol) = ("Maker", "MKR");
        _answer("name()", abi.encode(name));
        _answer("symbol()", abi.encode(symbol));
        _answer("decimals()", abi.encode(0));
        assertEq(bridge.getTokenMetadata(address(quirky)), abi.encode("Maker", "MKR", 0));
    }

    function test_getTokenMetadata_replacesWhatMakesNoSense() public {
        assertEq(bridge.getTokenMetadata(BOB), NO_METADATA);
        _answer("name()", abi.encode(""));
        _answer("symbol()", abi.encode(0));
        _answer("decimals()", abi.encode(256));
        assertEq(bridge.getTokenMetadata(address(quirky)), NO_METADATA);
        _answer("decimals()", hex"06");
        assertEq(bridge.getTokenMetadata(address(quirky)), NO_METADATA);
        vm.clearMockedCalls();
        vm.mockCallRevert(address(quirky), abi.encodeWithSignature("decimals()"), abi.encode(6));
        assertEq(bridge.getTokenMetadata(address(quirky)), NO_METADATA);
    }

    function test_getTokenMetadata_cutsALongName() public {
        _answer("name()", abi.encode(new bytes(1000)));
        _answer("decimals()", abi.encode(255));
        assertEq(bridge.getTokenMetadata(address(quirky)), abi.encode(new bytes(256), "NO_SYMBOL", 255));
    }

    function test_permit_ofEip2612() public {
        _depositWith(_permit(alice, address(bridge)));
    }

    function test_permit_ofDai() public {
        (uint8 v, bytes32 r, bytes32 s) = _sign(abi.encode(coin.DAI_TYPEHASH(), alice, bridge, 0, 0, true));
        _depositWith(abi.encodeWithSelector(0x8fcbaf0c, alice, bridge, 0, 0, true, v, r, s));
    }

    function test_permit_thatWasFrontRun_stillDeposits() public {
        bytes memory permit = _permit(alice, address(bridge));
        (bool success,) = address(coin).call(permit);
        assertTrue(success);
        _depositWith(permit);
    }

    function test_permit_mustBeAPermit_ofTheCaller_forTheBridge() public {
        bytes memory drain = abi.encodeCall(ERC20.transferFrom, (alice, address(bridge), 1));
        vm.startPrank(alice);
        _refused(_deposit(address(coin), 0, drain), I.NotValidSignature.selector);
        _refused(_deposit(address(coin), 0, hex"d5"), I.NotValidSignature.selector);
        _refused(_deposit(address(coin), 0, _permit(BOB, address(bridge))), I.NotValidOwner.selector);
        _refused(_deposit(address(coin), 0, _permit(alice, BOB)), I.NotValidSpender.selector);
    }

    function test_bridgeMessage_namesItsSender_andLocksItsValue() public {
        _expectLeaf(1, 1, address(this), 5, "hello");
        bridge.bridgeMessage{value: 5}(7, BOB, false, "hello");
        assertEq(address(bridge).balance, 5);
    }

    function test_theRoot_isReportedWhenForced_orAskedForWithNewLeaves() public {
        vm.expectCall(address(roots), abi.encodePacked(roots.updateExitRoot.selector), 3);
        bridge.updateGlobalExitRoot();
        bridge.bridgeMessage(7, BOB, false, "");
        _send(_deposit(address(0), 0, ""));
        assertEq(roots.lastRollupExitRoot(), 0);
        bridge.updateGlobalExitRoot();
        _assertReported(2);
        bridge.updateGlobalExitRoot();
        bridge.bridgeMessage(7, BOB, true, "");
        _assertReported(3);
        bridge.bridgeAsset(7, BOB, 0, address(0), true, "");
        _assertReported(4);
    }

    function test_getRoot_isThePlainTreesRoot() public {
        bytes32[] memory leaves = new bytes32[](17);
        for (uint256 i; i < leaves.length; ++i) {
            assertEq(bridge.getRoot(), plainRoot(leaves, 32, 0));
            AgglayerLeaf memory leaf = _asset(0, address(0), i);
            leaf.destinationNetwork = 7;
            leaves[i] = _hash(leaf);
            bridge.bridgeAsset{value: i}(7, BOB, i, address(0), false, "");
        }
        assertEq(bridge.getRoot(), plainRoot(leaves, 32, 0));
    }

    function _assertReported(uint256 count) private view {
        assertEq(bridge.lastUpdatedDepositCount(), count);
        assertEq(roots.lastRollupExitRoot(), bridge.getRoot());
    }

    function _answer(string memory signature, bytes memory answer) private {
        vm.mockCall(address(quirky), abi.encodeWithSignature(signature), answer);
    }

    function _depositWith(bytes memory permit) private {
        vm.prank(alice);
        _send(_deposit(address(coin), 30, permit));
        assertEq(coin.balanceOf(address(bridge)), 30);
        assertEq(coin.nonces(alice), 1);
    }

    function _permit(address owner, address spender) private view returns (bytes memory) {
        bytes32 kind = keccak256("Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)");
        (uint8 v, bytes32 r, bytes32 s) = _sign(abi.encode(kind, owner, spender, 30, 0, 1 days));
        return abi.encodeWithSelector(0xd505accf, owner, spender, 30, 1 days, v, r, s);
    }

    function _sign(bytes memory fields) private view returns (uint8, bytes32, bytes32) {
        return vm.sign(KEY, keccak256(abi.encodePacked(hex"1901", coin.DOMAIN_SEPARATOR(), keccak256(fields))));
    }

    function _deposit(address token, uint256 amount, bytes memory permit) private pure returns (bytes memory) {
        return abi.encodeCall(I.bridgeAsset, (7, BOB, amount, token, false, permit));
    }
}
