// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EfficientHashLib} from "solady/utils/EfficientHashLib.sol";

import {MessageCodec} from "../MessageCodec.sol";
import {Predeploys} from "../Predeploys.sol";
import {Identifier} from "../interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger as IMessenger} from "../interfaces/IL2ToL2CrossDomainMessenger.sol";
import {MessageDelivery} from "../internal/MessageDelivery.sol";
import {ILagoonMessenger} from "./interfaces/ILagoonMessenger.sol";
import {L1Origin} from "./internal/L1Origin.sol";
import {ProxyAdminOwned} from "./internal/ProxyAdminOwned.sol";

/// @title LagoonMessenger
/// @notice Lagoon's messenger: sends, relays and expires messages. See `ILagoonMessenger`.
/// @dev It must never log a message twice: a fresh log would let a refunded message be delivered.
/// The six storage slots are laid out as upstream's, and a genesis writes the last, `expiryPeriod`, directly.
contract LagoonMessenger is ILagoonMessenger, MessageDelivery, ProxyAdminOwned {
    /// @notice The upstream release that this contract matches.
    string public constant version = "2.1.0";

    /// @inheritdoc ILagoonMessenger
    uint16 public constant messageVersion = 0;

    uint256 private constant MAX_EXPIRY_PERIOD = 365 days;

    /// @inheritdoc ILagoonMessenger
    address public immutable inbox;

    /// @inheritdoc ILagoonMessenger
    /// @dev With version 0 the nonce is the bare count, which can never grow into the top 16 bits.
    uint256 public messageNonce;

    /// @inheritdoc ILagoonMessenger
    mapping(uint256 nonce => bytes32 messageHash) public sentMessages;

    /// @inheritdoc ILagoonMessenger
    mapping(bytes32 messageHash => uint256) public sentMessageTimestamps;

    /// @inheritdoc ILagoonMessenger
    mapping(bytes32 messageHash => bool) public expiredMessages;

    /// @inheritdoc ILagoonMessenger
    uint256 public expiryPeriod;

    /// @param inbox_ The inbox to trust. Whoever can make it validate a log can forge any message.
    // A zero address has no code, so every call to it reverts.
    // slither-disable-next-line missing-zero-check
    constructor(address inbox_) {
        inbox = inbox_;
    }

    /// @inheritdoc ILagoonMessenger
    // The period is written once, and has a getter.
    // slither-disable-next-line events-maths
    function initialize(uint256 period) external {
        if (expiryPeriod != 0) revert InvalidInitialization();
        _checkAdminOrOwner();
        if (period == 0 || period > MAX_EXPIRY_PERIOD) revert L2ToL2CrossDomainMessenger_InvalidExpiryPeriod();
        expiryPeriod = period;
    }

    /// @inheritdoc ILagoonMessenger
    function sendMessage(uint256 destination, address target, bytes calldata message)
        external
        returns (bytes32 messageHash)
    {
        if (destination == block.chainid) revert IMessenger.MessageDestinationSameChain();
        if (target == address(this)) revert IMessenger.MessageTargetL2ToL2CrossDomainMessenger();
        _checkTarget(target);

        uint256 nonce;
        unchecked {
            nonce = messageNonce++;
        }
        messageHash = MessageCodec.hash(destination, block.chainid, nonce, msg.sender, target, message);
        sentMessages[nonce] = messageHash;
        sentMessageTimestamps[messageHash] = block.timestamp;
        emit IMessenger.SentMessage(destination, target, nonce, msg.sender, message);
    }

    /// @inheritdoc ILagoonMessenger
    function relayMessage(Identifier calldata id, bytes calldata sentMessage)
        external
        payable
        returns (bytes memory returnData)
    {
        if (_relaySender != 0) revert IMessenger.ReentrantCall();
        if (id.origin != address(this)) revert IMessenger.IdOriginNotL2ToL2CrossDomainMessenger();
        _validate(id, EfficientHashLib.hashCalldata(sentMessage));

        (uint256 destination, address target, uint256 nonce, address sender, bytes calldata message) =
            MessageCodec.decode(sentMessage);
        if (destination != block.chainid) revert IMessenger.MessageDestinationNotRelayChain();
        _checkTarget(target);

        return _deliver(id.chainId, nonce, sender, target, message);
    }

    /// @inheritdoc ILagoonMessenger
    // The time of sending is the log's, from which the destination counts too.
    // slither-disable-next-line timestamp
    function expireMessage(bytes32 messageHash, uint256 undeliveredAt) external {
        if (!L1Origin.isL1Messenger(msg.sender)) revert L2ToL2CrossDomainMessenger_NotOtherMessenger();
        if (expiredMessages[messageHash]) return;

        uint256 sentAt = sentMessageTimestamps[messageHash];
        // A send time of zero means that no such message was sent.
        // slither-disable-next-line incorrect-equality
        if (sentAt == 0) revert IMessenger.InvalidMessage();
        uint256 period = expiryPeriod;
        if (period == 0) revert L2ToL2CrossDomainMessenger_InvalidExpiryPeriod();
        if (undeliveredAt <= sentAt + period) revert L2ToL2CrossDomainMessenger_MessageNotExpired();

        expiredMessages[messageHash] = true;
        emit MessageExpired(messageHash, undeliveredAt);
    }

    /// @inheritdoc ILagoonMessenger
    function successfulMessages(bytes32 messageHash) external view returns (bool) {
        return _successful[messageHash].value != 0;
    }

    /// @inheritdoc ILagoonMessenger
    function crossDomainMessageSender() external view returns (address sender) {
        (sender,) = crossDomainMessageContext();
    }

    /// @inheritdoc ILagoonMessenger
    function crossDomainMessageSource() external view returns (uint256 source) {
        (, source) = crossDomainMessageContext();
    }

    /// @inheritdoc ILagoonMessenger
    function crossDomainMessageContext() public view returns (address sender, uint256 source) {
        uint256 relaySender = _relaySender;
        if (relaySender == 0) revert IMessenger.NotEntered();
        // The cast drops the bit that marks a relay.
        // forge-lint: disable-next-line(unsafe-typecast)
        return (address(uint160(relaySender)), _relaySource);
    }

    function _inbox() internal view override returns (address) {
        return inbox;
    }

    /// @dev A call to either contract would start a withdrawal in this messenger's name.
    function _checkTarget(address target) private pure {
        if (target == Predeploys.L2_CROSS_DOMAIN_MESSENGER || target == Predeploys.L2_TO_L1_MESSAGE_PASSER) {
            revert L2ToL2CrossDomainMessenger_MessageTargetUnsafe();
        }
    }
}
