// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibCall} from "solady/utils/LibCall.sol";

import {IL2ToL2CrossDomainMessenger} from "../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {InteroperableAddress} from "./InteroperableAddress.sol";
import {IERC7786Gateway, IERC7786Recipient} from "./interfaces/IERC7786.sol";
import {IRecovery} from "./interfaces/IRecovery.sol";
import {Peers} from "./internal/Peers.sol";
import {Recovery} from "./internal/Recovery.sol";

/// @title ERC7786Gateway
/// @notice Sends and delivers ERC-7786 messages. See `IERC7786Gateway`.
contract ERC7786Gateway is IERC7786Gateway, Peers, Recovery {
    /// @notice The version of this contract.
    string public constant version = "1.0.0";

    /// @param messenger_ The messenger to trust, of any lane.
    /// @param owner_ Who lists the peers.
    constructor(address messenger_, address owner_) Peers(messenger_, owner_) {}

    /// @inheritdoc IERC7786Gateway
    // The messenger's `sendMessage` runs no app.
    // slither-disable-next-line reentrancy-events
    function sendMessage(bytes calldata recipient, bytes calldata payload, bytes[] calldata attributes)
        external
        payable
        returns (bytes32 sendId)
    {
        if (msg.value != 0) revert ValueNotSupported();
        if (attributes.length != 0) revert UnsupportedAttribute(bytes4(attributes[0]));
        sendId = _send(recipient, payload);
        emit MessageSent(
            sendId, InteroperableAddress.format(block.chainid, msg.sender), recipient, payload, 0, attributes
        );
    }

    /// @notice Delivers a twin's message. Passes on the recipient's revert, so that the message can be tried again.
    /// @param nonce The message's first nonce in the messenger.
    // The twin refuses a zero recipient, and an empty account gives no valid answer.
    // slither-disable-next-line missing-zero-check
    function relayToRecipient(uint256 nonce, address sender, address recipient, bytes calldata payload) external {
        uint256 source = _authenticateTwin();
        bytes32 id = keccak256(abi.encode(block.chainid, source, nonce, address(this), address(this), msg.data));
        bytes memory from = InteroperableAddress.format(source, sender);
        (bool success, bytes memory answer) =
            recipient.call(abi.encodeCall(IERC7786Recipient.receiveMessage, (id, from, payload)));
        if (!success) LibCall.bubbleUpRevert(answer);
        if (answer.length < 32 || abi.decode(answer, (bytes32)) != IERC7786Recipient.receiveMessage.selector) {
            revert NotReceived(recipient);
        }
    }

    /// @inheritdoc IRecovery
    function recover(uint256 destination, uint256 nonce, bytes calldata message) external {
        _takeExpired(messenger, destination, nonce, message);
        _sendToTwin(destination, message);
    }

    /// @inheritdoc IERC7786Gateway
    function supportsAttribute(bytes4) external pure returns (bool) {
        return false;
    }

    function _send(bytes calldata recipient, bytes calldata payload) private returns (bytes32) {
        // A malformed recipient reads as the zero address.
        // slither-disable-next-line unused-return
        (, uint256 destination, address target) = InteroperableAddress.tryParse(recipient);
        if (target == address(0)) revert InvalidRecipient(recipient);
        _checkPeer(destination);
        uint256 nonce = IL2ToL2CrossDomainMessenger(messenger).messageNonce();
        return _sendToTwin(destination, abi.encodeCall(this.relayToRecipient, (nonce, msg.sender, target, payload)));
    }
}
