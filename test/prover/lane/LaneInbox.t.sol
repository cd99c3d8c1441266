// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {RLP} from "@openzeppelin/contracts/utils/RLP.sol";
import {LibZip} from "solady/utils/LibZip.sol";

import {Identifier} from "../../../contracts/interop/interfaces/ICrossL2Inbox.sol";
import {
    IL2ToL2CrossDomainMessenger as IMessenger
} from "../../../contracts/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {BlockHashProver} from "../../../contracts/prover/BlockHashProver.sol";
import {ProvenInbox} from "../../../contracts/prover/ProvenInbox.sol";
import {IBlockHashProver} from "../../../contracts/prover/interfaces/IBlockHashProver.sol";
import {IHeaderOracle} from "../../../contracts/prover/interfaces/IHeaderOracle.sol";
import {IProvenInbox as I} from "../../../contracts/prover/interfaces/IProvenInbox.sol";
import {InclusionProof} from "../../../contracts/prover/interfaces/Proofs.sol";
import {LaneInbox} from "../../../contracts/prover/lane/LaneInbox.sol";
import {AttestedTest} from "../AttestedTest.sol";

contract LaneInboxTest is AttestedTest {
    address private constant APP = address(0xA99);

    LaneInbox private inbox = new LaneInbox(address(new BlockHashProver(address(oracle))));
    ProvenInbox private plain = new ProvenInbox(inbox.prover());
    uint256[] private positions;

    function testFuzz_proveMessages_agreesWithTheProver(bytes[3] memory data, uint8[4] memory picks, uint256 seed)
        public
    {
        bytes memory logs;
        for (uint256 i; i < data.length; ++i) {
            bytes memory topics;
            for (uint256 n = (seed >> (8 * i)) % 5; n != 0; --n) {
                topics = bytes.concat(topics, keccak256(abi.encode(seed, n)));
            }
            logs = bytes.concat(logs, _log(address(bytes20(keccak256(data[i]))), topics, data[i]));
        }
        for (uint256 i; i < picks.length; ++i) {
            positions.push(picks[i] % (seed % 7 == 0 ? 5 : 3));
        }
        bytes[3] memory kinds = [bytes(""), hex"02", hex"7e"];
        InclusionProof memory proof = _proof(kinds[seed % 3], seed % 11 == 0 ? 0 : 1, logs, seed >> (seed % 256));
        bytes memory call = abi.encodeCall(I.proveMessages, (proof, positions));
        (bool success, bytes memory output) = address(inbox).call(call);
        (bool expectedSuccess, bytes memory expected) = address(plain).call(call);
        assertEq(abi.encode(success, output), abi.encode(expectedSuccess, expected));
    }

    function test_proveMessages_namesWhatIsWrong() public {
        InclusionProof memory proof = _appProof();
        positions.push(1 << 16);
        _expect(I.PositionTooLarge.selector, abi.encode(1 << 16));
        inbox.proveMessages(proof, positions);
        positions[0] = 3;
        _expect(IBlockHashProver.NoSuchLog.selector, abi.encode(3, 1));
        inbox.proveMessages(proof, positions);

        positions[0] = 0;
        _expect(IBlockHashProver.TransactionFailed.selector, abi.encode(7));
        inbox.proveMessages(_proof(hex"02", 0, _log(APP, "", ""), 0), positions);
        proof.transactionIndex = 8;
        _expect(IBlockHashProver.NoSuchTransaction.selector, abi.encode(8));
        inbox.proveMessages(proof, positions);
        (proof.transactionIndex, proof.header.signatures) = (7, "");
        _expect(IHeaderOracle.TooFewSignatures.selector, abi.encode(0, 2));
        inbox.proveMessages(proof, positions);
    }

    function test_validateMessage_needsAProof_andAChainThatIsNotFrozen() public {
        (Identifier memory id, bytes32 hash) = (_id(), keccak256("data"));
        _expect(I.NotProven.selector, abi.encode(hash));
        inbox.validateMessage(id, hash);
        positions.push(0);
        inbox.proveMessages(_appProof(), positions);
        vm.expectEmit();
        emit I.ExecutingMessage(hash, id);
        inbox.validateMessage(id, hash);

        _record(SOURCE, 1, PARENT);
        _record(SOURCE, 1, hash);
        _expect(IHeaderOracle.ChainFrozen.selector, abi.encode(SOURCE));
        inbox.validateMessage(id, hash);
    }

    function test_relaying_callsTheEmitter_compressedOrNot() public {
        positions.push(0);
        InclusionProof memory proof = _appProof();
        bytes memory compressed = LibZip.flzCompress(abi.encode(proof, positions));
        _expect(I.NoMessenger.selector, abi.encode(APP));
        inbox.relayCompressed(compressed);

        bytes memory call = abi.encodeCall(IMessenger.relayMessage, (_id(), "data"));
        vm.etch(APP, hex"fe");
        vm.mockCall(APP, call, abi.encode(""));
        vm.expectCall(APP, call, 2);
        inbox.relayMessages(proof, positions);
        inbox.relayCompressed(compressed);
    }

    function _id() private pure returns (Identifier memory) {
        return Identifier({origin: APP, blockNumber: NUMBER, logIndex: 7 << 16, timestamp: TIME, chainId: SOURCE});
    }

    function _appProof() private pure returns (InclusionProof memory) {
        return _proof(hex"02", 1, _log(APP, "", "data"), 0);
    }

    /// A receipt under a header with Ethereum's sizes, whose other numbers are `filler`.
    function _proof(bytes memory kind, uint256 status, bytes memory logs, uint256 filler)
        private
        pure
        returns (InclusionProof memory proof)
    {
        proof = _receipt(kind, status, logs);
        bytes[] memory fields = new bytes[](15);
        for (uint256 i; i < fields.length; ++i) {
            fields[i] = i < 5 ? RLP.encode(bytes32(i)) : RLP.encode(filler);
        }
        (fields[2], fields[5]) = (RLP.encode(APP), RLP.encode(keccak256(proof.nodes[0])));
        (fields[6], fields[8], fields[11]) = (RLP.encode(new bytes(256)), RLP.encode(NUMBER), RLP.encode(TIME));
        proof.header = _attested(SOURCE, NUMBER, RLP.encode(fields));
    }
}
