// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {LibRLP} from "solady/utils/LibRLP.sol";
import {SafeCastLib} from "solady/utils/SafeCastLib.sol";

import {Hashing} from "../../bridge/rollup/Hashing.sol";
import {IDisputeGame} from "../../bridge/rollup/IDisputeGame.sol";
import {IOptimismPortal} from "../../bridge/rollup/IOptimismPortal.sol";
import {Predeploys} from "../../interop/Predeploys.sol";
import {ILagoonMessenger} from "../../interop/lagoon/interfaces/ILagoonMessenger.sol";
import {IUndeliveredMessageExporter} from "../../interop/lagoon/interfaces/IUndeliveredMessageExporter.sol";
import {PendingDeposit, PendingWithdrawal, Rollup, WithdrawalProof} from "../BridgeTypes.sol";
import {PendingMessage} from "../Types.sol";
import {HUB, VM, actAs, refuse} from "./Forge.sol";
import {IHub} from "./IHub.sol";
import {IGameFactory} from "./IRollupParts.sol";
import {PendingChanges, ChangeKind} from "./PendingChanges.sol";
import {RollupGenesis} from "./RollupGenesis.sol";
import {RollupQueues} from "./RollupQueues.sol";

/// @title Rollups
/// @notice The kit's derivation, proposer and prover, at the address `ROLLUPS`. `BridgeTest` documents its operations.
/// @dev An operation refuses before it switches chains, because forge cannot revert a switch.
contract Rollups is RollupQueues {
    using LibRLP for LibRLP.List;

    /// @dev The gas of one call to a portal: a whole block's.
    uint256 private constant PORTAL_GAS = 30_000_000;
    /// @dev The gas on L1 that upstream's client asks for an export.
    uint32 private constant EXPORT_GAS = 1_000_000;
    uint32 private constant OUTPUT_GAME_TYPE = 1;
    uint32 private constant SUPER_GAME_TYPE = 9;
    ILagoonMessenger private constant MESSENGER = ILagoonMessenger(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER);

    uint256 private _l1;
    bool private _isLagoon;

    /// @dev Leaves the same chain selected.
    modifier returning() {
        uint256 home = IHub(HUB).selected();
        _;
        _select(home);
    }

    /// @notice Makes a chain that the hub has just added the L1.
    function adopt(uint256 l1ChainId) external unmetered returning {
        _l1 = l1ChainId;
        _isLagoon = IHub(HUB).isLagoon();
        _select(l1ChainId);
        RollupGenesis.clearL1(_isLagoon);
    }

    /// @notice See `BridgeTest.connectToL1`.
    function connect(uint256 l2ChainId, uint256 delay) external unmetered returning returns (Rollup memory rollup) {
        if (!IHub(HUB).hasL2(l2ChainId)) refuse("only an L2 can be connected; make it with addChain first");
        if (_rollups[l2ChainId].portal != address(0)) refuse("that chain is connected already");
        _select(_l1);
        rollup = RollupGenesis.placeOnL1(l2ChainId, delay, _isLagoon);
        _select(l2ChainId);
        RollupGenesis.placeOnL2(rollup, _isLagoon);
        _rollups[l2ChainId] = rollup;
        _l2Of[rollup.portal] = l2ChainId;
    }

    /// @notice See `BridgeTest.relayNextDeposit`.
    function relayNextDeposit() external returning returns (bool succeeded) {
        return _runNextDeposit();
    }

    /// @notice See `BridgeTest.relayDeposits`.
    function relayDeposits() external returning returns (uint256 succeeded) {
        return _runDeposits();
    }

    /// @notice See `BridgeTest.proposeWithdrawal`.
    function propose(uint256 id) external returning returns (WithdrawalProof memory) {
        return _propose(_withdrawal(id));
    }

    /// @notice See `BridgeTest.proveWithdrawal`.
    function prove(uint256 id) external returning returns (bool proven) {
        return _prove(_withdrawal(id));
    }

    /// @notice See `BridgeTest.finalizeWithdrawal`.
    function finalize(uint256 id) external returning returns (bool finalized) {
        PendingWithdrawal storage w = _withdrawal(id);
        _select(_l1);
        return _finalize(w);
    }

    /// @notice See `BridgeTest.relayWithdrawals`.
    function relayWithdrawals() external returning returns (uint256 finalized) {
        (uint256[] memory ids, bool[] memory proven) = _proveAll();
        for (uint256 i; i < ids.length; ++i) {
            if (proven[i] && _finalize(_withdrawal(ids[i]))) ++finalized;
        }
    }

    /// @notice The part of `relayWithdrawals` that comes before finalizing.
    function proveAll() external returning returns (uint256[] memory ids, bool[] memory proven) {
        return _proveAll();
    }

    /// @notice See `BridgeTest.expireOnSource`.
    function expireOnSource(bytes32 hash) external returning returns (bool expired) {
        if (!_isLagoon) refuse("only Lagoon expires a message on its source; call useLagoon first, or resend it");
        PendingMessage memory sent = IHub(HUB).sentMessage(hash);
        if (IHub(HUB).isDelivered(hash)) refuse("that message has been delivered");
        if (_rollups[sent.source].portal == address(0) || _rollups[sent.destination].portal == address(0)) {
            refuse("expiry goes through L1; call connectToL1 for the message's source and its destination");
        }

        _select(sent.source);
        IHub(HUB).advanceClocks(sent.id.timestamp + MESSENGER.expiryPeriod() + 1);
        IHub(HUB).finish();
        PendingWithdrawal storage w = _export(sent);
        if (_prove(w)) {
            _advanceL1(_delayOf(w));
            if (_finalize(w)) _runDeposits();
        }
        _select(sent.source);
        return MESSENGER.expiredMessages(hash);
    }

    /// @notice Runs a deposit that creates a contract. It is external so that it can be given a gas limit.
    function create(address from, uint256 value, bytes memory initCode) external returns (address created) {
        actAs(from);
        // Solidity has no way to create a contract from raw bytes.
        assembly ("memory-safe") {
            created := create(value, add(initCode, 32), mload(initCode))
        }
        VM.stopPrank();
    }

    /// @dev Exports a message on its destination, and returns the withdrawal that this starts.
    function _export(PendingMessage memory sent) private returns (PendingWithdrawal storage) {
        _select(sent.destination);
        actAs(_rollups[sent.destination].operator);
        IUndeliveredMessageExporter(Predeploys.UNDELIVERED_MESSAGE_EXPORTER)
            .exportUndeliveredMessage(
                _rollups[sent.source].messenger,
                sent.source,
                sent.nonce,
                sent.sender,
                sent.target,
                sent.message,
                EXPORT_GAS
            );
        VM.stopPrank();
        return _withdrawal(_open[_open.length - 1]);
    }

    /// @dev Proves every waiting withdrawal, and moves L1's clock past the delay. Leaves L1 selected.
    function _proveAll() private returns (uint256[] memory ids, bool[] memory proven) {
        ids = _open;
        uint256 delay;
        proven = new bool[](ids.length);
        for (uint256 i; i < ids.length; ++i) {
            PendingWithdrawal storage w = _withdrawal(ids[i]);
            proven[i] = _prove(w);
            uint256 needed = _delayOf(w);
            if (proven[i] && needed > delay) delay = needed;
        }
        _advanceL1(delay);
    }

    function _runDeposits() private returns (uint256 succeeded) {
        while (pendingDepositCount() != 0) {
            if (_runNextDeposit()) ++succeeded;
        }
    }

    function _runNextDeposit() private returns (bool succeeded) {
        PendingDeposit memory d = pendingDeposit(0);
        ++_nextDeposit;
        _select(d.l2ChainId);
        IHub(HUB).openDelivery(d.timestamp);
        PendingChanges.push(ChangeKind.Account, d.from, 0);
        VM.deal(d.from, d.from.balance + d.mint);
        uint64 nonce = VM.getNonce(d.from);

        // The intrinsic gas, as if no byte were zero. The portal's minimum covers it.
        uint256 gas = d.gasLimit - 21_000 - 16 * d.data.length;
        if (d.value > d.from.balance) {
            succeeded = false;
        } else if (d.isCreation) {
            try this.create{gas: gas}(d.from, d.value, d.data) returns (address created) {
                succeeded = created != address(0);
            } catch {
                VM.stopPrank();
            }
        } else {
            actAs(d.from);
            (succeeded,) = d.to.call{gas: gas, value: d.value}(d.data);
            VM.stopPrank();
        }
        VM.setNonceUnsafe(d.from, nonce + 1);
    }

    /// @dev Proposes the root of a trie whose one leaf is what the passer has in this withdrawal's slot. Leaves L1
    /// selected.
    function _propose(PendingWithdrawal storage w) private returns (WithdrawalProof memory proof) {
        _select(w.l2ChainId);
        uint256 sequenceNumber = _isLagoon ? VM.getBlockTimestamp() : VM.getBlockNumber();
        bytes32 recorded = VM.load(Predeploys.L2_TO_L1_MESSAGE_PASSER, keccak256(abi.encode(w.hash, 0)));
        // 0x20 marks the path of a leaf with an even number of nibbles.
        bytes memory path = bytes.concat(hex"20", Hashing.withdrawalTrieKey(w.hash));
        proof.nodes = new bytes[](1);
        proof.nodes[0] = LibRLP.p(path).p(LibRLP.encode(uint256(recorded))).encode();
        proof.outputRoot.messagePasserStorageRoot = keccak256(proof.nodes[0]);

        _select(_l1);
        proof.gameIndex = _createGame(w.l2ChainId, sequenceNumber, Hashing.hashOutputRootProof(proof.outputRoot));
        // Lagoon's portal takes no proof in the second in which its game was created.
        if (_isLagoon) _advanceL1(1);
    }

    /// @dev Proposes an output root, on Lagoon as the only one of a super root. L1 must be selected.
    function _createGame(uint256 l2ChainId, uint256 sequenceNumber, bytes32 root) private returns (uint256 index) {
        IGameFactory factory = IGameFactory(_rollups[l2ChainId].disputeGameFactory);
        index = factory.gameCount();
        if (index != 0) {
            // Each game needs a later block or time than the last, and a test's clocks stand still.
            (,, address latest) = factory.gameAtIndex(index - 1);
            uint256 next = IDisputeGame(latest).l2SequenceNumber() + 1;
            if (next > sequenceNumber) sequenceNumber = next;
        }
        actAs(_rollups[l2ChainId].operator);
        if (_isLagoon) {
            bytes memory superRoot = abi.encodePacked(hex"01", SafeCastLib.toUint64(sequenceNumber), l2ChainId, root);
            factory.create(SUPER_GAME_TYPE, keccak256(superRoot), superRoot);
        } else {
            factory.create(OUTPUT_GAME_TYPE, root, abi.encode(sequenceNumber));
        }
        VM.stopPrank();
    }

    /// @dev How long after its proof the portal first accepts a withdrawal. L1 must be selected.
    function _delayOf(PendingWithdrawal storage w) private view returns (uint256) {
        uint256 delay = IOptimismPortal(_rollups[w.l2ChainId].portal).proofMaturityDelaySeconds();
        return _isLagoon ? delay + 1 : delay;
    }

    function _prove(PendingWithdrawal storage w) private returns (bool) {
        WithdrawalProof memory p = _propose(w);
        return _callPortal(
            w,
            abi.encodeCall(
                IOptimismPortal.proveWithdrawalTransaction, (w.transaction, p.gameIndex, p.outputRoot, p.nodes)
            )
        );
    }

    function _finalize(PendingWithdrawal storage w) private returns (bool) {
        return _callPortal(w, abi.encodeCall(IOptimismPortal.finalizeWithdrawalTransaction, (w.transaction)));
    }

    function _callPortal(PendingWithdrawal storage w, bytes memory data) private returns (bool accepted) {
        Rollup storage rollup = _rollups[w.l2ChainId];
        actAs(rollup.operator);
        bytes memory output;
        (accepted, output) = rollup.portal.call{gas: PORTAL_GAS}(data);
        VM.stopPrank();
        w.revertData = accepted ? bytes("") : output;
    }

    function _advanceL1(uint256 time) private {
        // Earlier logs keep the time at which they were emitted.
        _select(_l1);
        VM.warp(VM.getBlockTimestamp() + time);
    }

    function _select(uint256 chainId) private {
        IHub(HUB).selectChain(chainId);
        IHub(HUB).finish();
    }
}
