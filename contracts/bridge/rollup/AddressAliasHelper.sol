// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title AddressAliasHelper
/// @notice Keeps an L1 contract from acting as a different contract that has its address on L2.
library AddressAliasHelper {
    uint160 private constant OFFSET = uint160(0x1111000000000000000000000000000000001111);

    /// @notice The address that the deposits of `l1Contract` come from on L2.
    function applyL1ToL2Alias(address l1Contract) internal pure returns (address) {
        unchecked {
            return address(uint160(l1Contract) + OFFSET);
        }
    }
}
