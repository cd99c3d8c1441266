// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {DisputeGameFactory} from "../../bridge/rollup/DisputeGameFactory.sol";
import {GasPriceOracle} from "../../bridge/rollup/GasPriceOracle.sol";
import {L1CrossDomainMessenger} from "../../bridge/rollup/L1CrossDomainMessenger.sol";
import {L2CrossDomainMessenger} from "../../bridge/rollup/L2CrossDomainMessenger.sol";
import {L2ToL1MessagePasser} from "../../bridge/rollup/L2ToL1MessagePasser.sol";
import {OptimismPortal} from "../../bridge/rollup/OptimismPortal.sol";
import {L1StandardBridge} from "../../bridge/standard/L1StandardBridge.sol";
import {L2StandardBridge} from "../../bridge/standard/L2StandardBridge.sol";
import {OptimismMintableERC20Factory} from "../../bridge/standard/OptimismMintableERC20Factory.sol";
import {OptimismSuperchainERC20Factory} from "../../bridge/standard/OptimismSuperchainERC20Factory.sol";
import {Predeploys} from "../../interop/Predeploys.sol";
import {Rollup} from "../BridgeTypes.sol";
import {VM} from "./Forge.sol";
import {ILagoonGenesis, LAGOON_GENESIS} from "./ILagoonGenesis.sol";
import {construct, etch} from "./Etch.sol";
import {ROLLUPS, RollupInterceptingProxy} from "./RollupQueues.sol";
import {implementationOf} from "./InterceptingProxy.sol";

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
        bytes memory code = construct(type(L1StandardBridge).creationCode, abi.encode(r.messenger));
        etch(r.standardBridge, "L1StandardBridge", code);
    }

    function placeOnL2(Rollup memory r, bool isLagoon) internal {
        address passer = Predeploys.L2_TO_L1_MESSAGE_PASSER;
        etch(passer, "L2ToL1MessagePasser", type(RollupInterceptingProxy).runtimeCode);
        etch(implementationOf(passer), "L2ToL1MessagePasser", type(L2ToL1MessagePasser).runtimeCode);
        etch(Predeploys.GAS_PRICE_ORACLE, "GasPriceOracle", type(GasPriceOracle).runtimeCode);
        bytes memory code = construct(type(L2CrossDomainMessenger).creationCode, abi.encode(r.messenger));
        etch(Predeploys.L2_CROSS_DOMAIN_MESSENGER, "L2CrossDomainMessenger", code);
        code = construct(type(L2StandardBridge).creationCode, abi.encode(r.standardBridge));
        etch(Predeploys.L2_STANDARD_BRIDGE, "L2StandardBridge", code);
        code = type(OptimismMintableERC20Factory).runtimeCode;
        etch(Predeploys.OPTIMISM_MINTABLE_ERC20_FACTORY, "OptimismMintableERC20Factory", code);
        if (isLagoon) return;
        code = type(OptimismSuperchainERC20Factory).runtimeCode;
        etch(Predeploys.OPTIMISM_SUPERCHAIN_ERC20_FACTORY, "OptimismSuperchainERC20Factory", code);
    }

    function _placeClassicOnL1(Rollup memory r, uint256 delay) private {
        bytes memory code = construct(type(DisputeGameFactory).creationCode, abi.encode(r.operator));
        etch(r.disputeGameFactory, "DisputeGameFactory", code);
        code = construct(type(OptimismPortal).creationCode, abi.encode(r.disputeGameFactory, r.operator, delay));
        etch(implementationOf(r.portal), "OptimismPortal", code);
        code = construct(type(L1CrossDomainMessenger).creationCode, abi.encode(r.portal));
        etch(r.messenger, "L1CrossDomainMessenger", code);
    }

    function _address(uint256 l2ChainId, string memory role) private pure returns (address payable) {
        return payable(address(uint160(uint256(keccak256(abi.encode(ROLLUPS, l2ChainId, role))))));
    }
}
