// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IPeers} from "../../contracts/adapters/interfaces/IPeers.sol";
import {ChannelCounter} from "../../contracts/examples/ChannelCounter.sol";
import {Unauthorized} from "../../contracts/interop/interfaces/Errors.sol";
import {PendingMessage} from "../../contracts/testing/Types.sol";
import {VibcDispatcher} from "../../contracts/vibc/core/VibcDispatcher.sol";
import {ChannelState} from "../../contracts/vibc/interfaces/IDispatcher.sol";
import {IFeeVault} from "../../contracts/vibc/interfaces/IFeeVault.sol";
import {IbcEventsEmitter} from "../../contracts/vibc/interfaces/IbcDispatcher.sol";
import {IbcReceiverBase} from "../../contracts/vibc/interfaces/IbcReceiver.sol";
import {Callbacks} from "../../contracts/vibc/internal/Callbacks.sol";
import {Channels} from "../../contracts/vibc/internal/Channels.sol";
import {Channel, ChannelOrder} from "../../contracts/vibc/libs/Ibc.sol";
import {IBCErrors} from "../../contracts/vibc/libs/IbcErrors.sol";
import {A, B, Lane} from "../adapters/Lanes.sol";
import {App} from "./App.sol";
import {NEVER, VibcFixture} from "./Fixture.sol";

contract ChannelsTest is VibcFixture {
    string private constant DIGITS = "6a2544b95f6C256250C83F1FAf1f32B3448b0E38";

    function test_theExampleOpensPaysCountsAndCloses() public {
        ChannelCounter counter = new ChannelCounter(DISPATCHER, address(this));
        _install(Lane.Classic);
        counter.open{value: 1 gwei}(
            ChannelOrder.NONE, VIBC_REGISTRY.connectionHops(B), VIBC_REGISTRY.portId(B, address(counter))
        );
        relayAll();
        counter.increment(NEVER);
        counter.increment(uint64(block.timestamp + 1));
        selectChain(B);
        skip(1);
        selectChain(A);
        relayAll();
        assertEq(abi.encode(counter.remoteCount(), counter.timeouts()), abi.encode(1, 1));
        counter.close();
        DISPATCHER.feeVault().withdrawFeesToOwner();
        assertEq(ADAPTER_OWNER.balance, 1 gwei);
        relayAll();
        selectChain(B);
        assertEq(counter.channel(), 0);

        vm.expectRevert(IbcReceiverBase.notIbcDispatcher.selector);
        counter.onChanOpenConfirm(ID);
        vm.expectRevert(IbcReceiverBase.UnsupportedVersion.selector);
        vm.prank(address(DISPATCHER));
        counter.onChanOpenTry(ChannelOrder.NONE, new string[](0), 0, "", 0, "2.0");
        vm.expectRevert("Ownable: new owner is the zero address");
        counter.transferOwnership(address(0));
        vm.startPrank(address(0xBAD));
        vm.expectRevert("Ownable: caller is not the owner");
        counter.transferOwnership(address(0xBAD));
        vm.expectRevert("Ownable: caller is not the owner");
        counter.renounceOwnership();
        vm.stopPrank();
        counter.renounceOwnership();
        vm.expectRevert("Ownable: caller is not the owner");
        counter.close();
    }

    function test_theVault_takesOnlyTheStatedFee() public {
        _install(Lane.Classic);
        IFeeVault vault = DISPATCHER.feeVault();
        vm.expectRevert(IFeeVault.FeeThresholdNotMet.selector);
        vault.depositOpenChannelFee{value: 1 gwei - 1}(address(0), "", ChannelOrder.NONE, new string[](0), "");
        vm.expectRevert(IFeeVault.FeeThresholdNotMet.selector);
        vault.depositSendPacketFee{value: 2}(ID, 1, [uint256(1), 1], [uint256(1), 1]);
        vm.expectRevert(abi.encodeWithSelector(IFeeVault.IncorrectFeeSent.selector, 23 gwei, 1 gwei));
        vault.depositSendPacketFee{value: 1 gwei}(ID, 1, [uint256(2), 3], [uint256(4 gwei), 5 gwei]);
    }

    function test_aHandshake_negotiatesTheVersion_andEitherSideCloses() public {
        _open(Lane.Classic, ChannelOrder.ORDERED);
        _expect("a", "tc", ChannelState.Open);
        assertEq(DISPATCHER.getChannel(address(app), ID).version, "2");
        assertEq(DISPATCHER.getChannel(address(this), ID).version, "");
        vm.expectRevert(IBCErrors.channelNotOwnedBySender.selector);
        DISPATCHER.channelCloseInit(ID);

        selectChain(B);
        Channel memory channel = DISPATCHER.getChannel(address(app), ID);
        assertEq(abi.encode(channel.connectionHops), abi.encode(VIBC_REGISTRY.connectionHops(A)));
        assertEq(channel.counterpartyPortId, VIBC_REGISTRY.portId(A, address(app)));
        _close();
        vm.expectRevert(IBCErrors.channelNotOwnedBySender.selector);
        _close();
        assertEq(DISPATCHER.getChannel(address(app), ID).version, "");
        relayAll();
        _expect("ax", "tc", ChannelState.Closed);
    }

    function test_aFailedStep_closesBothEnds() public {
        _install(Lane.Classic);
        uint256 start = vm.snapshotState();
        _refuse(B, App.onChanOpenTry.selector);
        _expect("", "", ChannelState.Closed);
        vm.revertToState(start);
        _refuse(A, App.onChanOpenAck.selector);
        _expect("", "tx", ChannelState.Closed);
        vm.revertToState(start);
        _refuse(B, App.onChanOpenConfirm.selector);
        _expect("ax", "t", ChannelState.Closed);
        for (uint256 length; length <= 257; length += 257) {
            vm.revertToState(start);
            selectChain(B);
            app.answerWith(string(new bytes(length)));
            _refuse(B, 0);
            _expect("", "", ChannelState.Closed);
        }
    }

    function test_aCloseDuringTheHandshake_reachesTheOtherEnd() public {
        _install(Lane.Classic);
        _init(ChannelOrder.NONE);
        _close();
        relayAll();
        _expect("", "tx", ChannelState.Closed);
    }

    function test_aPacket_thatOvertakesStepFour_opensTheChannel() public {
        _install(Lane.Classic);
        _init(ChannelOrder.ORDERED);
        relay(pendingMessage(0).hash);
        relay(pendingMessage(0).hash);
        _send("k", NEVER);
        assertTrue(relay(pendingMessage(1).hash));
        relayAll();
        _expect("aA", "tcR", ChannelState.Open);
    }

    function test_openInit_refusesWhatCannotOpen() public {
        _install(Lane.Classic);
        (string[] memory hops, string memory port) = (new string[](2), string.concat("polyibc.902.", DIGITS));
        _refused("1", new string[](3), port, IBCErrors.invalidCounterParty.selector);
        _refused("", hops, port, IBCErrors.invalidVersion.selector);
        _refused(string(new bytes(257)), hops, port, IBCErrors.invalidVersion.selector);
        _refused("1", hops, "", IBCErrors.invalidCounterParty.selector);
        _refused("1", hops, string.concat("polyibc.base.", DIGITS), IBCErrors.invalidCounterParty.selector);
        _refused("1", hops, string.concat("polyibc.903.", DIGITS), IPeers.UnknownChain.selector);
        _refused("1", hops, string.concat("polyibc.902.0x", DIGITS), IBCErrors.invalidHexStringLength.selector);
        _refused("1", hops, vm.replace(port, "E", "G"), IBCErrors.invalidCharacter.selector);
        _refused("1", hops, vm.replace(port, "E", "@"), IBCErrors.invalidCharacter.selector);
        DISPATCHER.channelOpenInit("1", ChannelOrder.NONE, false, hops, port);
        assertEq(DISPATCHER.channelInfo(ID).counterparty, vm.parseAddress(DIGITS));
        PendingMessage memory offer = pendingMessage(0);
        selectChain(B);
        vm.expectEmit(address(DISPATCHER));
        emit IbcEventsEmitter.ChannelOpenTryError(vm.parseAddress(DIGITS), "call to non-contract");
        messenger.relayMessage(offer.id, offer.payload);
        hops[1] = string(new bytes(65));
        _refused("1", hops, port, IBCErrors.invalidCounterParty.selector);
        (hops[0], hops[1]) = (hops[1], "");
        _refused("1", hops, port, IBCErrors.invalidCounterParty.selector);
    }

    function test_aTwin_speaksOnlyForItsOwnChannels() public {
        _open(Lane.Classic, ChannelOrder.NONE);
        VibcDispatcher own = VibcDispatcher(address(DISPATCHER));
        vm.expectRevert(Unauthorized.selector);
        own.relayClose(ID, ID, false);
        vm.expectRevert(Unauthorized.selector);
        own.relayOpenConfirm(ID, ID);
        vm.expectRevert(Callbacks.NotTheDispatcher.selector);
        own.callApp(address(app), abi.encodeCall(app.onChanOpenConfirm, (ID)));
        bytes memory unknown = abi.encodeWithSelector(IBCErrors.channelIdNotFound.selector, ID);
        assertEq(_forged(B, abi.encodeCall(own.relayClose, (ID, "channel-9", false))), unknown);
        addChain(903);
        selectChain(903);
        assertEq(_forged(B, abi.encodeCall(own.relayClose, (ID, ID, false))), unknown);

        selectChain(A);
        vm.expectRevert(abi.encodeWithSelector(Channels.ChannelExists.selector, UNIVERSAL_HANDLER.channelTo(B)));
        UNIVERSAL_HANDLER.openChannelTo(B);
        vm.expectRevert(abi.encodeWithSelector(IPeers.UnknownChain.selector, 903));
        UNIVERSAL_HANDLER.openChannelTo(903);
    }

    function _refuse(uint256 chainId, bytes4 selector) private {
        selectChain(chainId);
        app.refuse(selector);
        selectChain(A);
        _init(ChannelOrder.NONE);
        relayAll();
        assertEq(pendingCount(), 0);
    }

    function _refused(string memory version, string[] memory hops, string memory port, bytes4 error_) private {
        vm.expectPartialRevert(error_);
        DISPATCHER.channelOpenInit(version, ChannelOrder.NONE, false, hops, port);
    }
}
