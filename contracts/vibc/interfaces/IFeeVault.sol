// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

import {ChannelOrder} from "../libs/Ibc.sol";

/// @title IFeeVault
/// @notice Takes the fees that apps offer to whoever relays for them. The Dispatcher never consults it.
interface IFeeVault {
    /// @notice A fee was paid for a packet. Entry 0 is for its delivery, and entry 1 for its acknowledgement.
    event SendPacketFeeDeposited(
        bytes32 indexed channelId, uint64 indexed sequence, uint256[2] gasLimits, uint256[2] gasPrices
    );
    /// @notice A fee was paid for a handshake.
    event OpenChannelFeeDeposited(
        address sourceAddress,
        string version,
        ChannelOrder ordering,
        string[] connectionHops,
        string counterpartyPortId,
        uint256 feeAmount
    );

    /// @notice A fee must be at least 1 gwei.
    error FeeThresholdNotMet();
    /// @notice The value is not the sum of each limit times its price.
    error IncorrectFeeSent(uint256 expected, uint256 sent);

    /// @notice Pays for a packet.
    function depositSendPacketFee(
        bytes32 channelId,
        uint64 sequence,
        uint256[2] calldata gasLimits,
        uint256[2] calldata gasPrices
    ) external payable;

    /// @notice Pays for a handshake.
    function depositOpenChannelFee(
        address src,
        string calldata version,
        ChannelOrder ordering,
        string[] calldata connectionHops,
        string calldata counterpartyPortId
    ) external payable;

    /// @notice Pays everything to the vault's owner. Open to anyone.
    function withdrawFeesToOwner() external;
}
