// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "solady/auth/Ownable.sol";
import {LibCall} from "solady/utils/LibCall.sol";

import {HeaderProof, StateProof} from "../prover/interfaces/Proofs.sol";
import {State} from "../prover/sources/internal/State.sol";
import {IMessageReceiver} from "./IMessageReceiver.sol";
import {Types} from "./Types.sol";

/// @title CRCInbox
/// @notice Delivers a Wisp message once, by a storage proof of the outbox on its source chain.
/// @dev Safety: each source of block hashes, and the owner, who chooses them and so can forge anything until it
/// renounces. The outbox has no owner and comes from CREATE2, so its address implies its code on every chain.
/// Liveness: the source of block hashes', and someone relays. Messages never expire.
contract CRCInbox is Ownable {
    using State for StateProof;

    /// @dev The outbox's array of hashes.
    uint256 private constant OUTBOX_SLOT = 0;

    /// @notice The outbox, on every source chain.
    address public immutable outbox;

    /// @notice The `IBlockHashSource` of a chain, or zero if the chain is not believed.
    mapping(uint256 chainId => address) public blockHashesOf;

    /// @dev Every chain that was given a source while it had none.
    uint256[] private _everBelieved;

    /// @notice Who last delivered a message with this hash, from any chain; or zero.
    mapping(bytes32 hash => address) public relayerOf;

    /// @notice Whether a chain's message was delivered. An app with one address can send the same hash from two chains.
    mapping(uint256 chainId => mapping(bytes32 hash => bool)) public isUsedFrom;

    /// @notice The chain's messages now prove on the word of `source`; not at all, if that is zero.
    event BlockHashesSet(uint256 indexed chainId, address source);
    /// @notice The target returned true.
    event InvokeSuccess(address indexed target, bytes32 indexed hash);
    /// @notice The target returned false or nothing, or reverted with no data. The message is spent.
    event InvokeFailure(address indexed target, bytes32 indexed hash);
    /// @notice A message was delivered, whatever its target answered.
    event MessageReceived(address indexed sender, address indexed target, bytes32 indexed hash);
    /// @notice The same, with the message's source. Wisp's own inbox lacks this event.
    event MessageSpent(uint256 indexed sourceChainId, bytes32 indexed hash, bool success);

    /// @notice The outbox does not hold this hash at that index in that block.
    error NotInOutbox(bytes32 hash);
    /// @notice The target failed with hardly any gas left, so it may have run out. Give the delivery more.
    error TargetOutOfGas();

    /// @param owner_ Who chooses the sources of block hashes.
    /// @param outbox_ A `CRCOutbox` from CREATE2.
    // The zero address has no message to prove.
    // slither-disable-next-line missing-zero-check
    constructor(address owner_, address outbox_) {
        _initializeOwner(owner_);
        outbox = outbox_;
    }

    /// @notice Chooses who vouches for a chain's blocks. For the owner.
    function setBlockHashes(uint256 chainId, address source) external onlyOwner {
        if (blockHashesOf[chainId] == address(0)) _everBelieved.push(chainId);
        blockHashesOf[chainId] = source;
        emit BlockHashesSet(chainId, source);
    }

    /// @notice Delivers a message. Open to anyone. Passes on a revert of the target that has a reason.
    /// @param index The message's index in the outbox.
    /// @param header Any block of the source chain from the message's on.
    /// @param proof Of the outbox in that block, with the message's slot.
    function receiveMessage(
        Types.CRCMessageEnvelope calldata envelope,
        uint64 index,
        HeaderProof calldata header,
        StateProof calldata proof
    ) external returns (bool) {
        assert(envelope.message.target != address(this));
        require(envelope.message.destinationChainId == block.chainid, "Message is not intended for this network");
        uint256 source = header.chainId;
        require(blockHashesOf[source] != address(0), "Unrecognized CRCOutbox contract");
        bytes32 hash = Types.hash(envelope.message, envelope.sender);
        require(!isUsedFrom[source][hash], "Message already received");
        if (_outboxEntry(index, header, proof) != hash) revert NotInOutbox(hash);

        (isUsedFrom[source][hash], relayerOf[hash]) = (true, msg.sender);
        _deliver(envelope, source, hash);
        return true;
    }

    /// @notice Every chain that has ever had a source, perhaps more than once. Anyone can deploy this inbox on a new
    /// chain, where its first owner rules: read this list before trusting it there.
    function everBelieved() external view returns (uint256[] memory) {
        return _everBelieved;
    }

    /// @notice Whether a message with this hash was delivered, from any chain.
    function isUsed(bytes32 hash) external view returns (bool) {
        return relayerOf[hash] != address(0);
    }

    // The logs hold the call's result, and the message is already spent.
    // slither-disable-next-line reentrancy-events
    function _deliver(Types.CRCMessageEnvelope calldata envelope, uint256 source, bytes32 hash) private {
        (address target, uint256 gasBefore) = (envelope.message.target, gasleft());
        (bool hasReturned, bytes memory answer) =
            target.call(abi.encodeCall(IMessageReceiver.receiveMessage, (envelope, source)));
        if (!hasReturned && answer.length != 0) LibCall.bubbleUpRevert(answer);
        // Running out of gas is a revert with no data too, and no relayer may spend a message by it. Each call keeps
        // back a 64th of the gas, so this holds for a target that runs out up to 40 calls deep.
        if (!hasReturned && gasleft() < gasBefore / 2) revert TargetOutOfGas();

        bool success = answer.length != 0 && abi.decode(answer, (bool));
        if (success) emit InvokeSuccess(target, hash);
        else emit InvokeFailure(target, hash);
        emit MessageReceived(envelope.sender, target, hash);
        emit MessageSpent(source, hash, success);
    }

    function _outboxEntry(uint64 index, HeaderProof calldata header, StateProof calldata proof)
        private
        view
        returns (bytes32)
    {
        bytes32 root = proof.storageRoot(State.provenRoot(header, blockHashesOf[header.chainId]), outbox);
        return bytes32(proof.load(0, root, State.elements(OUTBOX_SLOT) + index));
    }
}
