// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {LibBytes} from "solady/utils/LibBytes.sol";

/// @title InteroperableAddress
/// @notice ERC-7930 addresses of accounts on EVM chains: version (2 bytes), chain type (2), and then the chain id and the
/// account, each after its length (1).
library InteroperableAddress {
    bytes4 private constant EVM_V1 = 0x00010000;

    /// @notice The shortest form, which apps compare byte for byte.
    function format(uint256 chainId, address account) internal pure returns (bytes memory) {
        uint8 length = 1;
        while (length < 32 && chainId >> (8 * uint256(length)) != 0) ++length;
        bytes memory id = LibBytes.truncate(abi.encode(chainId << (256 - 8 * uint256(length))), length);
        return abi.encodePacked(EVM_V1, length, id, uint8(20), account);
    }

    /// @notice Reads an address that has both parts and nothing after them. The chain id may have leading zeros.
    function tryParse(bytes calldata encoded) internal pure returns (bool isValid, uint256 chainId, address account) {
        if (encoded.length < 27 || bytes4(encoded[:4]) != EVM_V1) return (false, 0, address(0));
        uint256 length = uint8(encoded[4]);
        if (length > 32 || encoded.length != 26 + length || uint8(encoded[5 + length]) != 20) {
            return (false, 0, address(0));
        }
        return
            (
                true,
                uint256(bytes32(encoded[5:5 + length])) >> (256 - 8 * length),
                address(bytes20(encoded[6 + length:]))
            );
    }
}
