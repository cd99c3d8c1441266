// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {HeaderProof, StateProof} from "../prover/interfaces/Proofs.sol";
import {Types} from "./Types.sol";

/// @title ICRCInbox
/// @notice The functions of `CRCInbox`, which documents them, for callers that do not compile it.
interface ICRCInbox {
    /// @notice Chooses who vouches for a chain's blocks. For the owner.
    function setBlockHashes(uint256 chainId, address source) external;

    /// @notice Delivers a message.
    function receiveMessage(
        Types.CRCMessageEnvelope calldata envelope,
        uint64 index,
        HeaderProof calldata header,
        StateProof calldata proof
    ) external returns (bool);

    /// @notice The outbox, on every source chain.
    function outbox() external view returns (address);

    /// @notice The `IBlockHashSource` of a chain, or zero if the chain is not believed.
    function blockHashesOf(uint256 chainId) external view returns (address);

    /// @notice Every chain that was given a source while it had none.
    function everBelieved() external view returns (uint256[] memory);

    /// @notice Who last delivered a message with this hash, from any chain; or zero.
    function relayerOf(bytes32 hash) external view returns (address);

    /// @notice Whether a message with this hash was delivered, from any chain.
    function isUsed(bytes32 hash) external view returns (bool);

    /// @notice Whether a chain's message was delivered.
    function isUsedFrom(uint256 chainId, bytes32 hash) external view returns (bool);
}
