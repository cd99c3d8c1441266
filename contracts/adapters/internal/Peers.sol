// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "solady/auth/Ownable.sol";

import {TwinBridge} from "../../interop/TwinBridge.sol";
import {IPeers} from "../interfaces/IPeers.sol";

/// @title Peers
/// @notice An adapter that sends only to listed chains. See `IPeers`.
abstract contract Peers is IPeers, TwinBridge, Ownable {
    /// @inheritdoc IPeers
    mapping(uint256 chainId => bool) public isPeer;

    uint256[] private _peers;

    constructor(address messenger_, address owner_) TwinBridge(messenger_) {
        _initializeOwner(owner_);
    }

    /// @inheritdoc IPeers
    function addPeer(uint256 chainId) external onlyOwner {
        if (chainId == 0 || chainId > type(uint64).max || chainId == block.chainid || isPeer[chainId]) {
            revert InvalidPeer(chainId);
        }
        isPeer[chainId] = true;
        _peers.push(chainId);
        emit PeerAdded(chainId);
    }

    /// @inheritdoc IPeers
    function peers() external view returns (uint256[] memory) {
        return _peers;
    }

    function _checkPeer(uint256 chainId) internal view {
        if (!isPeer[chainId]) revert UnknownChain(chainId);
    }
}
