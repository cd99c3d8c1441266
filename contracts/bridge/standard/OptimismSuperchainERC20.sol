// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Predeploys} from "../../interop/Predeploys.sol";
import {Unauthorized} from "../../interop/interfaces/Errors.sol";
import {NamedSuperchainERC20} from "../../token/NamedSuperchainERC20.sol";
import {IOptimismSuperchainERC20} from "./interfaces/IOptimismSuperchainERC20.sol";

/// @title OptimismSuperchainERC20
/// @notice A token from L1 in the form that crosses between L2s. `L2StandardBridge.convert` gives and takes it.
contract OptimismSuperchainERC20 is NamedSuperchainERC20, IOptimismSuperchainERC20 {
    /// @inheritdoc IOptimismSuperchainERC20
    address public immutable remoteToken;

    // The factory refuses a zero remote token.
    // slither-disable-next-line missing-zero-check
    constructor(address remoteToken_, string memory name_, string memory symbol_, uint8 decimals_)
        NamedSuperchainERC20(name_, symbol_, decimals_)
    {
        remoteToken = remoteToken_;
    }

    /// @inheritdoc IOptimismSuperchainERC20
    function mint(address to, uint256 amount) external {
        if (msg.sender != Predeploys.L2_STANDARD_BRIDGE) revert Unauthorized();
        _mint(to, amount);
        emit Mint(to, amount);
    }

    /// @inheritdoc IOptimismSuperchainERC20
    function burn(address from, uint256 amount) external {
        if (msg.sender != Predeploys.L2_STANDARD_BRIDGE) revert Unauthorized();
        _burn(from, amount);
        emit Burn(from, amount);
    }

    /// @notice Reports `IOptimismSuperchainERC20`, beside what every `SuperchainERC20` reports.
    function supportsInterface(bytes4 interfaceId) public view override returns (bool) {
        return interfaceId == type(IOptimismSuperchainERC20).interfaceId || super.supportsInterface(interfaceId);
    }
}
