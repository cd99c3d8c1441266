// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibCall} from "solady/utils/LibCall.sol";

import {IbcDispatcher} from "../../contracts/vibc/interfaces/IbcDispatcher.sol";
import {IbcUniversalPacketReceiverBase} from "../../contracts/vibc/interfaces/IbcMiddleware.sol";
import {IbcReceiver, IbcReceiverBase} from "../../contracts/vibc/interfaces/IbcReceiver.sol";
import {AckPacket, ChannelOrder, IbcPacket, UniversalPacket} from "../../contracts/vibc/libs/Ibc.sol";

/// Writes a letter for each callback. The first byte of a packet says how it answers.
contract App is IbcReceiver, IbcReceiverBase {
    string public story;
    bytes32 public channel;
    bytes4 private refused;
    string private version = "2";
    IbcPacket private _last;
    AckPacket public ack;
    uint64[] private _received;
    uint64[] private _acknowledged;
    mapping(uint64 sequence => uint256) public endings;

    constructor(IbcDispatcher dispatcher_) IbcReceiverBase(dispatcher_) {}

    modifier notes(string memory letter) {
        require(msg.sig != refused, "refused");
        story = string.concat(story, letter);
        _;
    }

    function refuse(bytes4 selector) external {
        refused = selector;
    }

    function answerWith(string calldata version_) external {
        version = version_;
    }

    function last() external view returns (IbcPacket memory) {
        return _last;
    }

    function sequences() external view returns (uint64[] memory received, uint64[] memory acknowledged) {
        return (_received, _acknowledged);
    }

    function onChanOpenTry(ChannelOrder, string[] memory, bytes32 id, string memory, bytes32, string memory)
        external
        onlyIbcDispatcher
        notes("t")
        returns (string memory)
    {
        channel = id;
        return version;
    }

    function onChanOpenAck(bytes32 id, bytes32, string calldata) external onlyIbcDispatcher notes("a") {
        channel = id;
    }

    function onChanOpenConfirm(bytes32) external onlyIbcDispatcher notes("c") {}

    function onChanCloseConfirm(bytes32, string calldata, bytes32) external onlyIbcDispatcher notes("x") {}

    function onRecvPacket(IbcPacket calldata packet)
        external
        onlyIbcDispatcher
        notes("R")
        returns (AckPacket memory, bool)
    {
        _received.push(packet.sequence);
        bytes1 mood = packet.data[0];
        if (mood == "l" || mood == "k") _last = packet;
        if (mood == "f") LibCall.bubbleUpRevert("no");
        if (mood == "F") LibCall.bubbleUpRevert(new bytes(100_000));
        if (mood == "s") dispatcher.sendPacket(channel, "k", type(uint64).max);
        while (mood == "g") {}
        return
            (AckPacket({success: true, data: new bytes(mood == "h" ? 8193 : mood == "H" ? 100_000 : 1)}), mood == "l");
    }

    function onAcknowledgementPacket(IbcPacket calldata packet, AckPacket calldata ack_)
        external
        onlyIbcDispatcher
        notes("A")
    {
        ack = ack_;
        _acknowledged.push(packet.sequence);
        ++endings[packet.sequence];
    }

    function onTimeoutPacket(IbcPacket calldata packet) external onlyIbcDispatcher notes("T") {
        ++endings[packet.sequence];
    }
}

/// An app on the universal channel, which answers with the sender and the data.
contract Greeter is IbcUniversalPacketReceiverBase {
    bytes public heard;

    constructor(address handler) IbcUniversalPacketReceiverBase(handler) {}

    function authorize(bytes32 id) external {
        _authorizeChannel(id);
    }

    function onRecvUniversalPacket(bytes32 id, UniversalPacket calldata packet)
        external
        view
        onlyIbcMw
        onlyAuthorizedChannel(id)
        returns (AckPacket memory, bool)
    {
        return (
            AckPacket({success: true, data: abi.encodePacked(packet.srcPortAddr, packet.appData)}),
            packet.appData.length == 0
        );
    }

    function onUniversalAcknowledgement(bytes32, UniversalPacket memory, AckPacket calldata ack) external onlyIbcMw {
        heard = ack.data;
    }

    function onTimeoutUniversalPacket(bytes32, UniversalPacket calldata) external onlyIbcMw {
        heard = "timeout";
    }
}
