// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Test} from "forge-std/Test.sol";

import {Bls} from "../../../contracts/prover/sources/internal/Bls.sol";
import {Ssz} from "../../../contracts/prover/sources/internal/Ssz.sol";

/// The light client's assembly, against plain Solidity.
/// forge-config: default.evm_version = "prague"
contract PlainHashesTest is Test {
    bytes private constant TAG = "BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_\x2b";
    bytes private constant MODULUS =
        hex"1a0111ea397fe69a4b1ba7b6434bacd764774b84f38512bf6730d2a0f6b0f6241eabfffeb153ffffb9feffffffffaaab";

    function testFuzz_pair(bytes32 left, bytes32 right) public view {
        assertEq(Ssz.pair(left, right), sha256(abi.encode(left, right)));
    }

    /// forge-config: default.fuzz.runs = 32
    function testFuzz_hashToG2(bytes32 message) public view {
        bytes32 seed = sha256(abi.encodePacked(new bytes(64), message, hex"010000", TAG));
        bytes32[9] memory blocks;
        bytes[4] memory elements;
        for (uint8 i = 1; i <= 8; ++i) {
            blocks[i] = sha256(abi.encodePacked(seed ^ blocks[i - 1], i, TAG));
        }
        for (uint256 i; i < 4; ++i) {
            bytes memory input = abi.encode(64, 32, 48, blocks[2 * i + 1], blocks[2 * i + 2], 1);
            elements[i] = bytes.concat(bytes16(0), _run(0x05, bytes.concat(input, MODULUS)));
        }
        bytes memory first = _run(0x11, bytes.concat(elements[0], elements[1]));
        assertEq(
            Bls.hashToG2(message), _run(0x0d, bytes.concat(first, _run(0x11, bytes.concat(elements[2], elements[3]))))
        );
    }

    function test_pair_failedPrecompile_reverts() public {
        vm.mockCallRevert(address(0x02), abi.encode(1, 2), "");
        vm.expectRevert();
        this.pair{gas: 1_000_000}(bytes32(uint256(1)), bytes32(uint256(2)));
    }

    function test_hashToG2_failedPrecompile_reverts() public {
        assertEq(this.hashToG2{gas: 1_000_000}(0).length, 256);
        bytes32 seed = sha256(abi.encodePacked(new bytes(96), hex"010000", TAG));
        vm.mockCallRevert(address(0x02), abi.encodePacked(seed, uint8(1), TAG), "");
        vm.expectRevert();
        this.hashToG2{gas: 1_000_000}(0);
    }

    function pair(bytes32 left, bytes32 right) external view returns (bytes32) {
        return Ssz.pair(left, right);
    }

    function hashToG2(bytes32 message) external view returns (bytes memory) {
        return Bls.hashToG2(message);
    }

    function _run(uint160 precompile, bytes memory input) private view returns (bytes memory output) {
        // forge-lint: disable-next-line(unchecked-call)
        (, output) = address(precompile).staticcall(input);
        assertGt(output.length, 0);
    }
}
