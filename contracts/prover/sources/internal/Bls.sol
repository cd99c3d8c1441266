// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ssz} from "./Ssz.sol";

/// @title Bls
/// @notice BLS12-381 signatures as the beacon chain makes them, on the precompiles of EIP-2537.
/// @dev A field element takes two words. The precompiles refuse one that is not reduced, and a point that is not on the
/// curve; the pairing also refuses one outside the subgroup.
library Bls {
    address private constant MODEXP = address(0x05);
    address private constant G1_ADD = address(0x0b);
    address private constant G2_ADD = address(0x0d);
    address private constant PAIRING = address(0x0f);
    address private constant MAP_TO_G2 = address(0x11);

    /// @dev The field's modulus, and half of it.
    uint256 private constant P_HIGH = 0x1a0111ea397fe69a4b1ba7b6434bacd7;
    uint256 private constant P_LOW = 0x64774b84f38512bf6730d2a0f6b0f6241eabfffeb153ffffb9feffffffffaaab;
    uint256 private constant HALF_HIGH = P_HIGH >> 1;
    uint256 private constant HALF_LOW = (P_LOW >> 1) | (1 << 255);

    /// @dev The negative of G1's generator.
    uint256 private constant X_HIGH = 0x17f1d3a73197d7942695638c4fa9ac0f;
    uint256 private constant X_LOW = 0xc3688c4f9774b905a14e3a3f171bac586c55e83ff97a1aeffb3af00adb22c6bb;
    uint256 private constant Y_HIGH = 0x114d1d6855d545a8aa7d76c8cf2e21f2;
    uint256 private constant Y_LOW = 0x67816aef1db507c96655b9d5caac42364e6f38ba0ecb751bad54dcd6b939c2ca;

    /// @dev The domain separation tag, followed by its length.
    bytes32 private constant TAG_START = "BLS_SIG_BLS12381G2_XMD:SHA-256_S";
    bytes12 private constant TAG_END = "SWU_RO_POP_\x2b";

    /// @notice This chain lacks the precompile, which came with Prague and with OP's Isthmus.
    error PrecompileMissing(address precompile);
    /// @notice The precompile refused a point.
    error InvalidPoint(address precompile);

    /// @dev The sum of two points of G1.
    function add(bytes32[4] memory a, bytes32[4] memory b) internal view returns (bytes32[4] memory) {
        return abi.decode(_call(G1_ADD, abi.encode(a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3])), (bytes32[4]));
    }

    /// @dev The SSZ leaf of a key's compressed form. The sign bit comes from `y`, and never from the caller.
    function leaf(bytes32[4] memory key) internal view returns (bytes32) {
        (uint256 high, uint256 low) = (uint256(key[2]), uint256(key[3]));
        bool isLarger = high > HALF_HIGH || (high == HALF_HIGH && low > HALF_LOW);
        // forge-lint: disable-next-line(unsafe-typecast)
        bytes32 flags = isLarger ? bytes32(hex"a0") : bytes32(hex"80");
        return Ssz.pair(flags | (key[0] << 128) | (key[1] >> 128), key[1] << 128);
    }

    /// @dev Whether `signature` is that of `key` over `message`.
    function verify(bytes32[4] calldata key, bytes32 message, bytes32[8] calldata signature)
        internal
        view
        returns (bool)
    {
        bytes memory pairs =
            bytes.concat(abi.encode(key), hashToG2(message), abi.encode(X_HIGH, X_LOW, Y_HIGH, Y_LOW, signature));
        return abi.decode(_call(PAIRING, pairs), (bool));
    }

    /// @dev RFC 9380's `hash_to_curve`, as 256 bytes.
    function hashToG2(bytes32 message) internal view returns (bytes memory) {
        bytes32 seed = sha256(abi.encodePacked(bytes32(0), bytes32(0), message, hex"010000", TAG_START, TAG_END));
        (bytes32 last, bytes memory first) = _mapToG2(seed, 0, 1);
        (, bytes memory second) = _mapToG2(seed, last, 5);
        return _call(G2_ADD, bytes.concat(first, second));
    }

    /// @dev Expands four more blocks, from number `index` on, and maps them to a point. Also gives the last block.
    function _mapToG2(bytes32 seed, bytes32 previous, uint8 index)
        private
        view
        returns (bytes32 last, bytes memory point)
    {
        unchecked {
            bytes32 high = _expand(seed ^ previous, index);
            last = _expand(seed ^ high, index + 1);
            point = _reduce(high, last);
            high = _expand(seed ^ last, index + 2);
            last = _expand(seed ^ high, index + 3);
            point = _call(MAP_TO_G2, bytes.concat(point, _reduce(high, last)));
        }
    }

    /// @dev `sha256(mixed || index || tag)`. The tests fuzz it against that.
    function _expand(bytes32 mixed, uint8 index) private view returns (bytes32 digest) {
        assembly ("memory-safe") {
            let input := mload(0x40)
            mstore(input, mixed)
            mstore8(add(input, 32), index)
            mstore(add(input, 33), TAG_START)
            mstore(add(input, 65), TAG_END)
            if iszero(staticcall(gas(), 0x02, input, 77, 0x00, 0x20)) { invalid() }
            digest := mload(0x00)
        }
    }

    /// @dev Raising 64 bytes to the power of 1 reduces them.
    function _reduce(bytes32 high, bytes32 low) private view returns (bytes memory) {
        return _call(MODEXP, abi.encode(64, 32, 64, high, low, 1, P_HIGH, P_LOW));
    }

    function _call(address precompile, bytes memory input) private view returns (bytes memory output) {
        bool success;
        (success, output) = precompile.staticcall(input);
        if (!success) revert InvalidPoint(precompile);
        // A call to an empty account succeeds.
        if (output.length == 0) revert PrecompileMissing(precompile);
    }
}
