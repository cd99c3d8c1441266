// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC165} from "../token/interfaces/IERC165.sol";
import {IERC7802} from "../token/interfaces/IERC7802.sol";
import {TwinBridge} from "./TwinBridge.sol";
import {ZeroAddress} from "./interfaces/Errors.sol";
import {ISuperchainTokenBridge} from "./interfaces/ISuperchainTokenBridge.sol";

/// @title SuperchainTokenBridge
/// @notice The burn-and-mint bridge for ERC-7802 tokens. See `ISuperchainTokenBridge`.
contract SuperchainTokenBridge is ISuperchainTokenBridge, TwinBridge {
    /// @notice The upstream release that this contract matches.
    string public constant version = "1.0.0-beta.3";

    /// @param messenger_ The messenger to trust.
    constructor(address messenger_) TwinBridge(messenger_) {}

    /// @inheritdoc ISuperchainTokenBridge
    // A token that calls back can reorder logs, but each describes only its own transfer.
    // slither-disable-next-line reentrancy-events
    function sendERC20(address token, address to, uint256 amount, uint256 chainId)
        public
        virtual
        returns (bytes32 msgHash)
    {
        if (to == address(0)) revert ZeroAddress();
        if (!_reportsERC7802(token)) revert InvalidERC7802();

        IERC7802(token).crosschainBurn(msg.sender, amount);
        msgHash = _sendToTwin(chainId, abi.encodeCall(this.relayERC20, (token, msg.sender, to, amount)));
        emit SendERC20(token, msg.sender, to, amount, chainId);
    }

    /// @inheritdoc ISuperchainTokenBridge
    // A token that calls back can reorder logs, but each describes only its own transfer.
    // slither-disable-next-line reentrancy-events
    function relayERC20(address token, address from, address to, uint256 amount) external virtual {
        uint256 source = _authenticateTwin();
        // This call reverts while the token has no code here, which keeps the transfer deliverable.
        IERC7802(token).crosschainMint(to, amount);
        emit RelayERC20(token, from, to, amount, source);
    }

    /// @dev A low-level call, so that a plain ERC-20 or an empty account gets a named error too.
    function _reportsERC7802(address token) private view returns (bool) {
        (bool success, bytes memory answer) =
            token.staticcall(abi.encodeCall(IERC165.supportsInterface, (type(IERC7802).interfaceId)));
        // The cast pads a short answer with zeros on the right, so that only a whole word can equal 1.
        // forge-lint: disable-next-line(unsafe-typecast)
        return success && uint256(bytes32(answer)) == 1;
    }
}
