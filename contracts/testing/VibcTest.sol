// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Predeploys} from "../interop/Predeploys.sol";
import {IDispatcher} from "../vibc/interfaces/IDispatcher.sol";
import {IUniversalChannelHandler} from "../vibc/interfaces/IUniversalChannelHandler.sol";
import {IVibcRegistry} from "../vibc/interfaces/IVibcRegistry.sol";
import {Adapters} from "./internal/Adapters.sol";
import {VibcCode} from "./internal/code/VibcCode.sol";

/// @title VibcTest
/// @notice `CrossChainTest` with vIBC. One `relayAll` finishes a handshake, or a packet with its acknowledgement. See
/// docs/adapters.md.
abstract contract VibcTest is Adapters {
    /// @notice vIBC's contracts, on every chain of their lane.
    IDispatcher internal constant DISPATCHER =
        IDispatcher(address(bytes20(keccak256("crosstie.testing.vibc.dispatcher"))));
    IUniversalChannelHandler internal constant UNIVERSAL_HANDLER =
        IUniversalChannelHandler(address(bytes20(keccak256("crosstie.testing.vibc.handler"))));
    IVibcRegistry internal constant VIBC_REGISTRY =
        IVibcRegistry(address(bytes20(keccak256("crosstie.testing.vibc.registry"))));

    address private constant KIT_FEE_VAULT = address(bytes20(keccak256("crosstie.testing.vibc.vault")));
    uint256 private constant KIT_CALLBACK_GAS = 3_000_000;

    /// @notice Puts vIBC on every L2 so far, over the native lane, and opens the universal channels. Call it again after
    /// adding a chain.
    function addVibc() internal {
        addVibc(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER);
    }

    /// @notice The same over another messenger, such as the proven lane's.
    function addVibc(address messenger) internal {
        _kitOnLane(messenger, _kitInstallVibc);
    }

    function _kitInstallVibc(address messenger, uint256[] memory others) private {
        _kitPlace(KIT_FEE_VAULT, "FeeVault", VibcCode.ofFeeVault(), abi.encode(ADAPTER_OWNER));
        bytes memory settings = abi.encode(messenger, ADAPTER_OWNER, KIT_FEE_VAULT, KIT_CALLBACK_GAS);
        _kitPlace(address(DISPATCHER), "VibcDispatcher", VibcCode.ofVibcDispatcher(), settings);
        _kitPlace(
            address(UNIVERSAL_HANDLER),
            "UniversalChannelHandler",
            VibcCode.ofUniversalChannelHandler(),
            abi.encode(DISPATCHER)
        );
        _kitPlace(
            address(VIBC_REGISTRY), "VibcRegistry", VibcCode.ofVibcRegistry(), abi.encode(DISPATCHER, UNIVERSAL_HANDLER)
        );
        for (uint256 i; i < others.length; ++i) {
            if (_kitAddPeer(address(DISPATCHER), others[i])) UNIVERSAL_HANDLER.openChannelTo(others[i]);
        }
    }
}
