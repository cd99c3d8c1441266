// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibCall} from "solady/utils/LibCall.sol";
import {CrossDomainOrigin} from "./CrossDomainOrigin.sol";

/// @title L2GovernanceRelay
/// @notice The ward of the L2 contracts. It has no storage, so the code that it runs cannot change whom it obeys.
contract L2GovernanceRelay {
    address private immutable L1_RELAY;
    address private immutable MESSENGER;

    /// @notice `target` has no code yet. The message can be replayed once it has.
    error TargetHasNoCode(address target);

    /// @notice `target` reverted without a reason.
    error DelegatecallFailed(address target);

    // With a zero messenger or counterpart, nothing is relayed.
    // slither-disable-next-line missing-zero-check
    constructor(address l1GovernanceRelay_, address messenger_) {
        L1_RELAY = l1GovernanceRelay_;
        MESSENGER = messenger_;
    }

    /// @notice Delegatecalls `target`, and passes its revert on. For the L1 relay, through the messenger.
    function relay(address target, bytes calldata targetData) external {
        CrossDomainOrigin.check(MESSENGER, L1_RELAY);
        if (target.code.length == 0) revert TargetHasNoCode(target);
        // Only governance on L1 gets here, and running its code is the relay's purpose.
        // slither-disable-next-line controlled-delegatecall
        (bool success, bytes memory reason) = target.delegatecall(targetData);
        if (success) return;
        if (reason.length == 0) revert DelegatecallFailed(target);
        LibCall.bubbleUpRevert(reason);
    }

    /// @notice Its counterpart on L1.
    function l1GovernanceRelay() external view returns (address) {
        return L1_RELAY;
    }

    /// @notice The messenger on L2.
    function messenger() external view returns (address) {
        return MESSENGER;
    }
}
