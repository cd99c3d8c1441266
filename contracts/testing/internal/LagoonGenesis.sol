// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {AnchorStateRegistry} from "../../bridge/rollup/lagoon/AnchorStateRegistry.sol";
import {ETHLockbox} from "../../bridge/rollup/lagoon/ETHLockbox.sol";
import {LagoonL1CrossDomainMessenger} from "../../bridge/rollup/lagoon/LagoonL1CrossDomainMessenger.sol";
import {LagoonOptimismPortal} from "../../bridge/rollup/lagoon/LagoonOptimismPortal.sol";
import {SuperDisputeGameFactory} from "../../bridge/rollup/lagoon/SuperDisputeGameFactory.sol";
import {SystemConfig} from "../../bridge/rollup/lagoon/SystemConfig.sol";
import {EmptyProxy} from "../../devnet/EmptyProxy.sol";
import {Predeploys} from "../../interop/Predeploys.sol";
import {LagoonCrossL2Inbox} from "../../interop/lagoon/LagoonCrossL2Inbox.sol";
import {LagoonETHBridge} from "../../interop/lagoon/LagoonETHBridge.sol";
import {LagoonETHLiquidity} from "../../interop/lagoon/LagoonETHLiquidity.sol";
import {LagoonMessenger} from "../../interop/lagoon/LagoonMessenger.sol";
import {UndeliveredMessageExporter} from "../../interop/lagoon/UndeliveredMessageExporter.sol";
import {Rollup} from "../BridgeTypes.sol";
import {VM, mustCall} from "./Forge.sol";
import {EXPIRY_PERIOD_SLOT, ILagoonGenesis} from "./ILagoonGenesis.sol";
import {construct, etch} from "./Etch.sol";
import {implementationOf} from "./InterceptingProxy.sol";

/// @title LagoonGenesis
/// @notice Puts Lagoon's contracts in place, without using a nonce or showing them to the fuzzer.
contract LagoonGenesis is ILagoonGenesis {
    uint256 private constant EXPIRY_PERIOD = 8 days;
    address private constant LOCKBOX = address(uint160(uint256(keccak256("crosstie.testing.lockbox"))));

    /// @inheritdoc ILagoonGenesis
    function placePredeploys() external {
        address inbox = Predeploys.CROSS_L2_INBOX;
        address messenger = Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER;
        VM.etch(implementationOf(inbox), type(LagoonCrossL2Inbox).runtimeCode);
        VM.etch(implementationOf(messenger), construct(type(LagoonMessenger).creationCode, abi.encode(inbox)));
        VM.store(messenger, EXPIRY_PERIOD_SLOT, bytes32(EXPIRY_PERIOD));

        bytes memory code = construct(type(LagoonETHBridge).creationCode, abi.encode(messenger));
        etch(Predeploys.SUPERCHAIN_ETH_BRIDGE, "SuperchainETHBridge", code);
        etch(Predeploys.ETH_LIQUIDITY, "ETHLiquidity", type(LagoonETHLiquidity).runtimeCode);
        VM.deal(Predeploys.ETH_LIQUIDITY, type(uint128).max);
        code = type(UndeliveredMessageExporter).runtimeCode;
        etch(Predeploys.UNDELIVERED_MESSAGE_EXPORTER, "UndeliveredMessageExporter", code);
        etch(Predeploys.OPTIMISM_SUPERCHAIN_ERC20_FACTORY, "EmptyProxy", type(EmptyProxy).runtimeCode);
        etch(Predeploys.SUPERCHAIN_TOKEN_BRIDGE, "EmptyProxy", type(EmptyProxy).runtimeCode);
    }

    /// @inheritdoc ILagoonGenesis
    function placeOnL1(Rollup calldata r, uint256 l2ChainId, uint256 delay) external {
        address config = address(uint160(uint256(keccak256(abi.encode(r.portal, "config")))));
        address registry = address(uint160(uint256(keccak256(abi.encode(r.portal, "registry")))));
        _authorize(r.portal);
        etch(config, "SystemConfig", construct(type(SystemConfig).creationCode, abi.encode(r.messenger)));

        bytes memory code = construct(type(SuperDisputeGameFactory).creationCode, abi.encode(r.operator));
        etch(r.disputeGameFactory, "DisputeGameFactory", code);
        // Games become final in half of the proof's delay, as on OP Mainnet.
        bytes memory arguments = abi.encode(r.disputeGameFactory, r.portal, r.operator, delay / 2);
        etch(registry, "AnchorStateRegistry", construct(type(AnchorStateRegistry).creationCode, arguments));
        arguments = abi.encode(registry, r.operator, delay, config, LOCKBOX, l2ChainId);
        code = construct(type(LagoonOptimismPortal).creationCode, arguments);
        etch(implementationOf(r.portal), "OptimismPortal", code);
        code = construct(type(LagoonL1CrossDomainMessenger).creationCode, abi.encode(r.portal));
        etch(r.messenger, "L1CrossDomainMessenger", code);
    }

    /// @dev Runs the lockbox's constructor at its own address, where the portals of earlier runs stay listed.
    function _authorize(address portal) private {
        address[] memory portals = new address[](1);
        portals[0] = portal;
        VM.etch(LOCKBOX, bytes.concat(type(ETHLockbox).creationCode, abi.encode(portals)));
        etch(LOCKBOX, "ETHLockbox", mustCall(LOCKBOX, ""));
    }
}
