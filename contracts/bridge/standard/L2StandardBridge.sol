// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";

import {Predeploys} from "../../interop/Predeploys.sol";
import {Mintables} from "./Mintables.sol";
import {StandardBridge} from "./StandardBridge.sol";
import {IOptimismMintableERC20} from "./interfaces/IOptimismMintableERC20.sol";
import {ITokenFactory} from "./interfaces/ITokenFactory.sol";

/// @title L2StandardBridge
/// @notice The L2 side of the standard bridge. See `IStandardBridge`. It also converts deposited tokens to a form that
/// crosses between L2s.
// `_logERC20Initiated` is implemented below, though Slither misses it.
// slither-disable-next-line unimplemented-functions
contract L2StandardBridge is StandardBridge {
    /// @notice The revision of this contract's interface.
    string public constant version = "1.11.0";

    /// @dev Stands for ETH in the older functions and events.
    address private constant LEGACY_ETH = 0xDeadDeAddeAddEAddeadDEaDDEAdDeaDDeAD0000;

    ITokenFactory private constant MINTABLE_FACTORY = ITokenFactory(Predeploys.OPTIMISM_MINTABLE_ERC20_FACTORY);
    ITokenFactory private constant SUPERCHAIN_FACTORY = ITokenFactory(Predeploys.OPTIMISM_SUPERCHAIN_ERC20_FACTORY);

    /// @notice The older form of `ETHBridgeInitiated` and `ERC20BridgeInitiated`, logged just before them.
    event WithdrawalInitiated(
        address indexed l1Token,
        address indexed l2Token,
        address indexed from,
        address to,
        uint256 amount,
        bytes extraData
    );

    /// @notice The older form of `ETHBridgeFinalized` and `ERC20BridgeFinalized`, logged just before them.
    event DepositFinalized(
        address indexed l1Token,
        address indexed l2Token,
        address indexed from,
        address to,
        uint256 amount,
        bytes extraData
    );

    /// @notice `caller` exchanged `amount` of `from` for as much of `to`.
    event Converted(address indexed from, address indexed to, address indexed caller, uint256 amount);

    /// @notice The two tokens have different decimals.
    error InvalidDecimals();

    /// @notice The mintable token did not come from `OptimismMintableERC20Factory`.
    error InvalidLegacyERC20Address();

    /// @notice The other token did not come from `OptimismSuperchainERC20Factory`.
    error InvalidSuperchainERC20Address();

    /// @notice The two tokens stand for different L1 tokens.
    error InvalidTokenPair();

    /// @notice `token` names no L1 token: use `bridgeERC20To`.
    error NotMintable(address token);

    /// @notice L1 holds nothing for `token`, an `OptimismSuperchainERC20`: `convert` it, and withdraw the result.
    error ConvertFirst(address token);

    /// @param l1Bridge This chain's standard bridge on L1.
    constructor(address l1Bridge) StandardBridge(Predeploys.L2_CROSS_DOMAIN_MESSENGER, l1Bridge) {}

    /// @notice Like `withdrawTo`, to the caller's own address. Not for contracts.
    function withdraw(address l2Token, uint256 amount, uint32 minGasLimit, bytes calldata extraData) external payable {
        withdrawTo(l2Token, _ownAddress(), amount, minGasLimit, extraData);
    }

    /// @notice Exchanges the caller's `OptimismMintableERC20` for an `OptimismSuperchainERC20`, or the reverse, unit for
    /// unit. Both must come from the factories, with the same L1 token and decimals.
    /// @dev The backing on L1 does not move. A withdrawal is paid only out of what was deposited to the same token on
    /// the same L2, so convert back to that token before withdrawing.
    // Both tokens come from the factories, and call nobody.
    // slither-disable-next-line reentrancy-events
    function convert(address from, address to, uint256 amount) external {
        if (ERC20(from).decimals() != ERC20(to).decimals()) revert InvalidDecimals();
        // The factories' records settle the rest.
        // slither-disable-next-line unused-return
        (bool fromMintable,) = Mintables.inspect(from);
        address mintableRemote = MINTABLE_FACTORY.deployments(fromMintable ? from : to);
        if (mintableRemote == address(0)) revert InvalidLegacyERC20Address();
        address superchainRemote = SUPERCHAIN_FACTORY.deployments(fromMintable ? to : from);
        if (superchainRemote == address(0)) revert InvalidSuperchainERC20Address();
        if (mintableRemote != superchainRemote) revert InvalidTokenPair();

        // Both kinds of token have these two functions.
        IOptimismMintableERC20(from).burn(msg.sender, amount);
        IOptimismMintableERC20(to).mint(msg.sender, amount);
        emit Converted(from, to, msg.sender, amount);
    }

    /// @notice The older form of `bridgeERC20To` for a mintable token, and of `bridgeETHTo` when `l2Token` is
    /// 0xDeadDeAddeAddEAddeadDEaDDEAdDeaDDeAD0000.
    function withdrawTo(address l2Token, address to, uint256 amount, uint32 minGasLimit, bytes calldata extraData)
        public
        payable
    {
        uint256 value = l2Token == LEGACY_ETH ? amount : 0;
        if (msg.value != value) revert WrongValue(msg.value, value);
        if (l2Token == LEGACY_ETH) return _sendETH(to, minGasLimit, extraData);

        (bool mintable, address l1Token) = Mintables.inspect(l2Token);
        if (!mintable) revert NotMintable(l2Token);
        _sendERC20(
            TokenTransfer({
                localToken: l2Token,
                remoteToken: l1Token,
                from: msg.sender,
                to: to,
                amount: amount,
                extraData: extraData
            }),
            minGasLimit
        );
    }

    /// @notice The older name of `otherBridge`.
    function l1TokenBridge() external view returns (address) {
        return otherBridge;
    }

    function _sendERC20(TokenTransfer memory t, uint32 minGasLimit) internal override {
        if (_hasNoBacking(t)) revert ConvertFirst(t.localToken);
        super._sendERC20(t, minGasLimit);
    }

    function _hasNoBacking(TokenTransfer memory t) internal view override returns (bool) {
        address original = SUPERCHAIN_FACTORY.deployments(t.localToken);
        return original != address(0) && original == t.remoteToken;
    }

    function _logETHInitiated(address to, bytes memory extraData) internal override {
        emit WithdrawalInitiated(address(0), LEGACY_ETH, msg.sender, to, msg.value, extraData);
    }

    function _logETHFinalized(address from, address to, bytes memory extraData) internal override {
        emit DepositFinalized(address(0), LEGACY_ETH, from, to, msg.value, extraData);
    }

    // `StandardBridge._sendERC20` calls this hook.
    // slither-disable-next-line dead-code
    function _logERC20Initiated(TokenTransfer memory t) internal override {
        emit WithdrawalInitiated(t.remoteToken, t.localToken, t.from, t.to, t.amount, t.extraData);
    }

    function _logERC20Finalized(TokenTransfer memory t) internal override {
        emit DepositFinalized(t.remoteToken, t.localToken, t.from, t.to, t.amount, t.extraData);
    }
}
