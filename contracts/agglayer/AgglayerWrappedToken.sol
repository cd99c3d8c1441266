// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";

import {TokenMetadata} from "./internal/TokenMetadata.sol";

/// @title AgglayerWrappedToken
/// @notice Stands for a token of another network, with EIP-2612 permits. Only the bridge mints and burns it.
/// @dev The constructor takes no arguments, so that the address does not depend on the metadata.
contract AgglayerWrappedToken is ERC20 {
    /// @notice The bridge that created this token.
    address public immutable bridgeAddress = msg.sender;

    string private _name;
    string private _symbol;
    uint8 private _decimals;

    /// @notice The caller is not the bridge.
    error OnlyBridge();

    modifier onlyBridge() {
        if (msg.sender != bridgeAddress) revert OnlyBridge();
        _;
    }

    /// @notice Sets the name, symbol and decimals. The bridge calls it once, on creating the token.
    // The bridge logs the metadata of a foreign token's wrapper.
    // slither-disable-next-line events-maths
    function initialize(bytes calldata metadata) external onlyBridge {
        (_name, _symbol, _decimals) = TokenMetadata.decode(metadata);
    }

    /// @notice Pays a claim.
    function mint(address to, uint256 amount) external onlyBridge {
        _mint(to, amount);
    }

    /// @notice Takes a deposit. It needs no allowance: the bridge only burns from its own caller.
    function burn(address from, uint256 amount) external onlyBridge {
        _burn(from, amount);
    }

    /// @notice The original's name.
    function name() public view override returns (string memory) {
        return _name;
    }

    /// @notice The original's symbol.
    function symbol() public view override returns (string memory) {
        return _symbol;
    }

    /// @notice The original's decimals.
    function decimals() public view override returns (uint8) {
        return _decimals;
    }

    /// @dev Permit2 gets no allowance that a holder did not give it.
    function _givePermit2InfiniteAllowance() internal pure override returns (bool) {
        return false;
    }
}
