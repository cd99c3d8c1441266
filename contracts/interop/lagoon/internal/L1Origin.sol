// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICrossDomainMessenger} from "../../../bridge/interfaces/ICrossDomainMessenger.sol";
import {Predeploys} from "../../Predeploys.sol";

/// @dev The L2's messenger to L1, which also names its counterpart.
interface IPairedMessenger is ICrossDomainMessenger {
    function otherMessenger() external view returns (address);
}

/// @title L1Origin
/// @notice Recognises a message that the L1 messenger sent in its own name.
/// @dev Nobody else can send one, because the L1 messenger refuses to relay a call to itself.
library L1Origin {
    function isL1Messenger(address caller) internal view returns (bool) {
        if (caller != Predeploys.L2_CROSS_DOMAIN_MESSENGER) return false;
        return IPairedMessenger(caller).xDomainMessageSender() == IPairedMessenger(caller).otherMessenger();
    }
}
