// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {IPeers} from "./IPeers.sol";
import {IRecovery} from "./IRecovery.sol";

/// @title IERC7786Gateway
/// @notice An ERC-7786 gateway over a messenger. Senders and recipients are ERC-7930 addresses of EVM accounts.
/// @dev It carries no value and knows no attribute. A message is as final as its lane makes it: the native lane
/// delivers before the source block is final, and reorganises the destination with it.
interface IERC7786Gateway is IPeers, IRecovery {
    /// @notice A message was sent. `sendId` is its first hash in the messenger, and its `receiveId` too.
    event MessageSent(
        bytes32 indexed sendId, bytes sender, bytes recipient, bytes payload, uint256 value, bytes[] attributes
    );

    /// @notice The gateway does not know this attribute.
    error UnsupportedAttribute(bytes4 selector);
    /// @notice The gateway carries no ETH.
    error ValueNotSupported();
    /// @notice The recipient is not an ERC-7930 address of version 1 with an EVM chain and an account.
    error InvalidRecipient(bytes recipient);
    /// @notice The recipient has no code, or did not answer `receiveMessage` with that function's selector.
    error NotReceived(address recipient);

    /// @notice Sends `payload` to `recipient`, on a chain that is a peer.
    function sendMessage(bytes calldata recipient, bytes calldata payload, bytes[] calldata attributes)
        external
        payable
        returns (bytes32 sendId);

    /// @notice Always false.
    function supportsAttribute(bytes4 selector) external view returns (bool);
}

/// @title IERC7786Recipient
/// @notice The target of a gateway's message.
interface IERC7786Recipient {
    /// @notice Takes a message, and returns this function's selector. Check the caller, and then `sender`.
    function receiveMessage(bytes32 receiveId, bytes calldata sender, bytes calldata payload)
        external
        payable
        returns (bytes4);
}
