// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {MockCrosstieERC20} from "../../contracts/devnet/MockCrosstieERC20.sol";
import {Deployments} from "../../contracts/interop/Deployments.sol";
import {Unauthorized, ZeroAddress} from "../../contracts/interop/interfaces/Errors.sol";
import {ICrosstieTokenBridge as IBridge} from "../../contracts/interop/interfaces/ICrosstieTokenBridge.sol";
import {IRefundingTokenBridge} from "../../contracts/interop/interfaces/IRefundingTokenBridge.sol";
import {
    IL2ToL2CrossDomainMessenger as IMessenger
} from "../../contracts/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {ISuperchainTokenBridge} from "../../contracts/interop/interfaces/ISuperchainTokenBridge.sol";
import {ITwinBridge} from "../../contracts/interop/interfaces/ITwinBridge.sol";
import {LagoonTest} from "../utils/LagoonTest.sol";

/// A hostile token: it burns nothing, and makes one call of the test's choice when it is asked to mint.
contract ReenteringToken {
    bytes public refusal;
    bytes private _callback;

    function setCallback(bytes calldata callback) external {
        _callback = callback;
    }

    function crosschainMint(address, uint256) external {
        bytes memory callback = _callback;
        if (callback.length == 0) return;
        delete _callback;
        (bool success, bytes memory reason) = msg.sender.call(callback);
        if (!success) refusal = reason;
    }

    function crosschainBurn(address, uint256) external {}

    function supportsInterface(bytes4) external pure returns (bool) {
        return true;
    }
}

contract CrosstieTokenBridgeTest is LagoonTest {
    IBridge private bridge = IBridge(Deployments.TOKEN_BRIDGE);
    MockCrosstieERC20 private token;

    function setUp() public override {
        super.setUp();
        deployCodeTo("CrosstieTokenBridge", abi.encode(messenger), address(bridge));
        token = MockCrosstieERC20(deployCode("MockCrosstieERC20"));
    }

    function testFuzz_introduce_greetsTheTwinAndAdmitsNobody(bool classic) public {
        if (classic) _useClassicMessenger();
        vm.expectEmit(address(messenger));
        emit IMessenger.SentMessage(REMOTE, address(bridge), 0, address(bridge), _introduction());
        assertEq(bridge.introduce(REMOTE), messenger.sentMessages(0));
        assertFalse(bridge.introduced(REMOTE));
    }

    function test_relayIntroduction_admitsItsSourceAlone() public {
        _expectNotIntroduced(REMOTE);
        vm.expectEmit(address(bridge));
        emit IBridge.Introduced(REMOTE);
        _relay(0, address(bridge), address(bridge), _introduction());
        _relay(1, address(bridge), address(bridge), _introduction());

        assertTrue(bridge.introduced(REMOTE));
        assertEq(_entry(address(bridge), 1, bytes32(REMOTE)), 1);
        _expectNotIntroduced(REMOTE + 1);
        _expectNotIntroduced(HERE);
    }

    function test_relays_notFromTwin_revert() public {
        vm.expectRevert(Unauthorized.selector);
        bridge.relayIntroduction();
        vm.expectRevert(Unauthorized.selector);
        bridge.relayERC20(address(token), ALICE, BOB, 1);

        bytes4 notTwin = ITwinBridge.InvalidCrossDomainSender.selector;
        _expectRelayRefused(ALICE, address(bridge), _introduction(), notTwin);
        _expectRelayRefused(ALICE, address(bridge), _transfer(address(token), 1), notTwin);
    }

    function testFuzz_token_leavesAndArrivesOverEitherMessenger(bool classic, uint256 amount) public {
        if (classic) _useClassicMessenger();
        _admitRemote();
        token.mint(ALICE, amount);
        bytes memory message = _transfer(address(token), amount);

        vm.expectEmit(address(messenger));
        emit IMessenger.SentMessage(REMOTE, address(bridge), 0, address(bridge), message);
        vm.expectEmit(address(bridge));
        emit ISuperchainTokenBridge.SendERC20(address(token), ALICE, BOB, amount, REMOTE);
        assertEq(_send(address(token), amount), messenger.sentMessages(0));
        assertEq(token.totalSupply(), 0);

        vm.expectEmit(address(bridge));
        emit ISuperchainTokenBridge.RelayERC20(address(token), ALICE, BOB, amount, REMOTE);
        _relay(1, address(bridge), address(bridge), message);
        assertEq(token.balanceOf(BOB), amount);
    }

    function test_sendERC20_badArguments_revert() public {
        _admitRemote();
        vm.expectRevert(ZeroAddress.selector);
        bridge.sendERC20(address(token), address(0), 0, REMOTE);
        vm.expectRevert(ISuperchainTokenBridge.InvalidERC7802.selector);
        bridge.sendERC20(address(messenger), BOB, 0, REMOTE);

        address predeployOnly = deployCode("MockSuperchainERC20");
        vm.expectRevert(Unauthorized.selector);
        bridge.sendERC20(predeployOnly, BOB, 0, REMOTE);
    }

    function testFuzz_refundERC20_byAnyone_mintsToTheSenderOnce(uint256 amount) public {
        bytes32 hash = _sendMinted(amount);
        _expire(hash);
        assertFalse(bridge.refunded(hash));

        vm.expectEmit(address(bridge));
        emit IRefundingTokenBridge.RefundERC20(address(token), ALICE, amount, hash);
        bridge.refundERC20(REMOTE, 0, address(token), ALICE, BOB, amount);
        assertEq(token.balanceOf(ALICE), amount);
        assertEq(token.totalSupply(), amount);
        assertTrue(bridge.refunded(hash));

        vm.expectRevert(abi.encodeWithSelector(IRefundingTokenBridge.AlreadyRefunded.selector, hash));
        bridge.refundERC20(REMOTE, 0, address(token), ALICE, BOB, amount);
    }

    function test_refundERC20_earlyOrAnyFieldChanged_reverts() public {
        bytes32 hash = _sendMinted(5);
        vm.expectRevert(abi.encodeWithSelector(IRefundingTokenBridge.TransferNotExpired.selector, hash));
        bridge.refundERC20(REMOTE, 0, address(token), ALICE, BOB, 5);

        _expire(hash);
        _expectNoRefund(REMOTE + 1, 0, address(token), ALICE, BOB, 5);
        _expectNoRefund(REMOTE, 1, address(token), ALICE, BOB, 5);
        _expectNoRefund(REMOTE, 0, BOB, ALICE, BOB, 5);
        _expectNoRefund(REMOTE, 0, address(token), BOB, BOB, 5);
        _expectNoRefund(REMOTE, 0, address(token), ALICE, ALICE, 5);
        _expectNoRefund(REMOTE, 0, address(token), ALICE, BOB, 6);
    }

    function test_refundERC20_strangersExpiredMessage_reverts() public {
        _expire(messenger.sendMessage(REMOTE, address(bridge), _transfer(address(token), 5)));
        _expectNoRefund(REMOTE, 0, address(token), ALICE, BOB, 5);
    }

    function test_refundERC20_overClassicMessenger_reverts() public {
        _useClassicMessenger();
        _sendMinted(5);
        vm.expectRevert(IRefundingTokenBridge.RefundsUnsupported.selector);
        bridge.refundERC20(REMOTE, 0, address(token), ALICE, BOB, 5);
    }

    function test_refundERC20_tokenCallsBack_cannotRefundTwice() public {
        _admitRemote();
        ReenteringToken hostile = new ReenteringToken();
        bytes32 hash = _send(address(hostile), 5);
        _expire(hash);
        hostile.setCallback(abi.encodeCall(bridge.refundERC20, (REMOTE, 0, address(hostile), ALICE, BOB, 5)));
        bridge.refundERC20(REMOTE, 0, address(hostile), ALICE, BOB, 5);
        assertEq(hostile.refusal(), abi.encodeWithSelector(IRefundingTokenBridge.AlreadyRefunded.selector, hash));
    }

    /// While the hostile token runs, the messenger does report the twin as the sender.
    function test_relayERC20_tokenCallsBack_cannotMintAnother() public {
        ReenteringToken hostile = new ReenteringToken();
        hostile.setCallback(_transfer(address(token), 5));
        _relay(0, address(bridge), address(bridge), _transfer(address(hostile), 5));
        assertEq(hostile.refusal(), abi.encodePacked(Unauthorized.selector));
    }

    function test_sendERC20_byMessage_cannotBurnItsSendersTokens() public {
        _admitRemote();
        token.mint(ALICE, 5);
        bytes memory message = abi.encodeCall(bridge.sendERC20, (address(token), BOB, 5, REMOTE));
        _expectRelayRefused(ALICE, address(bridge), message, bytes4(keccak256("InsufficientBalance()")));
    }

    function _useClassicMessenger() private {
        _install(address(messenger), deployCode("L2ToL2CrossDomainMessenger", abi.encode(inbox)));
    }

    function _admitRemote() private {
        _relay(0, address(bridge), address(bridge), _introduction());
    }

    function _sendMinted(uint256 amount) private returns (bytes32) {
        _admitRemote();
        token.mint(ALICE, amount);
        return _send(address(token), amount);
    }

    function _send(address asset, uint256 amount) private returns (bytes32) {
        vm.prank(ALICE);
        return bridge.sendERC20(asset, BOB, amount, REMOTE);
    }

    function _expectNotIntroduced(uint256 destination) private {
        vm.expectRevert(abi.encodeWithSelector(IBridge.NotIntroduced.selector, destination));
        bridge.sendERC20(address(token), BOB, 0, destination);
    }

    function _expectNoRefund(
        uint256 destination,
        uint256 nonce,
        address asset,
        address from,
        address to,
        uint256 amount
    ) private {
        vm.expectPartialRevert(IRefundingTokenBridge.TransferNotExpired.selector);
        bridge.refundERC20(destination, nonce, asset, from, to, amount);
    }

    function _introduction() private pure returns (bytes memory) {
        return abi.encodeCall(IBridge.relayIntroduction, ());
    }

    function _transfer(address asset, uint256 amount) private pure returns (bytes memory) {
        return abi.encodeCall(ISuperchainTokenBridge.relayERC20, (asset, ALICE, BOB, amount));
    }
}
