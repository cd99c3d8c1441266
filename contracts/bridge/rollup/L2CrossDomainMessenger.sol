// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Predeploys} from "../../interop/Predeploys.sol";
import {AddressAliasHelper} from "./AddressAliasHelper.sol";
import {CrossDomainMessenger} from "./CrossDomainMessenger.sol";
import {L2ToL1MessagePasser} from "./L2ToL1MessagePasser.sol";

/// @title L2CrossDomainMessenger
/// @notice Sends messages to L1 as withdrawals, and relays those that the L1 messenger deposits.
contract L2CrossDomainMessenger is CrossDomainMessenger {
    address private immutable L1_MESSENGER;

    // No messenger on L1 has the zero address, so none would be believed.
    // slither-disable-next-line missing-zero-check
    constructor(address l1Messenger) {
        L1_MESSENGER = l1Messenger;
    }

    /// @inheritdoc CrossDomainMessenger
    function otherMessenger() public view override returns (address) {
        return L1_MESSENGER;
    }

    /// @inheritdoc CrossDomainMessenger
    function paused() public pure override returns (bool) {
        return false;
    }

    function _send(uint64 gasLimit, bytes memory data) internal override {
        L2ToL1MessagePasser passer = L2ToL1MessagePasser(payable(Predeploys.L2_TO_L1_MESSAGE_PASSER));
        passer.initiateWithdrawal{value: msg.value}(L1_MESSENGER, gasLimit, data);
    }

    function _isFromOtherMessenger() internal view override returns (bool) {
        return msg.sender == AddressAliasHelper.applyL1ToL2Alias(L1_MESSENGER);
    }

    function _canRedeliver() internal pure override returns (bool) {
        return false;
    }

    function _isUnsafeHere(address target) internal view override returns (bool) {
        return target == address(this) || target == Predeploys.L2_TO_L1_MESSAGE_PASSER;
    }

    function _isUnsafeThere(address target) internal view override returns (bool) {
        return target == L1_MESSENGER;
    }
}
