// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title EmptyProxy
/// @notice FOR DEV CHAINS ONLY: answers as a predeploy that a real chain has left unfilled, which has code all the same.
// Every call reverts, so none leaves ETH here.
// slither-disable-next-line locked-ether
contract EmptyProxy {
    /// @notice Reverts every call, with the text that upstream's proxy gives.
    fallback() external payable {
        revert("Proxy: implementation not initialized");
    }
}
