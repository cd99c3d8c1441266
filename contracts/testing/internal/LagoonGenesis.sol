// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Predeploys} from "../../interop/Predeploys.sol";
import {Rollup} from "../BridgeTypes.sol";
import {VM, mustCall} from "./Forge.sol";
import {EXPIRY_PERIOD_SLOT, ILagoonGenesis} from "./ILagoonGenesis.sol";
import {construct, etch, implementationOf} from "./Etch.sol";
import {LagoonCode} from "./code/LagoonCode.sol";

/// @title LagoonGenesis
/// @notice Puts Lagoon's contracts in place, without using a nonce or showing them to the fuzzer.
contract LagoonGenesis is ILagoonGenesis {
    uint256 private constant EXPIRY_PERIOD = 8 days;
    address private constant LOCKBOX = address(uint160(uint256(keccak256("crosstie.testing.lockbox"))));

    /// @inheritdoc ILagoonGenesis
    function placePredeploys() external {
        address inbox = Predeploys.CROSS_L2_INBOX;
        address messenger = Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER;
        VM.etch(implementationOf(inbox), construct(LagoonCode.ofLagoonCrossL2Inbox(), ""));
        VM.etch(implementationOf(messenger), construct(LagoonCode.ofLagoonMessenger(), abi.encode(inbox)));
        VM.store(messenger, EXPIRY_PERIOD_SLOT, bytes32(EXPIRY_PERIOD));

        bytes memory code = construct(LagoonCode.ofLagoonETHBridge(), abi.encode(messenger));
        etch(Predeploys.SUPERCHAIN_ETH_BRIDGE, "SuperchainETHBridge", code);
        etch(Predeploys.ETH_LIQUIDITY, "ETHLiquidity", construct(LagoonCode.ofLagoonETHLiquidity(), ""));
        VM.deal(Predeploys.ETH_LIQUIDITY, type(uint128).max);
        code = construct(LagoonCode.ofUndeliveredMessageExporter(), "");
        etch(Predeploys.UNDELIVERED_MESSAGE_EXPORTER, "UndeliveredMessageExporter", code);
        etch(Predeploys.OPTIMISM_SUPERCHAIN_ERC20_FACTORY, "EmptyProxy", construct(LagoonCode.ofEmptyProxy(), ""));
        etch(Predeploys.SUPERCHAIN_TOKEN_BRIDGE, "EmptyProxy", construct(LagoonCode.ofEmptyProxy(), ""));
    }

    /// @inheritdoc ILagoonGenesis
    function placeOnL1(Rollup calldata r, uint256 l2ChainId, uint256 delay) external {
        address config = address(uint160(uint256(keccak256(abi.encode(r.portal, "config")))));
        address registry = address(uint160(uint256(keccak256(abi.encode(r.portal, "registry")))));
        _authorize(r.portal);
        etch(config, "SystemConfig", construct(LagoonCode.ofSystemConfig(), abi.encode(r.messenger)));

        bytes memory code = construct(LagoonCode.ofSuperDisputeGameFactory(), abi.encode(r.operator));
        etch(r.disputeGameFactory, "DisputeGameFactory", code);
        // Games become final in half of the proof's delay, as on OP Mainnet.
        bytes memory arguments = abi.encode(r.disputeGameFactory, r.portal, r.operator, delay / 2);
        etch(registry, "AnchorStateRegistry", construct(LagoonCode.ofAnchorStateRegistry(), arguments));
        arguments = abi.encode(registry, r.operator, delay, config, LOCKBOX, l2ChainId);
        code = construct(LagoonCode.ofLagoonOptimismPortal(), arguments);
        etch(implementationOf(r.portal), "OptimismPortal", code);
        code = construct(LagoonCode.ofLagoonL1CrossDomainMessenger(), abi.encode(r.portal));
        etch(r.messenger, "L1CrossDomainMessenger", code);
    }

    /// @dev Runs the lockbox's constructor at its own address, where the portals of earlier runs stay listed.
    function _authorize(address portal) private {
        address[] memory portals = new address[](1);
        portals[0] = portal;
        VM.etch(LOCKBOX, bytes.concat(LagoonCode.ofETHLockbox(), abi.encode(portals)));
        etch(LOCKBOX, "ETHLockbox", mustCall(LOCKBOX, ""));
    }
}
