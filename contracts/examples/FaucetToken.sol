// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {NamedSuperchainERC20} from "../token/NamedSuperchainERC20.sol";

/// @title FaucetToken
/// @notice An example of a custom token that crosses the token bridge. Anyone can draw some, so it is worth nothing.
/// @dev Deploy it with CREATE2, at the same address on each chain.
contract FaucetToken is NamedSuperchainERC20("Faucet Token", "DRIP", 18) {
    /// @notice What one `drip` mints.
    uint256 public constant DRIP_AMOUNT = 100 ether;

    /// @notice How long an account waits between drips on one chain.
    uint256 public constant COOLDOWN = 1 days;

    /// @notice From when an account may draw again on this chain.
    mapping(address account => uint256 timestamp) public nextDripAt;

    /// @notice The caller must wait until `nextDripAt`.
    error TooSoon(uint256 nextDripAt);

    /// @notice Mints `DRIP_AMOUNT` to the caller.
    // A few seconds of drift only move the next drip.
    // slither-disable-next-line timestamp
    function drip() external {
        // A block producer gains nothing by moving this a few seconds.
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp < nextDripAt[msg.sender]) revert TooSoon(nextDripAt[msg.sender]);
        nextDripAt[msg.sender] = block.timestamp + COOLDOWN;
        _mint(msg.sender, DRIP_AMOUNT);
    }
}
