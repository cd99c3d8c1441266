// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ISemver} from "./ISemver.sol";

/// @title ITwinBridge
/// @notice A bridge that talks, through one messenger, to its twins: the contracts at its own address on other chains.
/// @dev Safety: the messenger reports true senders, and this address holds this bridge on every chain it hears from.
/// Liveness: the destination has the bridge and accepts the source, and someone relays. What is sent to a chain
/// that never relays it stays in flight, unless the bridge has refunds and the message expires.
interface ITwinBridge is ISemver {
    /// @notice The message being relayed was not sent by this bridge's twin.
    error InvalidCrossDomainSender();

    /// @notice The messenger that carries this bridge's transfers.
    function messenger() external view returns (address);
}
