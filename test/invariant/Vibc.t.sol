// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ProvenLaneTest} from "../../contracts/testing/ProvenLaneTest.sol";
import {PendingMessage} from "../../contracts/testing/Types.sol";
import {VibcTest} from "../../contracts/testing/VibcTest.sol";
import {ChannelState} from "../../contracts/vibc/interfaces/IDispatcher.sol";
import {ChannelOrder} from "../../contracts/vibc/libs/Ibc.sol";
import {A, B} from "../adapters/Lanes.sol";
import {App} from "../vibc/App.sol";

/// Sends from A on an ordered and an unordered channel. It delivers, replays, expires and closes in any order.
contract VibcHandler is ProvenLaneTest, VibcTest {
    App[2] private apps;
    // forge-lint: disable-next-line(unsafe-typecast)
    bytes32[2] private ids = [bytes32("channel-1"), "channel-2"];

    constructor(App[2] memory apps_) {
        apps = apps_;
    }

    function send(uint8 seed) external {
        selectChain(A);
        if (DISPATCHER.channelInfo(ids[seed % 2]).state != ChannelState.Open) return;
        vm.prank(address(apps[seed % 2]));
        DISPATCHER.sendPacket(
            ids[seed % 2],
            seed % 5 == 0 ? bytes("f") : bytes("o"),
            uint64(block.timestamp + (seed % 7 == 0 ? 1 hours : 900 days))
        );
    }

    /// The message may have been delivered already.
    function deliver(uint8 seed) external {
        for (uint256 i; i < 3; ++i) {
            relayProven(_pick(seed + 3 * i));
        }
    }

    function expire(uint8 seed) external {
        if (seed % 3 == 0) _recover(_pick(seed));
    }

    function jump(uint8 seed) external {
        selectChain(A + seed % 2);
        skip(uint256(seed) * 20);
    }

    function close(uint8 seed) external {
        selectChain(A + seed / 128);
        if (seed % 8 > 1 || DISPATCHER.channelInfo(ids[seed % 2]).state == ChannelState.Closed) return;
        vm.prank(address(apps[seed % 2]));
        DISPATCHER.channelCloseInit(ids[seed % 2]);
    }

    /// Delivers or recovers every message.
    function drain() external {
        for (bool moved = true; moved;) {
            relayAllProven();
            moved = false;
            for (uint256 source = A; source <= B; ++source) {
                selectChain(source);
                for (uint256 nonce = LANE_MESSENGER.messageNonce(); nonce != 0; --nonce) {
                    if (_recover(provenMessage(source, nonce - 1))) moved = true;
                }
            }
        }
    }

    /// One of a chain's latest messages.
    function _pick(uint256 seed) private returns (PendingMessage memory) {
        selectChain(A + seed % 2);
        uint256 count = LANE_MESSENGER.messageNonce();
        return provenMessage(A + seed % 2, count - 1 - (seed / 2) % (count < 4 ? count : 4));
    }

    function _recover(PendingMessage memory sent) private returns (bool) {
        selectChain(sent.destination);
        if (LANE_MESSENGER.successfulMessages(sent.hash)) return false;
        selectChain(sent.source);
        if (DISPATCHER.refunded(sent.hash)) return false;
        expireProven(sent);
        DISPATCHER.recover(sent.destination, sent.nonce, sent.message);
        return true;
    }
}

/// Invariants 25 to 27 of docs/invariants.md.
contract VibcInvariants is ProvenLaneTest, VibcTest {
    App[2] private apps = [new App(DISPATCHER), new App(DISPATCHER)];
    VibcHandler private handler;

    function setUp() public {
        addChain(A);
        addChain(B);
        openProvenLane();
        addVibc(address(LANE_MESSENGER));
        for (uint256 i; i < 2; ++i) {
            string memory port = VIBC_REGISTRY.portId(B, address(apps[i]));
            vm.prank(address(apps[i]));
            DISPATCHER.channelOpenInit(
                "1", i == 0 ? ChannelOrder.ORDERED : ChannelOrder.UNORDERED, false, new string[](2), port
            );
        }
        relayAllProven();
        handler = new VibcHandler(apps);
        targetContract(address(handler));
        bytes4[] memory selectors = new bytes4[](1);
        selectors[0] = VibcHandler.drain.selector;
        excludeSelector(FuzzSelector({addr: address(handler), selectors: selectors}));
    }

    function invariant_vibc() public {
        _check(false);
    }

    function afterInvariant() public {
        handler.drain();
        _check(true);
    }

    function _check(bool isDrained) private {
        uint64[][2] memory received;
        selectChain(B);
        for (uint256 i; i < 2; ++i) {
            (received[i],) = apps[i].sequences();
        }
        selectChain(A);
        for (uint256 i; i < 2; ++i) {
            (, uint64[] memory acknowledged) = apps[i].sequences();
            uint256 seen;
            for (uint256 j; j < received[i].length; ++j) {
                assertEq(seen >> received[i][j] & 1, 0, "invariant 25: a packet was received twice");
                assertTrue(i == 1 || seen >> received[i][j] == 0, "invariant 27: packets out of order");
                seen |= 2 ** received[i][j];
            }
            for (uint256 j; j < acknowledged.length; ++j) {
                assertTrue(i == 1 || acknowledged[j] == j + 1, "invariant 27: acknowledgements out of order");
                seen &= ~(2 ** acknowledged[j]);
            }
            for (uint64 sequence = DISPATCHER.channelInfo(apps[i].channel()).sent; sequence != 0; --sequence) {
                uint256 endings = apps[i].endings(sequence);
                assertTrue(endings == 1 || (endings == 0 && !isDrained), "invariant 26: not exactly one ending");
                assertTrue(endings == 0 || seen >> sequence & 1 == 0, "invariant 26: a received packet timed out");
            }
        }
    }
}
