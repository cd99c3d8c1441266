// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

import {IbcDispatcher} from "../interfaces/IbcDispatcher.sol";
import {ChannelOrder} from "../libs/Ibc.sol";

/// @title FeeSender
/// @notice A base for apps that pay for relaying. Each function passes all of `msg.value` to the Dispatcher's vault.
abstract contract FeeSender {
    // Payable functions of the apps that inherit this call it.
    // slither-disable-next-line msg-value-in-nonpayable
    function _depositSendPacketFee(
        IbcDispatcher dispatcher,
        bytes32 channelId,
        uint64 sequence,
        uint256[2] memory gasLimits,
        uint256[2] memory gasPrices
    ) internal {
        dispatcher.feeVault().depositSendPacketFee{value: msg.value}(channelId, sequence, gasLimits, gasPrices);
    }

    // Payable functions of the apps that inherit this call it.
    // slither-disable-next-line msg-value-in-nonpayable
    function _depositOpenChannelFee(
        IbcDispatcher dispatcher,
        string memory version,
        ChannelOrder ordering,
        string[] memory connectionHops,
        string memory counterpartyPortId
    ) internal {
        dispatcher.feeVault().depositOpenChannelFee{value: msg.value}(
            address(this), version, ordering, connectionHops, counterpartyPortId
        );
    }
}
