// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {VmSafe} from "forge-std/Vm.sol";

import {CrossL2Inbox} from "../../../contracts/interop/CrossL2Inbox.sol";
import {ICrossL2Inbox, Identifier} from "../../../contracts/interop/interfaces/ICrossL2Inbox.sol";
import {ILagoonCrossL2Inbox} from "../../../contracts/interop/lagoon/interfaces/ILagoonCrossL2Inbox.sol";
import {LagoonTest} from "../../utils/LagoonTest.sol";

/// Each call is a transaction of its own, so only a real access list can warm a slot.
/// forge-config: default.isolate = true
contract LagoonCrossL2InboxTest is LagoonTest {
    bytes32 private constant HASH = keccak256("payload");

    function testFuzz_validateMessage_passesOnlyWhileDeclared(uint64 blockNumber, uint256 chainId, bytes32 hash)
        public
    {
        Identifier memory id = Identifier(ALICE, blockNumber, 2, 3, chainId);
        _expectCold(id, hash);

        _list(id, hash);
        _expectCold(id, ~hash);
        vm.expectEmit(address(inbox));
        emit ICrossL2Inbox.ExecutingMessage(hash, id);
        inbox.validateMessage(id, hash);

        vm.noAccessList();
        _expectCold(id, hash);
    }

    function test_validateMessage_refusesOnlyAFreeTransactionUnderABaseFee() public {
        Identifier memory id = Identifier(ALICE, 1, 2, 3, REMOTE);
        _list(id, HASH);
        assertEq(this.refusal(id, 0, 0), "");
        assertEq(this.refusal(id, 0, 1), "");
        assertEq(this.refusal(id, 1, 1), "");
        assertEq(
            this.refusal(id, 1, 0), abi.encodePacked(ILagoonCrossL2Inbox.CrossL2Inbox_NoExecutingDeposits.selector)
        );
    }

    function test_validateMessage_revertsInOrder() public {
        Identifier memory id = Identifier(ALICE, 2 ** 64, 2 ** 32, 2 ** 64, REMOTE);
        assertEq(
            this.refusal(id, 1, 0), abi.encodePacked(ILagoonCrossL2Inbox.CrossL2Inbox_NoExecutingDeposits.selector)
        );
        assertEq(this.refusal(id, 1, 1), abi.encodePacked(ICrossL2Inbox.BlockNumberTooHigh.selector));
        id.blockNumber--;
        assertEq(this.refusal(id, 1, 1), abi.encodePacked(ICrossL2Inbox.LogIndexTooHigh.selector));
        id.logIndex--;
        assertEq(this.refusal(id, 1, 1), abi.encodePacked(ICrossL2Inbox.TimestampTooHigh.selector));
        id.timestamp--;
        assertEq(this.refusal(id, 1, 1), abi.encodePacked(ICrossL2Inbox.NotInAccessList.selector));
    }

    function testFuzz_calculateChecksum_isTheClassicOne(Identifier memory id, bytes32 hash) public {
        id.blockNumber %= 2 ** 64;
        id.logIndex %= 2 ** 32;
        id.timestamp %= 2 ** 64;
        assertEq(inbox.calculateChecksum(id, hash), new CrossL2Inbox().calculateChecksum(id, hash));
    }

    function test_version() public view {
        assertEq(inbox.version(), "1.1.0");
    }

    /// Sets the fees inside the transaction, because an isolated one starts with both at zero.
    function refusal(Identifier calldata id, uint256 baseFee, uint256 gasPrice) external returns (bytes memory reason) {
        vm.fee(baseFee);
        vm.txGasPrice(gasPrice);
        bool success;
        (success, reason) = address(inbox).call(abi.encodeCall(inbox.validateMessage, (id, HASH)));
        assertEq(success, reason.length == 0);
    }

    function _expectCold(Identifier memory id, bytes32 hash) private {
        vm.expectRevert(ICrossL2Inbox.NotInAccessList.selector);
        inbox.validateMessage(id, hash);
    }

    function _list(Identifier memory id, bytes32 hash) private {
        VmSafe.AccessListItem[] memory list = new VmSafe.AccessListItem[](1);
        list[0].target = address(inbox);
        list[0].storageKeys = new bytes32[](1);
        list[0].storageKeys[0] = inbox.calculateChecksum(id, hash);
        vm.accessList(list);
    }
}
