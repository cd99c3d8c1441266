// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EfficientHashLib} from "solady/utils/EfficientHashLib.sol";

import {ICrossL2Inbox, Identifier} from "../interfaces/ICrossL2Inbox.sol";
import {InboxBase} from "../internal/InboxBase.sol";
import {ILagoonCrossL2Inbox} from "./interfaces/ILagoonCrossL2Inbox.sol";

/// @title LagoonCrossL2Inbox
/// @notice Lagoon's inbox. See `ILagoonCrossL2Inbox`.
/// @dev It must never gain storage: see `InboxBase`.
contract LagoonCrossL2Inbox is ILagoonCrossL2Inbox, InboxBase {
    /// @notice The upstream release that this contract matches.
    string public constant version = "1.1.0";

    /// @inheritdoc ICrossL2Inbox
    function validateMessage(Identifier calldata id, bytes32 msgHash) external {
        if (tx.gasprice == 0 && block.basefee != 0) revert CrossL2Inbox_NoExecutingDeposits();
        // The revert also undoes the warming done by this very read, so a second attempt fails as the first did.
        if (_readCost(calculateChecksum(id, msgHash)) > MAX_WARM_READ_GAS) revert NotInAccessList();
        _emitExecutingMessage(msgHash, id);
    }

    /// @inheritdoc ICrossL2Inbox
    function calculateChecksum(Identifier calldata id, bytes32 msgHash) public pure returns (bytes32 checksum) {
        if (id.blockNumber > type(uint64).max) revert BlockNumberTooHigh();
        if (id.logIndex > type(uint32).max) revert LogIndexTooHigh();
        if (id.timestamp > type(uint64).max) revert TimestampTooHigh();

        bytes32 logHash = _logHash(id.origin, msgHash);
        bytes32 position = bytes32((id.blockNumber << 96) | (id.timestamp << 32) | id.logIndex);
        bytes32 digest = EfficientHashLib.hash(EfficientHashLib.hash(logHash, position), bytes32(id.chainId));
        return bytes32(CHECKSUM_KIND | (uint256(digest) & type(uint248).max));
    }
}
