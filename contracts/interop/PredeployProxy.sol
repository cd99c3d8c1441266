// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title PredeployProxy
/// @notice The code at each predeploy address: an ERC-1967 proxy with no admin and no functions of its own.
/// @dev Only a genesis or a dev node can set its implementation slot.
// The implementation spends the ETH.
// slither-disable-next-line locked-ether
contract PredeployProxy {
    /// @dev `keccak256("eip1967.proxy.implementation") - 1`. Every call warms it, which is safe for the inbox because
    /// checksums start with 0x03.
    bytes32 private constant IMPLEMENTATION_SLOT = 0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc;

    /// @notice The implementation slot does not name a contract.
    error ImplementationHasNoCode(address implementation);

    /// @notice Forwards plain ETH transfers.
    receive() external payable {
        _forward();
    }

    /// @notice Forwards every call.
    fallback() external payable {
        _forward();
    }

    /// @dev Ends the call with the implementation's outcome. Solidity has no way to read a slot by its number, or to
    /// return raw bytes from `receive`.
    function _forward() private {
        address implementation;
        assembly ("memory-safe") {
            implementation := sload(IMPLEMENTATION_SLOT)
        }
        // Delegating to an empty account succeeds, which for the inbox would validate every log.
        if (implementation.code.length == 0) revert ImplementationHasNoCode(implementation);

        assembly {
            calldatacopy(0, 0, calldatasize())
            let success := delegatecall(gas(), implementation, 0, calldatasize(), 0, 0)
            returndatacopy(0, 0, returndatasize())
            if iszero(success) { revert(0, returndatasize()) }
            return(0, returndatasize())
        }
    }
}
