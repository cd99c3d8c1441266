// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title SystemConfig
/// @notice Names an L2's messenger on L1, which is all that interop asks of upstream's contract. For development.
contract SystemConfig {
    /// @notice Our own number.
    string public constant version = "1.0.0";

    address private immutable MESSENGER;

    // A zero messenger matches no caller.
    // slither-disable-next-line missing-zero-check
    constructor(address l1CrossDomainMessenger_) {
        MESSENGER = l1CrossDomainMessenger_;
    }

    /// @notice The L2's messenger on L1.
    function l1CrossDomainMessenger() external view returns (address) {
        return MESSENGER;
    }
}
