// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {SuperchainERC20} from "./SuperchainERC20.sol";

/// @title NamedSuperchainERC20
/// @notice A `SuperchainERC20` whose name, symbol and decimals are constructor arguments.
abstract contract NamedSuperchainERC20 is SuperchainERC20 {
    string private _name;
    string private _symbol;
    uint8 private immutable DECIMALS;

    constructor(string memory name_, string memory symbol_, uint8 decimals_) {
        _name = name_;
        _symbol = symbol_;
        DECIMALS = decimals_;
    }

    /// @notice The token's name.
    function name() public view virtual override returns (string memory) {
        return _name;
    }

    /// @notice The token's symbol.
    function symbol() public view virtual override returns (string memory) {
        return _symbol;
    }

    /// @notice How many decimal places a wallet should show.
    function decimals() public view virtual override returns (uint8) {
        return DECIMALS;
    }
}
