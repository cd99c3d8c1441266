// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Types} from "./Types.sol";

/// @title IMessageReceiver
/// @notice The target of a Wisp message.
interface IMessageReceiver {
    /// @notice Takes a message. Check that the caller is the inbox, and then `envelope.sender` and `sourceChainId`.
    /// @dev Returning false, or reverting with no data, spends the message for good. A revert with a reason leaves it
    /// to be delivered again. A relayer chooses the gas, so do not catch the failure of a call that must succeed.
    function receiveMessage(Types.CRCMessageEnvelope calldata envelope, uint256 sourceChainId)
        external
        returns (bool success);
}
