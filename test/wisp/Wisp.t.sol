// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {stdError} from "forge-std/StdError.sol";
import {Ownable} from "solady/auth/Ownable.sol";

import {IHeaderOracle} from "../../contracts/prover/interfaces/IHeaderOracle.sol";
import {HeaderProof, StateProof} from "../../contracts/prover/interfaces/Proofs.sol";
import {WispTest} from "../../contracts/testing/WispTest.sol";
import {CRCInbox} from "../../contracts/wisp/CRCInbox.sol";
import {CRCOutbox} from "../../contracts/wisp/CRCOutbox.sol";
import {IMessageReceiver} from "../../contracts/wisp/IMessageReceiver.sol";
import {Types} from "../../contracts/wisp/Types.sol";

/// Does what its payload's first byte says.
contract Receiver is IMessageReceiver {
    uint256[] public sources;
    bool public isMended;

    function mend() external {
        isMended = true;
    }

    function receiveMessage(Types.CRCMessageEnvelope calldata envelope, uint256 source) external returns (bool) {
        bytes1 order = envelope.message.payload[0];
        if (order == "e") revert();
        require(order != "r" || isMended, "not yet");
        for (uint256 i; i < (order == "w" ? 100 : 1); ++i) {
            sources.push(source);
        }
        return order != "f";
    }
}

contract WispContractsTest is WispTest {
    uint256 private constant A = 901;
    uint256 private constant B = 902;

    Receiver private receiver = new Receiver();
    uint64 private nonce;

    function setUp() public {
        addChain(A);
        addChain(B);
    }

    function test_hashAndSelectors_areWisps() public {
        address user = 0xe42682eEa1DFC432C2fF5a779CD1D9a1e1c7f405;
        Types.CRCMessage memory message = _message(0x058A39bEFBBA6a41e1CcBE97C3457dcc894B0fF2, hex"00");
        (message.destinationChainId, message.nonce, message.user) = (31_337, 12, user);
        (message.stateRelayFee, message.deliveryFee, message.extra) = (21, 42, hex"00");
        bytes32 hash = 0x4971280f7abfa36cdfe04223913854da803f811cb8e4608da1711458c004b3d2;
        _send(address(1), "");

        vm.startPrank(user);
        vm.expectEmit();
        emit CRCOutbox.MessageSent(user, 31_337, hash, 1);
        assertEq(WISP_OUTBOX.sendMessage(message), hash);
        assertEq(abi.encode(WISP_OUTBOX.getMessageByIndex(1), WISP_OUTBOX.indexOf(hash)), abi.encode(hash, 1));
        vm.expectRevert("Nonce already used");
        WISP_OUTBOX.sendMessage(message);
        assertEq(
            bytes.concat(CRCOutbox.sendMessage.selector, IMessageReceiver.receiveMessage.selector),
            hex"5d4545bd13018c42"
        );
    }

    function test_aMessageArrivesOnce_fromEachChainThatSentIt() public {
        addChain(903);
        bytes32 hash = _send(address(receiver), "t");
        selectChain(903);
        --nonce;
        assertEq(_send(address(receiver), "t"), hash);

        assertEq(_relay(A), "");
        assertEq(_relay(A), _error("Message already received"));
        assertEq(_relay(903), "");
        selectChain(B);
        assertEq(
            abi.encode(receiver.sources(0), receiver.sources(1), WISP_INBOX.isUsed(hash)), abi.encode(A, 903, true)
        );
    }

    function test_aFailureWithoutAReason_spendsTheMessage() public {
        for (uint256 i; i < 3; ++i) {
            selectChain(A);
            address target = i == 2 ? address(0xE0A) : address(receiver);
            bytes32 hash = _send(target, i == 0 ? bytes("f") : bytes("e"));
            bytes memory call = _kitWispDelivery(A, 0);
            vm.expectEmit();
            emit CRCInbox.InvokeFailure(target, hash);
            (bool success,) = address(WISP_INBOX).call(call);
            assertTrue(success && WISP_INBOX.isUsedFrom(A, hash));
        }
    }

    function test_aRevertWithAReason_canBeRetried() public {
        _send(address(receiver), "r");
        assertEq(_relay(A), _error("not yet"));
        selectChain(B);
        receiver.mend();
        assertEq(_relay(A), "");
    }

    function test_aRelayer_cannotSpendAMessageByStarvingIt() public {
        _send(address(receiver), "w");
        bytes memory call = _kitWispDelivery(A, 0);
        // forge-lint: disable-next-line(unchecked-call)
        (, bytes memory reason) = address(WISP_INBOX).call{gas: 2_000_000}(call);
        assertEq(reason, abi.encodePacked(CRCInbox.TargetOutOfGas.selector));
        assertEq(_relay(A), "");
    }

    function test_aTargetThatReturns_mayUseMostOfTheGas() public {
        _send(address(receiver), "w");
        bytes memory call = _kitWispDelivery(A, 0);
        (bool success,) = address(WISP_INBOX).call{gas: 3_500_000}(call);
        assertTrue(success);
        assertEq(receiver.sources(99), A);
    }

    function test_receiveMessage_refusesWhatWasNotSentHere() public {
        _send(address(WISP_INBOX), "t");
        assertEq(_relay(A), stdError.assertionError);
        _send(address(receiver), "t");
        this.tamper(_kitWispDelivery(A, 0));
        vm.expectRevert(Ownable.Unauthorized.selector);
        WISP_INBOX.setBlockHashes(A, address(this));
        _kitWispDelivery(A, 0);
        assertEq(abi.encode(WISP_INBOX.everBelieved()), abi.encode(32, 1, A));
    }

    function tamper(bytes calldata call) external {
        (Types.CRCMessageEnvelope memory envelope, uint64 index, HeaderProof memory header, StateProof memory proof) =
            abi.decode(call[4:], (Types.CRCMessageEnvelope, uint64, HeaderProof, StateProof));
        envelope.sender = address(1);
        vm.expectRevert(abi.encodeWithSelector(CRCInbox.NotInOutbox.selector, Types.hash(envelope.message, address(1))));
        WISP_INBOX.receiveMessage(envelope, index, header, proof);
        header.signatures = "";
        vm.expectRevert(abi.encodeWithSelector(IHeaderOracle.TooFewSignatures.selector, 0, 1));
        WISP_INBOX.receiveMessage(envelope, index, header, proof);
        header.chainId = 5;
        vm.expectRevert("Unrecognized CRCOutbox contract");
        WISP_INBOX.receiveMessage(envelope, index, header, proof);
        envelope.message.destinationChainId = A;
        vm.expectRevert("Message is not intended for this network");
        WISP_INBOX.receiveMessage(envelope, index, header, proof);
    }

    function _message(address target, bytes memory payload) private returns (Types.CRCMessage memory message) {
        (message.destinationChainId, message.nonce, message.target, message.payload) = (B, nonce++, target, payload);
    }

    function _send(address target, bytes memory payload) private returns (bytes32) {
        return WISP_OUTBOX.sendMessage(_message(target, payload));
    }

    function _relay(uint256 source) private returns (bytes memory reason) {
        (, reason) = relayWisp(source);
    }

    function _error(string memory text) private pure returns (bytes memory) {
        return abi.encodeWithSignature("Error(string)", text);
    }
}
