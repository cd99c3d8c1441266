// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Identifier} from "../../interop/interfaces/ICrossL2Inbox.sol";
import {InclusionProof} from "./Proofs.sol";

/// @title IProvenInbox
/// @notice An inbox for chains without interop: it vouches for the logs that were proven to it earlier in the transaction.
/// @dev One receipt cannot show a log's index in its block, so here an Identifier's `logIndex` is
/// `transactionIndex << 16 | position`, with the position counted within the receipt. Anyone can make the inbox call
/// `relayMessage` on any address, so never grant it a right. Safety and liveness: the prover's.
interface IProvenInbox {
    /// @notice The transaction relies on the log at `id`, whose payload hashes to `msgHash`.
    event ExecutingMessage(bytes32 indexed msgHash, Identifier id);

    /// @notice No log with this identifier and payload was proven in this transaction: call `proveMessages` first.
    error NotProven(bytes32 msgHash);
    /// @notice Only the first 65,536 logs of a receipt have an identifier.
    error PositionTooLarge(uint256 position);
    /// @notice The log's emitter has no code on this chain: deploy the messenger here first.
    error NoMessenger(address emitter);

    /// @notice Proves the logs at `positions` of a receipt, and calls `relayMessage` for each, in that order, on its
    /// emitter's address. One revert undoes them all, and is passed on.
    function relayMessages(InclusionProof calldata proof, uint256[] calldata positions) external;

    /// @notice Proves the logs at `positions` of a receipt, for the rest of the transaction, and calls nobody.
    /// @return ids Their identifiers.
    /// @return payloads Their payloads: the topics, then the data.
    function proveMessages(InclusionProof calldata proof, uint256[] calldata positions)
        external
        returns (Identifier[] memory ids, bytes[] memory payloads);

    /// @notice As `ICrossL2Inbox.validateMessage`: reverts unless the log was proven, and its chain is not frozen. A
    /// log validates any number of times: replay protection is the caller's job.
    function validateMessage(Identifier calldata id, bytes32 msgHash) external;

    /// @notice The `IBlockHashProver` that checks proofs.
    function prover() external view returns (address);
}
