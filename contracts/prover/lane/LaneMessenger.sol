// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EfficientHashLib} from "solady/utils/EfficientHashLib.sol";
import {SafeCastLib} from "solady/utils/SafeCastLib.sol";

import {MessageCodec} from "../../interop/MessageCodec.sol";
import {Identifier} from "../../interop/interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger as IMessenger} from "../../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {MessageDelivery} from "../../interop/internal/MessageDelivery.sol";
import {IBlockHashProver} from "../interfaces/IBlockHashProver.sol";
import {IProvenInbox} from "../interfaces/IProvenInbox.sol";
import {HeaderProof} from "../interfaces/Proofs.sol";
import {ILaneMessenger} from "./interfaces/ILaneMessenger.sol";
import {ILaneOracle} from "./interfaces/ILaneOracle.sol";
import {Receipts} from "./internal/Receipts.sol";

/// @title LaneMessenger
/// @notice Sends, relays and expires the proven lane's messages. See `ILaneMessenger`.
/// @dev It must never log a message twice: a fresh log would let a refunded message be delivered.
contract LaneMessenger is ILaneMessenger, MessageDelivery {
    using SafeCastLib for uint256;

    struct Sent {
        uint64 timestamp;
        uint64 destination;
        bool isExpired;
    }

    /// @notice The version of this contract.
    string public constant version = "1.0.0";

    /// @inheritdoc ILaneMessenger
    uint16 public constant messageVersion = 0;

    uint256 private constant MAX_EXPIRY_PERIOD = 365 days;

    /// @dev Where `MessageDelivery` keeps its mapping of delivered messages.
    uint256 private constant SUCCESSFUL_SLOT = 0;

    /// @inheritdoc ILaneMessenger
    address public immutable inbox;

    /// @inheritdoc ILaneMessenger
    address public immutable oracle;

    /// @inheritdoc ILaneMessenger
    /// @dev It is part of the address, so both ends of a route agree on every deadline.
    uint256 public immutable expiryPeriod;

    IBlockHashProver private immutable _prover;

    /// @inheritdoc ILaneMessenger
    uint256 public messageNonce;

    /// @inheritdoc ILaneMessenger
    mapping(uint256 nonce => bytes32 messageHash) public sentMessages;

    mapping(bytes32 messageHash => Sent) private _sent;

    /// @param inbox_ The `IProvenInbox` to trust, whose prover's oracle is an `ILaneOracle`. They must be deployed.
    /// @param expiryPeriod_ From 1 second to 365 days.
    // A zero address has no code, so every call to it reverts.
    // slither-disable-next-line missing-zero-check
    constructor(address inbox_, uint256 expiryPeriod_) {
        if (expiryPeriod_ == 0 || expiryPeriod_ > MAX_EXPIRY_PERIOD) revert InvalidExpiryPeriod(expiryPeriod_);
        inbox = inbox_;
        expiryPeriod = expiryPeriod_;
        _prover = IBlockHashProver(IProvenInbox(inbox_).prover());
        oracle = _prover.oracle();
    }

    /// @inheritdoc ILaneMessenger
    function sendMessage(uint256 destination, address target, bytes calldata message)
        external
        returns (bytes32 messageHash)
    {
        if (destination == block.chainid) revert IMessenger.MessageDestinationSameChain();
        if (target == address(this)) revert IMessenger.MessageTargetL2ToL2CrossDomainMessenger();
        if (!ILaneOracle(oracle).sendsTo(destination)) revert DestinationNotAdmitted(destination);

        uint256 nonce = messageNonce++;
        messageHash = MessageCodec.hash(destination, block.chainid, nonce, msg.sender, target, message);
        sentMessages[nonce] = messageHash;
        _sent[messageHash] =
            Sent({timestamp: block.timestamp.toUint64(), destination: destination.toUint64(), isExpired: false});
        emit IMessenger.SentMessage(destination, target, nonce, msg.sender, message);
    }

    /// @inheritdoc ILaneMessenger
    // The deadline is on this chain's clock, whose headers also prove an expiry.
    // slither-disable-next-line timestamp
    function relayMessage(Identifier calldata id, bytes calldata sentMessage)
        external
        payable
        returns (bytes memory returnData)
    {
        if (_relaySender != 0) revert IMessenger.ReentrantCall();
        if (id.origin != address(this)) revert IMessenger.IdOriginNotL2ToL2CrossDomainMessenger();
        _validate(id, EfficientHashLib.hashCalldata(sentMessage));
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp > id.timestamp + expiryPeriod) revert DeadlinePassed(id.timestamp + expiryPeriod);

        (uint256 destination, address target, uint256 nonce, address sender, bytes calldata message) =
            MessageCodec.decode(sentMessage);
        if (destination != block.chainid) revert IMessenger.MessageDestinationNotRelayChain();

        return _deliver(id.chainId, nonce, sender, target, message);
    }

    /// @inheritdoc ILaneMessenger
    // The account and slot are this call's own, and the chain is checked above.
    // slither-disable-next-line unused-return
    function expireMessage(
        bytes32 messageHash,
        HeaderProof calldata header,
        bytes[] calldata accountNodes,
        bytes[] calldata storageNodes
    ) external {
        Sent storage sent = _sent[messageHash];
        if (sent.destination == 0) revert IMessenger.InvalidMessage();
        if (sent.isExpired) return;
        if (header.chainId != sent.destination) revert NotTheDestination(header.chainId, sent.destination);

        bytes memory proof = abi.encode(header, address(this), accountNodes, deliverySlot(messageHash), storageNodes);
        (,,,, bytes32 delivered) = _prover.validateStorage(proof);
        if (delivered != 0) revert MessageWasDelivered(messageHash);
        (,, uint256 undeliveredAt) = Receipts.readHeader(header.header);
        uint256 deadline = sent.timestamp + expiryPeriod;
        if (undeliveredAt <= deadline) revert MessageNotExpired(undeliveredAt, deadline);

        sent.isExpired = true;
        emit MessageExpired(messageHash, undeliveredAt);
    }

    /// @inheritdoc ILaneMessenger
    function expiredMessages(bytes32 messageHash) external view returns (bool) {
        return _sent[messageHash].isExpired;
    }

    /// @inheritdoc ILaneMessenger
    function sentMessageTimestamps(bytes32 messageHash) external view returns (uint256) {
        return _sent[messageHash].timestamp;
    }

    /// @inheritdoc ILaneMessenger
    function destinationOf(bytes32 messageHash) external view returns (uint256) {
        return _sent[messageHash].destination;
    }

    /// @inheritdoc ILaneMessenger
    function successfulMessages(bytes32 messageHash) external view returns (bool) {
        return _successful[messageHash].value != 0;
    }

    /// @inheritdoc ILaneMessenger
    function crossDomainMessageSender() external view returns (address sender) {
        (sender,) = crossDomainMessageContext();
    }

    /// @inheritdoc ILaneMessenger
    function crossDomainMessageSource() external view returns (uint256 source) {
        (, source) = crossDomainMessageContext();
    }

    /// @inheritdoc ILaneMessenger
    function crossDomainMessageContext() public view returns (address sender, uint256 source) {
        uint256 relaySender = _relaySender;
        if (relaySender == 0) revert IMessenger.NotEntered();
        // The cast drops the bit that marks a relay.
        // forge-lint: disable-next-line(unsafe-typecast)
        return (address(uint160(relaySender)), _relaySource);
    }

    /// @inheritdoc ILaneMessenger
    function deliverySlot(bytes32 messageHash) public pure returns (bytes32) {
        return keccak256(abi.encode(messageHash, SUCCESSFUL_SLOT));
    }

    function _inbox() internal view override returns (address) {
        return inbox;
    }
}
