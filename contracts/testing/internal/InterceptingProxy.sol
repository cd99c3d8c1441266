// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {LibCall} from "solady/utils/LibCall.sol";

import {ICrossL2Inbox, Identifier} from "../../interop/interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger as IMessenger} from "../../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {implementationOf} from "./Etch.sol";
import {HUB} from "./Forge.sol";
import {Hub} from "./Hub.sol";

/// @title InterceptingProxy
/// @notice The proxy of the inbox and of the messenger. It runs their real code, and calls the hub for what a real
/// network's nodes and relayers do.
/// @dev It must use no cheatcode, or it would count as part of the test and be shared between chains.
contract InterceptingProxy {
    /// @notice Forwards every call.
    fallback(bytes calldata input) external payable returns (bytes memory output) {
        if (msg.sig == ICrossL2Inbox.validateMessage.selector) {
            (Identifier memory id, bytes32 payloadHash) = abi.decode(input[4:], (Identifier, bytes32));
            Hub(HUB).admit(id, payloadHash);
        }
        output = LibCall.delegateCallContract(implementationOf(address(this)), input);
        if (
            msg.sig == IMessenger.sendMessage.selector || msg.sig == IMessenger.resendMessage.selector
                || msg.sig == IMessenger.relayMessage.selector
        ) Hub(HUB).observe(msg.sender, input, output);
    }
}
