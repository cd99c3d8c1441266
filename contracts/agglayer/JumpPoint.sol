// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";
import {LibCall} from "solady/utils/LibCall.sol";
import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {IAgglayerBridge} from "./interfaces/IAgglayerBridge.sol";

/// @title JumpPoint
/// @notice Makes the call of one `bridgeAndCall`, with the asset that was claimed to its address before it existed.
/// @dev Its address commits to all its arguments, and it holds nobody else's assets or allowances.
contract JumpPoint {
    /// @dev The target always gets exactly this, so that a claimer's gas limit cannot decide what the target does.
    uint256 private constant TARGET_GAS = 3_000_000;
    /// @dev Covers the call itself: a cold or delegating account, a transfer, and a new account.
    uint256 private constant CALL_COST = 60_000;

    /// @notice Who gets whatever the target does not take.
    address public immutable fallbackAddress;

    /// @notice The claim has too little gas left to give the target all of its own.
    error NotEnoughGas();

    /// @param assetNetwork With `assetAddress`, the origin in the asset's leaf.
    constructor(
        address bridge,
        uint32 assetNetwork,
        address assetAddress,
        address target,
        // `BridgeExtension` refuses a zero fallback when the call is sent.
        // slither-disable-next-line missing-zero-check
        address fallbackAddress_,
        bytes memory data
    ) {
        fallbackAddress = fallbackAddress_;
        address token = _localForm(IAgglayerBridge(bridge), assetNetwork, assetAddress);
        if (token == address(0)) {
            _call(target, address(this).balance, data);
        } else {
            if (_tryApprove(token, target, ERC20(token).balanceOf(address(this)))) _call(target, 0, data);
            _tryApprove(token, target, 0);
            sweep(token);
        }
        sweep(address(0));
    }

    /// @notice Takes late refunds, for `sweep`.
    receive() external payable {}

    /// @notice Gives the fallback all of a token, such as one that the target paid to its caller. Open to anyone.
    /// @param token Zero for the native coin, which the fallback cannot refuse.
    function sweep(address token) public {
        uint256 amount = token == address(0) ? address(this).balance : ERC20(token).balanceOf(address(this));
        // A gift only adds to what is swept.
        // slither-disable-next-line incorrect-equality
        if (amount == 0) return;
        if (token == address(0)) SafeTransferLib.forceSafeTransferETH(fallbackAddress, amount);
        else SafeTransferLib.safeTransfer(token, fallbackAddress, amount);
    }

    /// @dev A failure leaves the asset here. A call passes on 63/64 of the gas at most.
    function _call(address target, uint256 value, bytes memory data) private {
        // Such a call would succeed, and its ether would be lost.
        if (target == address(0) || (data.length != 0 && target.code.length == 0)) return;
        if (gasleft() < TARGET_GAS + TARGET_GAS / 63 + CALL_COST) revert NotEnoughGas();
        // The fallback gets whatever the target leaves, whether or not it fails.
        // slither-disable-next-line unused-return
        LibCall.tryCall(target, value, TARGET_GAS, 0, data);
    }

    /// @dev A token may refuse a spender or a zero allowance, which must not hold the asset here. An approval that runs
    /// out of gas leaves too little to finish creating this contract.
    function _tryApprove(address token, address spender, uint256 amount) private returns (bool success) {
        // The outcome is used; only details of the reply are dropped.
        // slither-disable-next-line unused-return
        (success,,) = LibCall.tryCall(token, 0, gasleft(), 0, abi.encodeCall(ERC20.approve, (spender, amount)));
    }

    /// @dev The token in which the bridge pays this asset here, or zero for the native coin.
    function _localForm(IAgglayerBridge bridge, uint32 network, address token) private view returns (address) {
        if (network == bridge.gasTokenNetwork() && token == bridge.gasTokenAddress()) return address(0);
        if (network == 0 && token == address(0)) return bridge.WETHToken();
        return network == bridge.networkID() ? token : bridge.getTokenWrappedAddress(network, token);
    }
}
