// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

import {AckPacket, UniversalPacket} from "../libs/Ibc.sol";
import {IbcUniversalPacketSender} from "./IbcMiddleware.sol";

/// @title IUniversalChannelHandler
/// @notice Owns one unordered channel to each peer chain, which all apps share.
interface IUniversalChannelHandler is IbcUniversalPacketSender {
    /// @notice An app has sent a packet.
    event UCHPacketSent(address source, bytes32 destination);

    /// @notice Opens this end of the channel to a peer, which needs no handshake. Open to anyone.
    function openChannelTo(uint256 chainId) external;

    /// @notice Answers a packet for which the caller returned `skipAck`. Of equal packets it takes the latest.
    function writeUniversalAcknowledgement(bytes32 channelId, UniversalPacket calldata packet, AckPacket calldata ack)
        external;

    /// @notice The id of the channel to a chain, which is the same at both ends.
    function channelTo(uint256 chainId) external view returns (bytes32);

    /// @notice Whether this end of that channel is open.
    function isOpenTo(uint256 chainId) external view returns (bool);
}
