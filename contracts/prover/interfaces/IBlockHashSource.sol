// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {MmrProof} from "./Proofs.sol";

/// @title IBlockHashSource
/// @notice Whatever vouches for block hashes, as `BlockHashProver` asks it. `IHeaderOracle` has these functions too.
interface IBlockHashSource {
    /// @notice Reverts unless `blockHash` is vouched for as a block of `chainId`.
    /// @dev The caller must have read `number` from the header with that hash, since not every source knows numbers.
    /// Only attested sources read `signatures` and `mmr`.
    function checkBlock(
        uint256 chainId,
        uint256 number,
        bytes32 blockHash,
        bytes calldata signatures,
        MmrProof calldata mmr
    ) external view;

    /// @notice Whether a conflict has stopped all proofs of `chainId`.
    function frozen(uint256 chainId) external view returns (bool);
}
