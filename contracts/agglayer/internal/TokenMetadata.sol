// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibCall} from "solady/utils/LibCall.sol";
import {MetadataReaderLib} from "solady/utils/MetadataReaderLib.sol";

/// @title TokenMetadata
/// @notice A token's `abi.encode(name, symbol, decimals)`, as leaves carry it.
library TokenMetadata {
    /// @dev Bounds what the first claim has to store.
    uint256 private constant MAX_LENGTH = 256;
    uint256 private constant READ_GAS = 100_000;

    string private constant NO_NAME = "NO_NAME";
    string private constant NO_SYMBOL = "NO_SYMBOL";
    uint8 private constant DEFAULT_DECIMALS = 18;

    /// @dev Takes strings or `bytes32`, and uses a default for whatever the token does not answer.
    function read(address token) internal view returns (bytes memory) {
        string memory name = MetadataReaderLib.readName(token, MAX_LENGTH, READ_GAS);
        string memory symbol = MetadataReaderLib.readSymbol(token, MAX_LENGTH, READ_GAS);
        return abi.encode(
            bytes(name).length == 0 ? NO_NAME : name, bytes(symbol).length == 0 ? NO_SYMBOL : symbol, _decimals(token)
        );
    }

    /// @dev Empty metadata gives the defaults, so that such a leaf can still be claimed.
    function decode(bytes calldata metadata) internal pure returns (string memory, string memory, uint8) {
        if (metadata.length == 0) return (NO_NAME, NO_SYMBOL, DEFAULT_DECIMALS);
        return abi.decode(metadata, (string, string, uint8));
    }

    function _decimals(address token) private view returns (uint256 decimals) {
        // The outcome is used; only details of the reply are dropped.
        // slither-disable-next-line unused-return
        (bool success,, bytes memory answer) =
            LibCall.tryStaticCall(token, READ_GAS, 32, abi.encodeWithSignature("decimals()"));
        if (!success || answer.length != 32) return DEFAULT_DECIMALS;
        decimals = abi.decode(answer, (uint256));
        if (decimals > type(uint8).max) return DEFAULT_DECIMALS;
    }
}
