// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Identifier} from "../interop/interfaces/ICrossL2Inbox.sol";
import {HeaderProof, StateProof} from "../prover/interfaces/Proofs.sol";
import {CRCOutbox} from "../wisp/CRCOutbox.sol";
import {ICRCInbox} from "../wisp/ICRCInbox.sol";
import {Types} from "../wisp/Types.sol";
import {CrossChainTest} from "./CrossChainTest.sol";
import {AttestedBlocks} from "./internal/AttestedBlocks.sol";
import {createEverywhere} from "./internal/Etch.sol";
import {HUB, actAs, refuse} from "./internal/Forge.sol";
import {IHub} from "./internal/IHub.sol";
import {WispCode} from "./internal/code/WispCode.sol";

/// @title WispTest
/// @notice `CrossChainTest` with Wisp's outbox and inbox on every chain, and storage proofs for them. See docs/wisp.md.
/// @dev A handler may inherit it, if the test does too.
abstract contract WispTest is CrossChainTest {
    /// @notice Wisp's contracts, on every chain.
    CRCOutbox internal constant WISP_OUTBOX = CRCOutbox(address(bytes20(keccak256("crosstie.testing.wisp.outbox"))));
    ICRCInbox internal constant WISP_INBOX = ICRCInbox(address(bytes20(keccak256("crosstie.testing.wisp.inbox"))));

    address private constant KIT_WISP_ORACLE = address(bytes20(keccak256("crosstie.testing.wisp.oracle")));
    uint256 private constant KIT_WISP_KEY = uint256(keccak256("crosstie.testing.wisp.attester"));

    constructor() {
        if (address(WISP_INBOX).code.length != 0) return;
        if (HUB.code.length != 0) refuse("the chains have no Wisp; let the test itself inherit WispTest");
        address[] memory attesters = new address[](1);
        attesters[0] = vm.addr(KIT_WISP_KEY);
        bytes memory settings = abi.encode(attesters[0], attesters, 1, 0, new uint256[](0));
        createEverywhere(KIT_WISP_ORACLE, "HeaderOracle", WispCode.ofHeaderOracle(), settings);
        createEverywhere(address(WISP_OUTBOX), "CRCOutbox", WispCode.ofCRCOutbox(), "");
        createEverywhere(address(WISP_INBOX), "CRCInbox", WispCode.ofCRCInbox(), abi.encode(attesters[0], WISP_OUTBOX));
    }

    /// @notice Delivers the latest message that `source` has sent, and leaves the same chain selected.
    /// @return delivered False if the delivery reverted, with `revertData`. A message whose target answers false counts
    /// as delivered.
    function relayWisp(uint256 source) internal returns (bool delivered, bytes memory revertData) {
        return relayWisp(source, 0);
    }

    /// @notice The same, for the message that is `back` places before the latest.
    function relayWisp(uint256 source, uint256 back) internal returns (bool delivered, bytes memory revertData) {
        uint256 home = IHub(HUB).selected();
        bytes memory call = _kitWispDelivery(source, back);
        actAs(vm.addr(KIT_WISP_KEY));
        (delivered, revertData) = address(WISP_INBOX).call(call);
        vm.stopPrank();
        selectChain(home);
        if (delivered) revertData = "";
    }

    /// @dev Selects a message's destination, has that believe the source, and gives the call that delivers the message.
    function _kitWispDelivery(uint256 source, uint256 back) internal returns (bytes memory) {
        (Identifier memory id, bytes memory payload) =
            lastLog(source, address(WISP_OUTBOX), CRCOutbox.MessagePublished.selector, back);
        // The envelope's offset counts from the data, which starts after the two topics.
        payload[95] = bytes1(uint8(96));
        (, uint64 index, Types.CRCMessageEnvelope memory envelope) =
            abi.decode(payload, (bytes32, uint64, Types.CRCMessageEnvelope));

        selectChain(source);
        bytes32 slot = bytes32(uint256(keccak256(abi.encode(0))) + index);
        (HeaderProof memory header, StateProof memory proof) = _kitWispProof(id, slot);

        selectChain(envelope.message.destinationChainId);
        actAs(vm.addr(KIT_WISP_KEY));
        WISP_INBOX.setBlockHashes(source, KIT_WISP_ORACLE);
        vm.stopPrank();
        return abi.encodeCall(WISP_INBOX.receiveMessage, (envelope, index, header, proof));
    }

    function _kitWispProof(Identifier memory id, bytes32 slot)
        private
        view
        returns (HeaderProof memory header, StateProof memory proof)
    {
        proof.slots = new bytes[][](1);
        uint256 hash = uint256(vm.load(address(WISP_OUTBOX), slot));
        (header, proof.account, proof.slots[0]) = AttestedBlocks.withSlot(id, slot, hash, KIT_WISP_KEY);
    }
}
