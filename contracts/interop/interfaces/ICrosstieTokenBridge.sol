// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ISuperchainTokenBridge} from "./ISuperchainTokenBridge.sol";

/// @title ICrosstieTokenBridge
/// @notice An `ISuperchainTokenBridge` that anyone can deploy, on classic and Lagoon chains alike. It has no owner. It
/// sends only to chains whose twin it has heard from, and refunds a transfer whose message has expired.
/// @dev An introduction shows that the other chain is in the dependency set and has the bridge. A message to a chain
/// outside the set would never expire, and one to an address without code would count as delivered.
/// Safety: the bridge is deployed by CREATE2, so that its address implies its code and messenger on every chain. A
/// message that the messenger reports as expired never runs. The bridge holds nothing and calls a token only about that
/// token's own transfers, so a hostile token can harm no other.
/// Liveness: a chain that this one accepts also accepts this one, and stays in the dependency set. Refunds need a
/// messenger with expiry; over the classic one, a late transfer is resent instead.
interface ICrosstieTokenBridge is ISuperchainTokenBridge {
    /// @notice The twin on `source` was heard from, so tokens may be sent there.
    event Introduced(uint256 indexed source);

    /// @notice The tokens of an expired transfer were minted back to its sender.
    event RefundERC20(address indexed token, address indexed from, uint256 amount, bytes32 indexed messageHash);

    /// @notice The twin on `destination` has not been heard from. Call `introduce` there, and relay its message.
    error NotIntroduced(uint256 destination);
    /// @notice This chain's messenger has no expiry. Resend the transfer's message instead.
    error RefundsUnsupported();
    /// @notice No such transfer was sent, or its message has not expired.
    error TransferNotExpired(bytes32 messageHash);
    /// @notice The transfer was refunded before.
    error AlreadyRefunded(bytes32 messageHash);

    /// @notice Greets the twin on `destination`, which may send tokens to this chain once the message is relayed. Open
    /// to anyone, any number of times. Each direction needs its own introduction.
    /// @return msgHash The messenger's hash of the message that carries the introduction.
    function introduce(uint256 destination) external returns (bytes32 msgHash);

    /// @notice Completes an introduction. Only the messenger may call it (`Unauthorized`), with a message from a twin.
    function relayIntroduction() external;

    /// @notice Mints the tokens of a transfer whose message has expired back to `from`, once. Open to anyone.
    /// @param nonce The nonce in the transfer's `SentMessage` log. The other arguments are those of its `SendERC20` log.
    function refundERC20(uint256 destination, uint256 nonce, address token, address from, address to, uint256 amount)
        external;

    /// @notice Whether the twin on a chain has been heard from. Until then `sendERC20` refuses that destination.
    function introduced(uint256 chainId) external view returns (bool);

    /// @notice Whether the transfer that a message carried has been refunded.
    function refunded(bytes32 messageHash) external view returns (bool);
}
