// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {CREATE3} from "solady/utils/CREATE3.sol";

/// @title Create3Factory
/// @notice Deploys a contract at an address that depends only on this factory, the caller and a salt. The code and
/// its arguments play no part, so they may differ between chains, and contracts can name each other.
/// @dev The caller is part of the address, so nobody else can take it on any chain. Whoever controls the caller's
/// address on a chain chooses the code there. The factory has no owner and no storage, and keeps no ETH.
contract Create3Factory {
    /// @notice A contract was deployed.
    event Deployed(address indexed deployer, bytes32 indexed salt, address deployed);

    /// @notice Runs `initCode` with the call's value. Its `msg.sender` is a helper that nobody controls.
    /// @dev Reverts if the caller has used `salt` before, or if the constructor reverts or leaves no code.
    /// @param salt Any value that the caller has not used on this chain.
    /// @param initCode The creation code, followed by the constructor's arguments.
    /// @return deployed The new contract.
    function deploy(bytes32 salt, bytes calldata initCode) external payable returns (address deployed) {
        deployed = CREATE3.deployDeterministic(msg.value, initCode, _guarded(msg.sender, salt));
        emit Deployed(msg.sender, salt, deployed);
    }

    /// @notice Where `deployer` deploys with `salt`.
    function addressOf(address deployer, bytes32 salt) external view returns (address) {
        return CREATE3.predictDeterministicAddress(_guarded(deployer, salt));
    }

    function _guarded(address deployer, bytes32 salt) private pure returns (bytes32) {
        return keccak256(abi.encode(deployer, salt));
    }
}
