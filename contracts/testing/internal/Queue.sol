// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Predeploys} from "../../interop/Predeploys.sol";
import {Identifier} from "../../interop/interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger as IMessenger} from "../../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {PendingMessage} from "../Types.sol";
import {VM, refuse} from "./Forge.sol";
import {LogRegistry} from "./LogRegistry.sol";

/// @title Queue
/// @notice The messages that wait, oldest first.
/// @dev The messenger's `InterceptingProxy` reports within the call that sends or relays, so a revert undoes both.
abstract contract Queue is LogRegistry {
    enum Status {
        Unknown,
        Pending,
        Dropped,
        Delivered
    }

    IMessenger internal constant MESSENGER = IMessenger(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER);

    mapping(bytes32 hash => PendingMessage) internal _messages;
    mapping(bytes32 hash => Status) internal _statuses;
    mapping(uint256 source => mapping(bytes32 payloadHash => bytes32 hash)) private _hashes;

    /// @dev The queue is `_queue[_head:]`.
    bytes32[] internal _queue;
    uint256 internal _head;

    /// @notice Records a call to the messenger that succeeded.
    function observe(address caller, bytes calldata input, bytes calldata output) external unmetered {
        bytes4 selector = bytes4(input[:4]);
        if (selector == IMessenger.relayMessage.selector) {
            (Identifier memory id, bytes memory payload) = abi.decode(input[4:], (Identifier, bytes));
            _settle(_hashes[id.chainId][keccak256(payload)], Status.Delivered);
            return;
        }

        bytes32 hash = abi.decode(output, (bytes32));
        PendingMessage storage sent = _messages[hash];
        if (selector == IMessenger.sendMessage.selector) {
            (sent.destination, sent.target, sent.message) = abi.decode(input[4:], (uint256, address, bytes));
            (sent.hash, sent.source, sent.sender) = (hash, _selected, caller);
            sent.nonce = MESSENGER.messageNonce() - 1;
        }
        _enqueue(sent);
    }

    /// @notice How many messages wait.
    function pendingCount() public view returns (uint256) {
        return _queue.length - _head;
    }

    /// @notice The waiting message at `index`.
    function pendingMessage(uint256 index) external view returns (PendingMessage memory) {
        if (index >= pendingCount()) {
            refuse(string.concat("no message at index ", VM.toString(index), "; check pendingCount"));
        }
        return _messages[_queue[_head + index]];
    }

    /// @notice Any message that was sent.
    function sentMessage(bytes32 hash) external view returns (PendingMessage memory) {
        return _sent(hash);
    }

    /// @notice Whether a message has run on its destination.
    function isDelivered(bytes32 hash) external view returns (bool) {
        return _statuses[hash] == Status.Delivered;
    }

    /// @notice Takes a waiting message out of the queue.
    function drop(bytes32 hash) external unmetered {
        _requirePending(hash);
        _settle(hash, Status.Dropped);
    }

    function _sent(bytes32 hash) internal view returns (PendingMessage storage) {
        if (_statuses[hash] == Status.Unknown) refuse(string.concat("no message has the hash ", VM.toString(hash)));
        return _messages[hash];
    }

    function _requirePending(bytes32 hash) internal view {
        _sent(hash);
        if (_statuses[hash] == Status.Dropped) {
            if (isLagoon) refuse("that message was dropped; pass its id and payload to relayMessage yourself");
            refuse("that message was dropped; resend it first");
        }
        if (_statuses[hash] == Status.Delivered) refuse("that message has been delivered");
    }

    /// @dev Enters the log of a send or resend, and queues the message unless it waits already or has run.
    function _enqueue(PendingMessage storage sent) private {
        _requireChainId();
        bytes32 topic = IMessenger.SentMessage.selector;
        bytes memory payload = bytes.concat(
            abi.encode(topic, sent.destination, sent.target, sent.nonce), abi.encode(sent.sender, sent.message)
        );
        sent.id = _enter(address(MESSENGER), topic, 4, payload, false);
        sent.payload = payload;
        delete sent.revertData;
        _hashes[_selected][keccak256(payload)] = sent.hash;

        if (_statuses[sent.hash] == Status.Pending || _statuses[sent.hash] == Status.Delivered) return;
        _statuses[sent.hash] = Status.Pending;
        _queue.push(sent.hash);
    }

    /// @dev Closes the gap from the front, which makes delivery in order cheap.
    function _settle(bytes32 hash, Status status) private {
        if (_statuses[hash] == Status.Pending) {
            uint256 i = _head++;
            for (bytes32 moved = _queue[i]; moved != hash;) {
                ++i;
                (moved, _queue[i]) = (_queue[i], moved);
            }
        }
        _statuses[hash] = status;
    }
}
