// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibCall} from "solady/utils/LibCall.sol";
import {LibTransient} from "solady/utils/LibTransient.sol";

import {ICrossL2Inbox, Identifier} from "../interop/interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger} from "../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {IPromise, RequiredMessageNotSuccessful} from "./interfaces/IPromise.sol";
import {IRecovery} from "./interfaces/IRecovery.sol";
import {Recovery} from "./internal/Recovery.sol";
import {Stipend} from "./internal/Stipend.sol";

/// @title Promise
/// @notice Cross-chain calls with callbacks. See `IPromise`. It has no owner.
/// @dev It makes calls that strangers choose, so it must never make one to its messenger, which would forge a twin's
/// message, or to itself.
contract Promise is IPromise, Recovery {
    using LibTransient for LibTransient.TBytes;

    struct Callback {
        address target;
        bytes4 selector;
        bytes context;
    }

    /// @notice The gas of each callback in a dispatch.
    uint256 public constant CALLBACK_GAS = 2_000_000;

    /// @notice A dispatch starts no further callback once it has used this much, so that it always fits a transaction.
    uint256 public constant DISPATCH_GAS = 6_000_000;

    uint16 private constant MAX_REASON = 256;
    uint256 private constant CURRENT_SLOT = 0;

    /// @notice The messenger that it trusts.
    IL2ToL2CrossDomainMessenger public immutable messenger;

    /// @notice That messenger's inbox.
    ICrossL2Inbox public immutable inbox;

    /// @inheritdoc IPromise
    mapping(bytes32 messageHash => uint256) public destinationOf;

    /// @inheritdoc IPromise
    mapping(bytes32 messageHash => Callback[]) public callbacks;

    /// @dev The hash of a result whose callbacks have not all run.
    mapping(bytes32 messageHash => bytes32) private _results;

    constructor(address messenger_, address inbox_) {
        (messenger, inbox) = (IL2ToL2CrossDomainMessenger(messenger_), ICrossL2Inbox(inbox_));
    }

    /// @inheritdoc IPromise
    // The messenger's `sendMessage` runs no app.
    // slither-disable-next-line reentrancy-benign
    function sendMessage(uint256 destination, address target, bytes calldata message) external returns (bytes32 hash) {
        _checkTarget(target);
        bytes memory call = abi.encodeCall(this.handleMessage, (messenger.messageNonce(), target, message));
        hash = messenger.sendMessage(destination, address(this), call);
        destinationOf[hash] = destination;
    }

    /// @inheritdoc IPromise
    function then(bytes32 messageHash, bytes4 selector) external {
        _then(messageHash, selector, "");
    }

    /// @inheritdoc IPromise
    function then(bytes32 messageHash, bytes4 selector, bytes calldata context) external {
        _then(messageHash, selector, context);
    }

    /// @inheritdoc IPromise
    // The call carries no value, so a zero target loses nothing.
    // The log holds the call's result, and the messenger bars a nested relay.
    // slither-disable-next-line missing-zero-check,reentrancy-events
    function handleMessage(uint256 nonce, address target, bytes calldata message) external {
        uint256 source = _authenticateTwin();
        _checkTarget(target);
        // A callback may relay this message, and the target must not pass for a callback.
        bytes memory outer = _enter("");
        (bool success, bytes memory returnData) = target.call(message);
        _enter(outer);
        // forge-lint: disable-next-line(unsafe-typecast)
        if (!success && bytes4(returnData) == RequiredMessageNotSuccessful.selector) {
            LibCall.bubbleUpRevert(returnData);
        }
        require(success, "Promise: target call failed");

        bytes32 hash = keccak256(abi.encode(block.chainid, source, nonce, address(this), address(this), msg.data));
        emit RelayedMessage(hash, returnData);
        bytes memory result = abi.encodeCall(this.relayResult, (hash, block.number, block.timestamp, returnData));
        // The message's hash is not needed, and a failure reverts.
        // slither-disable-next-line unused-return
        messenger.sendMessage(source, address(this), result);
    }

    /// @notice Dispatches the callbacks of a result, unless that has arrived already. Only for a twin.
    function relayResult(bytes32 messageHash, uint256 blockNumber, uint256 timestamp, bytes calldata returnData)
        external
    {
        uint256 source = _authenticateTwin();
        Identifier memory id = Identifier({
            origin: address(this), blockNumber: blockNumber, logIndex: 0, timestamp: timestamp, chainId: source
        });
        _dispatch(messageHash, id, returnData);
    }

    /// @inheritdoc IPromise
    // The inbox runs no app, and a callback's failure is known only after it.
    // slither-disable-next-line reentrancy-benign,reentrancy-events
    function dispatchCallbacks(Identifier calldata id, bytes calldata payload) external payable {
        require(msg.value == 0, "Promise: no value is carried");
        require(id.origin == address(this), "Promise: invalid origin");
        inbox.validateMessage(id, keccak256(payload));
        require(abi.decode(payload, (bytes32)) == RelayedMessage.selector, "Promise: invalid event");
        (bytes32 hash, bytes memory returnData) = abi.decode(payload[32:], (bytes32, bytes));
        _dispatch(hash, id, returnData);
    }

    /// @inheritdoc IPromise
    function runCallback(bytes32 messageHash, uint256 index, Identifier calldata id, bytes calldata returnData)
        external
    {
        require(_results[messageHash] == keccak256(abi.encode(id, returnData)), "Promise: invalid result");
        require(callbacks[messageHash][index].target != address(0), "Promise: callback has run");
        Stipend.check(CALLBACK_GAS);
        _invoke(messageHash, index, id, returnData);
    }

    /// @inheritdoc IRecovery
    function recover(uint256 destination, uint256 nonce, bytes calldata message) external {
        _takeExpired(address(messenger), destination, nonce, message);
        // The message's hash is not needed, and a failure reverts.
        // slither-disable-next-line unused-return
        messenger.sendMessage(destination, address(this), message);
    }

    /// @notice Runs one callback of a dispatch. Only for this contract.
    function invoke(bytes32 messageHash, uint256 index, Identifier calldata id, bytes calldata returnData) external {
        require(msg.sender == address(this), "Promise: caller not Promise");
        _invoke(messageHash, index, id, returnData);
    }

    /// @inheritdoc IPromise
    function promiseContext() external view returns (bytes memory context) {
        (, context) = _current();
    }

    /// @inheritdoc IPromise
    function promiseRelayIdentifier() external view returns (Identifier memory id) {
        (id,) = _current();
    }

    function _then(bytes32 messageHash, bytes4 selector, bytes memory context) private {
        require(destinationOf[messageHash] != 0, "Promise: message not sent");
        _checkTarget(msg.sender);
        callbacks[messageHash].push(Callback({target: msg.sender, selector: selector, context: context}));
        emit CallbackRegistered(messageHash);
    }

    function _dispatch(bytes32 hash, Identifier memory id, bytes memory returnData) private {
        if (destinationOf[hash] == 0) return;
        require(destinationOf[hash] == id.chainId, "Promise: not the destination");
        delete destinationOf[hash];

        (uint256 count, uint256 done, uint256 start) = (callbacks[hash].length, 0, gasleft());
        for (uint256 i; i < count && start - gasleft() < DISPATCH_GAS; ++i) {
            // A call of its own, so that a huge context or result costs no more than the stipend either.
            bytes memory call = abi.encodeCall(this.invoke, (hash, i, id, returnData));
            (bool success, bytes memory reason) = Stipend.call(address(this), CALLBACK_GAS, MAX_REASON, call);
            if (success) ++done;
            else emit CallbackFailed(hash, i, reason);
        }
        if (done != count) {
            _results[hash] = keccak256(abi.encode(id, returnData));
            emit CallbacksLeft(hash, id, returnData);
        }
        emit CallbacksCompleted(hash);
    }

    function _invoke(bytes32 hash, uint256 index, Identifier calldata id, bytes calldata returnData) private {
        Callback memory callback = callbacks[hash][index];
        delete callbacks[hash][index];
        bytes memory outer = _enter(abi.encode(id, callback.context));
        // A failure reverts, and the answer is not needed.
        // slither-disable-next-line unused-return
        LibCall.callContract(callback.target, bytes.concat(callback.selector, returnData));
        _enter(outer);
    }

    function _authenticateTwin() private view returns (uint256 source) {
        require(msg.sender == address(messenger), "Promise: caller not L2ToL2CrossDomainMessenger");
        address sender;
        (sender, source) = messenger.crossDomainMessageContext();
        require(sender == address(this), "Promise: invalid cross-domain sender");
    }

    function _checkTarget(address target) private view {
        require(target != address(messenger) && target != address(this), "Promise: invalid target");
    }

    /// @dev Sets what the two getters give, and returns what they gave: a callback may start another.
    function _enter(bytes memory current) private returns (bytes memory outer) {
        outer = LibTransient.tBytes(CURRENT_SLOT).get();
        LibTransient.tBytes(CURRENT_SLOT).set(current);
    }

    function _current() private view returns (Identifier memory id, bytes memory context) {
        bytes memory current = LibTransient.tBytes(CURRENT_SLOT).get();
        if (current.length != 0) (id, context) = abi.decode(current, (Identifier, bytes));
    }
}
