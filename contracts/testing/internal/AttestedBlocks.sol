// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {LibRLP} from "solady/utils/LibRLP.sol";

import {Identifier} from "../../interop/interfaces/ICrossL2Inbox.sol";
import {HeaderProof, InclusionProof} from "../../prover/interfaces/Proofs.sol";
import {VM} from "./Forge.sol";

/// @title AttestedBlocks
/// @notice Makes up blocks whose tries hold one entry, and signs them as an attester would.
library AttestedBlocks {
    using LibRLP for LibRLP.List;

    /// @dev A block whose only receipt has one log, which has four topics.
    function withLog(Identifier memory id, bytes memory payload, uint256 key)
        internal
        pure
        returns (InclusionProof memory proof)
    {
        LibRLP.List memory topics;
        bytes memory data = new bytes(payload.length - 128);
        bytes32[4] memory words = abi.decode(payload, (bytes32[4]));
        for (uint256 i; i < words.length; ++i) {
            topics.p(abi.encode(words[i]));
        }
        for (uint256 i; i < data.length; ++i) {
            data[i] = payload[128 + i];
        }
        LibRLP.List memory logs = LibRLP.p(LibRLP.p(id.origin).p(topics).p(data));
        bytes memory receipt = LibRLP.p(1).p(21_000).p(new bytes(256)).p(logs).encode();

        bytes32 root;
        proof.transactionIndex = id.logIndex;
        (root, proof.nodes) = _trie(LibRLP.encode(id.logIndex), receipt);
        proof.header = _header(id, 0, root, key);
    }

    /// @dev A block at `id` whose only account is `id.origin`, with `value` in one slot.
    function withSlot(Identifier memory id, bytes32 slot, uint256 value, uint256 key)
        internal
        pure
        returns (HeaderProof memory header, bytes[] memory accountNodes, bytes[] memory storageNodes)
    {
        bytes32 root = keccak256(hex"80");
        if (value != 0) (root, storageNodes) = _trie(abi.encode(keccak256(abi.encode(slot))), LibRLP.encode(value));
        bytes memory account = LibRLP.p(1).p(0).p(abi.encode(root)).p(abi.encode(keccak256(""))).encode();
        (root, accountNodes) = _trie(abi.encode(keccak256(abi.encodePacked(id.origin))), account);
        header = _header(id, root, 0, key);
    }

    function _trie(bytes memory key, bytes memory value) private pure returns (bytes32 root, bytes[] memory nodes) {
        nodes = new bytes[](1);
        nodes[0] = LibRLP.p(bytes.concat(hex"20", key)).p(value).encode();
        root = keccak256(nodes[0]);
    }

    function _header(Identifier memory id, bytes32 stateRoot, bytes32 receiptsRoot, uint256 key)
        private
        pure
        returns (HeaderProof memory proof)
    {
        bytes memory unused = new bytes(32);
        LibRLP.List memory fields = LibRLP.p(unused).p(unused).p(address(0));
        fields.p(abi.encode(stateRoot)).p(unused).p(abi.encode(receiptsRoot)).p(new bytes(256));
        fields.p(0).p(id.blockNumber).p(0).p(0).p(id.timestamp);
        (proof.chainId, proof.header) = (id.chainId, fields.encode());
        proof.signatures = _sign(id.chainId, id.blockNumber, keccak256(proof.header), key);
    }

    function _sign(uint256 chainId, uint256 number, bytes32 hash, uint256 key) private pure returns (bytes memory) {
        bytes32 domain = keccak256(
            abi.encode(
                keccak256("EIP712Domain(string name,string version)"),
                keccak256("Crosstie HeaderOracle"),
                keccak256("1")
            )
        );
        bytes32 kind = keccak256("BlockAttestation(uint256 chainId,uint256 number,bytes32 blockHash)");
        bytes32 attestation = keccak256(abi.encode(kind, chainId, number, hash));
        (uint8 v, bytes32 r, bytes32 s) = VM.sign(key, keccak256(abi.encodePacked(hex"1901", domain, attestation)));
        return abi.encodePacked(r, s, v);
    }
}
