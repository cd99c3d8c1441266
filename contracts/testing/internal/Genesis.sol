// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {CrossL2Inbox} from "../../interop/CrossL2Inbox.sol";
import {ETHLiquidity} from "../../interop/ETHLiquidity.sol";
import {L1Block} from "../../interop/L1Block.sol";
import {L2ToL2CrossDomainMessenger} from "../../interop/L2ToL2CrossDomainMessenger.sol";
import {Predeploys} from "../../interop/Predeploys.sol";
import {SuperchainETHBridge} from "../../interop/SuperchainETHBridge.sol";
import {SuperchainTokenBridge} from "../../interop/SuperchainTokenBridge.sol";
import {HUB, VM} from "./Forge.sol";
import {Hub} from "./Hub.sol";
import {ILagoonGenesis, LAGOON_GENESIS} from "./ILagoonGenesis.sol";
import {construct, etch} from "./Etch.sol";
import {InterceptingProxy, implementationOf} from "./InterceptingProxy.sol";

/// @title Genesis
/// @notice Puts the predeploys and the hub in place, without using a nonce or showing the fuzzer a new contract.
/// @dev It runs at the hub's address, and replaces itself.
contract Genesis {
    /// @notice Installs everything, and adds the first chain.
    function addChain(address test, uint256 chainId, bool isL2) external {
        address inbox = Predeploys.CROSS_L2_INBOX;
        address messenger = Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER;
        etch(Predeploys.L1_BLOCK, "L1Block", type(L1Block).runtimeCode);
        etch(inbox, "CrossL2Inbox", type(InterceptingProxy).runtimeCode);
        etch(messenger, "L2ToL2CrossDomainMessenger", type(InterceptingProxy).runtimeCode);
        etch(Predeploys.ETH_LIQUIDITY, "ETHLiquidity", type(ETHLiquidity).runtimeCode);
        VM.deal(Predeploys.ETH_LIQUIDITY, type(uint248).max);

        VM.etch(implementationOf(inbox), type(CrossL2Inbox).runtimeCode);
        VM.etch(
            implementationOf(messenger), construct(type(L2ToL2CrossDomainMessenger).creationCode, abi.encode(inbox))
        );
        bytes memory code = construct(type(SuperchainETHBridge).creationCode, abi.encode(messenger));
        etch(Predeploys.SUPERCHAIN_ETH_BRIDGE, "SuperchainETHBridge", code);
        code = construct(type(SuperchainTokenBridge).creationCode, abi.encode(messenger));
        etch(Predeploys.SUPERCHAIN_TOKEN_BRIDGE, "SuperchainTokenBridge", code);
        if (LAGOON_GENESIS.code.length != 0) ILagoonGenesis(LAGOON_GENESIS).placePredeploys();

        VM.etch(HUB, type(Hub).runtimeCode);
        VM.label(HUB, "CrossChainTest.Hub");
        Hub(HUB).addChain(test, chainId, isL2);
    }
}
