// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "solady/auth/Ownable.sol";

/// @title ProxyAdminOwned
/// @notice Tells an implementation who administers the ERC-1967 proxy that it runs behind.
abstract contract ProxyAdminOwned {
    /// @dev `keccak256("eip1967.proxy.admin") - 1`.
    bytes32 private constant ADMIN_SLOT = 0xb53127684a568b3173ae13b9f8a6016e243e63b6e8ee1178d6a717850b5d6103;

    /// @notice The proxy has no admin, as on the devnet.
    error ProxyAdminOwnedBase_ProxyAdminNotFound();
    /// @notice The caller is neither the proxy's admin nor that admin's owner.
    error ProxyAdminOwnedBase_NotProxyAdminOrProxyAdminOwner();

    /// @notice The proxy's admin. Reverts if there is none.
    function proxyAdmin() public view returns (address admin) {
        // Solidity has no way to read a slot by its number.
        assembly ("memory-safe") {
            admin := sload(ADMIN_SLOT)
        }
        if (admin == address(0)) revert ProxyAdminOwnedBase_ProxyAdminNotFound();
    }

    /// @notice The owner of the proxy's admin.
    function proxyAdminOwner() public view returns (address) {
        return Ownable(proxyAdmin()).owner();
    }

    function _checkAdminOrOwner() internal view {
        if (msg.sender != proxyAdmin() && msg.sender != proxyAdminOwner()) {
            revert ProxyAdminOwnedBase_NotProxyAdminOrProxyAdminOwner();
        }
    }
}
