// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Predeploys} from "../../contracts/interop/Predeploys.sol";
import {useLagoon} from "../../contracts/testing/Lagoon.sol";
import {ProvenLaneTest} from "../../contracts/testing/ProvenLaneTest.sol";

uint256 constant A = 901;
uint256 constant B = 902;

enum Lane {
    Classic,
    Lagoon,
    Proven
}

/// Two chains on the lane that a test chooses.
abstract contract Lanes is ProvenLaneTest {
    Lane private lane;

    function _start(Lane chosen) internal returns (address messenger) {
        lane = chosen;
        if (lane == Lane.Lagoon) useLagoon();
        addChain(A);
        addChain(B);
        if (lane != Lane.Proven) return Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER;
        openProvenLane();
        return address(LANE_MESSENGER);
    }

    function _deliver() internal returns (uint256) {
        return lane == Lane.Proven ? relayAllProven() : relayAll();
    }
}
