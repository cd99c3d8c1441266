// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {HeaderProof, StateProof} from "../interfaces/Proofs.sol";
import {IFinalBlocks} from "./interfaces/IFinalBlocks.sol";
import {SettledBlocks} from "./internal/SettledBlocks.sol";
import {State} from "./internal/State.sol";

/// @title OutputOracleSource
/// @notice The block hashes of an OP chain that still posts to an `L2OutputOracle`. See `IFinalBlocks`.
/// @dev Safety: the parent source's; the chain's proposer is honest, or its challenger deletes a false output within
/// `finalityDelay`; and whoever can upgrade the oracle is honest. Liveness: the parent source's, and the proposer posts.
contract OutputOracleSource is SettledBlocks {
    using State for StateProof;

    /// @dev The oracle's array of outputs. Each takes two slots: its root; then its block number and its time.
    uint256 private constant OUTPUTS_SLOT = 3;

    /// @notice The `L2OutputOracle`, on the parent chain.
    address public immutable outputOracle;

    /// @notice The oracle has no such output, or its challenger has deleted it.
    error NoSuchOutput(uint256 index);

    /// @param finalityDelay_ The oracle's `finalizationPeriodSeconds`. With zero, an output counts as soon as it is posted.
    constructor(
        uint256 sourceChainId_,
        address parent_,
        uint256 parentChainId_,
        uint256 finalityDelay_,
        // The zero address has no output to prove.
        // slither-disable-next-line missing-zero-check
        address outputOracle_
    ) SettledBlocks(sourceChainId_, parent_, parentChainId_, finalityDelay_) {
        outputOracle = outputOracle_;
    }

    /// @notice Records the block of the oracle's output at `index`. Open to anyone.
    /// @param proof Of the oracle in `parentHeader`: the output's first slot; and unless there is no delay, its second
    /// slot and the number of outputs.
    function recordOutput(
        HeaderProof calldata parentHeader,
        uint64 index,
        StateProof calldata proof,
        Output calldata output
    ) external {
        bytes32 root = proof.storageRoot(_parentState(parentHeader), outputOracle);
        uint256 slot = State.elements(OUTPUTS_SLOT) + 2 * uint256(index);
        if (bytes32(proof.load(0, root, slot)) != _outputRoot(output)) revert WrongOutputRoot(_outputRoot(output));
        if (finalityDelay != 0) {
            _checkSettled(parentHeader, proof.load(1, root, slot + 1) & type(uint128).max);
            // Deleting outputs only shortens the array, and leaves their slots as they were.
            if (index >= proof.load(2, root, OUTPUTS_SLOT)) revert NoSuchOutput(index);
        }
        _recordOutput(output);
    }

    /// @inheritdoc IFinalBlocks
    function kind() external pure returns (Kind) {
        return Kind.OutputOracle;
    }
}
