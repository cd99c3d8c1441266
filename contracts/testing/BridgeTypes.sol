// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {OutputRootProof, WithdrawalTransaction} from "../bridge/rollup/Types.sol";

/// @notice The contracts that one L2 has on L1.
/// @param operator The guardian of the portal and its registry, the proposer of roots, and the submitter of the kit's proofs.
struct Rollup {
    address payable portal;
    address disputeGameFactory;
    address messenger;
    address payable standardBridge;
    address operator;
}

/// @notice A transaction that a portal has accepted for its L2.
/// @param from The sender on L2, with the alias if it has one.
/// @param mint The ETH that `from` gets, whatever becomes of the call.
/// @param timestamp L1's time when it was made.
struct PendingDeposit {
    uint256 l2ChainId;
    address from;
    address to;
    uint256 mint;
    uint256 value;
    uint64 gasLimit;
    bool isCreation;
    bytes data;
    uint256 timestamp;
}

/// @notice A withdrawal that an L2's message passer has recorded.
/// @param id Its number in the kit. The hash would not do, since two L2s can record the same one.
/// @param revertData Why the portal refused the kit's latest attempt to prove or finalize it.
struct PendingWithdrawal {
    uint256 id;
    uint256 l2ChainId;
    bytes32 hash;
    WithdrawalTransaction transaction;
    bytes revertData;
}

/// @notice The last three arguments of `proveWithdrawalTransaction`.
struct WithdrawalProof {
    uint256 gameIndex;
    OutputRootProof outputRoot;
    bytes[] nodes;
}
