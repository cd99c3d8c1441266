// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {FixedPointMathLib} from "solady/utils/FixedPointMathLib.sol";
import {LibCall} from "solady/utils/LibCall.sol";
import {ReentrancyGuardTransient} from "solady/utils/ReentrancyGuardTransient.sol";

import {NamedSuperchainERC20} from "./NamedSuperchainERC20.sol";
import {ILockbox} from "./interfaces/ILockbox.sol";
import {IOriginalToken} from "./interfaces/IOriginalToken.sol";

/// @title LockboxSuperchainERC20
/// @notice A cross-chain token backed by an existing ERC-20 that it holds. See `ILockbox`.
/// @dev Neither call may nest in the other or in itself: the inner transfer would be counted in the outer measurement.
contract LockboxSuperchainERC20 is ILockbox, NamedSuperchainERC20, ReentrancyGuardTransient {
    /// @inheritdoc ILockbox
    address public immutable originalTokenAddress;

    /// @inheritdoc ILockbox
    uint256 public immutable originalChainId;

    /// @param decimals_ Should be the original's: amounts convert unit for unit.
    constructor(
        string memory name_,
        string memory symbol_,
        uint8 decimals_,
        address originalTokenAddress_,
        uint256 originalChainId_
    ) NamedSuperchainERC20(name_, symbol_, decimals_) {
        if (originalTokenAddress_ == address(0)) revert InvalidOriginalToken();
        if (originalChainId_ == 0) revert InvalidOriginalChain();
        originalTokenAddress = originalTokenAddress_;
        originalChainId = originalChainId_;
    }

    /// @inheritdoc ILockbox
    function lockAndMint(uint256 amount) external nonReentrant {
        _checkHome();

        uint256 lockedBefore = _locked();
        bool confirmed = _callOriginal(abi.encodeCall(IOriginalToken.transferFrom, (msg.sender, address(this), amount)));
        if (!confirmed) revert OriginalTransferFailed();
        uint256 received = FixedPointMathLib.zeroFloorSub(_locked(), lockedBefore);
        // The amount is a difference of balances, which an earlier gift does not change.
        // slither-disable-next-line incorrect-equality
        if (received == 0 && amount != 0) revert NothingTransferred();

        // Anything beyond `amount`, such as a reward paid out during the transfer, did not come from the caller.
        uint256 minted = FixedPointMathLib.min(received, amount);
        _mint(msg.sender, minted);
        emit Locked(msg.sender, minted);
    }

    /// @inheritdoc ILockbox
    function redeemAndBurn(uint256 amount) external nonReentrant {
        _checkHome();
        _burn(msg.sender, amount);

        uint256 lockedBefore = _locked();
        bool confirmed = _callOriginal(abi.encodeCall(IOriginalToken.transfer, (msg.sender, amount)));
        uint256 released = FixedPointMathLib.zeroFloorSub(lockedBefore, _locked());
        // Some tokens answer `false` to a `transfer` that worked. Refusing those would lock their deposits for good.
        if (!confirmed && released < amount) revert OriginalTransferFailed();
        // The amount is a difference of balances, which an earlier gift does not change.
        // slither-disable-next-line incorrect-equality
        if (released == 0 && amount != 0) revert NothingTransferred();

        // A fee on top would otherwise come out of other holders' backing; refusing it would lock everyone in.
        if (released > amount) _burn(msg.sender, released - amount);
        emit Redeemed(msg.sender, FixedPointMathLib.max(released, amount));
    }

    /// @dev Solady falls back to ordinary storage outside Ethereum mainnet unless told otherwise.
    function _useTransientReentrancyGuardOnlyOnMainnet() internal pure override returns (bool) {
        return false;
    }

    /// @dev Makes a transfer call, passing on the original's own revert so that the caller learns the cause.
    /// @return confirmed Whether it answered `true` or nothing.
    function _callOriginal(bytes memory data) private returns (bool confirmed) {
        bytes memory answer = LibCall.callContract(originalTokenAddress, data);
        // The cast pads a short answer with zeros on the right, so that only a whole word can equal 1.
        // forge-lint: disable-next-line(unsafe-typecast)
        return answer.length == 0 || uint256(bytes32(answer)) == 1;
    }

    /// @dev On any other chain, the original's address may hold a worthless token of anyone's making.
    function _checkHome() private view {
        if (block.chainid != originalChainId) revert WrongChain(block.chainid, originalChainId);
        if (originalTokenAddress.code.length == 0) revert OriginalTokenHasNoCode(originalTokenAddress);
    }

    function _locked() private view returns (uint256) {
        return IOriginalToken(originalTokenAddress).balanceOf(address(this));
    }
}
