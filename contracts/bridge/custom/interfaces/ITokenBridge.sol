// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ISemver} from "../../../interop/interfaces/ISemver.sol";

/// @title ITokenBridge
/// @notice One side of a bridge that locks registered tokens on L1 and mints their counterparts on one L2.
/// @dev Safety assumes that the messengers deliver only what was sent, and once; that the wards of both sides, of the
/// escrow and of the L2 token are honest; that no two L1 tokens share an L2 token; and that balances of the L1 token
/// change only by transfers, which do not both take a fee and call the sender.
/// Liveness assumes that the escrow's allowance and the right to mint stay in place while transfers are in flight.
/// Without them a transfer waits in the messenger, to be replayed.
interface ITokenBridge is ISemver {
    /// @notice No more transfers start on this side.
    event Closed();

    /// @notice `l1Token` now pairs with `l2Token`, or with nothing if that is zero.
    event TokenSet(address indexed l1Token, address indexed l2Token);

    /// @notice A transfer left this side.
    event ERC20BridgeInitiated(
        address indexed localToken,
        address indexed remoteToken,
        address indexed from,
        address to,
        uint256 amount,
        bytes extraData
    );

    /// @notice A transfer arrived on this side.
    event ERC20BridgeFinalized(
        address indexed localToken,
        address indexed remoteToken,
        address indexed from,
        address to,
        uint256 amount,
        bytes extraData
    );

    /// @notice This side is closed.
    error BridgeClosed();

    /// @notice The two tokens are not a registered pair.
    error InvalidToken(address l1Token, address l2Token);

    /// @notice A contract's address may be somebody else's on the other side, so it must use `bridgeERC20To`.
    error SenderNotEOA(address sender);

    /// @notice Opens a new proxy and makes the caller its ward. Call it in the transaction that creates the proxy.
    function initialize() external;

    /// @notice Stops transfers from starting on this side, for good. Those in flight still arrive. For wards.
    function close() external;

    /// @notice Pairs two tokens; a zero `l2Token` unregisters. Transfers in flight still arrive. For wards.
    function registerToken(address l1Token, address l2Token) external;

    /// @notice `bridgeERC20To` with the caller, which must not be a contract, as the recipient.
    function bridgeERC20(
        address localToken,
        address remoteToken,
        uint256 amount,
        uint32 minGasLimit,
        bytes calldata extraData
    ) external;

    /// @notice Takes `amount` of `localToken` from the caller, who has approved this bridge, and has `to` paid as much
    /// of `remoteToken` on the other side, with at least `minGasLimit` gas. `extraData` only appears in the events.
    function bridgeERC20To(
        address localToken,
        address remoteToken,
        address to,
        uint256 amount,
        uint32 minGasLimit,
        bytes calldata extraData
    ) external;

    /// @notice Pays out a transfer. For the other side, through the messenger.
    function finalizeBridgeERC20(
        address localToken,
        address remoteToken,
        address from,
        address to,
        uint256 amount,
        bytes calldata extraData
    ) external;

    /// @notice The other side's proxy.
    function otherBridge() external view returns (address);

    /// @notice This chain's messenger.
    function messenger() external view returns (address);

    /// @notice 1 while transfers may start on this side, else 0.
    function isOpen() external view returns (uint256);

    /// @notice The L2 token registered for `l1Token`, or zero.
    function l1ToL2Token(address l1Token) external view returns (address);

    /// @notice The code behind this proxy.
    function getImplementation() external view returns (address);
}
