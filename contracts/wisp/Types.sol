// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title Types
/// @notice Wisp's messages.
library Types {
    /// @notice A message. Only its destination, nonce and target mean anything to the outbox and the inbox.
    /// @param nonce Any number that the sender has not used on this chain.
    /// @param user Whom the sender acts for, on the sender's word alone.
    /// @param payload For the target to read. It is not used as calldata.
    /// @param stateRelayFee Only a number, like `deliveryFee`: no ETH is paid or locked.
    // forge-lint: disable-next-line(pascal-case-struct)
    struct CRCMessage {
        uint8 version;
        uint256 destinationChainId;
        uint64 nonce;
        address user;
        address target;
        bytes payload;
        uint256 stateRelayFee;
        uint256 deliveryFee;
        bytes extra;
    }

    /// @notice A message, and the account that called the outbox.
    // forge-lint: disable-next-line(pascal-case-struct)
    struct CRCMessageEnvelope {
        CRCMessage message;
        address sender;
    }

    /// @notice A message's hash. It does not name the source chain.
    function hash(CRCMessage memory message, address sender) internal pure returns (bytes32) {
        return keccak256(
            abi.encode(
                message.version,
                message.destinationChainId,
                message.nonce,
                sender,
                message.user,
                message.target,
                message.payload,
                message.stateRelayFee,
                message.deliveryFee,
                message.extra
            )
        );
    }
}
