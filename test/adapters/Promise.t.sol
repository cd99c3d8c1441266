// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Promise} from "../../contracts/adapters/Promise.sol";
import {IPromise, RequiredMessageNotSuccessful} from "../../contracts/adapters/interfaces/IPromise.sol";
import {Stipend} from "../../contracts/adapters/internal/Stipend.sol";
import {Identifier} from "../../contracts/interop/interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger} from "../../contracts/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {PromiseTest} from "../../contracts/testing/PromiseTest.sol";
import {LogNotEmitted, PendingMessage} from "../../contracts/testing/Types.sol";
import {A, B, Lane, Lanes} from "./Lanes.sol";

contract Caller {
    bytes public heard;
    bool public isBroken;

    function setBroken(bool value) external {
        isBroken = value;
    }

    function double(uint256 value) external pure returns (uint256) {
        if (value == 1) revert RequiredMessageNotSuccessful("first");
        require(value != 0);
        return 2 * value;
    }

    function echo(bytes4 value) external pure returns (bytes4) {
        return value;
    }

    function await(IPromise source, bytes32 hash, bytes4 selector, bytes calldata context) external {
        source.then(hash, selector, context);
    }

    function hear(uint256 value) external {
        require(!isBroken, "broken");
        uint256 chainId = IPromise(msg.sender).promiseRelayIdentifier().chainId;
        // forge-lint: disable-next-line(unsafe-typecast)
        heard = abi.encodePacked(heard, uint8(value), IPromise(msg.sender).promiseContext(), uint16(chainId));
    }

    function relayContext(uint256) external {
        (address messenger, Identifier memory id, bytes memory payload) =
            abi.decode(IPromise(msg.sender).promiseContext(), (address, Identifier, bytes));
        IL2ToL2CrossDomainMessenger(messenger).relayMessage(id, payload);
    }

    function burn(uint256) external pure {
        while (true) {}
    }
}

contract PromiseAdapterTest is Lanes, PromiseTest {
    Caller private caller = new Caller();
    Caller private other = new Caller();
    address private messenger;
    bytes32 private hash;

    function test_callbacksRunInOrder_onClassic() public {
        _roundTrip(Lane.Classic);
    }

    function test_callbacksRunInOrder_onLagoon() public {
        _roundTrip(Lane.Lagoon);
    }

    function test_callbacksRunInOrder_onTheProvenLane() public {
        _roundTrip(Lane.Proven);
    }

    function test_aFailingCallback_blocksNoOther_andCanRunLater() public {
        _send(Lane.Classic, 21);
        other.setBroken(true);
        other.await(PROMISE, hash, Caller.hear.selector, "o");
        other.await(PROMISE, hash, Caller.burn.selector, "");
        caller.await(PROMISE, hash, Caller.hear.selector, "c");
        relayAll();
        assertEq(caller.heard(), hex"2a630386");

        Identifier memory id = _whereItRan();
        vm.expectRevert("broken");
        PROMISE.runCallback(hash, 0, id, abi.encode(42));
        other.setBroken(false);
        vm.expectRevert("Promise: invalid result");
        PROMISE.runCallback(hash, 0, id, abi.encode(43));
        vm.expectRevert(Stipend.notEnoughGas.selector);
        PROMISE.runCallback{gas: 1_000_000}(hash, 0, id, abi.encode(42));
        PROMISE.runCallback(hash, 0, id, abi.encode(42));
        assertEq(other.heard(), hex"2a6f0386");
        vm.expectRevert("Promise: callback has run");
        PROMISE.runCallback(hash, 0, id, abi.encode(42));
    }

    function test_callbacksThatBurnGas_leaveTheRestForAnyone() public {
        _send(Lane.Classic, 21);
        for (uint256 i; i < 30; ++i) {
            other.await(PROMISE, hash, Caller.burn.selector, "");
        }
        caller.await(PROMISE, hash, Caller.hear.selector, "");
        assertEq(relayAll(), 2);
        PROMISE.runCallback(hash, 30, _whereItRan(), abi.encode(42));
        assertEq(caller.heard(), hex"2a0386");
    }

    function test_dispatchCallbacks_takesOnlyTheTwinsLog_once() public {
        _send(Lane.Classic, 21);
        caller.await(PROMISE, hash, Caller.hear.selector, "");
        relay(hash);
        (Identifier memory id, bytes memory payload) = lastLog(B, address(PROMISE), IPromise.RelayedMessage.selector);
        vm.expectRevert("Promise: no value is carried");
        PROMISE.dispatchCallbacks{value: 1}(id, payload);
        vm.expectPartialRevert(LogNotEmitted.selector);
        PROMISE.dispatchCallbacks(id, bytes.concat(payload, "x"));
        Identifier memory foreign = sentMessage(hash).id;
        vm.expectRevert("Promise: invalid origin");
        PROMISE.dispatchCallbacks(foreign, payload);
        selectChain(A);
        PROMISE.dispatchCallbacks(id, payload);
        assertEq(relayAll(), 1);
        assertEq(caller.heard(), hex"2a0386");

        (id, payload) = lastLog(A, address(PROMISE), IPromise.CallbacksCompleted.selector);
        vm.expectRevert("Promise: invalid event");
        PROMISE.dispatchCallbacks(id, payload);
    }

    function test_nobodySpeaksForPromise() public {
        _send(Lane.Classic, 21);
        Promise own = Promise(address(PROMISE));
        vm.expectRevert("Promise: invalid target");
        own.sendMessage(B, messenger, "");
        vm.expectRevert("Promise: invalid target");
        own.sendMessage(B, address(own), "");
        vm.expectRevert("Promise: invalid target");
        vm.prank(messenger);
        own.then(hash, IL2ToL2CrossDomainMessenger.sendMessage.selector);
        vm.expectRevert("Promise: caller not L2ToL2CrossDomainMessenger");
        own.handleMessage(0, address(caller), "");
        Identifier memory id;
        vm.expectRevert("Promise: caller not Promise");
        own.invoke(hash, 0, id, "");

        addChain(903);
        selectChain(903);
        bytes memory result = abi.encodeCall(own.relayResult, (hash, 0, 0, ""));
        _refused(address(this), result, "Promise: invalid cross-domain sender");
        _refused(address(own), result, "Promise: not the destination");
        _refused(address(own), abi.encodeCall(own.handleMessage, (0, messenger, "")), "Promise: invalid target");
    }

    function test_anExpiredPromise_isSentAgain_andKeepsItsCallbacks() public {
        _send(Lane.Proven, 21);
        caller.await(PROMISE, hash, Caller.hear.selector, "");
        bytes memory message = provenMessage(A, 0).message;
        expireProven(provenMessage(A, 0));
        PROMISE.recover(B, 0, message);
        _deliver();
        assertEq(caller.heard(), hex"2a0386");
    }

    function test_aTarget_neverPassesForACallback() public {
        _send(Lane.Classic, 21);
        selectChain(B);
        PendingMessage memory forged =
            sentMessage(PROMISE.sendMessage(A, address(caller), abi.encodeCall(caller.hear, (7))));
        selectChain(A);
        other.await(PROMISE, hash, Caller.relayContext.selector, abi.encode(messenger, forged.id, forged.payload));
        relay(hash);
        (Identifier memory id, bytes memory payload) = lastLog(B, address(PROMISE), IPromise.RelayedMessage.selector);
        PROMISE.dispatchCallbacks(id, payload);
        assertEq(caller.heard(), hex"070000");
    }

    function test_aTargetsRevert_leavesTheMessageWaiting() public {
        _send(Lane.Classic, 0);
        PROMISE.sendMessage(B, address(caller), abi.encodeCall(caller.double, (1)));
        assertEq(relayAll(), 0);
        assertEq(pendingMessage(0).revertData, abi.encodeWithSignature("Error(string)", "Promise: target call failed"));
        assertEq(
            pendingMessage(1).revertData,
            // forge-lint: disable-next-line(unsafe-typecast)
            abi.encodeWithSelector(RequiredMessageNotSuccessful.selector, bytes32("first"))
        );
    }

    function test_aResultThatLooksLikeAnError_isAResult() public {
        _send(Lane.Classic, 21);
        bytes memory call = abi.encodeCall(caller.echo, (RequiredMessageNotSuccessful.selector));
        assertTrue(relay(PROMISE.sendMessage(B, address(caller), call)));
    }

    function _refused(address sender, bytes memory message, string memory reason) private {
        vm.prank(sender);
        bytes32 sent = IL2ToL2CrossDomainMessenger(messenger).sendMessage(A, address(PROMISE), message);
        relay(sent);
        assertEq(sentMessage(sent).revertData, abi.encodeWithSignature("Error(string)", reason));
    }

    function _whereItRan() private returns (Identifier memory id) {
        (id,) = lastLog(B, address(PROMISE), IPromise.RelayedMessage.selector);
        id.logIndex = 0;
    }

    function _send(Lane lane, uint256 value) private {
        messenger = _start(lane);
        addPromise(messenger);
        hash = PROMISE.sendMessage(B, address(caller), abi.encodeCall(caller.double, (value)));
    }

    function _roundTrip(Lane lane) private {
        _send(lane, 21);
        caller.await(PROMISE, hash, Caller.hear.selector, "a");
        caller.await(PROMISE, hash, Caller.hear.selector, "b");
        assertEq(_deliver(), 2);
        assertEq(caller.heard(), hex"2a6103862a620386");
        assertEq(PROMISE.promiseContext(), "");
        vm.expectRevert("Promise: message not sent");
        PROMISE.then(hash, 0);
    }
}
