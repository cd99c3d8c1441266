// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Initializable} from "solady/utils/Initializable.sol";
import {UUPSUpgradeable} from "solady/utils/UUPSUpgradeable.sol";
import {ZeroAddress} from "../../interop/interfaces/Errors.sol";
import {ICrossDomainMessenger} from "../interfaces/ICrossDomainMessenger.sol";
import {CrossDomainOrigin} from "./CrossDomainOrigin.sol";
import {Wards} from "./Wards.sol";
import {ITokenBridge} from "./interfaces/ITokenBridge.sol";

/// @title TokenBridge
/// @notice What the two sides share. They differ in how they take and give tokens.
/// @dev Lives behind an ERC-1967 proxy. A variable added here or to `Wards` would move those of both sides, so new
/// ones go at the end of `L1TokenBridge` or `L2TokenBridge`.
abstract contract TokenBridge is ITokenBridge, Wards, Initializable, UUPSUpgradeable {
    /// @dev How the code of an account that delegates by EIP-7702 starts. No contract's code can.
    bytes3 private constant DELEGATION = 0xef0100;

    address private immutable OTHER_BRIDGE;
    address private immutable MESSENGER;

    /// @inheritdoc ITokenBridge
    mapping(address l1Token => address) public l1ToL2Token;

    /// @inheritdoc ITokenBridge
    uint256 public isOpen;

    constructor(address otherBridge_, address messenger_) {
        OTHER_BRIDGE = otherBridge_;
        MESSENGER = messenger_;
        _disableInitializers();
    }

    /// @inheritdoc ITokenBridge
    function initialize() external initializer {
        isOpen = 1;
        _rely(msg.sender);
    }

    /// @inheritdoc ITokenBridge
    function close() external onlyWard {
        isOpen = 0;
        emit Closed();
    }

    /// @inheritdoc ITokenBridge
    function registerToken(address l1Token, address l2Token) external onlyWard {
        l1ToL2Token[l1Token] = l2Token;
        emit TokenSet(l1Token, l2Token);
    }

    /// @inheritdoc ITokenBridge
    function bridgeERC20(
        address localToken,
        address remoteToken,
        uint256 amount,
        uint32 minGasLimit,
        bytes calldata extraData
    ) external {
        if (msg.sender.code.length != 0 && bytes3(msg.sender.code) != DELEGATION) {
            revert SenderNotEOA(msg.sender);
        }
        bridgeERC20To(localToken, remoteToken, msg.sender, amount, minGasLimit, extraData);
    }

    /// @inheritdoc ITokenBridge
    // The log follows the message, as upstream's does, and describes only this transfer.
    // slither-disable-next-line reentrancy-events
    function bridgeERC20To(
        address localToken,
        address remoteToken,
        address to,
        uint256 amount,
        uint32 minGasLimit,
        bytes memory extraData
    ) public {
        if (isOpen != 1) revert BridgeClosed();
        if (to == address(0)) revert ZeroAddress();
        _checkDeliverable(minGasLimit, extraData.length);
        _take(localToken, remoteToken, amount);

        bytes memory message = abi.encodeCall(
            ITokenBridge.finalizeBridgeERC20, (remoteToken, localToken, msg.sender, to, amount, extraData)
        );
        ICrossDomainMessenger(MESSENGER).sendMessage(OTHER_BRIDGE, message, minGasLimit);
        emit ERC20BridgeInitiated(localToken, remoteToken, msg.sender, to, amount, extraData);
    }

    /// @inheritdoc ITokenBridge
    function finalizeBridgeERC20(
        address localToken,
        address remoteToken,
        address from,
        address to,
        uint256 amount,
        bytes calldata extraData
    ) external {
        CrossDomainOrigin.check(MESSENGER, OTHER_BRIDGE);
        _give(localToken, to, amount);
        emit ERC20BridgeFinalized(localToken, remoteToken, from, to, amount, extraData);
    }

    /// @inheritdoc ITokenBridge
    function otherBridge() external view returns (address) {
        return OTHER_BRIDGE;
    }

    /// @inheritdoc ITokenBridge
    function messenger() external view returns (address) {
        return MESSENGER;
    }

    /// @inheritdoc ITokenBridge
    function getImplementation() external view returns (address implementation) {
        // Solidity has no other way to read a slot that is not a variable's.
        assembly ("memory-safe") {
            implementation := sload(_ERC1967_IMPLEMENTATION_SLOT)
        }
    }

    /// @notice The revision of the interface.
    function version() external pure virtual returns (string memory) {
        return "1";
    }

    /// @dev Checks the pair, and takes exactly `amount` from the caller.
    function _take(address localToken, address remoteToken, uint256 amount) internal virtual;

    /// @dev Pays `to`, whatever the registry says by now.
    function _give(address localToken, address to, uint256 amount) internal virtual;

    function _requirePair(address l1Token, address l2Token) internal view {
        if (l2Token == address(0) || l1ToL2Token[l1Token] != l2Token) revert InvalidToken(l1Token, l2Token);
    }

    /// @dev OpenZeppelin's slot, so that an upgrade to or from code built on that library cannot reopen `initialize`.
    /// Each library reads the other's mark as initialized.
    function _initializableSlot() internal pure override returns (bytes32) {
        return 0xf0c57e16840df040f15088dc2f81fe391c3923bec73e23a9662efc9c229c6a00;
    }

    /// @dev Refuses a transfer that could be sent but not finished.
    function _checkDeliverable(uint32 minGasLimit, uint256 extraDataSize) internal pure virtual {}

    function _authorizeUpgrade(address) internal override onlyWard {}
}
