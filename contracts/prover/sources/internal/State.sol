// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {MerkleTrie} from "../../../bridge/trie/MerkleTrie.sol";
import {Rlp} from "../../../bridge/trie/Rlp.sol";
import {IBlockHashSource} from "../../interfaces/IBlockHashSource.sol";
import {HeaderProof, StateProof} from "../../interfaces/Proofs.sol";

/// @title State
/// @notice Reads headers, and storage under their state roots.
library State {
    using Rlp for bytes;

    /// @dev Field indexes in a header.
    uint256 internal constant PARENT_HASH = 0;
    uint256 internal constant STATE_ROOT = 3;
    uint256 internal constant NUMBER = 8;
    uint256 internal constant TIMESTAMP = 11;

    /// @dev The state root of a header. Reverts unless `source` vouches for the header.
    function provenRoot(HeaderProof calldata proof, address source) internal view returns (bytes32) {
        bytes calldata header = proof.header;
        IBlockHashSource(source)
            .checkBlock(proof.chainId, header.itemAt(NUMBER).toUint(), keccak256(header), proof.signatures, proof.mmr);
        return header.itemAt(STATE_ROOT).toBytes32();
    }

    /// @dev An account's storage root; that of the empty trie if there is no such account.
    function storageRoot(StateProof calldata proof, bytes32 stateRoot, address account)
        internal
        pure
        returns (bytes32)
    {
        bytes calldata fields =
            MerkleTrie.get(stateRoot, abi.encode(keccak256(abi.encodePacked(account))), proof.account);
        return fields.length == 0 ? keccak256(hex"80") : fields.itemAt(2).toBytes32();
    }

    /// @dev The value of `slot` under the storage root `root`, by the proof at `index`.
    function load(StateProof calldata proof, uint256 index, bytes32 root, uint256 slot)
        internal
        pure
        returns (uint256)
    {
        bytes calldata value = MerkleTrie.get(root, abi.encode(keccak256(abi.encode(slot))), proof.slots[index]);
        return value.length == 0 ? 0 : value.toUint();
    }

    /// @dev Where the elements of the array at `slot` start. Callers add a 64-bit index, which can reach no other variable.
    function elements(uint256 slot) internal pure returns (uint256) {
        return uint256(keccak256(abi.encode(slot)));
    }
}
