// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {IRefundingTokenBridge} from "./IRefundingTokenBridge.sol";

/// @title ICrosstieTokenBridge
/// @notice An `IRefundingTokenBridge` that anyone can deploy, on classic and Lagoon chains alike. It has no owner, and
/// sends only to chains whose twin it has heard from.
/// @dev An introduction shows that the other chain is in the dependency set and has the bridge. A message to a chain
/// outside the set would never expire, and one to an address without code would count as delivered.
/// Liveness: a chain that this one accepts also accepts this one, and stays in the dependency set.
interface ICrosstieTokenBridge is IRefundingTokenBridge {
    /// @notice The twin on `source` was heard from, so tokens may be sent there.
    event Introduced(uint256 indexed source);

    /// @notice The twin on `destination` has not been heard from. Call `introduce` there, and relay its message.
    error NotIntroduced(uint256 destination);

    /// @notice Greets the twin on `destination`, which may send tokens to this chain once the message is relayed. Open
    /// to anyone, any number of times. Each direction needs its own introduction.
    /// @return msgHash The messenger's hash of the message that carries the introduction.
    function introduce(uint256 destination) external returns (bytes32 msgHash);

    /// @notice Completes an introduction. Only the messenger may call it (`Unauthorized`), with a message from a twin.
    function relayIntroduction() external;

    /// @notice Whether the twin on a chain has been heard from. Until then `sendERC20` refuses that destination.
    function introduced(uint256 chainId) external view returns (bool);
}
