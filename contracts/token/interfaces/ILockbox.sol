// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title ILockbox
/// @notice Wraps an existing ERC-20 of one chain, its home, in a token that crosses chains. It has no owner.
/// @dev The wrapped supply on all chains and in flight never exceeds the originals locked, because both calls go by
/// the measured change in the lockbox's balance.
/// Safety: the lockbox is deployed by CREATE2, so that its address implies the same arguments on every chain; with
/// CREATE, its deployer could wrap a worthless token at that address elsewhere and redeem it here. The original
/// reports true balances, and the lockbox's balance falls only when it transfers. A negative rebase or a seizure breaks
/// the backing; a positive rebase or a donation stays locked for good.
/// Liveness: the original lets the lockbox transfer, so it is not paused and blocks neither party.
interface ILockbox {
    /// @notice Originals were locked, and `minted` wrapped tokens issued for them.
    event Locked(address indexed account, uint256 minted);
    /// @notice Originals were released, and `burned` wrapped tokens destroyed for them.
    event Redeemed(address indexed account, uint256 burned);

    /// @notice The original token's address is zero.
    error InvalidOriginalToken();
    /// @notice The home chain's id is zero.
    error InvalidOriginalChain();
    /// @notice Locking and redeeming work on the home chain only.
    error WrongChain(uint256 current, uint256 home);
    /// @notice The original token is not deployed.
    error OriginalTokenHasNoCode(address token);
    /// @notice The original token answered a transfer with something other than `true` or nothing. On redeeming
    /// this is forgiven if the whole amount left all the same.
    error OriginalTransferFailed();
    /// @notice The original token reported success, but the lockbox's balance did not move the right way.
    error NothingTransferred();

    /// @notice Takes `amount` originals from the caller, who must have approved them, and mints as many wrapped tokens
    /// as arrived, up to `amount`.
    function lockAndMint(uint256 amount) external;

    /// @notice Burns `amount` of the caller's wrapped tokens and transfers `amount` originals to the caller.
    /// @dev The caller bears the original's fees. One taken out of the amount lowers what arrives. One charged to the
    /// sender on top is burned from the caller too, who must leave enough wrapped tokens to cover it. If the
    /// original moves less than it was asked to and reports success, the whole amount is still burned.
    function redeemAndBurn(uint256 amount) external;

    /// @notice The original token's address on the home chain.
    function originalTokenAddress() external view returns (address);

    /// @notice The home chain.
    function originalChainId() external view returns (uint256);
}
