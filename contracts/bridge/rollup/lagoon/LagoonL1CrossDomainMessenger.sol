// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Predeploys} from "../../../interop/Predeploys.sol";
import {ILagoonETHLiquidity} from "../../../interop/lagoon/interfaces/ILagoonETHLiquidity.sol";
import {ILagoonMessenger} from "../../../interop/lagoon/interfaces/ILagoonMessenger.sol";
import {ICrossDomainMessenger} from "../../interfaces/ICrossDomainMessenger.sol";
import {L1CrossDomainMessenger} from "../L1CrossDomainMessenger.sol";
import {ETHLockbox} from "./ETHLockbox.sol";
import {LagoonOptimismPortal} from "./LagoonOptimismPortal.sol";
import {SystemConfig} from "./SystemConfig.sol";

/// @title LagoonL1CrossDomainMessenger
/// @notice An L1 messenger that also tells its L2 of undelivered messages and of a pause. For development.
/// @dev It sends both as itself, which is what the predeploys check. Nobody else can make it do so, because it never
/// relays a message to itself.
/// Safety: every chain whose portal the lockbox lists runs the real exporter.
/// Liveness: somebody exports, finalizes the withdrawal, and replays it if a pause made it fail.
contract LagoonL1CrossDomainMessenger is L1CrossDomainMessenger {
    uint32 private constant EXPIRE_GAS_LIMIT = 100_000;
    uint32 private constant PAUSE_GAS_LIMIT = 200_000;

    /// @notice The portal has no lockbox, so its L2 is in no dependency set.
    error L1CrossDomainMessenger_InteropNotEnabled();
    /// @notice The portal is paused. Replay the message on the caller once the pause is over.
    error L1CrossDomainMessenger_Paused();
    /// @notice The caller is not the messenger of a chain in the set, relaying for that chain's exporter.
    error L1CrossDomainMessenger_NotInteropMessenger();

    constructor(address portal_) L1CrossDomainMessenger(portal_) {}

    /// @notice Tells this L2's interop messenger that a message was still undelivered at `undeliveredAt`, as the
    /// exporter of the message's destination reports. The L2 decides whether that is late enough to expire it.
    function relayUndeliveredMessage(bytes32 messageHash, uint256 undeliveredAt) external {
        ETHLockbox lockbox = _requireLockbox();
        if (paused()) revert L1CrossDomainMessenger_Paused();
        if (!_isCalledForExporter(lockbox)) revert L1CrossDomainMessenger_NotInteropMessenger();

        bytes memory message = abi.encodeCall(ILagoonMessenger.expireMessage, (messageHash, undeliveredAt));
        this.sendMessage(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER, message, EXPIRE_GAS_LIMIT);
    }

    /// @notice Tells this L2's ETH liquidity whether the portal is paused. Anyone may call it. The nonce lets the L2
    /// ignore an older report that is replayed after a newer one.
    function syncETHLiquidityPause() external {
        _requireLockbox();
        bytes memory message = abi.encodeCall(ILagoonETHLiquidity.setPaused, (paused(), messageNonce()));
        this.sendMessage(Predeploys.ETH_LIQUIDITY, message, PAUSE_GAS_LIMIT);
    }

    function _requireLockbox() private view returns (ETHLockbox) {
        address lockbox = LagoonOptimismPortal(payable(portal())).ethLockbox();
        if (lockbox == address(0)) revert L1CrossDomainMessenger_InteropNotEnabled();
        return ETHLockbox(lockbox);
    }

    /// @dev A caller can name any portal, so the portal must be in the set, and must name the caller in turn.
    function _isCalledForExporter(ETHLockbox lockbox) private view returns (bool) {
        (bool answered, bytes memory answer) = msg.sender.staticcall(abi.encodeCall(this.portal, ()));
        if (!answered || answer.length != 32) return false;
        address payable theirPortal = abi.decode(answer, (address));
        return lockbox.authorizedPortals(theirPortal)
            && SystemConfig(LagoonOptimismPortal(theirPortal).systemConfig()).l1CrossDomainMessenger() == msg.sender
            && ICrossDomainMessenger(msg.sender).xDomainMessageSender() == Predeploys.UNDELIVERED_MESSAGE_EXPORTER;
    }
}
