// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ProvenLog} from "./Facts.sol";

/// @title IProvenEventHandler
/// @notice A target of `IBlockHashProver.executeMessage`.
/// @dev Anyone may have any log of any attested chain delivered, in any order. A handler must check that the caller is
/// its prover, and then the log's chain, emitter and topics.
interface IProvenEventHandler {
    /// @notice Acts on `log`. A revert leaves the log free to be delivered again.
    /// @return This function's selector.
    function handleProvenEvent(ProvenLog calldata log) external returns (bytes4);
}
