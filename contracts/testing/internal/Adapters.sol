// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {IPeers} from "../../adapters/interfaces/IPeers.sol";
import {Predeploys} from "../../interop/Predeploys.sol";
import {CrossChainTest} from "../CrossChainTest.sol";
import {create} from "./Etch.sol";
import {HUB, VM, actAs, refuse} from "./Forge.sol";
import {IHub} from "./IHub.sol";

/// @title Adapters
/// @notice What the adapters' mixins share.
abstract contract Adapters is CrossChainTest {
    /// @notice The owner of every adapter.
    address internal constant ADAPTER_OWNER = address(bytes20(keccak256("crosstie.testing.adapters.owner")));

    /// @dev Calls `install` on each chain of a messenger's lane, with the lane's other chains.
    function _kitOnLane(address messenger, function(address, uint256[] memory) internal install) internal {
        if (HUB.code.length == 0) refuse("there is no chain yet; call addChain first");
        (uint256 home, uint256[] memory ids) = (IHub(HUB).selected(), IHub(HUB).chainIds());
        for (uint256 i; i < ids.length; ++i) {
            if (messenger == Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER && !IHub(HUB).hasL2(ids[i])) ids[i] = 0;
        }
        for (uint256 i; i < ids.length; ++i) {
            uint256 own = ids[i];
            if (own == 0) continue;
            selectChain(own);
            ids[i] = 0;
            install(messenger, ids);
            ids[i] = own;
        }
        selectChain(home);
    }

    /// @dev Deploys a contract on the selected chain, unless that has it.
    function _kitPlace(address account, string memory name, bytes memory creationCode, bytes memory arguments)
        internal
    {
        if (account.code.length != 0) return;
        keepPerChain(account);
        create(account, name, creationCode, arguments);
    }

    /// @dev Lists a chain in an adapter, and says whether that was new. Zero stands for no chain.
    function _kitAddPeer(address adapter, uint256 chainId) internal returns (bool isNew) {
        if (chainId == 0 || IPeers(adapter).isPeer(chainId)) return false;
        actAs(ADAPTER_OWNER);
        IPeers(adapter).addPeer(chainId);
        VM.stopPrank();
        return true;
    }
}
