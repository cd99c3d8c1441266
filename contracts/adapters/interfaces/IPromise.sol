// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Identifier} from "../../interop/interfaces/ICrossL2Inbox.sol";
import {IRecovery} from "./IRecovery.sol";

/// @notice A message must wait until the message with this hash has been delivered. Relayers treat that as no failure.
error RequiredMessageNotSuccessful(bytes32 msgHash);

/// @title IPromise
/// @notice Calls a contract on another chain, and calls back here with what it returned.
/// @dev The target sees this contract as its caller, whoever sent the message. The result comes back as a message of
/// its own, so any relayer dispatches the callbacks.
/// So a callback must check its caller, and that `promiseRelayIdentifier` is not zero, as it is for a target.
interface IPromise is IRecovery {
    /// @notice A callback waits for this message's result.
    event CallbackRegistered(bytes32 messageHash);
    /// @notice On the destination: the target has run.
    event RelayedMessage(bytes32 messageHash, bytes returnData);
    /// @notice The result has arrived, and no more callbacks can be added.
    event CallbacksCompleted(bytes32 messageHash);
    /// @notice A callback reverted, or ran out of its gas. The others run all the same.
    event CallbackFailed(bytes32 indexed messageHash, uint256 index, bytes reason);
    /// @notice Some callbacks failed, or came after those before them had used up the gas for all. `runCallback` takes
    /// these values.
    event CallbacksLeft(bytes32 indexed messageHash, Identifier id, bytes returnData);

    /// @notice Has `target` called with `message` on `destination`, and returns the messenger's hash.
    function sendMessage(uint256 destination, address target, bytes calldata message) external returns (bytes32);

    /// @notice Has the caller called with `selector` and the result, once that is back. Open to anyone.
    function then(bytes32 messageHash, bytes4 selector) external;

    /// @notice The same, with data that `promiseContext` gives during the callback.
    function then(bytes32 messageHash, bytes4 selector, bytes calldata context) external;

    /// @notice Calls the target, and sends its result back. Only for a twin.
    function handleMessage(uint256 nonce, address target, bytes calldata message) external;

    /// @notice Dispatches the callbacks from a twin's `RelayedMessage` log, unless the result has arrived already.
    function dispatchCallbacks(Identifier calldata id, bytes calldata payload) external payable;

    /// @notice Runs a callback that was left, with all the gas there is, and passes on its revert. Open to anyone.
    function runCallback(bytes32 messageHash, uint256 index, Identifier calldata id, bytes calldata returnData) external;

    /// @notice A callback that has not run. The target of one that has is zero.
    function callbacks(bytes32 messageHash, uint256 index)
        external
        view
        returns (address target, bytes4 selector, bytes memory context);

    /// @notice The destination of a message whose result has not arrived, or else zero.
    function destinationOf(bytes32 messageHash) external view returns (uint256);

    /// @notice During a callback, its context.
    function promiseContext() external view returns (bytes memory);

    /// @notice During a callback, where the target ran. `logIndex` is zero unless `dispatchCallbacks` gave the log.
    function promiseRelayIdentifier() external view returns (Identifier memory);
}
