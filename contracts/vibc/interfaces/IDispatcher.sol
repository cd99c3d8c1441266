// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

import {IRecovery} from "../../adapters/interfaces/IRecovery.sol";
import {Channel, ChannelOrder} from "../libs/Ibc.sol";
import {IbcDispatcher, IbcEventsEmitter} from "./IbcDispatcher.sol";

/// @notice How far one end of a channel has come.
enum ChannelState {
    None,
    Init,
    TryOpen,
    Open,
    Closed
}

/// @notice One end of a channel, in any state.
/// @param chainId The other end's chain.
/// @param counterpartyChannelId Zero until the other end has answered.
/// @param received On an ordered channel, how many packets have arrived; `acknowledged` counts the answers that have.
struct ChannelInfo {
    address port;
    uint64 chainId;
    ChannelState state;
    ChannelOrder ordering;
    bool feeEnabled;
    address counterparty;
    uint64 sent;
    bytes32 counterpartyChannelId;
    uint64 received;
    uint64 acknowledged;
}

/// @title IDispatcher
/// @notice vIBC's channels and packets over a messenger. See docs/adapters.md.
/// @dev Every callback gets `callbackGas`, no more and no less, whatever the relayer's limit.
interface IDispatcher is IbcDispatcher, IbcEventsEmitter, IRecovery {
    /// @notice A packet's sender has failed to take its acknowledgement or timeout. `callback` is the calldata.
    event EndingFailed(bytes32 indexed channelId, uint64 indexed sequence, bytes callback);

    /// @notice Opens this end of an unordered channel between the caller and its own address on a peer chain, with no
    /// handshake and no callback. Packets wait until the other end is open too.
    function openTwinChannel(uint256 chainId, string calldata version) external returns (bytes32 channelId);

    /// @notice Makes the callback of an `EndingFailed` again, with all the gas there is. Open to anyone.
    function retryEnding(bytes32 channelId, uint64 sequence, bytes calldata callback) external;

    /// @notice Whether a packet that was sent here has not ended, and whether that is because its last callback failed.
    function packetState(bytes32 channelId, uint64 sequence) external view returns (bool isOpen, bool hasFailed);

    /// @notice An open channel of `port`; all zero for any other.
    function getChannel(address port, bytes32 channelId) external view returns (Channel memory);

    /// @notice A channel in any state.
    function channelInfo(bytes32 channelId) external view returns (ChannelInfo memory);

    /// @notice How many channels there have been.
    function channelCount() external view returns (uint256);

    /// @notice Their ids, in the order of their creation.
    function channelAt(uint256 index) external view returns (bytes32);

    /// @notice The id that `openTwinChannel` gives.
    function twinChannelId(address port, uint256 chainId) external view returns (bytes32);

    /// @notice The gas of each callback.
    function callbackGas() external view returns (uint256);
}
