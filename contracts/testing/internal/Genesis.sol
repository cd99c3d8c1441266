// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Predeploys} from "../../interop/Predeploys.sol";
import {IL1Block} from "../../interop/interfaces/IL1Block.sol";
import {IL2ToL2CrossDomainMessenger} from "../../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {VM} from "./Forge.sol";
import {ILagoonGenesis, LAGOON_GENESIS} from "./ILagoonGenesis.sol";
import {construct, etch, implementationOf} from "./Etch.sol";
import {InterceptingProxy} from "./InterceptingProxy.sol";
import {InteropCode} from "./code/InteropCode.sol";

/// @title Genesis
/// @notice Puts the predeploys in place, without using a nonce or showing the fuzzer a new contract.
library Genesis {
    address private constant INBOX = Predeploys.CROSS_L2_INBOX;
    address private constant MESSENGER = Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER;

    /// @dev Installs interop on the present state. A fork keeps the parts of it that it has.
    function place(bool isFork) internal {
        if (!isFork || !_answers(Predeploys.L1_BLOCK, abi.encodeCall(IL1Block.isInDependencySet, (0)))) {
            etch(Predeploys.L1_BLOCK, "L1Block", construct(InteropCode.ofL1Block(), ""));
        }
        if (isFork && _answers(MESSENGER, abi.encodeCall(IL2ToL2CrossDomainMessenger.messageNonce, ()))) {
            VM.etch(implementationOf(INBOX), INBOX.code);
            VM.etch(implementationOf(MESSENGER), MESSENGER.code);
        } else {
            _placeInterop();
        }
        bytes memory proxy = type(InterceptingProxy).runtimeCode;
        etch(INBOX, "CrossL2Inbox", proxy);
        etch(MESSENGER, "L2ToL2CrossDomainMessenger", proxy);
    }

    function _placeInterop() private {
        VM.etch(implementationOf(INBOX), construct(InteropCode.ofCrossL2Inbox(), ""));
        VM.etch(implementationOf(MESSENGER), construct(InteropCode.ofL2ToL2CrossDomainMessenger(), abi.encode(INBOX)));
        etch(Predeploys.ETH_LIQUIDITY, "ETHLiquidity", construct(InteropCode.ofETHLiquidity(), ""));
        VM.deal(Predeploys.ETH_LIQUIDITY, type(uint248).max);
        bytes memory code = construct(InteropCode.ofSuperchainETHBridge(), abi.encode(MESSENGER));
        etch(Predeploys.SUPERCHAIN_ETH_BRIDGE, "SuperchainETHBridge", code);
        code = construct(InteropCode.ofSuperchainTokenBridge(), abi.encode(MESSENGER));
        etch(Predeploys.SUPERCHAIN_TOKEN_BRIDGE, "SuperchainTokenBridge", code);
        if (LAGOON_GENESIS.code.length != 0) ILagoonGenesis(LAGOON_GENESIS).placePredeploys();
    }

    /// @dev Code alone shows nothing: an OP chain has an empty proxy at every unused predeploy address.
    function _answers(address account, bytes memory query) private view returns (bool) {
        (bool success, bytes memory output) = account.staticcall(query);
        return success && output.length == 32;
    }
}
