// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IPeers} from "../../adapters/interfaces/IPeers.sol";
import {IUniversalChannelHandler} from "../interfaces/IUniversalChannelHandler.sol";
import {IVibcRegistry} from "../interfaces/IVibcRegistry.sol";
import {Ports} from "../internal/Ports.sol";

/// @title VibcRegistry
/// @notice Each chain's port prefix, hops and universal channel. See `IVibcRegistry`. It stores nothing.
contract VibcRegistry is IVibcRegistry {
    /// @notice The Dispatcher that it describes.
    address public immutable dispatcher;

    /// @notice That Dispatcher's universal channel handler.
    IUniversalChannelHandler public immutable handler;

    // The registry holds no funds, and a wrong one can be deployed again.
    // slither-disable-next-line missing-zero-check
    constructor(address dispatcher_, IUniversalChannelHandler handler_) {
        (dispatcher, handler) = (dispatcher_, handler_);
    }

    /// @inheritdoc IVibcRegistry
    function chains() external view returns (uint256[] memory) {
        return IPeers(dispatcher).peers();
    }

    /// @inheritdoc IVibcRegistry
    function connectionHops(uint256 chainId) external view returns (string[] memory) {
        return Ports.hops(chainId);
    }

    /// @inheritdoc IVibcRegistry
    function universalChannelId(uint256 chainId) external view returns (bytes32) {
        return handler.channelTo(chainId);
    }

    /// @inheritdoc IVibcRegistry
    function portPrefix(uint256 chainId) external pure returns (string memory) {
        return Ports.prefix(chainId);
    }

    /// @inheritdoc IVibcRegistry
    function portId(uint256 chainId, address app) external pure returns (string memory) {
        return Ports.id(chainId, app);
    }
}
