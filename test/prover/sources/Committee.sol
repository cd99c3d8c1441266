// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Test} from "forge-std/Test.sol";

import {Absentee, BeaconHeader, LightHeader, Update} from "../../../contracts/prover/sources/interfaces/Beacon.sol";
import {Bls} from "../../../contracts/prover/sources/internal/Bls.sol";
import {Ssz} from "../../../contracts/prover/sources/internal/Ssz.sol";

/// Makes up updates. In a committee, the even positions have one secret key, and the odd ones another.
abstract contract Committee is Test {
    /// The order of the curve's groups.
    uint256 internal constant ORDER = 0x73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001;
    bytes32 internal constant NETWORK = keccak256("network");

    /// The generalized indices of the two forks: the finalized root, the two committees and the block hash.
    uint16[4][2] internal indices = [[105, 54, 55, 812], [169, 86, 87, 2856]];
    bytes4[2] internal versions = [bytes4(0x01000000), 0x02000000];
    uint64 internal constant FORK_SLOT = 8192 + 3200;

    function key(uint256 secret) internal view returns (bytes32[4] memory) {
        // forge-lint: disable-next-item(unchecked-call)
        (, bytes memory point) = address(0x0c)
            .staticcall(
                abi.encode(
                    0x17f1d3a73197d7942695638c4fa9ac0f,
                    0xc3688c4f9774b905a14e3a3f171bac586c55e83ff97a1aeffb3af00adb22c6bb,
                    0x08b3f481e3aaa0f1a09e30ed741d8ae4,
                    0xfcf5e095d5d00af600db18cb2c04b3edd03cc744a2888ae40caa232946c5e7e1,
                    secret
                )
            );
        return abi.decode(point, (bytes32[4]));
    }

    /// The siblings of position 0, and last the root of all keys.
    function levels(uint256[2] memory secrets) internal view returns (bytes32[10] memory nodes) {
        nodes[0] = Bls.leaf(key(secrets[1]));
        nodes[1] = Ssz.pair(Bls.leaf(key(secrets[0])), nodes[0]);
        for (uint256 i = 2; i < nodes.length; ++i) {
            nodes[i] = Ssz.pair(nodes[i - 1], nodes[i - 1]);
        }
    }

    function committeeRoot(uint256[2] memory secrets) internal view returns (bytes32) {
        return Ssz.pair(levels(secrets)[9], Bls.leaf(key(mulmod(256, secrets[0] + secrets[1], ORDER))));
    }

    function climb(bytes32 node, uint256 index, bytes32[] memory branch) internal view returns (bytes32) {
        for (uint256 i; i < branch.length; ++i) {
            node = (index >> i) & 1 == 1 ? Ssz.pair(branch[i], node) : Ssz.pair(node, branch[i]);
        }
        return node;
    }

    function emptyBranch(uint256 index) internal pure returns (bytes32[] memory) {
        uint256 depth;
        while (index >> (depth + 1) != 0) ++depth;
        return new bytes32[](depth);
    }

    function lightHeader(uint64 slot, bytes32 blockHash) internal view returns (LightHeader memory header) {
        uint256 index = indices[slot < FORK_SLOT ? 0 : 1][3];
        (header.beacon.slot, header.blockHash, header.blockHashBranch) = (slot, blockHash, emptyBranch(index));
        header.beacon.bodyRoot = climb(blockHash, index, header.blockHashBranch);
    }

    /// An unsigned update, whose attested state holds the finalized root and a next committee.
    function unsigned(LightHeader memory finalized, uint64 attested, bytes32 next)
        internal
        view
        returns (Update memory u)
    {
        (u.finalized, u.attested.slot, u.aggregate.slot, u.nextCommittee) = (finalized, attested, attested + 1, next);
        uint16[4] memory at = indices[attested < FORK_SLOT ? 0 : 1];
        (u.finalityBranch, u.nextCommitteeBranch) = (emptyBranch(at[0]), emptyBranch(at[2]));
        // The two paths meet two levels above the committee.
        bytes32 root = this.rootOf(finalized.beacon);
        u.finalityBranch[2] = climb(next, at[2], new bytes32[](1));
        u.nextCommitteeBranch[1] = climb(root, at[0], new bytes32[](2));
        u.attested.stateRoot = climb(root, at[0], u.finalityBranch);
    }

    /// Signs with all but the first `absent` even positions.
    function sign(Update memory u, uint256[2] memory secrets, uint256 absent, bytes32 network) internal view {
        bytes32[10] memory nodes = levels(secrets);
        u.aggregate.keysRoot = nodes[9];
        u.aggregate.absentees = new Absentee[](absent);
        bytes32[4] memory even = key(secrets[0]);
        for (uint256 i; i < absent; ++i) {
            (u.aggregate.absentees[i].position, u.aggregate.absentees[i].key) = (2 * i, even);
            for (uint256 j; j < 9; ++j) {
                u.aggregate.absentees[i].branch[j] = nodes[j];
            }
        }
        signAs(u, addmod(mulmod(256 - absent, secrets[0], ORDER), mulmod(256, secrets[1], ORDER), ORDER), network);
    }

    function signAs(Update memory u, uint256 secret, bytes32 network) internal view {
        bytes32 domain = Ssz.pair(versions[u.aggregate.slot - 1 < FORK_SLOT ? 0 : 1], network);
        // forge-lint: disable-next-line(unsafe-typecast)
        bytes32 message = Ssz.pair(this.rootOf(u.attested), bytes32(hex"07") | (domain >> 32));
        // forge-lint: disable-next-line(unchecked-call)
        (, bytes memory point) = address(0x0e).staticcall(abi.encodePacked(Bls.hashToG2(message), secret));
        (u.aggregate.signersKey, u.aggregate.signature) = (key(secret), abi.decode(point, (bytes32[8])));
    }

    function rootOf(BeaconHeader calldata header) external view returns (bytes32) {
        return Ssz.root(header);
    }
}
