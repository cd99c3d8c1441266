// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ISemver} from "../../interop/interfaces/ISemver.sol";
import {OutputRootProof, WithdrawalTransaction} from "./Types.sol";

/// @title IOptimismPortal
/// @notice The L1 end of one L2: takes deposits, holds their ETH, and carries out proven withdrawals.
/// There are no fault proofs. This portal is for development, and must never hold anything of value.
/// @dev Safety: the factory's proposer posts only true output roots, or retracts a false one within the delay.
/// Liveness: the sequencer derives deposits, the proposer keeps proposing, and the guardian does not stay paused.
/// Errors named `OptimismPortal_` carry no values, because clients know them by upstream's selectors.
interface IOptimismPortal is ISemver {
    /// @notice A deposit. `version` is 0, and `opaqueData` packs mint, value, gas limit, creation flag and data.
    event TransactionDeposited(address indexed from, address indexed to, uint256 indexed version, bytes opaqueData);
    /// @notice A withdrawal was proven.
    event WithdrawalProven(bytes32 indexed withdrawalHash, address indexed from, address indexed to);
    /// @notice Follows `WithdrawalProven`, to say who proved it.
    event WithdrawalProvenExtension1(bytes32 indexed withdrawalHash, address indexed proofSubmitter);
    /// @notice A withdrawal's call was made, and will not be made again.
    event WithdrawalFinalized(bytes32 indexed withdrawalHash, bool success);
    /// @notice The guardian stopped withdrawals.
    event Paused(address account);
    /// @notice The guardian let withdrawals go on.
    event Unpaused(address account);

    /// @notice The withdrawal was carried out before.
    error OptimismPortal_AlreadyFinalized();
    /// @notice A withdrawal targets the portal, or a creation names a target.
    error OptimismPortal_BadTarget();
    /// @notice A deposit has over 120,000 bytes of data, or over 49,152 of init code.
    error OptimismPortal_CalldataTooLarge();
    /// @notice Withdrawals are paused.
    error OptimismPortal_CallPaused();
    /// @notice The withdrawal's call failed during a gas estimate from address 1.
    error OptimismPortal_GasEstimation();
    /// @notice A deposit's gas limit is under `minimumGasLimit`, plus 32,000 for a creation.
    error OptimismPortal_GasLimitTooLow();
    /// @notice The storage proof shows that the withdrawal was not made.
    error OptimismPortal_InvalidMerkleProof();
    /// @notice The output root proof does not hash to the game's root.
    error OptimismPortal_InvalidOutputRootProof();
    /// @notice The game that the withdrawal was proven against was retracted: prove it again. On Lagoon, the game may
    /// also be lost, improper or not final yet: ask the registry.
    error OptimismPortal_InvalidRootClaim();
    /// @notice Another withdrawal is being finalized.
    error OptimismPortal_NoReentrancy();
    /// @notice The delay since the proof has not passed.
    error OptimismPortal_ProofNotOldEnough();
    /// @notice This submitter has not proven the withdrawal.
    error OptimismPortal_Unproven();
    /// @notice A deposit asks for more gas than a block is sure to have.
    error GasLimitTooHigh(uint64 gasLimit, uint64 maximum);
    /// @notice The withdrawal's call could not have its gas limit, or ran out. Finalize with more gas.
    error WithdrawalNeedsMoreGas(bytes32 withdrawalHash, uint256 gasLimit);
    /// @notice The portal holds too little ETH, as when an L2's genesis has ETH that was never deposited.
    error PortalUnderfunded(uint256 balance, uint256 needed);
    /// @notice The L1 messenger neither relayed the message nor kept it for replay, so the withdrawal stays open.
    /// Finalize with more gas, and check that the message's target is not the portal.
    error MessageNotAccepted(bytes32 withdrawalHash);
    /// @notice Only the guardian may do this.
    error NotGuardian(address caller, address guardian);

    /// @notice Mints this call's value to the sender on L2, and has the sender call `to` there with `value`, or
    /// create a contract. A contract's address is aliased; an EOA's is not, even with an EIP-7702 delegation.
    /// @param gasLimit From `minimumGasLimit` (32,000 more for a creation) to 20,000,000.
    function depositTransaction(address to, uint256 value, uint64 gasLimit, bool isCreation, bytes calldata data)
        external
        payable;

    /// @notice Takes ETH without minting any on L2.
    function donateETH() external payable;

    /// @notice Proves that the message passer recorded `withdrawal`, and starts the caller's own delay. Proving
    /// again restarts that delay, and nobody else's.
    function proveWithdrawalTransaction(
        WithdrawalTransaction calldata withdrawal,
        uint256 disputeGameIndex,
        OutputRootProof calldata outputRootProof,
        bytes[] calldata withdrawalProof
    ) external;

    /// @notice Makes the call of a withdrawal that the caller proved. If the target reverts, the withdrawal is spent
    /// and its ETH stays here: send through the messenger to be able to replay. If the target runs out of gas, this
    /// reverts and the withdrawal stays open, so a gas estimate always leaves it enough.
    function finalizeWithdrawalTransaction(WithdrawalTransaction calldata withdrawal) external;

    /// @notice Like `finalizeWithdrawalTransaction`, on the proof of `proofSubmitter`.
    function finalizeWithdrawalTransactionExternalProof(
        WithdrawalTransaction calldata withdrawal,
        address proofSubmitter
    ) external;

    /// @notice Stops proofs, finalizations and the L1 messenger's replays, but not deposits. For the guardian.
    function pause() external;

    /// @notice Ends a pause. For the guardian.
    function unpause() external;

    /// @notice Reverts, with the reason, unless the proof of `proofSubmitter` allows finalizing. Ignores a pause.
    function checkWithdrawal(bytes32 withdrawalHash, address proofSubmitter) external view;

    /// @notice The L2 sender of the withdrawal being finalized, and `0x…dEaD` at other times.
    function l2Sender() external view returns (address);

    /// @notice Whether a withdrawal was carried out.
    function finalizedWithdrawals(bytes32 withdrawalHash) external view returns (bool);

    /// @notice The game and the time of a submitter's latest proof, or zeros.
    function provenWithdrawals(bytes32 withdrawalHash, address proofSubmitter)
        external
        view
        returns (address disputeGameProxy, uint64 timestamp);

    /// @notice Who submitted each proof of a withdrawal, oldest first.
    function proofSubmitters(bytes32 withdrawalHash, uint256 index) external view returns (address);

    /// @notice How many times a withdrawal was proven.
    function numProofSubmitters(bytes32 withdrawalHash) external view returns (uint256);

    /// @notice Whether withdrawals are stopped.
    function paused() external view returns (bool);

    /// @notice Who may pause.
    function guardian() external view returns (address);

    /// @notice Where output roots come from.
    function disputeGameFactory() external view returns (address);

    /// @notice What clients ask about a game's standing. For a classic portal, it is the factory.
    function anchorStateRegistry() external view returns (address);

    /// @notice The type of game that new proofs should use.
    function respectedGameType() external view returns (uint32);

    /// @notice The least time from a proof to its finalization.
    function proofMaturityDelaySeconds() external view returns (uint256);

    /// @notice How long after its resolution a game becomes final. Zero for a classic portal.
    function disputeGameFinalityDelaySeconds() external view returns (uint256);

    /// @notice The least gas limit of a call with this much data: the calldata floor, were no byte zero.
    function minimumGasLimit(uint64 byteCount) external pure returns (uint64);
}
