// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

/// @notice One end of a channel.
/// @param portId A chain's port prefix, and then the 40 hex digits of an app's address.
/// @param channelId ASCII such as `channel-7`, left-aligned.
struct IbcEndpoint {
    string portId;
    bytes32 channelId;
}

/// @notice A block height. Crosstie's packets time out by the clock alone, so theirs is zero.
// forge-lint: disable-start(mixed-case-variable)
struct Height {
    uint64 revision_number;
    uint64 revision_height;
}

// forge-lint: disable-end(mixed-case-variable)

/// @notice A packet.
/// @param timeoutTimestamp In seconds, by the destination's clock.
struct IbcPacket {
    IbcEndpoint src;
    IbcEndpoint dest;
    uint64 sequence;
    bytes data;
    Height timeoutHeight;
    uint64 timeoutTimestamp;
}

/// @notice The answer to a packet.
struct AckPacket {
    bool success;
    bytes data;
}

/// @notice Whether a channel's packets arrive in the order of their sending. `NONE` counts as `UNORDERED`.
enum ChannelOrder {
    NONE,
    UNORDERED,
    ORDERED
}

/// @notice One end of a channel, with its version.
struct ChannelEnd {
    string portId;
    bytes32 channelId;
    string version;
}

/// @notice An open channel.
struct Channel {
    string version;
    ChannelOrder ordering;
    bool feeEnabled;
    string[] connectionHops;
    string counterpartyPortId;
    bytes32 counterpartyChannelId;
    string portId;
}

/// @notice A packet on a universal channel. Both ports are addresses, left-padded.
struct UniversalPacket {
    bytes32 srcPortAddr;
    uint256 mwBitmap;
    bytes32 destPortAddr;
    bytes appData;
}
