// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Test} from "forge-std/Test.sol";

import {Deployments} from "../../contracts/interop/Deployments.sol";
import {Predeploys} from "../../contracts/interop/Predeploys.sol";
import {Unauthorized, ZeroAddress} from "../../contracts/interop/interfaces/Errors.sol";
import {CrosstieERC20} from "../../contracts/token/CrosstieERC20.sol";
import {InitialSupplyCrosstieERC20} from "../../contracts/token/InitialSupplyCrosstieERC20.sol";
import {LockboxCrosstieERC20} from "../../contracts/token/LockboxCrosstieERC20.sol";
import {IERC7802} from "../../contracts/token/interfaces/IERC7802.sol";
import {QuirkyToken} from "../utils/QuirkyToken.sol";

contract OwnBridgeToken is CrosstieERC20(Deployments.TOKEN_BRIDGE) {
    function name() public pure override returns (string memory) {}

    function symbol() public pure override returns (string memory) {}

    function _bridge() internal pure override returns (address) {
        return address(0xb21d9e);
    }
}

/// The abstract base, through the tokens that extend it, and the devnet's mock, which must behave alike.
contract CrosstieERC20Test is Test {
    address private constant BRIDGE = Deployments.TOKEN_BRIDGE;
    address private constant PREDEPLOY = Predeploys.SUPERCHAIN_TOKEN_BRIDGE;
    address private constant ALICE = address(0xa11ce0);

    function test_initialSupplyToken_trustsBothBridges() public {
        CrosstieERC20 token = _initialSupplyToken(BRIDGE);
        assertEq(token.balanceOf(ALICE), 100);
        _assertMetadata(token);
        _assertTrustsBoth(token);
    }

    function test_lockbox_trustsBothBridgesAndRedeems() public {
        QuirkyToken original = QuirkyToken(deployCode("QuirkyToken"));
        original.mint(address(this), 9);
        LockboxCrosstieERC20 lockbox = _lockbox(address(original), BRIDGE);
        lockbox.lockAndMint(9);
        _assertMetadata(lockbox);
        _assertTrustsBoth(lockbox);
        lockbox.redeemAndBurn(4);
        assertEq(original.balanceOf(address(this)), 4);
    }

    /// Copies the code alone, as the genesis does.
    function test_mock_trustsBothBridges() public {
        address mock = 0x420beeF000000000000000000000000000000001;
        vm.etch(mock, deployCode("MockCrosstieERC20").code);
        _assertTrustsBoth(CrosstieERC20(mock));
    }

    function test_constructors_zeroBridge_revert() public {
        vm.expectRevert(ZeroAddress.selector);
        _initialSupplyToken(address(0));
        vm.expectRevert(ZeroAddress.selector);
        _lockbox(ALICE, address(0));
    }

    function test_overriddenBridge_replacesBoth() public {
        CrosstieERC20 token = new OwnBridgeToken();
        _assertTrusts(token, address(0xb21d9e));
        _assertRefuses(token, BRIDGE);
        _assertRefuses(token, PREDEPLOY);
    }

    function _initialSupplyToken(address bridge) private returns (CrosstieERC20) {
        return new InitialSupplyCrosstieERC20(ALICE, "Token", "TKN", 6, 100, block.chainid, bridge);
    }

    function _lockbox(address original, address bridge) private returns (LockboxCrosstieERC20) {
        return new LockboxCrosstieERC20("Token", "TKN", 6, original, block.chainid, bridge);
    }

    function _assertMetadata(CrosstieERC20 token) private view {
        assertEq(token.name(), "Token");
        assertEq(token.symbol(), "TKN");
        assertEq(token.decimals(), 6);
    }

    function _assertTrustsBoth(CrosstieERC20 token) private {
        assertEq(token.crosstieBridge(), BRIDGE);
        // That getter marks a token of the proven lane.
        (bool hasBridgeGetter,) = address(token).staticcall(abi.encodeWithSignature("bridge()"));
        assertFalse(hasBridgeGetter);

        _assertTrusts(token, BRIDGE);
        _assertTrusts(token, PREDEPLOY);
        _assertRefuses(token, ALICE);
        _assertRefuses(token, Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER);
    }

    function _assertTrusts(CrosstieERC20 token, address bridge) private {
        uint256 balanceBefore = token.balanceOf(ALICE);
        vm.startPrank(bridge);
        vm.expectEmit(address(token));
        emit IERC7802.CrosschainMint(ALICE, 5, bridge);
        token.crosschainMint(ALICE, 5);
        token.crosschainBurn(ALICE, 2);
        vm.stopPrank();
        assertEq(token.balanceOf(ALICE), balanceBefore + 3);
    }

    function _assertRefuses(CrosstieERC20 token, address caller) private {
        vm.startPrank(caller);
        vm.expectRevert(Unauthorized.selector);
        token.crosschainMint(ALICE, 1);
        vm.expectRevert(Unauthorized.selector);
        token.crosschainBurn(ALICE, 1);
        vm.stopPrank();
    }
}
