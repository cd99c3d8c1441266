// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";
import {LibClone} from "solady/utils/LibClone.sol";
import {SafeCastLib} from "solady/utils/SafeCastLib.sol";
import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {JumpPoint} from "./JumpPoint.sol";
import {IAgglayerBridge} from "./interfaces/IAgglayerBridge.sol";
import {IBridgeExtension} from "./interfaces/IBridgeExtension.sol";

/// @title BridgeExtension
/// @notice `bridgeAndCall`. See `IBridgeExtension`. It has no owner, and holds nothing between calls.
contract BridgeExtension is IBridgeExtension {
    /// @dev The fields of a message, which is their `abi.encode`.
    struct Jump {
        // The index of the message's own leaf. The asset's is the one before.
        uint256 index;
        address target;
        address fallbackAddress;
        uint32 assetNetwork;
        address assetAddress;
        bytes data;
    }

    /// @dev Keeps a JumpPoint's creation code under the 49,152 bytes of EIP-3860.
    uint256 private constant MAX_DATA = 40_960;

    /// @inheritdoc IBridgeExtension
    address public immutable bridge;

    // A zero address has no code, so every call to it reverts.
    // slither-disable-next-line missing-zero-check
    constructor(address bridge_) {
        bridge = bridge_;
    }

    /// @inheritdoc IBridgeExtension
    function bridgeAndCall(
        address token,
        uint256 amount,
        uint32 destinationNetwork,
        address callAddress,
        address fallbackAddress,
        bytes calldata callData,
        bool forceUpdateGlobalExitRoot
    ) external payable {
        if (msg.value != (token == address(0) ? amount : 0)) {
            revert AmountDoesNotMatchMsgValue();
        }
        if (fallbackAddress == address(0)) revert InvalidAddress();
        if (callData.length > MAX_DATA) revert DataTooLong();
        if (token != address(0)) amount = _take(token, amount);

        IAgglayerBridge bridge_ = IAgglayerBridge(bridge);
        Jump memory jump;
        (jump.target, jump.fallbackAddress, jump.data) = (callAddress, fallbackAddress, callData);
        (jump.assetNetwork, jump.assetAddress) = _originOf(token);
        jump.index = bridge_.depositCount() + 1;

        bridge_.bridgeAsset{value: msg.value}(destinationNetwork, _jumpPoint(jump), amount, token, false, "");
        if (bridge_.depositCount() != jump.index) revert InvalidDepositIndex();
        bridge_.bridgeMessage(destinationNetwork, address(this), forceUpdateGlobalExitRoot, _encode(jump));
    }

    /// @notice Creates the JumpPoint of a twin's message, once the asset is there. Only for the bridge.
    function onMessageReceived(address originAddress, uint32 originNetwork, bytes calldata data) external payable {
        if (msg.sender != bridge) revert SenderMustBeBridge();
        if (originAddress != address(this)) revert OriginMustBeBridgeExtension();
        Jump memory jump = _decode(data);
        if (!IAgglayerBridge(bridge).isClaimed(SafeCastLib.toUint32(jump.index - 1), originNetwork)) {
            revert UnclaimedAsset();
        }
        new JumpPoint{salt: _salt(jump.index, originNetwork)}(
            bridge, jump.assetNetwork, jump.assetAddress, jump.target, jump.fallbackAddress, jump.data
        );
    }

    /// @dev Takes the caller's tokens, and lets the bridge have what arrived.
    function _take(address token, uint256 amount) private returns (uint256 arrived) {
        uint256 held = ERC20(token).balanceOf(address(this));
        SafeTransferLib.safeTransferFrom(token, msg.sender, address(this), amount);
        arrived = ERC20(token).balanceOf(address(this)) - held;
        SafeTransferLib.safeApproveWithRetry(token, bridge, arrived);
    }

    /// @dev The origin that the bridge gives this token's leaves.
    function _originOf(address token) private view returns (uint32 network, address origin) {
        IAgglayerBridge bridge_ = IAgglayerBridge(bridge);
        if (token == address(0)) return (bridge_.gasTokenNetwork(), bridge_.gasTokenAddress());
        if (token == bridge_.WETHToken()) return (0, address(0));
        (network, origin) = bridge_.wrappedTokenToTokenInfo(token);
        if (origin == address(0)) return (bridge_.networkID(), token);
    }

    /// @dev Where the destination's extension will create the JumpPoint of a message from this network.
    function _jumpPoint(Jump memory jump) private view returns (address) {
        bytes memory arguments =
            abi.encode(bridge, jump.assetNetwork, jump.assetAddress, jump.target, jump.fallbackAddress, jump.data);
        bytes32 codeHash = keccak256(bytes.concat(type(JumpPoint).creationCode, arguments));
        bytes32 salt = _salt(jump.index, IAgglayerBridge(bridge).networkID());
        return LibClone.predictDeterministicAddress(codeHash, salt, address(this));
    }

    function _salt(uint256 index, uint32 source) private pure returns (bytes32) {
        return keccak256(abi.encodePacked(index, source));
    }

    function _encode(Jump memory jump) private pure returns (bytes memory) {
        return
            abi.encode(jump.index, jump.target, jump.fallbackAddress, jump.assetNetwork, jump.assetAddress, jump.data);
    }

    function _decode(bytes calldata message) private pure returns (Jump memory jump) {
        (jump.index, jump.target, jump.fallbackAddress, jump.assetNetwork, jump.assetAddress, jump.data) =
            abi.decode(message, (uint256, address, address, uint32, address, bytes));
    }
}
