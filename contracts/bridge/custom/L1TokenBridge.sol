// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";
import {ZeroAddress} from "../../interop/interfaces/Errors.sol";
import {TokenBridge} from "./TokenBridge.sol";

/// @title L1TokenBridge
/// @notice The L1 side: moves deposits into the escrow, and pays withdrawals out of it.
contract L1TokenBridge is TokenBridge {
    using SafeTransferLib for address;

    /// @notice Where deposits are kept.
    address public escrow;

    /// @notice The setting `what` is now `data`.
    event File(bytes32 indexed what, address data);

    /// @notice There is no setting of this name.
    error UnrecognizedParam(bytes32 what);

    /// @notice The transfer left the escrow with `balance` instead of `expected`, as when a token takes a fee.
    error InexactTransfer(uint256 balance, uint256 expected);

    constructor(address otherBridge_, address messenger_) TokenBridge(otherBridge_, messenger_) {}

    /// @notice Changes a setting, of which `"escrow"` is the only one. No tokens move. For wards.
    // A zero escrow stops deposits: see `_take`.
    // slither-disable-next-line missing-zero-check
    function file(bytes32 what, address data) external onlyWard {
        if (what != "escrow") revert UnrecognizedParam(what);
        escrow = data;
        emit File(what, data);
    }

    function _take(address localToken, address remoteToken, uint256 amount) internal override {
        _requirePair(localToken, remoteToken);
        address holder = escrow;
        if (holder == address(0)) revert ZeroAddress();

        // A surplus is refused too: it may be another deposit, made from a token's hook and credited already.
        uint256 expected = localToken.balanceOf(holder) + amount;
        localToken.safeTransferFrom(msg.sender, holder, amount);
        uint256 balance = localToken.balanceOf(holder);
        if (balance != expected) revert InexactTransfer(balance, expected);
    }

    function _give(address localToken, address to, uint256 amount) internal override {
        address holder = escrow;
        uint256 held = localToken.balanceOf(holder);
        // The holder is the escrow, which wards set.
        // slither-disable-next-line arbitrary-send-erc20
        localToken.safeTransferFrom(holder, to, amount);

        // A fee charged on top of the amount would come out of other people's deposits.
        uint256 balance = localToken.balanceOf(holder);
        if (balance + amount < held) revert InexactTransfer(balance, held - amount);
    }
}
