// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";

import {Unauthorized} from "../../interop/interfaces/Errors.sol";
import {ISemver} from "../../interop/interfaces/ISemver.sol";
import {IERC165} from "../../token/interfaces/IERC165.sol";
import {ILegacyMintableERC20} from "./interfaces/ILegacyMintableERC20.sol";
import {IOptimismMintableERC20} from "./interfaces/IOptimismMintableERC20.sol";

/// @title OptimismMintableERC20
/// @notice The standard `IOptimismMintableERC20`, with EIP-2612 permits and a fixed infinite allowance for Permit2.
contract OptimismMintableERC20 is ERC20, IOptimismMintableERC20, ISemver {
    /// @inheritdoc ISemver
    string public constant version = "1.4.0";

    /// @inheritdoc IOptimismMintableERC20
    address public immutable bridge;

    /// @inheritdoc IOptimismMintableERC20
    address public immutable remoteToken;

    uint8 private immutable DECIMALS;
    string private _name;
    string private _symbol;

    /// @notice The bridge created `amount` for `account`.
    event Mint(address indexed account, uint256 amount);

    /// @notice The bridge destroyed `amount` of `account`.
    event Burn(address indexed account, uint256 amount);

    /// @param decimals_ Should be the remote token's: amounts cross unit for unit.
    // The factory refuses a zero remote token, and with a zero bridge nobody can mint.
    // slither-disable-next-line missing-zero-check
    constructor(address bridge_, address remoteToken_, string memory name_, string memory symbol_, uint8 decimals_) {
        bridge = bridge_;
        remoteToken = remoteToken_;
        _name = name_;
        _symbol = symbol_;
        DECIMALS = decimals_;
    }

    /// @inheritdoc IOptimismMintableERC20
    function mint(address to, uint256 amount) external virtual {
        if (msg.sender != bridge) revert Unauthorized();
        _mint(to, amount);
        emit Mint(to, amount);
    }

    /// @inheritdoc IOptimismMintableERC20
    function burn(address from, uint256 amount) external virtual {
        if (msg.sender != bridge) revert Unauthorized();
        _burn(from, amount);
        emit Burn(from, amount);
    }

    /// @notice An older name of `remoteToken`.
    function l1Token() external view returns (address) {
        return remoteToken;
    }

    /// @notice An older name of `remoteToken`.
    // forge-lint: disable-next-line(mixed-case-function)
    function REMOTE_TOKEN() external view returns (address) {
        return remoteToken;
    }

    /// @notice An older name of `bridge`.
    function l2Bridge() external view returns (address) {
        return bridge;
    }

    /// @notice An older name of `bridge`.
    // forge-lint: disable-next-line(mixed-case-function)
    function BRIDGE() external view returns (address) {
        return bridge;
    }

    /// @inheritdoc IERC165
    function supportsInterface(bytes4 interfaceId) public view virtual returns (bool) {
        return interfaceId == type(IOptimismMintableERC20).interfaceId
            || interfaceId == type(ILegacyMintableERC20).interfaceId || interfaceId == type(IERC165).interfaceId;
    }

    /// @notice The token's name.
    function name() public view override returns (string memory) {
        return _name;
    }

    /// @notice The token's symbol.
    function symbol() public view override returns (string memory) {
        return _symbol;
    }

    /// @notice How many decimal places a wallet should show.
    function decimals() public view override returns (uint8) {
        return DECIMALS;
    }
}
