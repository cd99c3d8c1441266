// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Deployments} from "../contracts/interop/Deployments.sol";
import {InitialSupplyCrosstieERC20} from "../contracts/token/InitialSupplyCrosstieERC20.sol";
import {InitialSupplySuperchainERC20} from "../contracts/token/InitialSupplySuperchainERC20.sol";
import {L2NativeSuperchainERC20} from "../contracts/token/L2NativeSuperchainERC20.sol";
import {FactoryScript} from "./FactoryScript.s.sol";

/// @title DeployToken
/// @notice Deploys a token to the address that `crosstie deploy` gives it. docs/install.md lists the variables.
contract DeployToken is FactoryScript {
    /// @notice Deploys on the chain of `--rpc-url`.
    /// @return token The token's address, which is the same on every chain.
    /// @return deployed False if it was already present.
    function run() external returns (address token, bool deployed) {
        address owner = VM.envAddress("TOKEN_OWNER");
        string memory name = VM.envString("TOKEN_NAME");
        string memory symbol = VM.envString("TOKEN_SYMBOL");
        uint256 decimals = _number("TOKEN_DECIMALS", 18);
        _checkDecimals(decimals);

        uint256 supply = _number("INITIAL_SUPPLY", 0);
        uint256 chainId = supply == 0 ? 0 : _number("INITIAL_SUPPLY_CHAIN_ID", 0);
        require(supply == 0 || chainId != 0, "set INITIAL_SUPPLY_CHAIN_ID to the chain that mints INITIAL_SUPPLY");

        if (_usesCrosstieBridge()) {
            return _deploy(
                bytes.concat(
                    type(InitialSupplyCrosstieERC20).creationCode,
                    abi.encode(owner, name, symbol, decimals, supply, chainId, Deployments.TOKEN_BRIDGE)
                )
            );
        }
        if (supply == 0) {
            return _deploy(
                bytes.concat(type(L2NativeSuperchainERC20).creationCode, abi.encode(owner, name, symbol, decimals))
            );
        }
        bytes memory arguments = abi.encode(owner, name, symbol, decimals, supply, chainId);
        return _deploy(bytes.concat(type(InitialSupplySuperchainERC20).creationCode, arguments));
    }
}
