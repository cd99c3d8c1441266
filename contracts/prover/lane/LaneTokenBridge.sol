// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "solady/auth/Ownable.sol";
import {FixedPointMathLib} from "solady/utils/FixedPointMathLib.sol";
import {SafeCastLib} from "solady/utils/SafeCastLib.sol";

import {SuperchainTokenBridge} from "../../interop/SuperchainTokenBridge.sol";
import {Unauthorized} from "../../interop/interfaces/Errors.sol";
import {ISuperchainTokenBridge} from "../../interop/interfaces/ISuperchainTokenBridge.sol";
import {RefundingTokenBridge} from "../../interop/internal/RefundingTokenBridge.sol";
import {IERC7802} from "../../token/interfaces/IERC7802.sol";
import {ILaneMessenger} from "./interfaces/ILaneMessenger.sol";
import {ILaneTokenBridge} from "./interfaces/ILaneTokenBridge.sol";

/// @title LaneTokenBridge
/// @notice Burns, mints within caps, and refunds, over a `LaneMessenger`. See `ILaneTokenBridge`.
contract LaneTokenBridge is ILaneTokenBridge, RefundingTokenBridge {
    using SafeCastLib for uint256;

    /// @dev The first three fields share a slot, which is all that a transfer without a cap reads.
    struct Cap {
        uint128 limit;
        uint32 period;
        uint64 periodEnd;
        uint256 minted;
    }

    mapping(address token => mapping(uint256 source => Cap)) private _caps;

    /// @param messenger_ The `ILaneMessenger` to trust.
    constructor(address messenger_) SuperchainTokenBridge(messenger_) {}

    /// @inheritdoc ILaneTokenBridge
    function setCap(address token, uint256 source, uint128 limit, uint32 period) external {
        if (msg.sender != Ownable(ILaneMessenger(messenger).oracle()).owner()) revert Unauthorized();
        Cap storage cap = _caps[token][source];
        (cap.limit, cap.period) = (limit, period);
        emit CapSet(token, source, limit, period);
    }

    /// @inheritdoc ISuperchainTokenBridge
    // A token that calls back can reorder logs, but each describes only its own transfer.
    // slither-disable-next-line reentrancy-events
    function relayERC20(address token, address from, address to, uint256 amount)
        external
        override(ISuperchainTokenBridge, SuperchainTokenBridge)
    {
        uint256 source = _authenticateTwin();
        Cap storage cap = _caps[token][source];
        if (cap.period != 0) _charge(cap, amount);
        // This call reverts while the token has no code here, which keeps the transfer deliverable.
        IERC7802(token).crosschainMint(to, amount);
        emit RelayERC20(token, from, to, amount, source);
    }

    /// @inheritdoc ILaneTokenBridge
    function capOf(address token, uint256 source) external view returns (uint128 limit, uint32 period) {
        Cap storage cap = _caps[token][source];
        return (cap.limit, cap.period);
    }

    /// @inheritdoc ILaneTokenBridge
    // A few seconds of drift only move the period's end.
    // slither-disable-next-line timestamp
    function mintable(address token, uint256 source) external view returns (uint256) {
        Cap storage cap = _caps[token][source];
        if (cap.period == 0) return type(uint256).max;
        // forge-lint: disable-next-line(block-timestamp)
        return block.timestamp >= cap.periodEnd ? cap.limit : FixedPointMathLib.zeroFloorSub(cap.limit, cap.minted);
    }

    // A few seconds of drift only move the period's end.
    // slither-disable-next-line timestamp
    function _charge(Cap storage cap, uint256 amount) private {
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp >= cap.periodEnd) {
            (cap.periodEnd, cap.minted) = ((block.timestamp + cap.period).toUint64(), 0);
        }
        uint256 available = FixedPointMathLib.zeroFloorSub(cap.limit, cap.minted);
        if (amount > available) revert CapExceeded(available, cap.limit, cap.periodEnd);
        cap.minted += amount;
    }
}
