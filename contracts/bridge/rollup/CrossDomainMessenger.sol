// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {FixedPointMathLib} from "solady/utils/FixedPointMathLib.sol";
import {ICrossDomainMessenger} from "../interfaces/ICrossDomainMessenger.sol";
import {MinGasCall} from "./MinGasCall.sol";
import {NONCE_VERSION_BITS} from "./Types.sol";

/// @title CrossDomainMessenger
/// @notice What the L1 and L2 messengers share: calls that know their sender, succeed at most once, and can be
/// replayed by anyone after a failure.
/// @dev Safety: only the other messenger can make `_isFromOtherMessenger` true.
/// Liveness: somebody finalizes each withdrawal, and replays each failed message.
abstract contract CrossDomainMessenger is ICrossDomainMessenger {
    /// @notice Our own number.
    string public constant version = "1.0.0";

    /// @dev Kept back from the target, to record how its call ended.
    uint256 private constant RESERVED_GAS = 40_000;
    /// @dev A relay's gas overhead: the work before the call, the call itself, and the reserve.
    uint256 private constant RELAY_GAS = 205_000 + MinGasCall.CALL_OVERHEAD + RESERVED_GAS;
    /// @dev The most bytes that encoding a call to `relayMessage` adds to a message.
    uint256 private constant ENCODING_SIZE = 260;

    /// @notice Whether a message was delivered, by the hash of its call to `relayMessage`.
    mapping(bytes32 messageHash => bool) public successfulMessages;
    /// @notice Whether a message ever failed. It stays set after a successful replay.
    mapping(bytes32 messageHash => bool) public failedMessages;

    uint240 private _count;

    // The target reads the flag between the two writes.
    // slither-disable-next-line write-after-write
    bool private transient _relaying;
    address private transient _sender;

    /// @notice A message was sent.
    event SentMessage(address indexed target, address sender, bytes message, uint256 messageNonce, uint256 gasLimit);
    /// @notice Follows `SentMessage`, with its ETH.
    event SentMessageExtension1(address indexed sender, uint256 value);
    /// @notice A message was delivered.
    event RelayedMessage(bytes32 indexed msgHash);
    /// @notice A message's call failed. Its ETH waits here for a replay.
    event FailedRelayedMessage(bytes32 indexed msgHash);

    /// @notice A call to this target would let the sender speak as the messenger.
    error UnsafeTarget(address target);
    /// @notice A first delivery must bring the message's ETH, and a replay none.
    error WrongValue(uint256 sent, uint256 expected);
    /// @notice The message has not failed here, so only the other messenger may deliver it.
    error NotReplayable(bytes32 messageHash);
    /// @notice The message was delivered before.
    error AlreadyRelayed(bytes32 messageHash);
    /// @notice Another message is being relayed.
    error ReentrantRelay();
    /// @notice The target could not have its minimum gas, or ran out. Relay with more.
    error MessageNeedsMoreGas(bytes32 messageHash);
    /// @notice The message's call failed during a gas estimate from address 1.
    error FailedInEstimation(bytes32 messageHash);
    /// @notice No message is being relayed.
    error NotRelaying();
    /// @notice The portal is paused.
    error RelaysPaused();

    /// @inheritdoc ICrossDomainMessenger
    function sendMessage(address target, bytes calldata message, uint32 minGasLimit) external payable {
        if (_isUnsafeThere(target)) revert UnsafeTarget(target);
        uint256 nonce = messageNonce();
        ++_count;

        // The transport's event comes first, as upstream's does: indexers find `SentMessage` right after it.
        _send(baseGas(message, minGasLimit), _encode(nonce, msg.sender, target, msg.value, minGasLimit, message));
        emit SentMessage(target, msg.sender, message, nonce, minGasLimit);
        emit SentMessageExtension1(msg.sender, msg.value);
    }

    /// @notice Delivers a message from the other messenger, or replays one that failed.
    /// @dev Want of gas reverts wherever the message can be brought again, so that a gas estimate cannot settle on a
    /// limit that starves the target. A deposit runs only once, so there it is recorded as a failure.
    function relayMessage(
        uint256 nonce,
        // The sender is only reported to the target.
        // slither-disable-next-line missing-zero-check
        address sender,
        address target,
        uint256 value,
        uint256 minGasLimit,
        bytes memory message
    ) external payable {
        bytes32 hash = keccak256(_encode(nonce, sender, target, value, minGasLimit, message));
        bool canRetry = _admit(hash, target, value);

        _relaying = true;
        _sender = sender;
        MinGasCall.Outcome outcome = MinGasCall.call(target, value, message, minGasLimit, RESERVED_GAS);
        _relaying = false;

        if (outcome == MinGasCall.Outcome.Succeeded) {
            successfulMessages[hash] = true;
            emit RelayedMessage(hash);
            return;
        }
        if (outcome == MinGasCall.Outcome.Starved && canRetry) revert MessageNeedsMoreGas(hash);
        if (MinGasCall.isEstimation()) revert FailedInEstimation(hash);
        failedMessages[hash] = true;
        emit FailedRelayedMessage(hash);
    }

    /// @inheritdoc ICrossDomainMessenger
    function xDomainMessageSender() external view returns (address) {
        if (!_relaying) revert NotRelaying();
        return _sender;
    }

    /// @notice The messenger on the other side.
    function otherMessenger() public view virtual returns (address);

    /// @notice Whether relays are stopped.
    function paused() public view virtual returns (bool);

    /// @notice The next message's nonce, with version 1 in its top 16 bits.
    function messageNonce() public view returns (uint256) {
        return NONCE_VERSION_BITS | _count;
    }

    /// @notice The gas limit of the deposit or withdrawal that carries a message: enough to give the target
    /// `minGasLimit` and record a failure, and no less than the calldata floor.
    function baseGas(bytes calldata message, uint32 minGasLimit) public pure returns (uint64) {
        uint256 size = message.length + ENCODING_SIZE;
        // The last term is for memory, which a relay fills several times over and pays for by the square.
        uint256 execution = RELAY_GAS + uint256(minGasLimit) * 64 / 63 + 16 * (size / 1024) ** 2;
        return uint64(21_000 + FixedPointMathLib.max(execution + 16 * size, 40 * size));
    }

    /// @dev Sends `data` and this call's value to the other messenger.
    function _send(uint64 gasLimit, bytes memory data) internal virtual;

    function _isFromOtherMessenger() internal view virtual returns (bool);

    /// @dev Whether a first delivery that reverts can be made again.
    function _canRedeliver() internal pure virtual returns (bool);

    /// @dev Whether this messenger must never call `target`.
    function _isUnsafeHere(address target) internal view virtual returns (bool);

    /// @dev Whether the other messenger is known to refuse `target`, which would strand the message's ETH.
    function _isUnsafeThere(address target) internal view virtual returns (bool);

    /// @dev Reverts unless the caller may relay this message now. Returns whether it would survive a revert.
    function _admit(bytes32 hash, address target, uint256 value) private view returns (bool canRetry) {
        if (paused()) revert RelaysPaused();
        if (_relaying) revert ReentrantRelay();
        bool isReplay = !_isFromOtherMessenger();
        if (isReplay && !failedMessages[hash]) revert NotReplayable(hash);
        uint256 expected = isReplay ? 0 : value;
        if (msg.value != expected) revert WrongValue(msg.value, expected);
        if (_isUnsafeHere(target)) revert UnsafeTarget(target);
        if (successfulMessages[hash]) revert AlreadyRelayed(hash);
        return isReplay || _canRedeliver();
    }

    function _encode(
        uint256 nonce,
        address sender,
        address target,
        uint256 value,
        uint256 minGasLimit,
        bytes memory message
    ) private pure returns (bytes memory) {
        return abi.encodeWithSelector(this.relayMessage.selector, nonce, sender, target, value, minGasLimit, message);
    }
}
