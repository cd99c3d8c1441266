// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Predeploys} from "../../interop/Predeploys.sol";
import {Rollup} from "../BridgeTypes.sol";
import {VM} from "./Forge.sol";
import {ILagoonGenesis, LAGOON_GENESIS} from "./ILagoonGenesis.sol";
import {construct, etch, implementationOf} from "./Etch.sol";
import {ROLLUPS, RollupInterceptingProxy} from "./RollupQueues.sol";
import {RollupCode} from "./code/RollupCode.sol";

/// @title RollupGenesis
/// @notice Puts a rollup's contracts on the selected chain, without using a nonce or showing them to the fuzzer.
library RollupGenesis {
    /// @dev Takes the interop predeploys, with which every chain starts, off L1.
    function clearL1(bool isLagoon) internal {
        VM.etch(Predeploys.L1_BLOCK, "");
        VM.etch(Predeploys.CROSS_L2_INBOX, "");
        VM.etch(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER, "");
        VM.etch(Predeploys.SUPERCHAIN_ETH_BRIDGE, "");
        VM.etch(Predeploys.SUPERCHAIN_TOKEN_BRIDGE, "");
        VM.etch(Predeploys.ETH_LIQUIDITY, "");
        VM.deal(Predeploys.ETH_LIQUIDITY, 0);
        if (!isLagoon) return;
        VM.etch(Predeploys.OPTIMISM_SUPERCHAIN_ERC20_FACTORY, "");
        VM.etch(Predeploys.UNDELIVERED_MESSAGE_EXPORTER, "");
    }

    function placeOnL1(uint256 l2ChainId, uint256 delay, bool isLagoon) internal returns (Rollup memory r) {
        r.operator = _address(l2ChainId, "operator");
        r.disputeGameFactory = _address(l2ChainId, "factory");
        r.portal = _address(l2ChainId, "portal");
        r.messenger = _address(l2ChainId, "messenger");
        r.standardBridge = _address(l2ChainId, "bridge");

        etch(r.portal, "OptimismPortal", type(RollupInterceptingProxy).runtimeCode);
        if (isLagoon) ILagoonGenesis(LAGOON_GENESIS).placeOnL1(r, l2ChainId, delay);
        else _placeClassicOnL1(r, delay);
        bytes memory code = construct(RollupCode.ofL1StandardBridge(), abi.encode(r.messenger));
        etch(r.standardBridge, "L1StandardBridge", code);
    }

    function placeOnL2(Rollup memory r, bool isLagoon) internal {
        address passer = Predeploys.L2_TO_L1_MESSAGE_PASSER;
        etch(passer, "L2ToL1MessagePasser", type(RollupInterceptingProxy).runtimeCode);
        etch(implementationOf(passer), "L2ToL1MessagePasser", construct(RollupCode.ofL2ToL1MessagePasser(), ""));
        etch(Predeploys.GAS_PRICE_ORACLE, "GasPriceOracle", construct(RollupCode.ofGasPriceOracle(), ""));
        bytes memory code = construct(RollupCode.ofL2CrossDomainMessenger(), abi.encode(r.messenger));
        etch(Predeploys.L2_CROSS_DOMAIN_MESSENGER, "L2CrossDomainMessenger", code);
        code = construct(RollupCode.ofL2StandardBridge(), abi.encode(r.standardBridge));
        etch(Predeploys.L2_STANDARD_BRIDGE, "L2StandardBridge", code);
        code = construct(RollupCode.ofOptimismMintableERC20Factory(), "");
        etch(Predeploys.OPTIMISM_MINTABLE_ERC20_FACTORY, "OptimismMintableERC20Factory", code);
        if (isLagoon) return;
        code = construct(RollupCode.ofOptimismSuperchainERC20Factory(), "");
        etch(Predeploys.OPTIMISM_SUPERCHAIN_ERC20_FACTORY, "OptimismSuperchainERC20Factory", code);
    }

    function _placeClassicOnL1(Rollup memory r, uint256 delay) private {
        bytes memory code = construct(RollupCode.ofDisputeGameFactory(), abi.encode(r.operator));
        etch(r.disputeGameFactory, "DisputeGameFactory", code);
        code = construct(RollupCode.ofOptimismPortal(), abi.encode(r.disputeGameFactory, r.operator, delay));
        etch(implementationOf(r.portal), "OptimismPortal", code);
        code = construct(RollupCode.ofL1CrossDomainMessenger(), abi.encode(r.portal));
        etch(r.messenger, "L1CrossDomainMessenger", code);
    }

    function _address(uint256 l2ChainId, string memory role) private pure returns (address payable) {
        return payable(address(uint160(uint256(keccak256(abi.encode(ROLLUPS, l2ChainId, role))))));
    }
}
