// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibTransient} from "solady/utils/LibTransient.sol";

import {ZeroAddress} from "../interop/interfaces/Errors.sol";
import {Identifier} from "../interop/interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger} from "../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {ProvenLog} from "./interfaces/Facts.sol";
import {IBlockHashProver} from "./interfaces/IBlockHashProver.sol";
import {IHeaderOracle} from "./interfaces/IHeaderOracle.sol";
import {IProvenInbox} from "./interfaces/IProvenInbox.sol";
import {InclusionProof} from "./interfaces/Proofs.sol";

/// @title ProvenInbox
/// @notice The inbox of the proven lane. See `IProvenInbox`.
/// @dev It needs no reentrancy guard: its only state is a transient set of true facts, which only grows.
contract ProvenInbox is IProvenInbox {
    using LibTransient for LibTransient.TBool;

    uint256 private constant POSITION_BITS = 16;

    /// @inheritdoc IProvenInbox
    address public immutable prover;

    /// @param prover_ The prover to trust.
    constructor(address prover_) {
        if (prover_ == address(0)) revert ZeroAddress();
        prover = prover_;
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

    /// @inheritdoc IProvenInbox
    function validateMessage(Identifier calldata id, bytes32 msgHash) external {
        if (!_fact(id, msgHash).get()) revert NotProven(msgHash);
        // The chain may have frozen since the proof, earlier in this transaction.
        IHeaderOracle oracle = IHeaderOracle(IBlockHashProver(prover).oracle());
        if (oracle.frozen(id.chainId)) revert IHeaderOracle.ChainFrozen(id.chainId);
        emit ExecutingMessage(msgHash, id);
    }

    /// @inheritdoc IProvenInbox
    function proveMessages(InclusionProof calldata proof, uint256[] calldata positions)
        public
        returns (Identifier[] memory ids, bytes[] memory payloads)
    {
        for (uint256 i; i < positions.length; ++i) {
            if (positions[i] >> POSITION_BITS != 0) revert PositionTooLarge(positions[i]);
        }
        ProvenLog[] memory logs = IBlockHashProver(prover).validateLogs(proof, positions);
        ids = new Identifier[](logs.length);
        payloads = new bytes[](logs.length);
        for (uint256 i; i < logs.length; ++i) {
            ProvenLog memory log = logs[i];
            ids[i] = Identifier({
                origin: log.emitter,
                blockNumber: log.blockNumber,
                logIndex: (log.transactionIndex << POSITION_BITS) | log.position,
                timestamp: log.timestamp,
                chainId: log.chainId
            });
            payloads[i] = bytes.concat(log.topics, log.data);
            _fact(ids[i], keccak256(payloads[i])).set(true);
        }
    }

    function _fact(Identifier memory id, bytes32 msgHash) private pure returns (LibTransient.TBool storage) {
        return LibTransient.tBool(keccak256(abi.encode(id, msgHash)));
    }
}
