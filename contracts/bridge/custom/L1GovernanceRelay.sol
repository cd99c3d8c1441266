// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICrossDomainMessenger} from "../interfaces/ICrossDomainMessenger.sol";
import {L2GovernanceRelay} from "./L2GovernanceRelay.sol";
import {Wards} from "./Wards.sol";

/// @title L1GovernanceRelay
/// @notice Lets governance on L1 act on an L2, as the `L2GovernanceRelay` there.
contract L1GovernanceRelay is Wards {
    address private immutable L2_RELAY;
    address private immutable MESSENGER;

    // With a zero messenger or counterpart, nothing is relayed.
    // slither-disable-next-line missing-zero-check
    constructor(address l2GovernanceRelay_, address messenger_) {
        L2_RELAY = l2GovernanceRelay_;
        MESSENGER = messenger_;
        _rely(msg.sender);
    }

    /// @notice Has the L2 relay delegatecall `target` with `targetData`. For wards.
    /// @dev Messages have no order, and anybody can replay a failed one at any later time.
    function relay(address target, bytes calldata targetData, uint32 minGasLimit) external onlyWard {
        bytes memory message = abi.encodeCall(L2GovernanceRelay.relay, (target, targetData));
        ICrossDomainMessenger(MESSENGER).sendMessage(L2_RELAY, message, minGasLimit);
    }

    /// @notice Its counterpart on L2.
    function l2GovernanceRelay() external view returns (address) {
        return L2_RELAY;
    }

    /// @notice The messenger on L1.
    function messenger() external view returns (address) {
        return MESSENGER;
    }
}
