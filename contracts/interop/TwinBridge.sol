// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Unauthorized} from "./interfaces/Errors.sol";
import {IL2ToL2CrossDomainMessenger} from "./interfaces/IL2ToL2CrossDomainMessenger.sol";
import {ITwinBridge} from "./interfaces/ITwinBridge.sol";

/// @title TwinBridge
/// @notice How a bridge calls its twin on another chain, and recognises a call from it. See `ITwinBridge`.
abstract contract TwinBridge is ITwinBridge {
    /// @inheritdoc ITwinBridge
    address public immutable messenger;

    /// @param messenger_ The messenger to trust.
    constructor(address messenger_) {
        messenger = messenger_;
    }

    /// @dev Sends the calldata `message` to the twin on chain `destination`.
    function _sendToTwin(uint256 destination, bytes memory message) internal returns (bytes32 messageHash) {
        return IL2ToL2CrossDomainMessenger(messenger).sendMessage(destination, address(this), message);
    }

    /// @dev The hash that `_sendToTwin(destination, message)` returned, if the messenger gave it `nonce`.
    function _hashOfSent(uint256 destination, uint256 nonce, bytes memory message) internal view returns (bytes32) {
        return keccak256(abi.encode(destination, block.chainid, nonce, address(this), address(this), message));
    }

    /// @dev Reverts unless the current call is a twin's message, and returns that twin's chain.
    function _authenticateTwin() internal view returns (uint256 source) {
        if (msg.sender != messenger) revert Unauthorized();
        address sender;
        (sender, source) = IL2ToL2CrossDomainMessenger(messenger).crossDomainMessageContext();
        if (sender != address(this)) revert InvalidCrossDomainSender();
    }
}
