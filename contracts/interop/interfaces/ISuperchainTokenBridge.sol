// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ITwinBridge} from "./ITwinBridge.sol";

/// @title ISuperchainTokenBridge
/// @notice Moves ERC-7802 tokens by burning them here and minting them at the same token address on the destination.
/// @dev Adds to the assumptions of `ITwinBridge`. Safety: a token's address holds the same token on every chain.
/// Liveness: the token is deployed on the destination and trusts this bridge; until then its relay reverts.
interface ISuperchainTokenBridge is ITwinBridge {
    /// @notice Tokens were burned here, to be minted on `destination`.
    event SendERC20(
        address indexed token, address indexed from, address indexed to, uint256 amount, uint256 destination
    );

    /// @notice Tokens that were burned on `source` were minted here.
    event RelayERC20(address indexed token, address indexed from, address indexed to, uint256 amount, uint256 source);

    /// @notice The token does not report ERC-7802 through ERC-165.
    error InvalidERC7802();

    /// @notice Burns `amount` of the caller's tokens, with no allowance needed, for `to` to receive on `chainId`.
    /// @dev Reverts with `ZeroAddress` when `to` is zero.
    /// @return msgHash The messenger's hash of the message that carries the transfer.
    function sendERC20(address token, address to, uint256 amount, uint256 chainId) external returns (bytes32 msgHash);

    /// @notice Completes a transfer. Only the messenger may call it (`Unauthorized`), with a message from a twin.
    function relayERC20(address token, address from, address to, uint256 amount) external;
}
