// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {IPromise} from "../adapters/interfaces/IPromise.sol";
import {Predeploys} from "../interop/Predeploys.sol";
import {IL2ToL2CrossDomainMessenger} from "../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {Adapters} from "./internal/Adapters.sol";
import {PromiseCode} from "./internal/code/PromiseCode.sol";

/// @title PromiseTest
/// @notice `CrossChainTest` with Promise, whose callbacks `relayAll` dispatches. See docs/adapters.md.
abstract contract PromiseTest is Adapters {
    /// @notice Promise, where supersim and the devnet have it.
    IPromise internal constant PROMISE = IPromise(0xFcdC08d2DFf80DCDf1e954c4759B3316BdE86464);

    /// @notice Puts Promise on every L2 so far, over the native lane. Call it again after adding a chain.
    function addPromise() internal {
        addPromise(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER);
    }

    /// @notice The same over another messenger, such as the proven lane's.
    function addPromise(address messenger) internal {
        _kitOnLane(messenger, _kitInstallPromise);
    }

    function _kitInstallPromise(address messenger, uint256[] memory) private {
        address inbox = messenger == Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER
            ? Predeploys.CROSS_L2_INBOX
            : IL2ToL2CrossDomainMessenger(messenger).inbox();
        _kitPlace(address(PROMISE), "Promise", PromiseCode.ofPromise(), abi.encode(messenger, inbox));
    }
}
