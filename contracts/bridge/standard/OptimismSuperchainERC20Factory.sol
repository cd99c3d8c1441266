// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {CREATE3} from "solady/utils/CREATE3.sol";

import {ZeroAddress} from "../../interop/interfaces/Errors.sol";
import {OptimismSuperchainERC20} from "./OptimismSuperchainERC20.sol";
import {ITokenFactory} from "./interfaces/ITokenFactory.sol";

/// @title OptimismSuperchainERC20Factory
/// @notice Creates the tokens in which L1 tokens cross between L2s.
contract OptimismSuperchainERC20Factory is ITokenFactory {
    /// @notice The revision of this contract's interface.
    string public constant version = "1.0.0";

    /// @inheritdoc ITokenFactory
    mapping(address token => address remoteToken) public deployments;

    /// @notice `deployer` created `superchainToken` to stand for `remoteToken`.
    event OptimismSuperchainERC20Created(
        address indexed superchainToken, address indexed remoteToken, address deployer
    );

    /// @notice Creates a token. The same arguments give the same address on every L2, whoever calls.
    /// @dev By CREATE3, so that chains whose factories were compiled differently still agree.
    function deploy(address remoteToken, string memory name, string memory symbol, uint8 decimals)
        external
        returns (address token)
    {
        if (remoteToken == address(0)) revert ZeroAddress();
        bytes memory arguments = abi.encode(remoteToken, name, symbol, decimals);
        // forge-lint: disable-next-line(asm-keccak256)
        bytes32 salt = keccak256(arguments);
        token = CREATE3.predictDeterministicAddress(salt);
        // A collision would use up all the gas and give no reason.
        if (deployments[token] != address(0)) revert AlreadyDeployed(token);

        deployments[token] = remoteToken;
        emit OptimismSuperchainERC20Created(token, remoteToken, msg.sender);
        // The address is known already, and a failure reverts.
        // slither-disable-next-line unused-return
        CREATE3.deployDeterministic(bytes.concat(type(OptimismSuperchainERC20).creationCode, arguments), salt);
    }
}
