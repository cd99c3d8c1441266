// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Fork, LightHeader, Update} from "./Beacon.sol";
import {IFinalBlocks} from "./IFinalBlocks.sol";

/// @title ILightClient
/// @notice Ethereum's finalized block hashes, on the word of its sync committee. It has no owner.
/// @dev The checkpoint and the schedule of forks are part of its address, and never change. At a fork that it does not
/// know, signatures stop verifying and it halts; a new client with a longer schedule takes over.
/// Safety: the checkpoint is on the chain, the schedule is the chain's, and fewer than two thirds of each committee since
/// sign a false header. They are not slashed if they do.
/// Liveness: someone submits an update for each period within `trustingPeriod`, and this chain's clock is not
/// behind Ethereum's.
interface ILightClient is IFinalBlocks {
    /// @notice The committee of `period` has this root.
    event CommitteeLearned(uint256 indexed period, bytes32 root);

    /// @notice There must be a fork, and their epochs must ascend.
    error InvalidSchedule();
    /// @notice The slot is before the schedule's first fork.
    error UnknownFork(uint256 slot);
    /// @notice The header's root is not the checkpoint.
    error NotTheCheckpoint(bytes32 root);
    /// @notice The slots must be in the order: finalized, attested, signature, and the present one.
    error SlotsOutOfOrder(uint64 finalized, uint64 attested, uint64 signature);
    /// @notice The signature is older than the trusting period, so its committee may have nothing left at stake.
    error SignatureTooOld(uint256 signedAt);
    /// @notice No update has taught this period's committee yet.
    error UnknownCommittee(uint256 period);
    /// @notice The committee of a period before the latest finalized header's has no say any more.
    error RetiredCommittee(uint256 period);
    /// @notice Fewer than 342 of the 512 signed.
    error TooFewSigners(uint256 count);
    /// @notice The absentee at `index` is repeated, out of order or past the committee's end.
    error InvalidPosition(uint256 index);
    /// @notice The absentee at `index` does not have that key.
    error WrongAbsentee(uint256 index);
    /// @notice The signers' key and the absentees do not make up the committee.
    error WrongCommittee(bytes32 root, bytes32 expected);
    /// @notice The signers' key is the point at infinity, under which anything verifies.
    error KeyAtInfinity();
    /// @notice The signature is not of this header, network and fork.
    error InvalidSignature();
    /// @notice A branch does not lead from the generalized index `index` to its root.
    error InvalidBranch(uint256 index);
    /// @notice The client knows all that this says.
    error NothingNew();

    /// @notice Starts the client, once, from the checkpoint's header and the committee in its state. Open to anyone.
    function bootstrap(LightHeader calldata header, bytes32 committee, bytes32[] calldata committeeBranch) external;

    /// @notice Records a finalized block, and learns the next committee if the finalized and the attested header are of
    /// one period. Open to anyone. Freezes, and does not revert, on another header at the latest slot or another committee.
    function update(Update calldata update_) external;

    /// @notice The slot of the latest finalized header.
    function finalizedSlot() external view returns (uint64);

    /// @notice The SSZ root of a period's committee, or zero.
    function committeeOf(uint256 period) external view returns (bytes32);

    /// @notice The root of the beacon block that it trusts.
    function checkpoint() external view returns (bytes32);

    /// @notice For how many seconds a committee's signature counts. A client that falls further behind halts.
    function trustingPeriod() external view returns (uint256);

    /// @notice The root that tells its network from others.
    function genesisValidatorsRoot() external view returns (bytes32);

    /// @notice The time of slot 0.
    function genesisTime() external view returns (uint256);

    /// @notice The forks that it knows.
    function schedule() external view returns (Fork[] memory);
}
