// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibString} from "solady/utils/LibString.sol";

import {IBCErrors} from "../libs/IbcErrors.sol";
import {IbcUtils} from "../libs/IbcUtils.sol";

/// @title Ports
/// @notice Port ids, of the form `polyibc.<chain id>.<40 hex digits>`, and hops.
library Ports {
    function prefix(uint256 chainId) internal pure returns (string memory) {
        return string.concat("polyibc.", LibString.toString(chainId), ".");
    }

    function id(uint256 chainId, address app) internal pure returns (string memory) {
        return string.concat(prefix(chainId), LibString.toHexStringNoPrefix(app));
    }

    /// @dev The usual hops from this chain to another.
    function hops(uint256 chainId) internal view returns (string[] memory both) {
        both = new string[](2);
        both[0] = string.concat("connection-", LibString.toString(block.chainid));
        both[1] = string.concat("connection-", LibString.toString(chainId));
    }
}

/// @title PortParser
/// @notice Reads port ids. It is a contract of its own because the Dispatcher is near the limit on size.
contract PortParser {
    /// @notice The chain and the app of a port id.
    function parse(string memory portId) external pure returns (uint256 chainId, address app) {
        // The chain id is the digits after "polyibc.". Comparing the prefix checks everything around them.
        bytes memory text = bytes(portId);
        uint256 end = 8;
        for (; end < text.length && end < 28 && text[end] >= "0" && text[end] <= "9"; ++end) {
            chainId = 10 * chainId + uint8(text[end]) - 48;
        }
        if (!LibString.eq(LibString.slice(portId, 0, end + 1), Ports.prefix(chainId))) {
            revert IBCErrors.invalidCounterParty();
        }
        app = IbcUtils.hexStrToAddress(LibString.slice(portId, end + 1));
    }
}
