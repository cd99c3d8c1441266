// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "forge-std/interfaces/IERC20.sol";

import {Deployments} from "../contracts/interop/Deployments.sol";
import {LockboxCrosstieERC20} from "../contracts/token/LockboxCrosstieERC20.sol";
import {LockboxSuperchainERC20} from "../contracts/token/LockboxSuperchainERC20.sol";
import {FactoryScript} from "./FactoryScript.s.sol";

/// @title DeployLockbox
/// @notice Deploys a lockbox to the address that `crosstie deploy` gives it. docs/install.md lists the variables.
contract DeployLockbox is FactoryScript {
    struct Metadata {
        string name;
        string symbol;
        uint256 decimals;
    }

    /// @notice Deploys on the chain of `--rpc-url`.
    /// @return lockbox The lockbox's address, which is the same on every chain.
    /// @return deployed False if it was already present.
    function run() external returns (address lockbox, bool deployed) {
        address original = VM.envAddress("ORIGINAL_TOKEN");
        uint256 home = VM.envUint("HOME_CHAIN_ID");
        Metadata memory metadata = _metadata(original, home);
        _checkDecimals(metadata.decimals);

        string memory name = string.concat(metadata.name, " Lockbox");
        string memory symbol = string.concat(metadata.symbol, "-L");
        if (_usesCrosstieBridge()) {
            return _deploy(
                bytes.concat(
                    type(LockboxCrosstieERC20).creationCode,
                    abi.encode(name, symbol, metadata.decimals, original, home, Deployments.TOKEN_BRIDGE)
                )
            );
        }
        bytes memory arguments = abi.encode(name, symbol, metadata.decimals, original, home);
        return _deploy(bytes.concat(type(LockboxSuperchainERC20).creationCode, arguments));
    }

    /// @dev Never reads a chain other than `home`, where the same address could hold a different token.
    function _metadata(address original, uint256 home) private returns (Metadata memory metadata) {
        if (VM.envExists("ORIGINAL_NAME") || VM.envExists("ORIGINAL_SYMBOL") || VM.envExists("ORIGINAL_DECIMALS")) {
            if (block.chainid == home) _checkPresent(original);
            return Metadata({
                name: VM.envString("ORIGINAL_NAME"),
                symbol: VM.envString("ORIGINAL_SYMBOL"),
                decimals: VM.envUint("ORIGINAL_DECIMALS")
            });
        }
        if (block.chainid == home) return _read(original);

        require(
            VM.envExists("HOME_RPC_URL"),
            "this is not the home chain; set HOME_RPC_URL, or ORIGINAL_NAME, ORIGINAL_SYMBOL and ORIGINAL_DECIMALS"
        );
        uint256 here = VM.activeFork();
        VM.createSelectFork(VM.envString("HOME_RPC_URL"));
        require(block.chainid == home, "HOME_RPC_URL does not serve the chain HOME_CHAIN_ID");
        metadata = _read(original);
        VM.selectFork(here);
    }

    function _read(address original) private view returns (Metadata memory) {
        _checkPresent(original);
        IERC20 token = IERC20(original);
        return Metadata({name: token.name(), symbol: token.symbol(), decimals: token.decimals()});
    }

    function _checkPresent(address original) private view {
        require(original.code.length != 0, "ORIGINAL_TOKEN has no code on the home chain");
    }
}
