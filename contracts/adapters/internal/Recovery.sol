// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ILagoonMessenger} from "../../interop/lagoon/interfaces/ILagoonMessenger.sol";
import {IRecovery} from "../interfaces/IRecovery.sol";

/// @title Recovery
/// @notice See `IRecovery`.
abstract contract Recovery is IRecovery {
    /// @inheritdoc IRecovery
    mapping(bytes32 messageHash => bool) public refunded;

    /// @dev Reverts unless this contract sent its twin that message, which has expired and is taken for the first time.
    function _takeExpired(address messenger, uint256 destination, uint256 nonce, bytes calldata message) internal {
        bytes32 hash = keccak256(abi.encode(destination, block.chainid, nonce, address(this), address(this), message));
        if (refunded[hash] || !ILagoonMessenger(messenger).expiredMessages(hash)) revert NotRecoverable(hash);
        refunded[hash] = true;
    }
}
