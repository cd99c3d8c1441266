// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";
import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

/// @title WETH
/// @notice FOR DEV CHAINS ONLY: wrapped ether, with the calls and events of an OP chain's predeploy.
contract WETH is ERC20 {
    /// @notice `dst` has wrapped `wad` wei.
    event Deposit(address indexed dst, uint256 wad);
    /// @notice `src` has unwrapped `wad` wei.
    event Withdrawal(address indexed src, uint256 wad);

    /// @notice Wraps the ether that is sent.
    receive() external payable {
        deposit();
    }

    /// @notice Unwraps `wad` wei to the caller.
    function withdraw(uint256 wad) external {
        _burn(msg.sender, wad);
        emit Withdrawal(msg.sender, wad);
        SafeTransferLib.safeTransferETH(msg.sender, wad);
    }

    /// @notice Wraps the ether that is sent.
    function deposit() public payable {
        _mint(msg.sender, msg.value);
        emit Deposit(msg.sender, msg.value);
    }

    /// @notice The token's name.
    function name() public pure override returns (string memory) {
        return "Wrapped Ether";
    }

    /// @notice The token's symbol.
    function symbol() public pure override returns (string memory) {
        return "WETH";
    }
}
