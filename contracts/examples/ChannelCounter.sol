// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

import {FeeSender} from "../vibc/implementation_templates/FeeSender.sol";
import {IbcDispatcher} from "../vibc/interfaces/IbcDispatcher.sol";
import {IbcReceiver, IbcReceiverBase} from "../vibc/interfaces/IbcReceiver.sol";
import {AckPacket, ChannelOrder, IbcPacket} from "../vibc/libs/Ibc.sol";

/// @title ChannelCounter
/// @notice A vIBC app to copy: it counts the packets that it gets, and acknowledges each with the count.
/// @dev It takes a channel from any port. An app that holds value must check `counterpartyPortId`.
contract ChannelCounter is IbcReceiver, IbcReceiverBase, FeeSender {
    string private constant VERSION = "1.0";

    /// @notice The latest channel that opened, or zero once it has closed.
    bytes32 public channel;

    /// @notice How many packets have arrived here.
    uint64 public count;

    /// @notice The other end's count, by its latest acknowledgement.
    uint64 public remoteCount;

    /// @notice How many of its own packets have timed out.
    uint64 public timeouts;

    constructor(IbcDispatcher dispatcher_, address owner_) IbcReceiverBase(dispatcher_) {
        _transferOwnership(owner_);
    }

    /// @notice Opens a channel. Any value is a fee for the relayer.
    function open(ChannelOrder ordering, string[] calldata hops, string calldata counterpartyPortId)
        external
        payable
        onlyOwner
    {
        dispatcher.channelOpenInit(VERSION, ordering, false, hops, counterpartyPortId);
        if (msg.value != 0) _depositOpenChannelFee(dispatcher, VERSION, ordering, hops, counterpartyPortId);
    }

    /// @notice Closes the channel.
    function close() external onlyOwner {
        bytes32 id = channel;
        delete channel;
        dispatcher.channelCloseInit(id);
    }

    /// @notice Adds one to the other end's count, unless that takes longer than until `timeoutTimestamp`.
    function increment(uint64 timeoutTimestamp) external {
        // The sequence is not needed, and a failure reverts.
        // slither-disable-next-line unused-return
        dispatcher.sendPacket(channel, abi.encode(msg.sender), timeoutTimestamp);
    }

    function onChanOpenTry(ChannelOrder, string[] memory, bytes32, string memory, bytes32, string memory version)
        external
        view
        onlyIbcDispatcher
        returns (string memory)
    {
        if (keccak256(bytes(version)) != keccak256(bytes(VERSION))) revert UnsupportedVersion();
        return VERSION;
    }

    function onChanOpenAck(bytes32 channelId, bytes32, string calldata) external onlyIbcDispatcher {
        channel = channelId;
    }

    function onChanOpenConfirm(bytes32 channelId) external onlyIbcDispatcher {
        channel = channelId;
    }

    function onChanCloseConfirm(bytes32 channelId, string calldata, bytes32) external onlyIbcDispatcher {
        if (channelId == channel) delete channel;
    }

    function onRecvPacket(IbcPacket calldata) external onlyIbcDispatcher returns (AckPacket memory, bool) {
        return (AckPacket({success: true, data: abi.encode(++count)}), false);
    }

    function onAcknowledgementPacket(IbcPacket calldata, AckPacket calldata ack) external onlyIbcDispatcher {
        if (ack.success) remoteCount = abi.decode(ack.data, (uint64));
    }

    function onTimeoutPacket(IbcPacket calldata) external onlyIbcDispatcher {
        ++timeouts;
    }
}
