// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibBit} from "solady/utils/LibBit.sol";

import {HeaderOracle} from "../../contracts/prover/HeaderOracle.sol";
import {MmrProof} from "../../contracts/prover/interfaces/Proofs.sol";
import {Rules, SVM} from "./Rules.sol";

/// Here z3 takes longer to rule out a branch than the final solver takes to dismiss its paths.
/// @custom:halmos --solver-timeout-branching 1ms
contract AttesterRules is Rules {
    bytes32 private constant DOMAIN = keccak256(
        abi.encode(
            keccak256("EIP712Domain(string name,string version)"), keccak256("Crosstie HeaderOracle"), keccak256("1")
        )
    );
    bytes32 private constant BLOCK = keccak256("BlockAttestation(uint256 chainId,uint256 number,bytes32 blockHash)");

    /// For three attesters, any threshold, and up to four signatures of any bytes.
    function check_threshold_needsDistinctAttesters(uint256 threshold, bytes32 blockHash) public rule {
        address[] memory attesters = new address[](3);
        (attesters[0], attesters[1], attesters[2]) = (address(0xB), address(0xA), address(type(uint160).max));
        HeaderOracle oracle = new HeaderOracle(address(this), attesters, threshold, 1, new uint256[](0));
        bytes memory signatures = SVM.createBytes(65 * _each(5), "signatures");
        MmrProof memory none;
        oracle.checkBlock(901, 5, blockHash, signatures, none);

        bytes32 digest = keccak256(abi.encodePacked(hex"1901", DOMAIN, keccak256(abi.encode(BLOCK, 901, 5, blockHash))));
        uint256 distinct;
        for (uint256 i; i < 3; ++i) {
            distinct += this.signed(attesters[i], digest, signatures);
        }
        assert(distinct >= threshold && distinct != 0);
    }

    /// 1 if any of the signatures is the attester's, else 0. It does not branch, which would multiply the paths.
    function signed(address attester, bytes32 digest, bytes calldata rest) external pure returns (uint256 any) {
        for (; rest.length != 0; rest = rest[65:]) {
            address signer = ecrecover(digest, uint8(rest[64]), bytes32(rest[:32]), bytes32(rest[32:64]));
            any |= LibBit.toUint(signer == attester);
        }
    }
}
