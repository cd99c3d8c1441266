// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {SafeCastLib} from "solady/utils/SafeCastLib.sol";

import {Identifier} from "../interop/interfaces/ICrossL2Inbox.sol";
import {CrossL2ProverV2} from "../prover/CrossL2ProverV2.sol";
import {CrossChainTest} from "./CrossChainTest.sol";
import {createEverywhere} from "./internal/Etch.sol";
import {HUB, refuse} from "./internal/Forge.sol";
import {IHub} from "./internal/IHub.sol";

/// @title ProverTest
/// @notice `CrossChainTest` with a `CrossL2ProverV2` on every chain, and proofs for it. See docs/testing.md.
/// @dev A handler may inherit it, if the test does too.
abstract contract ProverTest is CrossChainTest {
    /// @notice The prover, on every chain.
    CrossL2ProverV2 internal constant PROVER =
        CrossL2ProverV2(address(uint160(uint256(keccak256("crosstie.testing.prover")))));

    uint256 private constant KIT_SIGNER_KEY = uint256(keccak256("crosstie.testing.sequencer"));
    bytes32 private constant KIT_ROLLUP_ID = bytes32(uint256(901));
    string private constant KIT_CLIENT_TYPE = "proof_api";

    constructor() {
        if (address(PROVER).code.length != 0) return;
        if (HUB.code.length != 0) refuse("the chains have no prover; let the test itself inherit ProverTest");
        bytes memory arguments = abi.encode(KIT_CLIENT_TYPE, vm.addr(KIT_SIGNER_KEY), KIT_ROLLUP_ID);
        createEverywhere(address(PROVER), "CrossL2ProverV2", type(CrossL2ProverV2).creationCode, arguments);
    }

    /// @notice A proof of the latest log that `origin` emitted on a chain. Reverts if there is none.
    /// @param topic The log's first topic, which is `MyEvent.selector`; zero for a log without topics.
    function proveLog(uint256 chainId, address origin, bytes32 topic) internal returns (bytes memory proof) {
        return proveLog(chainId, origin, topic, 0);
    }

    /// @notice The same, `back` such logs before the latest.
    function proveLog(uint256 chainId, address origin, bytes32 topic, uint256 back)
        internal
        returns (bytes memory proof)
    {
        (Identifier memory id, bytes memory payload) = lastLog(chainId, origin, topic, back);
        bytes memory rawEvent = abi.encodePacked(origin, payload);
        if (chainId > type(uint32).max) refuse("a proof's chain id must fit 32 bits");
        if (rawEvent.length > 65_407) refuse("a proof holds at most 65,407 bytes of emitter, topics and data");

        (bytes32 root, bytes memory path) = _kitTree(id, rawEvent);
        proof = abi.encodePacked(
            _kitSignedHead(root, id),
            SafeCastLib.toUint8(_kitTopicCount(id, topic, back)),
            SafeCastLib.toUint16(128 + rawEvent.length)
        );
        return bytes.concat(proof, rawEvent, path);
    }

    function _kitTopicCount(Identifier memory id, bytes32 topic, uint256 back) private view kitQuery returns (uint256) {
        return IHub(HUB).topicCount(id.chainId, id.origin, topic, back);
    }

    /// @dev A tree whose one leaf is this log. `sha256` is a call, and would use up a `vm.prank`.
    function _kitTree(Identifier memory id, bytes memory rawEvent)
        private
        view
        kitQuery
        returns (bytes32 root, bytes memory path)
    {
        string memory key = string.concat("chain/", vm.toString(id.chainId), "/storedLogs/", KIT_CLIENT_TYPE, "/");
        key = string.concat(key, vm.toString(id.blockNumber), "/0/", vm.toString(id.logIndex));
        // Height 0, size 1 and version 1 as zigzag varints, then the key's length.
        bytes memory leaf = abi.encodePacked(hex"000202", SafeCastLib.toUint8(bytes(key).length));
        root = sha256(abi.encodePacked(leaf, key, uint8(32), sha256(abi.encode(keccak256(rawEvent)))));
        path = bytes.concat(hex"0006", leaf);
    }

    /// @dev Bytes 0:125 of a proof.
    function _kitSignedHead(bytes32 root, Identifier memory id) private pure returns (bytes memory) {
        uint64 height = 1;
        bytes32 digest = keccak256(abi.encode(0, KIT_ROLLUP_ID, keccak256(abi.encodePacked(root, height))));
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(KIT_SIGNER_KEY, digest);
        return abi.encodePacked(
            abi.encodePacked(root, r, s, v),
            SafeCastLib.toUint32(id.chainId),
            height,
            SafeCastLib.toUint64(id.blockNumber),
            uint32(0),
            SafeCastLib.toUint32(id.logIndex)
        );
    }
}
