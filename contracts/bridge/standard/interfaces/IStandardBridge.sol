// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ISemver} from "../../../interop/interfaces/ISemver.sol";

/// @title IStandardBridge
/// @notice Moves ETH and ERC-20 tokens between an L1 and one L2. An `IOptimismMintableERC20` is burned and minted; any
/// other token is locked and released. `minGasLimit` is the gas for the other side, and `extraData` is only logged.
/// @dev Safety assumes that the messenger names senders truthfully and relays a message once, and that a locked token's
/// balances change only by transfers. A token can harm only its own holders. `convert` lets anyone move the backing
/// of one mintable token to another for the same original, after which its holders must convert to that one to withdraw.
/// Liveness assumes that the messenger lets a failed message be replayed, that the recipient accepts the asset, and
/// that the sender named a true pair: this side cannot see whether `remoteToken` exists. Only a deposit to an
/// `OptimismSuperchainERC20` is refunded, by a withdrawal to its sender.
interface IStandardBridge is ISemver {
    /// @notice ETH left for the other side.
    event ETHBridgeInitiated(address indexed from, address indexed to, uint256 amount, bytes extraData);

    /// @notice ETH arrived from the other side.
    event ETHBridgeFinalized(address indexed from, address indexed to, uint256 amount, bytes extraData);

    /// @notice Tokens left for the other side. `amount` is what will arrive, after any fee that the token took.
    event ERC20BridgeInitiated(
        address indexed localToken,
        address indexed remoteToken,
        address indexed from,
        address to,
        uint256 amount,
        bytes extraData
    );

    /// @notice Tokens arrived from the other side.
    event ERC20BridgeFinalized(
        address indexed localToken,
        address indexed remoteToken,
        address indexed from,
        address to,
        uint256 amount,
        bytes extraData
    );

    /// @notice A contract may not own its address on the other side: use the function that takes a recipient.
    error SenderIsContract(address sender);

    /// @notice The message came from `sender`, not from the other bridge.
    error NotOtherBridge(address sender);

    /// @notice `to` is the zero address, a bridge or the messenger.
    error InvalidRecipient(address to);

    /// @notice The call carried `actual` wei where it needs `expected`.
    error WrongValue(uint256 actual, uint256 expected);

    /// @notice The mintable token stands for `expected`, not for `actual`.
    error WrongRemoteToken(address actual, address expected);

    /// @notice There is no contract at `token`.
    error TokenHasNoCode(address token);

    /// @notice The token reported a transfer, but nothing came in.
    error NothingReceived(address token);

    /// @notice The token took `taken` from the sender of `amount`. The excess would come out of others' backing.
    error FeeOnTop(uint256 taken, uint256 amount);

    /// @notice Only `available` is locked here for this pair. The message can be replayed once there is enough.
    error InsufficientDeposits(uint256 available, uint256 amount);

    /// @notice Sends the call's value to the caller's own address on the other side. Not for contracts.
    function bridgeETH(uint32 minGasLimit, bytes calldata extraData) external payable;

    /// @notice Sends the call's value to `to` on the other side.
    function bridgeETHTo(address to, uint32 minGasLimit, bytes calldata extraData) external payable;

    /// @notice Like `bridgeERC20To`, to the caller's own address. Not for contracts.
    function bridgeERC20(
        address localToken,
        address remoteToken,
        uint256 amount,
        uint32 minGasLimit,
        bytes calldata extraData
    ) external;

    /// @notice Sends tokens to `to` on the other side. A token that is locked needs an allowance, and if it keeps a fee
    /// out of `amount`, only the rest is sent.
    function bridgeERC20To(
        address localToken,
        address remoteToken,
        address to,
        uint256 amount,
        uint32 minGasLimit,
        bytes calldata extraData
    ) external;

    /// @notice Pays out ETH. Only the other bridge may call, through the messenger.
    function finalizeBridgeETH(address from, address to, uint256 amount, bytes calldata extraData) external payable;

    /// @notice Mints or releases tokens. Only the other bridge may call, through the messenger.
    function finalizeBridgeERC20(
        address localToken,
        address remoteToken,
        address from,
        address to,
        uint256 amount,
        bytes calldata extraData
    ) external;

    /// @notice How much `localToken` is locked here to back `remoteToken`.
    function deposits(address localToken, address remoteToken) external view returns (uint256);

    /// @notice The messenger on this side.
    function messenger() external view returns (address);

    /// @notice The bridge on the other side.
    function otherBridge() external view returns (address);
}
