// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "solady/auth/Ownable.sol";
import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {IFeeVault} from "../interfaces/IFeeVault.sol";
import {ChannelOrder} from "../libs/Ibc.sol";

/// @title FeeVault
/// @notice Holds fees for its owner. See `IFeeVault`. Paying buys no right to a delivery.
contract FeeVault is IFeeVault, Ownable {
    constructor(address owner_) {
        _initializeOwner(owner_);
    }

    /// @inheritdoc IFeeVault
    function depositSendPacketFee(
        bytes32 channelId,
        uint64 sequence,
        uint256[2] calldata gasLimits,
        uint256[2] calldata gasPrices
    ) external payable {
        _checkThreshold();
        uint256 expected = gasLimits[0] * gasPrices[0] + gasLimits[1] * gasPrices[1];
        if (msg.value != expected) revert IncorrectFeeSent(expected, msg.value);
        emit SendPacketFeeDeposited(channelId, sequence, gasLimits, gasPrices);
    }

    /// @inheritdoc IFeeVault
    function depositOpenChannelFee(
        address src,
        string memory version,
        ChannelOrder ordering,
        string[] memory connectionHops,
        string memory counterpartyPortId
    ) external payable {
        _checkThreshold();
        emit OpenChannelFeeDeposited(src, version, ordering, connectionHops, counterpartyPortId, msg.value);
    }

    /// @inheritdoc IFeeVault
    function withdrawFeesToOwner() external {
        SafeTransferLib.safeTransferAllETH(owner());
    }

    function _checkThreshold() private view {
        if (msg.value < 1 gwei) revert FeeThresholdNotMet();
    }
}
