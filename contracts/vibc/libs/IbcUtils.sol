// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

import {UniversalPacket} from "./Ibc.sol";
import {IBCErrors} from "./IbcErrors.sol";

/// @title IbcUtils
/// @notice Conversions between addresses, port ids and universal packets.
library IbcUtils {
    bytes16 private constant DIGITS = "0123456789abcdef";

    /// @notice An address as a universal packet names it.
    function toBytes32(address account) internal pure returns (bytes32) {
        return bytes32(uint256(uint160(account)));
    }

    /// @notice The address that a universal packet names.
    function toAddress(bytes32 port) internal pure returns (address) {
        return address(uint160(uint256(port)));
    }

    /// @notice An app's port id, in lower case.
    function addressToPortId(string memory portPrefix, address account) internal pure returns (string memory) {
        bytes memory digits = new bytes(40);
        unchecked {
            for (uint256 i; i < 40; ++i) {
                digits[i] = DIGITS[(uint160(account) >> (156 - 4 * i)) & 15];
            }
        }
        return string(abi.encodePacked(portPrefix, digits));
    }

    /// @notice Reads 40 hex digits of either case, with no `0x`.
    function hexStrToAddress(string memory digits) internal pure returns (address) {
        if (bytes(digits).length != 40) revert IBCErrors.invalidHexStringLength();
        uint160 value;
        for (uint256 i; i < 40; ++i) {
            uint8 digit = uint8(bytes(digits)[i]);
            if (digit >= 48 && digit <= 57) digit -= 48;
            else if (digit | 32 >= 97 && digit | 32 <= 102) digit = (digit | 32) - 87;
            else revert IBCErrors.invalidCharacter();
            value = (value << 4) | digit;
        }
        return address(value);
    }

    /// @notice The data of the packet that carries a universal one.
    function toUniversalPacketBytes(UniversalPacket memory packet) internal pure returns (bytes memory) {
        return abi.encodePacked(packet.srcPortAddr, packet.mwBitmap, packet.destPortAddr, packet.appData);
    }

    /// @notice The universal packet in such data.
    function fromUniversalPacketBytes(bytes calldata data) internal pure returns (UniversalPacket memory packet) {
        (packet.srcPortAddr, packet.mwBitmap, packet.destPortAddr) = abi.decode(data, (bytes32, uint256, bytes32));
        packet.appData = data[96:];
    }
}
