// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ISemver} from "./ISemver.sol";

/// @title IL1Block
/// @notice What an L2 knows of the latest L1 block, and which chains it accepts messages from.
/// @dev The dependency set is a record for contracts and clients to read. Nodes enforce it; the inbox does not.
interface IL1Block is ISemver {
    /// @notice Messages from `chainId` are now accepted.
    event DependencyAdded(uint256 indexed chainId);
    /// @notice Messages from `chainId` are no longer accepted.
    event DependencyRemoved(uint256 indexed chainId);

    /// @notice Only `DEPOSITOR_ACCOUNT` may write.
    error NotDepositor();
    /// @notice The set already lists 255 chains.
    error DependencySetSizeTooLarge();
    /// @notice The chain is in the set already, or is this chain.
    error AlreadyDependency();
    /// @notice The chain is not in the set.
    error NotDependency();
    /// @notice A chain always depends on itself.
    error CantRemovedDependency();
    /// @notice `configType` is neither 1 nor 2.
    error UnsupportedConfigType(uint8 configType);

    /// @notice Changes the dependency set. For the depositor only.
    /// @param configType 1 adds a chain and 2 removes one. Upstream's 0, a custom gas token, is not supported.
    /// @param value `abi.encode(chainId)`.
    function setConfig(uint8 configType, bytes calldata value) external;

    /// @notice Records an L1 block. For the depositor only.
    /// @dev The arguments follow the selector tightly packed, with these sizes in bytes: `baseFeeScalar` 4,
    /// `blobBaseFeeScalar` 4, `sequenceNumber` 8, `timestamp` 8, `number` 8, `basefee` 32, `blobBaseFee` 32, `hash` 32,
    /// `batcherHash` 32. Shorter calldata reverts.
    function setL1BlockValuesEcotone() external;

    /// @notice Whether messages from `chainId` are accepted. Always true of this chain.
    function isInDependencySet(uint256 chainId) external view returns (bool);
    /// @notice The other chains whose messages are accepted, in no particular order.
    function dependencySet() external view returns (uint256[] memory);
    /// @notice The length of `dependencySet()`.
    function dependencySetSize() external view returns (uint8);

    /// @notice The keyless account from which the chain's own system transactions come.
    function DEPOSITOR_ACCOUNT() external view returns (address);
    /// @notice The L1 block's number.
    function number() external view returns (uint64);
    /// @notice The L1 block's timestamp.
    function timestamp() external view returns (uint64);
    /// @notice The L1 block's base fee.
    function basefee() external view returns (uint256);
    /// @notice The L1 block's blob base fee.
    function blobBaseFee() external view returns (uint256);
    /// @notice The L1 block's hash.
    function hash() external view returns (bytes32);
    /// @notice How many L2 blocks before this one had the same L1 block as their origin.
    function sequenceNumber() external view returns (uint64);
    /// @notice The weight of `basefee` in the L1 data fee.
    function baseFeeScalar() external view returns (uint32);
    /// @notice The weight of `blobBaseFee` in the L1 data fee.
    function blobBaseFeeScalar() external view returns (uint32);
    /// @notice Names the account that posts this chain's batches.
    function batcherHash() external view returns (bytes32);
    /// @notice A fee parameter from before Ecotone. Only a genesis sets it.
    function l1FeeOverhead() external view returns (uint256);
    /// @notice A fee parameter from before Ecotone. Only a genesis sets it.
    function l1FeeScalar() external view returns (uint256);
}
