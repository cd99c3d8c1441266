// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {LibCall} from "solady/utils/LibCall.sol";

import {AddressAliasHelper} from "../../bridge/rollup/AddressAliasHelper.sol";
import {Hashing} from "../../bridge/rollup/Hashing.sol";
import {IOptimismPortal} from "../../bridge/rollup/IOptimismPortal.sol";
import {WithdrawalTransaction} from "../../bridge/rollup/Types.sol";
import {PendingDeposit, PendingWithdrawal, Rollup} from "../BridgeTypes.sol";
import {implementationOf} from "./Etch.sol";
import {HUB, Unmetered, VM, refuse} from "./Forge.sol";
import {IHub} from "./IHub.sol";
import {IMessagePasser} from "./IRollupParts.sol";

/// @dev Where `Rollups` lives.
address constant ROLLUPS = address(uint160(uint256(keccak256("crosstie.testing.rollups"))));

/// @title RollupInterceptingProxy
/// @notice The proxy of each portal and message passer. It runs their real code, and reports what nodes would see.
/// @dev It must use no cheatcode, or it would count as part of the test and be shared between chains.
contract RollupInterceptingProxy {
    /// @notice Forwards every call.
    fallback(bytes calldata input) external payable returns (bytes memory output) {
        output = LibCall.delegateCallContract(implementationOf(address(this)), input);
        if (
            input.length == 0 || msg.sig == IOptimismPortal.depositTransaction.selector
                || msg.sig == IMessagePasser.initiateWithdrawal.selector
        ) {
            RollupQueues(ROLLUPS).observeSend(msg.sender, msg.value, input);
        } else if (
            msg.sig == IOptimismPortal.finalizeWithdrawalTransaction.selector
                || msg.sig == IOptimismPortal.finalizeWithdrawalTransactionExternalProof.selector
        ) {
            RollupQueues(ROLLUPS).observeFinalization(input);
        }
    }
}

/// @title RollupQueues
/// @notice The deposits and withdrawals that wait, oldest first.
/// @dev A `RollupInterceptingProxy` reports within the call that it forwards, so a revert undoes both together.
abstract contract RollupQueues is Unmetered {
    /// @dev What the portal and the passer give a plain transfer.
    uint64 private constant RECEIVE_GAS_LIMIT = 100_000;

    mapping(uint256 l2ChainId => Rollup) internal _rollups;
    mapping(address portal => uint256 l2ChainId) internal _l2Of;

    /// @dev The queue is `_deposits[_nextDeposit:]`.
    PendingDeposit[] internal _deposits;
    uint256 internal _nextDeposit;

    PendingWithdrawal[] private _withdrawals;
    /// @dev The ids of the withdrawals that are not finalized.
    uint256[] internal _open;

    /// @notice Records a deposit or withdrawal that the calling proxy accepted.
    function observeSend(address caller, uint256 value, bytes calldata input) external unmetered {
        if (_l2Of[msg.sender] != 0) _addDeposit(caller, value, input);
        else _addWithdrawal(caller, value, input);
    }

    /// @notice Takes a withdrawal that the calling portal finalized out of the queue.
    function observeFinalization(bytes calldata input) external unmetered {
        bytes32 hash = Hashing.hashWithdrawal(abi.decode(input[4:], (WithdrawalTransaction)));
        uint256 kept;
        for (uint256 i; i < _open.length; ++i) {
            PendingWithdrawal storage open = _withdrawals[_open[i]];
            if (open.hash != hash || open.l2ChainId != _l2Of[msg.sender]) _open[kept++] = open.id;
        }
        if (kept != _open.length) _open.pop();
    }

    /// @notice See `BridgeTest.rollupOf`.
    function rollupOf(uint256 l2ChainId) external view returns (Rollup memory) {
        if (_rollups[l2ChainId].portal == address(0)) refuse("that chain has no contracts on L1; call connectToL1");
        return _rollups[l2ChainId];
    }

    /// @notice How many deposits wait.
    function pendingDepositCount() public view returns (uint256) {
        return _deposits.length - _nextDeposit;
    }

    /// @notice The waiting deposit at `index`.
    function pendingDeposit(uint256 index) public view returns (PendingDeposit memory) {
        if (index >= pendingDepositCount()) refuse("no such deposit waits; check pendingDepositCount");
        return _deposits[_nextDeposit + index];
    }

    /// @notice How many withdrawals wait.
    function pendingWithdrawalCount() external view returns (uint256) {
        return _open.length;
    }

    /// @notice The waiting withdrawal at `index`.
    function pendingWithdrawal(uint256 index) external view returns (PendingWithdrawal memory) {
        if (index >= _open.length) refuse("no such withdrawal waits; check pendingWithdrawalCount");
        return _withdrawals[_open[index]];
    }

    /// @notice Any withdrawal that was started.
    function sentWithdrawal(uint256 id) external view returns (PendingWithdrawal memory) {
        return _withdrawal(id);
    }

    function _withdrawal(uint256 id) internal view returns (PendingWithdrawal storage) {
        if (id >= _withdrawals.length) refuse(string.concat("no withdrawal has the id ", VM.toString(id)));
        return _withdrawals[id];
    }

    function _addDeposit(address caller, uint256 value, bytes calldata input) private {
        PendingDeposit storage made = _deposits.push();
        (made.l2ChainId, made.mint, made.timestamp) = (_l2Of[msg.sender], value, VM.getBlockTimestamp());
        bool delegates = caller.code.length == 23 && caller.code[0] == 0xef;
        made.from = caller == tx.origin || delegates ? caller : AddressAliasHelper.applyL1ToL2Alias(caller);
        if (input.length == 0) {
            (made.to, made.value, made.gasLimit) = (caller, value, RECEIVE_GAS_LIMIT);
        } else {
            (made.to, made.value, made.gasLimit, made.isCreation, made.data) =
                abi.decode(input[4:], (address, uint256, uint64, bool, bytes));
        }
    }

    function _addWithdrawal(address caller, uint256 value, bytes calldata input) private {
        WithdrawalTransaction memory w;
        (w.nonce, w.sender, w.value) = (IMessagePasser(msg.sender).messageNonce() - 1, caller, value);
        if (input.length == 0) (w.target, w.gasLimit) = (caller, RECEIVE_GAS_LIMIT);
        else (w.target, w.gasLimit, w.data) = abi.decode(input[4:], (address, uint256, bytes));

        PendingWithdrawal storage made = _withdrawals.push();
        (made.id, made.l2ChainId) = (_withdrawals.length - 1, IHub(HUB).selected());
        made.hash = Hashing.hashWithdrawal(w);
        made.transaction = w;
        _open.push(made.id);
    }
}
