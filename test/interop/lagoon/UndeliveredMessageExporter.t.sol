// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {CrossDomainMessenger} from "../../../contracts/bridge/rollup/CrossDomainMessenger.sol";
import {Predeploys} from "../../../contracts/interop/Predeploys.sol";
import {
    IUndeliveredMessageExporter as IExporter
} from "../../../contracts/interop/lagoon/interfaces/IUndeliveredMessageExporter.sol";
import {LagoonTest} from "../../utils/LagoonTest.sol";

contract UndeliveredMessageExporterTest is LagoonTest {
    address private constant SOURCE_L1_MESSENGER = address(0x50c3e0);

    IExporter private exporter = IExporter(Predeploys.UNDELIVERED_MESSAGE_EXPORTER);

    function setUp() public override {
        super.setUp();
        _install(Predeploys.L2_TO_L1_MESSAGE_PASSER, deployCode("L2ToL1MessagePasser"));
        _install(address(exporter), deployCode("UndeliveredMessageExporter"));
    }

    function test_version() public view {
        assertEq(exporter.version(), "1.0.0");
    }

    function testFuzz_export_undelivered_startsAWithdrawal(uint256 nonce, bytes memory message, uint32 minGas) public {
        bytes32 hash = keccak256(abi.encode(HERE, REMOTE, nonce, ALICE, BOB, message));
        bytes memory report = abi.encodeWithSelector(0x372293c3, hash, block.timestamp);

        vm.expectEmit(TO_L1);
        emit CrossDomainMessenger.SentMessage(SOURCE_L1_MESSENGER, address(exporter), report, 1 << 240, minGas);
        vm.expectEmit(address(exporter));
        emit IExporter.UndeliveredMessageExported(hash, REMOTE, SOURCE_L1_MESSENGER, block.timestamp);
        assertEq(_export(nonce, message, minGas), hash);
    }

    function test_export_isRepeatableUntilDelivery() public {
        assertEq(_export(0, "", 1), _export(0, "", 1));
        _relay(0, ALICE, BOB, "");
        vm.expectRevert(IExporter.UndeliveredMessageExporter_MessageRelayed.selector);
        _export(0, "", 1);
    }

    function _export(uint256 nonce, bytes memory message, uint32 minGas) private returns (bytes32) {
        return exporter.exportUndeliveredMessage(SOURCE_L1_MESSENGER, REMOTE, nonce, ALICE, BOB, message, minGas);
    }
}
