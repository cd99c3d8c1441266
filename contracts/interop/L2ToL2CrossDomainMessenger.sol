// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EfficientHashLib} from "solady/utils/EfficientHashLib.sol";

import {MessageCodec} from "./MessageCodec.sol";
// `ICrossL2Inbox` can be imported from this file too.
// forge-lint: disable-next-line(unused-import)
import {ICrossL2Inbox, Identifier} from "./interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger} from "./interfaces/IL2ToL2CrossDomainMessenger.sol";
import {MessageDelivery} from "./internal/MessageDelivery.sol";

/// @title L2ToL2CrossDomainMessenger
/// @notice The classic messenger: sends, resends and relays over any inbox. See `IL2ToL2CrossDomainMessenger`.
/// @dev Its twin on another chain is whatever has the same address. The three storage slots are laid out as upstream's.
contract L2ToL2CrossDomainMessenger is IL2ToL2CrossDomainMessenger, MessageDelivery {
    /// @notice The upstream release that this contract matches.
    string public constant version = "1.3.2";

    /// @inheritdoc IL2ToL2CrossDomainMessenger
    uint16 public constant messageVersion = 0;

    /// @inheritdoc IL2ToL2CrossDomainMessenger
    address public immutable inbox;

    /// @inheritdoc IL2ToL2CrossDomainMessenger
    /// @dev With version 0 the nonce is the bare count, which can never grow into the top 16 bits.
    uint256 public messageNonce;

    /// @inheritdoc IL2ToL2CrossDomainMessenger
    mapping(uint256 nonce => bytes32 messageHash) public sentMessages;

    /// @param inbox_ The inbox to trust. Whoever can make it validate a log can forge any message.
    // A zero address has no code, so every call to it reverts.
    // slither-disable-next-line missing-zero-check
    constructor(address inbox_) {
        inbox = inbox_;
    }

    /// @inheritdoc IL2ToL2CrossDomainMessenger
    function sendMessage(uint256 destination, address target, bytes calldata message)
        external
        returns (bytes32 messageHash)
    {
        if (destination == block.chainid) revert MessageDestinationSameChain();
        if (target == address(this)) revert MessageTargetL2ToL2CrossDomainMessenger();

        uint256 nonce;
        unchecked {
            nonce = messageNonce++;
        }
        messageHash = MessageCodec.hash(destination, block.chainid, nonce, msg.sender, target, message);
        sentMessages[nonce] = messageHash;
        emit SentMessage(destination, target, nonce, msg.sender, message);
    }

    /// @inheritdoc IL2ToL2CrossDomainMessenger
    function resendMessage(uint256 destination, uint256 nonce, address sender, address target, bytes calldata message)
        external
        returns (bytes32 messageHash)
    {
        messageHash = MessageCodec.hash(destination, block.chainid, nonce, sender, target, message);
        if (sentMessages[nonce] != messageHash) revert InvalidMessage();
        emit SentMessage(destination, target, nonce, sender, message);
    }

    /// @inheritdoc IL2ToL2CrossDomainMessenger
    function relayMessage(Identifier calldata id, bytes calldata sentMessage)
        external
        payable
        returns (bytes memory returnData)
    {
        if (_relaySender != 0) revert ReentrantCall();
        if (id.origin != address(this)) revert IdOriginNotL2ToL2CrossDomainMessenger();
        _validate(id, EfficientHashLib.hashCalldata(sentMessage));

        (uint256 destination, address target, uint256 nonce, address sender, bytes calldata message) =
            MessageCodec.decode(sentMessage);
        if (destination != block.chainid) revert MessageDestinationNotRelayChain();

        return _deliver(id.chainId, nonce, sender, target, message);
    }

    /// @inheritdoc IL2ToL2CrossDomainMessenger
    function successfulMessages(bytes32 messageHash) external view returns (bool) {
        return _successful[messageHash].value != 0;
    }

    /// @inheritdoc IL2ToL2CrossDomainMessenger
    function crossDomainMessageSender() external view returns (address sender) {
        (sender,) = crossDomainMessageContext();
    }

    /// @inheritdoc IL2ToL2CrossDomainMessenger
    function crossDomainMessageSource() external view returns (uint256 source) {
        (, source) = crossDomainMessageContext();
    }

    /// @inheritdoc IL2ToL2CrossDomainMessenger
    function crossDomainMessageContext() public view returns (address sender, uint256 source) {
        uint256 relaySender = _relaySender;
        if (relaySender == 0) revert NotEntered();
        // The cast drops `ENTERED`.
        // forge-lint: disable-next-line(unsafe-typecast)
        return (address(uint160(relaySender)), _relaySource);
    }

    function _inbox() internal view override returns (address) {
        return inbox;
    }
}
