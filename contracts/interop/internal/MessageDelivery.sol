// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibCall} from "solady/utils/LibCall.sol";

import {MessageCodec} from "../MessageCodec.sol";
import {ICrossL2Inbox, Identifier} from "../interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger} from "../interfaces/IL2ToL2CrossDomainMessenger.sol";

/// @title MessageDelivery
/// @notice How both versions of the messenger validate a log and run its message at most once.
/// @dev It takes storage slot 0. The assembly is fuzzed against `test/interop/PlainInterop.sol`.
abstract contract MessageDelivery {
    /// @dev Stored as a `bool` is, 0 or 1, but cheaper to test and set: a pointer to it computes the slot once, and a
    /// whole word is written without being read again.
    struct Flag {
        uint256 value;
    }

    /// @dev Set beside the sender in `_relaySender`, so that a relay shows even when its sender is the zero address.
    uint256 private constant ENTERED = 1 << 160;

    /// @dev Which messages have been relayed.
    mapping(bytes32 messageHash => Flag) internal _successful;

    /// @dev `ENTERED | sender` during a relay, otherwise zero.
    uint256 internal transient _relaySender;

    /// @dev Meaningful only while `_relaySender` is set.
    uint256 internal transient _relaySource;

    /// @dev The inbox that vouches for incoming messages.
    function _inbox() internal view virtual returns (address);

    /// @dev `ICrossL2Inbox(_inbox()).validateMessage(id, msgHash)`, copying `id` whole instead of field by field.
    /// The caller must have read `id.origin`, which is when Solidity refuses one with upper bits set.
    function _validate(Identifier calldata id, bytes32 msgHash) internal {
        address callee = _inbox();
        // A call to an account without code would succeed.
        if (callee.code.length == 0) revert();

        bytes4 selector = ICrossL2Inbox.validateMessage.selector;
        assembly ("memory-safe") {
            // The selector, the five words of `id`, then `msgHash`.
            let start := mload(0x40)
            mstore(start, selector)
            calldatacopy(add(start, 0x04), id, 0xa0)
            mstore(add(start, 0xa4), msgHash)
            if iszero(call(gas(), callee, 0, start, 0xc4, 0, 0)) {
                returndatacopy(start, 0, returndatasize())
                revert(start, returndatasize())
            }
        }
    }

    /// @dev Runs a validated message that is addressed to this chain, unless it has run before.
    // `_relaySender` bars another relay until the call is over, and the log holds its result.
    // slither-disable-next-line reentrancy-benign,reentrancy-events
    function _deliver(uint256 source, uint256 nonce, address sender, address target, bytes calldata message)
        internal
        returns (bytes memory returnData)
    {
        bytes32 messageHash = MessageCodec.hash(block.chainid, source, nonce, sender, target, message);
        Flag storage successful = _successful[messageHash];
        if (successful.value != 0) revert IL2ToL2CrossDomainMessenger.MessageAlreadyRelayed();
        successful.value = 1;

        _relaySender = ENTERED | uint160(sender);
        _relaySource = source;
        bool success;
        (success, returnData) = target.call{value: msg.value}(message);
        if (!success) LibCall.bubbleUpRevert(returnData);
        _relaySender = 0;

        emit IL2ToL2CrossDomainMessenger.RelayedMessage(source, nonce, messageHash, keccak256(returnData));
    }
}
