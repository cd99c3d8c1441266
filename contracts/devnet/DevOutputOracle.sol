// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title DevOutputOracle
/// @notice A list of output roots, stored as an `L2OutputOracle` stores them. For development: the proposer's word is final.
contract DevOutputOracle {
    /// @notice One output.
    struct OutputProposal {
        bytes32 outputRoot;
        uint128 timestamp;
        uint128 l2BlockNumber;
    }

    /// @notice Who may propose.
    address public immutable proposer;

    /// @dev The outputs are in slot 3.
    // The variable only holds its place.
    // slither-disable-next-line unused-state
    uint256[3] private _unused;

    /// @notice The outputs, in the order of their proposal. After a reorg of the L2, a later one may have a lower number.
    OutputProposal[] public outputs;

    /// @notice Only the proposer may do this.
    error NotProposer(address caller, address proposer);

    // A zero address gives its role to nobody.
    // slither-disable-next-line missing-zero-check
    constructor(address proposer_) {
        proposer = proposer_;
    }

    /// @notice Adds an output.
    function propose(bytes32 outputRoot, uint128 l2BlockNumber) external {
        if (msg.sender != proposer) revert NotProposer(msg.sender, proposer);
        outputs.push(
            OutputProposal({outputRoot: outputRoot, timestamp: uint128(block.timestamp), l2BlockNumber: l2BlockNumber})
        );
    }
}
