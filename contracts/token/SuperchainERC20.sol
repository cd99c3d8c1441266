// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ERC20} from "solady/tokens/ERC20.sol";

import {Predeploys} from "../interop/Predeploys.sol";
import {Unauthorized} from "../interop/interfaces/Errors.sol";
import {ISemver} from "../interop/interfaces/ISemver.sol";
import {IERC165} from "./interfaces/IERC165.sol";
import {IERC7802} from "./interfaces/IERC7802.sol";

/// @title SuperchainERC20
/// @notice The base of a token that crosses chains: ERC-20 with EIP-2612 permits, ERC-7802 and ERC-165.
/// @dev Supply `name` and `symbol`, and deploy at the same address on every chain. As in Solady, Permit2 has a fixed
/// infinite allowance from every holder unless `_givePermit2InfiniteAllowance` is overridden.
abstract contract SuperchainERC20 is ERC20, IERC7802, ISemver {
    bytes4 private constant ERC20_INTERFACE_ID = 0x36372b07;

    /// @inheritdoc IERC7802
    function crosschainMint(address to, uint256 amount) external virtual {
        if (msg.sender != _bridge()) revert Unauthorized();
        _mint(to, amount);
        emit CrosschainMint(to, amount, msg.sender);
    }

    /// @inheritdoc IERC7802
    function crosschainBurn(address from, uint256 amount) external virtual {
        if (msg.sender != _bridge()) revert Unauthorized();
        _burn(from, amount);
        emit CrosschainBurn(from, amount, msg.sender);
    }

    /// @inheritdoc ISemver
    /// @dev Not the version in the permit's EIP-712 domain, which is "1".
    function version() external view virtual returns (string memory) {
        return "1.0.2";
    }

    /// @inheritdoc IERC165
    function supportsInterface(bytes4 interfaceId) public view virtual returns (bool) {
        return interfaceId == type(IERC7802).interfaceId || interfaceId == ERC20_INTERFACE_ID
            || interfaceId == type(IERC165).interfaceId;
    }

    /// @dev The one account that may mint and burn across chains.
    function _bridge() internal view virtual returns (address) {
        return Predeploys.SUPERCHAIN_TOKEN_BRIDGE;
    }
}
