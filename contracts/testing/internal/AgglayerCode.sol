// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {AgglayerBridge} from "../../agglayer/AgglayerBridge.sol";
import {AgglayerGER} from "../../agglayer/AgglayerGER.sol";
import {AgglayerGERL2} from "../../agglayer/AgglayerGERL2.sol";
import {AgglayerManager} from "../../agglayer/AgglayerManager.sol";
import {BridgeExtension} from "../../agglayer/BridgeExtension.sol";
import {ExitTrees} from "./ExitTrees.sol";

/// @dev The creation code of a contract that `AgglayerTest` places.
function agglayerCode(string memory name) pure returns (bytes memory) {
    bytes32 key = keccak256(bytes(name));
    if (key == keccak256("AgglayerBridge")) return type(AgglayerBridge).creationCode;
    if (key == keccak256("AgglayerGER")) return type(AgglayerGER).creationCode;
    if (key == keccak256("AgglayerGERL2")) return type(AgglayerGERL2).creationCode;
    if (key == keccak256("AgglayerManager")) return type(AgglayerManager).creationCode;
    if (key == keccak256("BridgeExtension")) return type(BridgeExtension).creationCode;
    assert(key == keccak256("ExitTrees"));
    return type(ExitTrees).creationCode;
}
