// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICrossDomainMessenger} from "../../bridge/interfaces/ICrossDomainMessenger.sol";
import {MessageCodec} from "../MessageCodec.sol";
import {Predeploys} from "../Predeploys.sol";
import {ILagoonMessenger} from "./interfaces/ILagoonMessenger.sol";
import {IUndeliveredMessageExporter} from "./interfaces/IUndeliveredMessageExporter.sol";

/// @dev The function of the source's L1 messenger that an export calls.
interface IUndeliveredMessageReceiver {
    function relayUndeliveredMessage(bytes32 messageHash, uint256 undeliveredAt) external;
}

/// @title UndeliveredMessageExporter
/// @notice The first step of a message's expiry. See `IUndeliveredMessageExporter`.
/// @dev L1 messengers believe whatever this address sends them, so it must never send anything else.
contract UndeliveredMessageExporter is IUndeliveredMessageExporter {
    /// @notice The upstream release that this contract matches.
    string public constant version = "1.0.0";

    /// @inheritdoc IUndeliveredMessageExporter
    // The messenger's `sendMessage` runs no app.
    // slither-disable-next-line reentrancy-events
    function exportUndeliveredMessage(
        address sourceL1Messenger,
        uint256 source,
        uint256 nonce,
        address sender,
        address target,
        bytes calldata message,
        uint32 minGasLimit
    ) external returns (bytes32 messageHash) {
        // The hash has this chain as the destination, so no chain can export another chain's message.
        messageHash = MessageCodec.hash(block.chainid, source, nonce, sender, target, message);
        if (ILagoonMessenger(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER).successfulMessages(messageHash)) {
            revert UndeliveredMessageExporter_MessageRelayed();
        }

        bytes memory report =
            abi.encodeCall(IUndeliveredMessageReceiver.relayUndeliveredMessage, (messageHash, block.timestamp));
        ICrossDomainMessenger(Predeploys.L2_CROSS_DOMAIN_MESSENGER).sendMessage(sourceL1Messenger, report, minGasLimit);
        emit UndeliveredMessageExported(messageHash, source, sourceL1Messenger, block.timestamp);
    }
}
