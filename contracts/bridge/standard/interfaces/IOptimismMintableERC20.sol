// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {IERC165} from "../../../token/interfaces/IERC165.sol";

/// @title IOptimismMintableERC20
/// @notice A token that a standard bridge mints and burns, standing for one that is locked on the other side.
/// @dev The bridge recognizes it by ERC-165, with id 0xec4fc8e3. Nothing else may change its supply or balances: no
/// other minter, no rebasing, no fees.
interface IOptimismMintableERC20 is IERC165 {
    /// @notice Creates `amount` for `to`. Only the bridge may call.
    function mint(address to, uint256 amount) external;

    /// @notice Destroys `amount` of `from`, without an allowance. Only the bridge may call.
    function burn(address from, uint256 amount) external;

    /// @notice The token on the other side that this one stands for.
    function remoteToken() external view returns (address);

    /// @notice The standard bridge on this side.
    function bridge() external view returns (address);
}
