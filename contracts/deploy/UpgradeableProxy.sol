// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title UpgradeableProxy
/// @notice An ERC-1967 proxy that is initialised as it is created. It passes every call on, and has no function or
/// admin of its own: the implementation upgrades it, as in UUPS (ERC-1822).
contract UpgradeableProxy {
    /// @dev A view of one storage slot.
    struct Slot {
        address value;
    }

    bytes32 private constant IMPLEMENTATION_SLOT = bytes32(uint256(keccak256("eip1967.proxy.implementation")) - 1);

    /// @notice The proxy now delegates to `implementation`.
    event Upgraded(address indexed implementation);

    /// @notice The implementation has no code on this chain.
    error NoImplementation(address implementation);
    /// @notice ETH was sent, and there is no initialiser to take it.
    error UnexpectedValue();

    /// @param implementation The first implementation. Without this check, anyone could create the proxy on a chain
    /// that lacks it, and the initialiser would be skipped.
    /// @param initializer The call that initialises the proxy's storage; empty for none.
    constructor(address implementation, bytes memory initializer) payable {
        if (implementation.code.length == 0) revert NoImplementation(implementation);
        _implementation().value = implementation;
        emit Upgraded(implementation);
        if (initializer.length > 0) _delegate(initializer);
        else if (msg.value > 0) revert UnexpectedValue();
    }

    /// @notice Runs the call in the implementation's code, and returns or reverts as that does.
    fallback(bytes calldata input) external payable returns (bytes memory) {
        return _delegate(input);
    }

    function _delegate(bytes memory input) private returns (bytes memory) {
        (bool success, bytes memory output) = _implementation().value.delegatecall(input);
        if (success) return output;
        // Solidity has no other way to revert with given bytes.
        assembly ("memory-safe") {
            revert(add(output, 32), mload(output))
        }
    }

    function _implementation() private pure returns (Slot storage slot) {
        bytes32 position = IMPLEMENTATION_SLOT;
        // Solidity has no other way to name a slot.
        assembly ("memory-safe") {
            slot.slot := position
        }
    }
}
