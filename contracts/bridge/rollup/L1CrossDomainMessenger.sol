// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Predeploys} from "../../interop/Predeploys.sol";
import {CrossDomainMessenger} from "./CrossDomainMessenger.sol";
import {IOptimismPortal} from "./IOptimismPortal.sol";

/// @title L1CrossDomainMessenger
/// @notice Sends messages to one L2 as deposits, and relays those that its portal finalizes.
/// @dev The portal must keep a withdrawal open when this contract reverts, as `OptimismPortal` does.
contract L1CrossDomainMessenger is CrossDomainMessenger {
    IOptimismPortal private immutable PORTAL;

    constructor(address portal_) {
        PORTAL = IOptimismPortal(portal_);
    }

    /// @notice The portal of this messenger's L2.
    function portal() public view returns (address) {
        return address(PORTAL);
    }

    /// @inheritdoc CrossDomainMessenger
    function otherMessenger() public pure override returns (address) {
        return Predeploys.L2_CROSS_DOMAIN_MESSENGER;
    }

    /// @inheritdoc CrossDomainMessenger
    function paused() public view override returns (bool) {
        return PORTAL.paused();
    }

    function _send(uint64 gasLimit, bytes memory data) internal override {
        PORTAL.depositTransaction{value: msg.value}(otherMessenger(), msg.value, gasLimit, false, data);
    }

    function _isFromOtherMessenger() internal view override returns (bool) {
        return msg.sender == address(PORTAL) && PORTAL.l2Sender() == otherMessenger();
    }

    function _canRedeliver() internal pure override returns (bool) {
        return true;
    }

    function _isUnsafeHere(address target) internal view override returns (bool) {
        return target == address(this) || target == address(PORTAL);
    }

    function _isUnsafeThere(address target) internal pure override returns (bool) {
        return target == otherMessenger() || target == Predeploys.L2_TO_L1_MESSAGE_PASSER;
    }
}
