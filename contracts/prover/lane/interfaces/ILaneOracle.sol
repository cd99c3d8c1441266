// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {IHeaderOracle} from "../../interfaces/IHeaderOracle.sol";

/// @title ILaneOracle
/// @notice An `IHeaderOracle` that believes only the chains that its owner has admitted, and whose changes of attesters
/// and admissions can be put behind a delay.
/// @dev Anyone can run the lane's init code on any chain, with the first owner and the first attesters. So an equal
/// address proves nothing, and a new oracle admits no chain.
/// Safety: `IHeaderOracle`'s, and the owner admits a chain only while its lane has the current owner and attesters, and
/// holds no unbacked tokens. With a delay, a dishonest owner can forge nothing until the delay has passed.
/// Liveness: `IHeaderOracle`'s, and the two chains of a route admit each other.
interface ILaneOracle is IHeaderOracle {
    /// @notice The chain's blocks prove from `firstBlock` on, and messages may be sent there.
    event Admitted(uint256 indexed chainId, uint64 firstBlock);
    /// @notice No more messages may be sent to the chain. Its blocks still prove.
    event DestinationClosed(uint256 indexed chainId);
    /// @notice The chain's blocks no longer prove, and no messages may be sent there.
    event Revoked(uint256 indexed chainId);
    /// @notice The chain's blocks now prove on the word of `source` alone; on the attesters', if that is zero.
    event BlockHashesSet(uint256 indexed chainId, address source);
    /// @notice The owner has frozen the chain.
    event FrozenByOwner(uint256 indexed chainId);
    /// @notice Changes now wait for this many seconds.
    event DelaySet(uint256 delay);
    /// @notice The owner may make `call` from `readyAt` on. `callHash` is its keccak256.
    event Scheduled(bytes32 indexed callHash, bytes call, uint256 readyAt);
    /// @notice The scheduled call can no longer be made.
    event Cancelled(bytes32 indexed callHash);

    /// @notice The owner has not admitted this chain, or has revoked it.
    error SourceNotAdmitted(uint256 chainId);
    /// @notice The chain is believed only from `firstBlock` on.
    error BlockBeforeAdmission(uint256 number, uint64 firstBlock);
    /// @notice The attesters have no say about this chain.
    error NotAttested(uint256 chainId);
    /// @notice A chain id must be from 1 to 2^64 - 1, and not this chain's.
    error InvalidChain(uint256 chainId);
    /// @notice The delay is longer than `MAX_DELAY`.
    error DelayTooLong(uint256 delay);
    /// @notice The call must be scheduled first, or again, since its grace period is over.
    error NotScheduled(bytes32 callHash);
    /// @notice The call's delay has not passed.
    error NotReady(bytes32 callHash, uint256 readyAt);

    /// @notice Admits a chain as a source from `firstBlock` on, and as a destination. For the owner, after the delay.
    /// @dev Every destination is a source too, because a refund rests on a proof of the destination's storage.
    function admit(uint256 chainId, uint64 firstBlock) external;

    /// @notice Has an `IBlockHashSource`, such as a light client, vouch for a chain in the attesters' place; zero
    /// gives it back to them. For the owner, after the delay. The chain must be admitted too.
    function setBlockHashes(uint256 chainId, address source) external;

    /// @notice Stops new messages to a chain, while those under way can still be refunded. For the owner, at once.
    function closeDestination(uint256 chainId) external;

    /// @notice Undoes an admission. What is under way to that chain can no longer be refunded. For the owner, after
    /// the delay.
    function revoke(uint256 chainId) external;

    /// @notice Freezes a chain, as conflicting attestations do. For the owner, at once.
    function freeze(uint256 chainId) external;

    /// @notice Sets the delay of `setAttesters`, `setBlockHashes`, `admit` and `revoke`. For the owner. A shorter delay takes effect only
    /// after the present one.
    function setDelay(uint256 delay_) external;

    /// @notice Starts the delay of a call to this oracle, which the owner then makes with exactly this calldata, once,
    /// within `GRACE_PERIOD` of the delay's end. For the owner.
    function schedule(bytes calldata call) external;

    /// @notice Withdraws a scheduled call. For the owner.
    function cancel(bytes32 callHash) external;

    /// @notice Whether a chain's blocks prove and from which one on, and whether messages may be sent there.
    function admissionOf(uint256 chainId) external view returns (bool isSource, bool isDestination, uint64 firstBlock);

    /// @notice The source that vouches for a chain in the attesters' place, or zero.
    function blockHashesOf(uint256 chainId) external view returns (address);

    /// @notice Whether a chain is an admitted destination, and is not frozen.
    function sendsTo(uint256 chainId) external view returns (bool);

    /// @notice Every chain that was ever admitted. While this is empty, the oracle has never vouched for a block.
    function everAdmitted() external view returns (uint256[] memory);

    /// @notice How many seconds a change waits. With zero, nothing needs to be scheduled.
    function delay() external view returns (uint256);

    /// @notice Whether the call with this hash is scheduled, and its grace period is not over.
    function isScheduled(bytes32 callHash) external view returns (bool);

    /// @notice From when the call with this hash may be made, or zero.
    function readyAt(bytes32 callHash) external view returns (uint256);
}
