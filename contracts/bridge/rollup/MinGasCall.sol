// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title MinGasCall
/// @notice Calls an untrusted target with a guaranteed amount of gas, and ignores what it returns.
library MinGasCall {
    enum Outcome {
        Succeeded,
        // Failed with gas to spare.
        Reverted,
        // Skipped for lack of gas, or failed with so little left that more gas might have helped.
        Starved
    }

    /// @dev The most that CALL itself costs: a cold target and delegate, a transfer, and a new account.
    uint256 internal constant CALL_OVERHEAD = 40_000;

    /// @notice Gives `target` all the gas but `reserve`, provided that this is at least `minGas`.
    /// @dev A frame that runs out of gas leaves each of its callers a 64th. So a failure that leaves under a quarter
    /// counts as starved, which covers running out up to 16 calls deep.
    function call(address target, uint256 value, bytes memory data, uint256 minGas, uint256 reserve)
        internal
        returns (Outcome)
    {
        uint256 kept = reserve + CALL_OVERHEAD;
        uint256 offered = gasleft();
        if (offered < kept) return Outcome.Starved;
        offered -= kept;
        if (offered * 63 / 64 < minGas) return Outcome.Starved;

        bool success;
        // Solidity's own calls copy the return data, with which a target could use up the reserve.
        assembly ("memory-safe") {
            success := call(offered, target, value, add(data, 32), mload(data), 0, 0)
        }
        if (success) return Outcome.Succeeded;
        return gasleft() < kept + offered / 4 ? Outcome.Starved : Outcome.Reverted;
    }

    /// @notice Whether the transaction is from address 1. Nobody has its key: clients estimate gas from it to have
    /// every failure of an inner call reported.
    function isEstimation() internal view returns (bool) {
        return tx.origin == address(1);
    }
}
