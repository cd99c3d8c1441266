// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICrossDomainMessenger} from "../../contracts/bridge/interfaces/ICrossDomainMessenger.sol";
import {AddressAliasHelper} from "../../contracts/bridge/rollup/AddressAliasHelper.sol";
import {L2CrossDomainMessenger} from "../../contracts/bridge/rollup/L2CrossDomainMessenger.sol";
import {Predeploys} from "../../contracts/interop/Predeploys.sol";
import {Identifier} from "../../contracts/interop/interfaces/ICrossL2Inbox.sol";
import {LagoonMessenger} from "../../contracts/interop/lagoon/LagoonMessenger.sol";
import {InteropTest} from "./InteropTest.sol";

/// `InteropTest` with Lagoon's inbox and messenger, and the real messenger to L1. The L1 exists only as pranks.
abstract contract LagoonTest is InteropTest {
    uint256 internal constant PERIOD = 8 days;
    bytes32 internal constant PERIOD_SLOT = bytes32(uint256(5));
    address internal constant L1_MESSENGER = address(0x11e55e);
    address internal constant TO_L1 = Predeploys.L2_CROSS_DOMAIN_MESSENGER;

    LagoonMessenger internal lagoon = LagoonMessenger(address(messenger));

    function setUp() public virtual override {
        vm.chainId(HERE);
        vm.warp(1_800_000_000);
        _install(address(inbox), deployCode("LagoonCrossL2Inbox"));
        _install(address(lagoon), deployCode("LagoonMessenger", abi.encode(inbox)));
        vm.store(address(lagoon), PERIOD_SLOT, bytes32(PERIOD));
        _install(TO_L1, deployCode("L2CrossDomainMessenger", abi.encode(L1_MESSENGER)));
    }

    /// Deposits a call that the L1 messenger sends in its own name. A revert of the target is not passed on.
    function _deposit(address target, bytes memory message) internal {
        vm.prank(AddressAliasHelper.applyL1ToL2Alias(L1_MESSENGER));
        L2CrossDomainMessenger(TO_L1).relayMessage(0, L1_MESSENGER, target, 0, 100_000, message);
    }

    /// Makes the next call look like a message from `sender` on L1, so that its revert can be seen.
    function _prankFromL1(address sender) internal {
        vm.mockCall(TO_L1, abi.encodeCall(ICrossDomainMessenger.xDomainMessageSender, ()), abi.encode(sender));
        vm.prank(TO_L1);
    }

    function _expire(bytes32 hash) internal {
        _deposit(address(lagoon), abi.encodeCall(lagoon.expireMessage, (hash, block.timestamp + PERIOD + 1)));
        assertTrue(lagoon.expiredMessages(hash));
    }

    function _relay(uint256 nonce, address sender, address target, bytes memory message)
        internal
        returns (bytes memory)
    {
        (Identifier memory id, bytes memory payload) = _incoming(nonce, sender, target, message);
        return messenger.relayMessage(id, payload);
    }

    function _expectRelayRefused(address sender, address target, bytes memory message, bytes4 reason) internal {
        (Identifier memory id, bytes memory payload) = _incoming(0, sender, target, message);
        vm.expectRevert(reason);
        messenger.relayMessage(id, payload);
    }

    /// The word at `key` of the mapping in `slot`.
    function _entry(address account, uint256 slot, bytes32 key) internal view returns (uint256) {
        return uint256(vm.load(account, keccak256(abi.encode(key, slot))));
    }
}
