// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IL2ToL2CrossDomainMessenger} from "../../contracts/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {VibcTest} from "../../contracts/testing/VibcTest.sol";
import {ChannelState} from "../../contracts/vibc/interfaces/IDispatcher.sol";
import {ChannelOrder} from "../../contracts/vibc/libs/Ibc.sol";
import {A, B, Lane, Lanes} from "../adapters/Lanes.sol";
import {App} from "./App.sol";

uint64 constant NEVER = type(uint64).max;

/// One app at one address on both chains. Its first channel has the same id at both ends.
abstract contract VibcFixture is Lanes, VibcTest {
    bytes32 internal constant ID = "channel-1";
    App internal app = new App(DISPATCHER);
    IL2ToL2CrossDomainMessenger internal messenger;

    function _install(Lane lane) internal {
        messenger = IL2ToL2CrossDomainMessenger(_start(lane));
        addVibc(address(messenger));
    }

    function _init(ChannelOrder ordering) internal {
        (string[] memory hops, string memory port) =
            (VIBC_REGISTRY.connectionHops(B), VIBC_REGISTRY.portId(B, address(app)));
        vm.prank(address(app));
        DISPATCHER.channelOpenInit("1", ordering, false, hops, port);
    }

    function _open(Lane lane, ChannelOrder ordering) internal {
        _install(lane);
        _init(ordering);
        assertEq(_deliver(), 3);
    }

    function _send(bytes memory data, uint64 timeout) internal {
        vm.prank(address(app));
        DISPATCHER.sendPacket(ID, data, timeout);
    }

    function _close() internal {
        vm.prank(address(app));
        DISPATCHER.channelCloseInit(ID);
    }

    /// Asserts both apps' callbacks so far, and the state of both ends.
    function _expect(string memory onA, string memory onB, ChannelState state) internal {
        selectChain(B);
        assertEq(app.story(), onB);
        assertEq(uint8(DISPATCHER.channelInfo(ID).state), uint8(state));
        selectChain(A);
        assertEq(app.story(), onA);
        assertEq(uint8(DISPATCHER.channelInfo(ID).state), uint8(state));
    }

    /// The revert of a message that a twin on the selected chain should not have sent.
    function _forged(uint256 destination, bytes memory message) internal returns (bytes memory) {
        vm.prank(address(DISPATCHER));
        bytes32 hash = messenger.sendMessage(destination, address(DISPATCHER), message);
        if (!relay(hash)) drop(hash);
        return sentMessage(hash).revertData;
    }
}
