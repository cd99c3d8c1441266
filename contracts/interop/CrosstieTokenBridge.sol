// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SuperchainTokenBridge} from "./SuperchainTokenBridge.sol";
import {ICrosstieTokenBridge} from "./interfaces/ICrosstieTokenBridge.sol";
import {ISuperchainTokenBridge} from "./interfaces/ISuperchainTokenBridge.sol";
import {RefundingTokenBridge} from "./internal/RefundingTokenBridge.sol";

/// @title CrosstieTokenBridge
/// @notice The token bridge for chains that have no predeployed one. See `ICrosstieTokenBridge`.
/// @dev Tokens trust its CREATE2 address for good, and any change to its code or its bases' moves that address.
contract CrosstieTokenBridge is ICrosstieTokenBridge, RefundingTokenBridge {
    /// @inheritdoc ICrosstieTokenBridge
    /// @dev In slot 1, where the forge kit writes it.
    mapping(uint256 chainId => bool) public introduced;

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
}
