// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";
import {FixedPointMathLib} from "solady/utils/FixedPointMathLib.sol";
import {ReentrancyGuardTransient} from "solady/utils/ReentrancyGuardTransient.sol";
import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {Unauthorized, ZeroAddress} from "../../interop/interfaces/Errors.sol";
import {ICrossDomainMessenger} from "../interfaces/ICrossDomainMessenger.sol";
import {Mintables} from "./Mintables.sol";
import {IOptimismMintableERC20} from "./interfaces/IOptimismMintableERC20.sol";
import {IStandardBridge} from "./interfaces/IStandardBridge.sol";

/// @title StandardBridge
/// @notice What the two sides of the standard bridge share. See `IStandardBridge`.
/// @dev Locks and releases may not nest: the inner transfer would be counted in the outer measurement.
abstract contract StandardBridge is IStandardBridge, ReentrancyGuardTransient {
    /// @dev A token transfer, with the tokens named as this side sees them.
    struct TokenTransfer {
        address localToken;
        address remoteToken;
        address from;
        address to;
        uint256 amount;
        bytes extraData;
    }

    /// @dev The gas on the other side for ETH that came in a plain transfer, and for a refund.
    uint32 private constant RECEIVE_GAS_LIMIT = 200_000;

    /// @dev How the code of an account with an EIP-7702 delegation starts. No contract's can.
    bytes3 private constant DELEGATION_PREFIX = 0xef0100;

    /// @inheritdoc IStandardBridge
    address public immutable messenger;

    /// @inheritdoc IStandardBridge
    address public immutable otherBridge;

    /// @inheritdoc IStandardBridge
    mapping(address localToken => mapping(address remoteToken => uint256)) public deposits;

    constructor(address messenger_, address otherBridge_) {
        if (messenger_ == address(0) || otherBridge_ == address(0)) revert ZeroAddress();
        messenger = messenger_;
        otherBridge = otherBridge_;
    }

    /// @notice Sends the value to the caller's own address on the other side. Not for contracts.
    receive() external payable {
        _sendETH(_ownAddress(), RECEIVE_GAS_LIMIT, "");
    }

    /// @inheritdoc IStandardBridge
    function bridgeETH(uint32 minGasLimit, bytes calldata extraData) external payable {
        _sendETH(_ownAddress(), minGasLimit, extraData);
    }

    /// @inheritdoc IStandardBridge
    function bridgeETHTo(address to, uint32 minGasLimit, bytes calldata extraData) external payable {
        _sendETH(to, minGasLimit, extraData);
    }

    /// @inheritdoc IStandardBridge
    function bridgeERC20(
        address localToken,
        address remoteToken,
        uint256 amount,
        uint32 minGasLimit,
        bytes calldata extraData
    ) external {
        _sendERC20(
            TokenTransfer({
                localToken: localToken,
                remoteToken: remoteToken,
                from: msg.sender,
                to: _ownAddress(),
                amount: amount,
                extraData: extraData
            }),
            minGasLimit
        );
    }

    /// @inheritdoc IStandardBridge
    function bridgeERC20To(
        address localToken,
        address remoteToken,
        address to,
        uint256 amount,
        uint32 minGasLimit,
        bytes calldata extraData
    ) external {
        _sendERC20(
            TokenTransfer({
                localToken: localToken,
                remoteToken: remoteToken,
                from: msg.sender,
                to: to,
                amount: amount,
                extraData: extraData
            }),
            minGasLimit
        );
    }

    /// @inheritdoc IStandardBridge
    function finalizeBridgeETH(address from, address to, uint256 amount, bytes calldata extraData) external payable {
        _authenticate();
        if (msg.value != amount) revert WrongValue(msg.value, amount);
        if (to == address(this) || to == messenger) revert InvalidRecipient(to);

        _logETHFinalized(from, to, extraData);
        emit ETHBridgeFinalized(from, to, amount, extraData);
        SafeTransferLib.safeTransferETH(to, amount);
    }

    /// @inheritdoc IStandardBridge
    // A token that calls back can reorder logs, but each describes only its own transfer.
    // slither-disable-next-line reentrancy-events
    function finalizeBridgeERC20(
        address localToken,
        address remoteToken,
        address from,
        address to,
        uint256 amount,
        bytes calldata extraData
    ) external {
        _authenticate();
        TokenTransfer memory t = TokenTransfer({
            localToken: localToken, remoteToken: remoteToken, from: from, to: to, amount: amount, extraData: extraData
        });
        if (_hasNoBacking(t)) {
            bytes memory refund =
                abi.encodeCall(this.finalizeBridgeERC20, (remoteToken, localToken, to, from, amount, ""));
            return ICrossDomainMessenger(messenger).sendMessage(otherBridge, refund, RECEIVE_GAS_LIMIT);
        }
        if (_isMinted(t)) IOptimismMintableERC20(t.localToken).mint(t.to, t.amount);
        else _release(t);

        _logERC20Finalized(t);
        emit ERC20BridgeFinalized(t.localToken, t.remoteToken, t.from, t.to, t.amount, t.extraData);
    }

    /// @notice The older name of `messenger`.
    // forge-lint: disable-next-line(mixed-case-function)
    function MESSENGER() external view returns (address) {
        return messenger;
    }

    /// @notice The older name of `otherBridge`.
    // forge-lint: disable-next-line(mixed-case-function)
    function OTHER_BRIDGE() external view returns (address) {
        return otherBridge;
    }

    /// @dev Sends the call's value from the caller.
    function _sendETH(address to, uint32 minGasLimit, bytes memory extraData) internal {
        _checkRecipient(to);
        _logETHInitiated(to, extraData);
        emit ETHBridgeInitiated(msg.sender, to, msg.value, extraData);
        bytes memory message = abi.encodeCall(this.finalizeBridgeETH, (msg.sender, to, msg.value, extraData));
        ICrossDomainMessenger(messenger).sendMessage{value: msg.value}(otherBridge, message, minGasLimit);
    }

    /// @dev `t.from` must be the caller.
    // A token that calls back can reorder logs, but each describes only its own transfer.
    // slither-disable-next-line reentrancy-events
    function _sendERC20(TokenTransfer memory t, uint32 minGasLimit) internal virtual {
        _checkRecipient(t.to);
        if (t.remoteToken == address(0)) revert ZeroAddress();
        if (_isMinted(t)) IOptimismMintableERC20(t.localToken).burn(t.from, t.amount);
        else t.amount = _lock(t);

        _logERC20Initiated(t);
        emit ERC20BridgeInitiated(t.localToken, t.remoteToken, t.from, t.to, t.amount, t.extraData);
        // Local and remote change places on the other side.
        bytes memory message = abi.encodeCall(
            this.finalizeBridgeERC20, (t.remoteToken, t.localToken, t.from, t.to, t.amount, t.extraData)
        );
        ICrossDomainMessenger(messenger).sendMessage(otherBridge, message, minGasLimit);
    }

    /// @dev Whether the local token names the remote one, as clients check, but is not minted for deposits.
    function _hasNoBacking(TokenTransfer memory t) internal view virtual returns (bool) {}

    /// @dev Each side also logs every transfer under an older name of its own, which indexers still read.
    function _logETHInitiated(address to, bytes memory extraData) internal virtual;

    function _logETHFinalized(address from, address to, bytes memory extraData) internal virtual;

    function _logERC20Initiated(TokenTransfer memory t) internal virtual;

    function _logERC20Finalized(TokenTransfer memory t) internal virtual;

    /// @dev The caller, as a recipient. This catches a mistake and is no defence: a constructor passes.
    function _ownAddress() internal view returns (address) {
        // The cast keeps the first three bytes, which are the ones to compare.
        // forge-lint: disable-next-line(unsafe-typecast)
        if (msg.sender.code.length != 0 && bytes3(msg.sender.code) != DELEGATION_PREFIX) {
            revert SenderIsContract(msg.sender);
        }
        return msg.sender;
    }

    /// @dev Solady falls back to ordinary storage outside Ethereum mainnet unless told otherwise.
    function _useTransientReentrancyGuardOnlyOnMainnet() internal pure override returns (bool) {
        return false;
    }

    /// @return locked What came in, which is all that the other side may mint.
    function _lock(TokenTransfer memory t) private nonReentrant returns (uint256 locked) {
        ERC20 token = ERC20(t.localToken);
        uint256 held = token.balanceOf(address(this));
        uint256 owned = token.balanceOf(t.from);
        // `t.from` is always the bridge's caller.
        // slither-disable-next-line arbitrary-send-erc20
        SafeTransferLib.safeTransferFrom(t.localToken, t.from, address(this), t.amount);
        // Such a token could be deposited but never withdrawn.
        _checkNoFeeOnTop(t, t.from, owned);

        // Anything beyond `amount`, such as a reward paid out during the transfer, did not come from the caller.
        locked = FixedPointMathLib.min(FixedPointMathLib.zeroFloorSub(token.balanceOf(address(this)), held), t.amount);
        // The amount is a difference of balances, which an earlier gift does not change.
        // slither-disable-next-line incorrect-equality
        if (locked == 0 && t.amount != 0) revert NothingReceived(t.localToken);
        deposits[t.localToken][t.remoteToken] += locked;
    }

    function _release(TokenTransfer memory t) private nonReentrant {
        uint256 available = deposits[t.localToken][t.remoteToken];
        if (available < t.amount) revert InsufficientDeposits(available, t.amount);
        deposits[t.localToken][t.remoteToken] = available - t.amount;

        uint256 held = ERC20(t.localToken).balanceOf(address(this));
        SafeTransferLib.safeTransfer(t.localToken, t.to, t.amount);
        _checkNoFeeOnTop(t, address(this), held);
    }

    function _checkNoFeeOnTop(TokenTransfer memory t, address payer, uint256 balanceBefore) private view {
        uint256 taken = FixedPointMathLib.zeroFloorSub(balanceBefore, ERC20(t.localToken).balanceOf(payer));
        if (taken > t.amount) revert FeeOnTop(taken, t.amount);
    }

    /// @dev Whether the local token is minted rather than locked. Reverts if it stands for another remote token.
    function _isMinted(TokenTransfer memory t) private view returns (bool) {
        if (t.localToken.code.length == 0) revert TokenHasNoCode(t.localToken);
        (bool mintable, address expected) = Mintables.inspect(t.localToken);
        if (mintable && t.remoteToken != expected) revert WrongRemoteToken(t.remoteToken, expected);
        return mintable;
    }

    function _checkRecipient(address to) private view {
        if (to == address(0) || to == otherBridge) revert InvalidRecipient(to);
    }

    function _authenticate() private view {
        if (msg.sender != messenger) revert Unauthorized();
        address sender = ICrossDomainMessenger(messenger).xDomainMessageSender();
        if (sender != otherBridge) revert NotOtherBridge(sender);
    }
}
