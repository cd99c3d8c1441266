// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibCall} from "solady/utils/LibCall.sol";
import {LibTransient} from "solady/utils/LibTransient.sol";
import {LibZip} from "solady/utils/LibZip.sol";

import {Rlp} from "../../bridge/trie/Rlp.sol";
import {Identifier} from "../../interop/interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger} from "../../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {IBlockHashProver} from "../interfaces/IBlockHashProver.sol";
import {IHeaderOracle} from "../interfaces/IHeaderOracle.sol";
import {IProvenInbox} from "../interfaces/IProvenInbox.sol";
import {HeaderProof, InclusionProof} from "../interfaces/Proofs.sol";
import {Receipts} from "./internal/Receipts.sol";

/// @title LaneInbox
/// @notice The proven lane's inbox. See `IProvenInbox`. It believes the prover's oracle, and reads receipts itself.
/// @dev It needs no reentrancy guard: its only state is a transient set of true facts, which only grows.
contract LaneInbox is IProvenInbox {
    using LibTransient for LibTransient.TBool;
    using Rlp for bytes;

    uint256 private constant POSITION_BITS = 16;

    /// @inheritdoc IProvenInbox
    address public immutable prover;

    /// @notice The prover's oracle.
    address public immutable oracle;

    /// @param prover_ The `IBlockHashProver` whose oracle to trust. It must be deployed.
    // A zero address has no code, so every call to it reverts.
    // slither-disable-next-line missing-zero-check
    constructor(address prover_) {
        prover = prover_;
        oracle = IBlockHashProver(prover_).oracle();
    }

    /// @inheritdoc IProvenInbox
    function relayMessages(InclusionProof calldata proof, uint256[] calldata positions) external {
        (Identifier[] memory ids, bytes[] memory payloads) = proveMessages(proof, positions);
        for (uint256 i; i < ids.length; ++i) {
            address messenger = ids[i].origin;
            if (messenger.code.length == 0) revert NoMessenger(messenger);
            // The relayer chooses the batch, and can leave out a message that fails.
            // A failure reverts, and the answer is not needed.
            // slither-disable-next-line calls-loop,unused-return
            IL2ToL2CrossDomainMessenger(messenger).relayMessage(ids[i], payloads[i]);
        }
    }

    /// @notice `relayMessages`, for a receipt that is too large for a transaction as it is.
    /// @param arguments The ABI-encoded arguments of `relayMessages`, compressed by FastLZ at level 1. They are as
    /// untrusted as any proof, so malformed ones can only fail to prove.
    function relayCompressed(bytes calldata arguments) external {
        // A failure reverts, and the answer is not needed.
        // slither-disable-next-line unused-return
        LibCall.callContract(address(this), bytes.concat(this.relayMessages.selector, LibZip.flzDecompress(arguments)));
    }

    /// @inheritdoc IProvenInbox
    function validateMessage(Identifier calldata id, bytes32 msgHash) external {
        if (!LibTransient.tBool(keccak256(abi.encode(id, msgHash))).get()) revert NotProven(msgHash);
        // The chain may have frozen since the proof, earlier in this transaction.
        if (IHeaderOracle(oracle).frozen(id.chainId)) revert IHeaderOracle.ChainFrozen(id.chainId);
        emit ExecutingMessage(msgHash, id);
    }

    /// @inheritdoc IProvenInbox
    function proveMessages(InclusionProof calldata proof, uint256[] calldata positions)
        public
        returns (Identifier[] memory ids, bytes[] memory payloads)
    {
        (Identifier memory place, bytes calldata logs) = _receipt(proof);
        return _proveLogs(place, logs, positions);
    }

    function _proveLogs(Identifier memory place, bytes calldata all, uint256[] memory positions)
        private
        returns (Identifier[] memory ids, bytes[] memory payloads)
    {
        ids = new Identifier[](positions.length);
        payloads = new bytes[](positions.length);

        // `rest` is the logs from position `passed` on, so that ascending positions take one walk in all.
        bytes calldata rest = all;
        uint256 passed;
        for (uint256 i; i < ids.length; ++i) {
            uint256 position = positions[i];
            rest = position < passed ? _skip(all, 0, position) : _skip(rest, passed, position);
            (ids[i], payloads[i]) = _proveLog(place, rest, position);
            passed = position;
        }
    }

    /// @dev A proven receipt's logs, and what the identifiers of all of them share.
    function _receipt(InclusionProof calldata proof) private view returns (Identifier memory place, bytes calldata) {
        HeaderProof calldata header = proof.header;
        bytes32 root;
        (root, place.blockNumber, place.timestamp) = Receipts.readHeader(header.header);
        (place.chainId, place.logIndex) = (header.chainId, proof.transactionIndex << POSITION_BITS);
        IHeaderOracle(oracle)
            .checkBlock(place.chainId, place.blockNumber, keccak256(header.header), header.signatures, header.mmr);
        return (place, Receipts.provenLogs(root, proof));
    }

    /// @dev Vouches for the first of `logs` until the transaction ends.
    function _proveLog(Identifier memory place, bytes calldata logs, uint256 position)
        private
        returns (Identifier memory id, bytes memory payload)
    {
        // `next` gives an item and the rest, and only one of them is needed.
        // slither-disable-next-line unused-return
        (logs,) = logs.next();
        (id.origin, payload) = Receipts.readLog(logs);
        (id.blockNumber, id.timestamp, id.chainId) = (place.blockNumber, place.timestamp, place.chainId);
        id.logIndex = place.logIndex | position;
        LibTransient.tBool(keccak256(abi.encode(id, keccak256(payload)))).set(true);
    }

    /// @dev The logs from `position` on, given those from `passed` on.
    function _skip(bytes calldata logs, uint256 passed, uint256 position) private pure returns (bytes calldata) {
        if (position >> POSITION_BITS != 0) revert PositionTooLarge(position);
        for (; passed < position && logs.length != 0; ++passed) {
            // `next` gives an item and the rest, and only one of them is needed.
            // slither-disable-next-line unused-return
            (, logs) = logs.next();
        }
        if (logs.length == 0) revert IBlockHashProver.NoSuchLog(position, passed);
        return logs;
    }
}
