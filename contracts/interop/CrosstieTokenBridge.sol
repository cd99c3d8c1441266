// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC7802} from "../token/interfaces/IERC7802.sol";
import {SuperchainTokenBridge} from "./SuperchainTokenBridge.sol";
import {ICrosstieTokenBridge} from "./interfaces/ICrosstieTokenBridge.sol";
import {ISuperchainTokenBridge} from "./interfaces/ISuperchainTokenBridge.sol";
import {ILagoonMessenger} from "./lagoon/interfaces/ILagoonMessenger.sol";

/// @title CrosstieTokenBridge
/// @notice The token bridge for chains that have no predeployed one. See `ICrosstieTokenBridge`.
/// @dev Tokens trust its CREATE2 address for good, and any change to its code or its bases' moves that address.
contract CrosstieTokenBridge is ICrosstieTokenBridge, SuperchainTokenBridge {
    /// @inheritdoc ICrosstieTokenBridge
    /// @dev In slot 0, where a dev chain's genesis writes it.
    mapping(uint256 chainId => bool) public introduced;

    /// @inheritdoc ICrosstieTokenBridge
    mapping(bytes32 messageHash => bool) public refunded;

    /// @param messenger_ The messenger to trust, of either version.
    constructor(address messenger_) SuperchainTokenBridge(messenger_) {}

    /// @inheritdoc ICrosstieTokenBridge
    function introduce(uint256 destination) external returns (bytes32 msgHash) {
        return _sendToTwin(destination, abi.encodeCall(this.relayIntroduction, ()));
    }

    /// @inheritdoc ICrosstieTokenBridge
    function relayIntroduction() external {
        uint256 source = _authenticateTwin();
        introduced[source] = true;
        emit Introduced(source);
    }

    /// @inheritdoc ISuperchainTokenBridge
    function sendERC20(address token, address to, uint256 amount, uint256 chainId)
        public
        override(ISuperchainTokenBridge, SuperchainTokenBridge)
        returns (bytes32 msgHash)
    {
        if (!introduced[chainId]) revert NotIntroduced(chainId);
        return super.sendERC20(token, to, amount, chainId);
    }

    /// @inheritdoc ICrosstieTokenBridge
    function refundERC20(uint256 destination, uint256 nonce, address token, address from, address to, uint256 amount)
        external
    {
        bytes memory message = abi.encodeCall(this.relayERC20, (token, from, to, amount));
        bytes32 messageHash = _hashOfSent(destination, nonce, message);
        if (!_isExpired(messageHash)) revert TransferNotExpired(messageHash);
        if (refunded[messageHash]) revert AlreadyRefunded(messageHash);
        // Set before the token runs, which may call back.
        refunded[messageHash] = true;

        IERC7802(token).crosschainMint(from, amount);
        emit RefundERC20(token, from, amount, messageHash);
    }

    /// @dev Asks on every call, because a chain may upgrade its messenger from classic to Lagoon.
    function _isExpired(bytes32 messageHash) private view returns (bool) {
        try ILagoonMessenger(messenger).expiredMessages(messageHash) returns (bool expired) {
            return expired;
        } catch {
            revert RefundsUnsupported();
        }
    }
}
