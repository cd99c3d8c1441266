// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Deployments} from "../../interop/Deployments.sol";
import {Predeploys} from "../../interop/Predeploys.sol";
import {Identifier} from "../../interop/interfaces/ICrossL2Inbox.sol";
import {IL1Block} from "../../interop/interfaces/IL1Block.sol";
import {PendingMessage, UnknownChain} from "../Types.sol";
import {ENDLESS_REPLIES, MAX_FOLLOW_UPS, MAX_REPLY_ROUNDS, VM, actAs, deliversSeparately, refuse} from "./Forge.sol";
import {Genesis} from "./Genesis.sol";
import {PendingChanges, ChangeKind} from "./PendingChanges.sol";
import {construct, createAgain, etch} from "./Etch.sol";
import {Queue} from "./Queue.sol";
import {ChainSwitcher} from "./ChainSwitcher.sol";
import {InteropCode} from "./code/InteropCode.sol";

/// @title Hub
/// @notice The kit's one set of chains, logs and messages, at the address `HUB`. `CrossChainTest` documents its
/// operations, and follows each with `finish`.
/// @dev An operation refuses before it switches chains, because forge cannot revert a switch. Projects get it compiled:
/// run script/kit-code.mjs after changing it or anything that it imports.
contract Hub is ChainSwitcher, Queue {
    /// @dev The gas of one relay: a whole block's.
    uint256 private constant RELAY_GAS = 30_000_000;
    /// @dev The seconds by which a separate delivery's block follows the last.
    uint256 private constant BLOCK_TIME = 2;
    address private constant RELAYER = address(uint160(uint256(keccak256("crosstie.testing.relayer"))));
    uint8 private constant ADD_DEPENDENCY = 1;

    /// @notice See `CrossChainTest.addChain`.
    function addChain(address test, uint256 chainId, bool isL2) external unmetered {
        _requireNew(chainId);
        if (_chainIds.length == 0) {
            Genesis.place(false);
            _start(test, chainId);
        } else {
            _begin();
        }
        // Forge has no way back from a fork to its own empty state, so the nearest thing is a node's first block.
        uint256 fork = hasForks() ? VM.createFork(_forkUrl, uint256(0)) : 0;
        _join(chainId, _atPresentClock(isL2, fork));
    }

    /// @notice See `CrossChainTest.addFork`. Forge has made `fork` from the node at `url`.
    function addFork(address test, string calldata url, uint256 fork) external unmetered returns (uint256 chainId) {
        bool isFirst = _chainIds.length == 0;
        if (!isFirst && !hasForks()) refuse("call addFork before the first addChain or addL1");
        if (!isFirst) _begin();
        VM.selectFork(fork);
        Chain memory chain = _atPresentClock(true, fork);
        chainId = this.presentChainId();
        if (!isFirst) {
            VM.selectFork(_chains[_selected].fork);
            VM.chainId(_selected);
            _loadClock();
        }
        _requireNew(chainId);
        if (isFirst) {
            _forkUrl = url;
            _start(test, chainId);
        }
        _join(chainId, chain);
    }

    /// @notice `block.chainid`, which within one call the optimizer takes for a constant.
    function presentChainId() external view returns (uint256) {
        return block.chainid;
    }

    /// @notice See `CrossChainTest.addTokenBridge`.
    function addTokenBridge() external unmetered {
        _begin();
        uint256 home = _selected;
        bytes memory code = construct(InteropCode.ofCrosstieTokenBridge(), abi.encode(MESSENGER));
        _sync(Since.Hub);
        for (uint256 i; i < _chainIds.length; ++i) {
            if (_chains[_chainIds[i]].isL2) _placeTokenBridge(_chainIds[i], code);
        }
        _switchTo(home);
    }

    /// @notice See `CrossChainTest.selectChain`.
    function selectChain(uint256 chainId) external {
        if (!_chains[chainId].exists) revert UnknownChain(chainId);
        _begin();
        _switchTo(chainId);
    }

    /// @notice See `CrossChainTest.relay`.
    function relay(bytes32 hash) external returns (bool delivered) {
        _requirePending(hash);
        _begin();
        uint256 home = _selected;
        delivered = attempt(hash);
        _switchTo(home);
    }

    /// @notice See `CrossChainTest.relayAll`.
    function relayAll() external returns (uint256 delivered) {
        _begin();
        if (pendingCount() == 0) return 0;
        uint256 home = _selected;
        uint256 limit = _queue.length + MAX_FOLLOW_UPS;
        uint256 replyRounds;
        uint256 start = VM.snapshotState();

        // A delivery may let an earlier message succeed, so the rounds go on until one delivers nothing.
        for (uint256 before = type(uint256).max; delivered != before;) {
            before = delivered;
            uint256 queued = _queue.length;
            bytes32[] memory round = waiting();
            for (uint256 i; i < round.length && _queue.length <= limit; ++i) {
                // The outside call frees the memory of each attempt.
                if (this.attempt(round[i])) ++delivered;
            }
            if (_queue.length != queued) ++replyRounds;
            if (_queue.length > limit || replyRounds > MAX_REPLY_ROUNDS) {
                VM.revertToStateAndDelete(start);
                refuse(ENDLESS_REPLIES);
            }
        }
        VM.deleteStateSnapshot(start);
        _switchTo(home);
    }

    /// @notice See `CrossChainTest.expire`.
    function expire(bytes32 hash) external {
        advanceClocks(_sent(hash).id.timestamp + _maxAge() + 1);
    }

    /// @notice Moves the clock of every chain that is behind `timestamp` up to it.
    function advanceClocks(uint256 timestamp) public unmetered {
        _begin();
        for (uint256 i; i < _chainIds.length; ++i) {
            _advanceClock(_chainIds[i], timestamp);
        }
    }

    /// @notice See `CrossChainTest.resend`.
    function resend(bytes32 hash) external unmetered {
        if (isLagoon) refuse("Lagoon cannot resend a message; expire it with BridgeTest's expireOnSource instead");
        PendingMessage storage sent = _sent(hash);
        _begin();
        uint256 home = _selected;
        _advanceClock(sent.source, _chains[sent.destination].timestamp);
        _switchTo(sent.source);
        MESSENGER.resendMessage(sent.destination, sent.nonce, sent.sender, sent.target, sent.message);
        _sync(Since.Hub);
        _switchTo(home);
    }

    /// @notice See `CrossChainTest.lastLog`.
    function lastLog(uint256 chainId, address origin, bytes32 topic, uint256 back)
        external
        returns (Identifier memory id, bytes memory payload)
    {
        if (!_chains[chainId].exists) revert UnknownChain(chainId);
        _begin();
        Entry storage entry = _find(chainId, origin, topic, back);
        return (entry.id, entry.payload);
    }

    /// @notice How many topics the log has that `lastLog` just found.
    function topicCount(uint256 chainId, address origin, bytes32 topic, uint256 back) external view returns (uint256) {
        return _find(chainId, origin, topic, back).topicCount;
    }

    /// @notice The selected chain, which between the fuzzer's calls is not `block.chainid`.
    function selected() external view returns (uint256) {
        return _selected;
    }

    /// @notice Every chain, in the order in which they were added.
    function chainIds() external view returns (uint256[] memory) {
        return _chainIds;
    }

    /// @notice Whether `addChain` made this chain.
    function hasL2(uint256 chainId) external view returns (bool) {
        return _chains[chainId].isL2;
    }

    /// @notice The hashes of the waiting messages, oldest first.
    function waiting() public unmetered returns (bytes32[] memory hashes) {
        hashes = new bytes32[](pendingCount());
        for (uint256 i; i < hashes.length; ++i) {
            hashes[i] = _queue[_head + i];
        }
    }

    /// @notice How many messages have ever been queued.
    function queuedCount() external view returns (uint256) {
        return _queue.length;
    }

    /// @notice Sets the selected chain's clock for the delivery of something that was sent at `sentAt`.
    function openDelivery(uint256 sentAt) public unmetered {
        if (VM.getBlockTimestamp() < sentAt) VM.warp(sentAt);
        if (!deliversSeparately()) return;
        VM.warp(VM.getBlockTimestamp() + BLOCK_TIME);
        VM.roll(VM.getBlockNumber() + 1);
    }

    /// @notice Tries to deliver a waiting message, and may leave its destination selected.
    function attempt(bytes32 hash) public returns (bool delivered) {
        PendingMessage storage sent = _messages[hash];
        bytes memory output;
        if (_chains[sent.destination].isL2) {
            bytes memory relayCall = _prepare(sent);
            // Lagoon's inbox takes a call without a fee for a deposit.
            bool needsFee = isLagoon && tx.gasprice == 0 && block.basefee != 0;
            if (needsFee) VM.txGasPrice(block.basefee);
            // A target that trusts `tx.origin` must not meet the test's pranked sender there.
            actAs(RELAYER);
            (delivered, output) = address(MESSENGER).call{gas: RELAY_GAS}(relayCall);
            VM.stopPrank();
            if (needsFee) VM.txGasPrice(0);
            _sync(delivered ? Since.Hub : Since.FailedRelay);
        } else {
            output = abi.encodeWithSelector(UnknownChain.selector, sent.destination);
        }
        _setRevertData(sent, delivered ? bytes("") : output);
    }

    /// @dev Goes to the message's destination, and returns the call that relays it.
    function _prepare(PendingMessage storage sent) private unmetered returns (bytes memory) {
        _switchTo(sent.destination);
        openDelivery(sent.id.timestamp);
        return abi.encodeCall(MESSENGER.relayMessage, (sent.id, sent.payload));
    }

    function _setRevertData(PendingMessage storage sent, bytes memory revertData) private unmetered {
        sent.revertData = revertData;
    }

    function _requireNew(uint256 chainId) private view {
        if (_chains[chainId].exists) refuse(string.concat("chain ", VM.toString(chainId), " has been added already"));
        if (chainId == 0 || chainId >= type(uint64).max) refuse("a chain id must be from 1 to 2^64 - 2");
    }

    function _atPresentClock(bool isL2, uint256 fork) private view returns (Chain memory) {
        return Chain({
            exists: true, isL2: isL2, timestamp: VM.getBlockTimestamp(), blockNumber: VM.getBlockNumber(), fork: fork
        });
    }

    /// @dev Enters a new chain, and puts an L2 and all the others in each other's dependency sets.
    function _join(uint256 chainId, Chain memory chain) private {
        uint256 home = _selected;
        uint256[] memory others = _chainIds;
        _chainIds.push(chainId);
        _chains[chainId] = chain;
        if (hasForks()) {
            _switchTo(chainId);
            Genesis.place(true);
            createAgain();
            _sync(Since.Hub);
        }
        for (uint256 i; chain.isL2 && i < others.length; ++i) {
            if (!_chains[others[i]].isL2) continue;
            _addDependency(others[i], chainId);
            _addDependency(chainId, others[i]);
        }
        _switchTo(home);
    }

    /// @dev Writes the introductions directly, as the devnet's genesis does, so that no message nonce is used.
    function _placeTokenBridge(uint256 chainId, bytes memory code) private {
        _switchTo(chainId);
        etch(Deployments.TOKEN_BRIDGE, "CrosstieTokenBridge", code);
        for (uint256 i; i < _chainIds.length; ++i) {
            if (_chainIds[i] == chainId || !_chains[_chainIds[i]].isL2) continue;
            // `introduced` is the mapping in slot 1.
            bytes32 slot = keccak256(abi.encode(_chainIds[i], 1));
            VM.store(Deployments.TOKEN_BRIDGE, slot, bytes32(uint256(1)));
            PendingChanges.push(ChangeKind.Slot, Deployments.TOKEN_BRIDGE, slot);
        }
        _sync(Since.Hub);
    }

    function _addDependency(uint256 chainId, uint256 dependency) private {
        _switchTo(chainId);
        IL1Block l1Block = IL1Block(Predeploys.L1_BLOCK);
        if (!l1Block.isInDependencySet(dependency)) {
            actAs(l1Block.DEPOSITOR_ACCOUNT());
            l1Block.setConfig(ADD_DEPENDENCY, abi.encode(dependency));
            VM.stopPrank();
        }
        _sync(Since.Hub);
    }
}
