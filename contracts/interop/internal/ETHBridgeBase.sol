// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {ForcedPayment} from "../ForcedPayment.sol";
import {Predeploys} from "../Predeploys.sol";
import {TwinBridge} from "../TwinBridge.sol";
import {Unauthorized, ZeroAddress} from "../interfaces/Errors.sol";
import {IETHLiquidity} from "../interfaces/IETHLiquidity.sol";
import {ISuperchainETHBridge} from "../interfaces/ISuperchainETHBridge.sol";

/// @title ETHBridgeBase
/// @notice Sending and relaying, as both versions of the ETH bridge do them. See `ISuperchainETHBridge`.
abstract contract ETHBridgeBase is ISuperchainETHBridge, TwinBridge {
    /// @dev Precompiles report no code, yet run when called. Ethereum and the OP Stack keep them all in this range.
    address private constant LAST_PRECOMPILE = address(0xffff);

    /// @param messenger_ The messenger to trust.
    constructor(address messenger_) TwinBridge(messenger_) {}

    /// @notice Takes what the bridge draws from the liquidity. Anyone else's ETH would be stuck here, and is refused.
    receive() external payable {
        if (msg.sender != Predeploys.ETH_LIQUIDITY) revert Unauthorized();
    }

    /// @inheritdoc ISuperchainETHBridge
    function sendETH(address to, uint256 chainId) public payable virtual returns (bytes32 msgHash) {
        if (to == address(0)) revert ZeroAddress();

        IETHLiquidity(Predeploys.ETH_LIQUIDITY).burn{value: msg.value}();
        msgHash = _sendToTwin(chainId, abi.encodeCall(this.relayETH, (msg.sender, to, msg.value)));
        emit SendETH(msg.sender, to, msg.value, chainId);
    }

    /// @inheritdoc ISuperchainETHBridge
    function relayETH(address from, address to, uint256 amount) external {
        uint256 source = _authenticateTwin();
        IETHLiquidity(Predeploys.ETH_LIQUIDITY).mint(amount);
        _pay(to, amount);
        emit RelayETH(from, to, amount, source);
    }

    /// @dev Calls `to` only when that runs nothing, which saves creating a contract. An account with an EIP-7702
    /// delegation has 23 bytes of code, so it is never called.
    function _pay(address to, uint256 amount) internal {
        bool inert = to > LAST_PRECOMPILE && to.code.length == 0;
        if (inert && SafeTransferLib.trySafeTransferETH(to, amount, 0)) return;
        new ForcedPayment{value: amount}(payable(to));
    }
}
