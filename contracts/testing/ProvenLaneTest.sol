// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Identifier} from "../interop/interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger} from "../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {IProvenInbox} from "../prover/interfaces/IProvenInbox.sol";
import {HeaderProof} from "../prover/interfaces/Proofs.sol";
import {ILaneMessenger} from "../prover/lane/interfaces/ILaneMessenger.sol";
import {ILaneOracle} from "../prover/lane/interfaces/ILaneOracle.sol";
import {ILaneTokenBridge} from "../prover/lane/interfaces/ILaneTokenBridge.sol";
import {CrossChainTest} from "./CrossChainTest.sol";
import {PendingMessage} from "./Types.sol";
import {AttestedBlocks} from "./internal/AttestedBlocks.sol";
import {createEverywhere} from "./internal/Etch.sol";
import {HUB, actAs, mustCall, refuse} from "./internal/Forge.sol";
import {IHub} from "./internal/IHub.sol";
import {claimRefund} from "./internal/Refunds.sol";
import {LaneCode} from "./internal/code/LaneCode.sol";

/// @title ProvenLaneTest
/// @notice `CrossChainTest` with the proven lane's real contracts on every chain, and proofs for them. See
/// docs/testing.md.
/// @dev A handler may inherit it, if the test does too.
abstract contract ProvenLaneTest is CrossChainTest {
    /// @notice The lane's contracts, on every chain.
    ILaneOracle internal constant LANE_ORACLE =
        ILaneOracle(address(bytes20(keccak256("crosstie.testing.lane.oracle"))));
    IProvenInbox internal constant LANE_INBOX =
        IProvenInbox(address(bytes20(keccak256("crosstie.testing.lane.inbox"))));
    ILaneMessenger internal constant LANE_MESSENGER =
        ILaneMessenger(address(bytes20(keccak256("crosstie.testing.lane.messenger"))));
    ILaneTokenBridge internal constant LANE_BRIDGE =
        ILaneTokenBridge(address(bytes20(keccak256("crosstie.testing.lane.bridge"))));

    /// @notice The oracle's owner.
    address internal constant LANE_OWNER = address(bytes20(keccak256("crosstie.testing.lane.owner")));

    /// @notice The key of the one attester, which signs every block that the kit proves.
    uint256 internal constant LANE_ATTESTER_KEY = uint256(keccak256("crosstie.testing.lane.attester"));

    /// @notice The messenger's `expiryPeriod`.
    uint256 internal constant LANE_EXPIRY_PERIOD = 7 days;

    /// @dev How many rounds of replies one `relayAllProven` follows.
    uint256 private constant KIT_MAX_ROUNDS = 256;

    constructor() {
        if (address(LANE_ORACLE).code.length != 0) return;
        if (HUB.code.length != 0) refuse("the chains have no proven lane; let the test itself inherit ProvenLaneTest");
        address[] memory attesters = new address[](1);
        attesters[0] = vm.addr(LANE_ATTESTER_KEY);
        bytes memory settings = abi.encode(LANE_OWNER, attesters, 1, 0, new uint256[](0));
        address prover = address(bytes20(keccak256("crosstie.testing.lane.prover")));
        createEverywhere(address(LANE_ORACLE), "LaneOracle", LaneCode.ofLaneOracle(), settings);
        createEverywhere(prover, "BlockHashProver", LaneCode.ofBlockHashProver(), abi.encode(LANE_ORACLE));
        createEverywhere(address(LANE_INBOX), "LaneInbox", LaneCode.ofLaneInbox(), abi.encode(prover));
        settings = abi.encode(LANE_INBOX, LANE_EXPIRY_PERIOD);
        createEverywhere(address(LANE_MESSENGER), "LaneMessenger", LaneCode.ofLaneMessenger(), settings);
        settings = abi.encode(LANE_MESSENGER);
        createEverywhere(address(LANE_BRIDGE), "LaneTokenBridge", LaneCode.ofLaneTokenBridge(), settings);
    }

    /// @dev Selects the present chain again afterwards.
    modifier kitReturns() {
        uint256 home = IHub(HUB).selected();
        _;
        selectChain(home);
    }

    /// @notice Makes every chain so far admit every other. Call it again after adding a chain.
    function openProvenLane() internal kitReturns {
        uint256[] memory ids = IHub(HUB).chainIds();
        for (uint256 i; i < ids.length; ++i) {
            selectChain(ids[i]);
            for (uint256 j; j < ids.length; ++j) {
                if (i == j) continue;
                actAs(LANE_OWNER);
                LANE_ORACLE.admit(ids[j], 0);
                vm.stopPrank();
            }
        }
    }

    /// @notice The message that the lane's messenger sent from `source` under `nonce`. Its `revertData` is empty.
    function provenMessage(uint256 source, uint256 nonce) internal kitReturns returns (PendingMessage memory sent) {
        selectChain(source);
        uint256 count = LANE_MESSENGER.messageNonce();
        if (nonce >= count) refuse("that chain has sent no message with that nonce on the proven lane");
        (sent.hash, sent.source, sent.nonce) = (LANE_MESSENGER.sentMessages(nonce), source, nonce);
        bytes32 topic = IL2ToL2CrossDomainMessenger.SentMessage.selector;
        (sent.id, sent.payload) = lastLog(source, address(LANE_MESSENGER), topic, count - 1 - nonce);

        // The message's offset counts from the data, which starts after the four topics.
        bytes memory payload = bytes.concat(sent.payload);
        payload[191] = bytes1(uint8(192));
        (, sent.destination, sent.target,, sent.sender, sent.message) =
            abi.decode(payload, (bytes32, uint256, address, uint256, address, bytes));
    }

    /// @notice Proves a message on its destination, and tries to deliver it. A destination whose clock is behind the
    /// message's timestamp is moved up to it.
    function relayProven(PendingMessage memory sent)
        internal
        kitReturns
        returns (bool delivered, bytes memory revertData)
    {
        selectChain(sent.destination);
        IHub(HUB).openDelivery(sent.id.timestamp);
        bytes memory call = abi.encodeCall(
            LANE_INBOX.relayMessages,
            (AttestedBlocks.withLog(sent.id, sent.payload, LANE_ATTESTER_KEY), new uint256[](1))
        );
        actAs(vm.addr(LANE_ATTESTER_KEY));
        (delivered, revertData) = address(LANE_INBOX).call(call);
        vm.stopPrank();
    }

    /// @notice Delivers all of the lane's messages that can be, and those that they send in turn.
    function relayAllProven() internal kitReturns returns (uint256 delivered) {
        uint256[] memory ids = IHub(HUB).chainIds();
        for (uint256 round; round < KIT_MAX_ROUNDS; ++round) {
            uint256 before = delivered;
            for (uint256 i; i < ids.length; ++i) {
                delivered += _kitRelayFrom(ids[i]);
            }
            if (delivered == before) return delivered;
        }
        refuse("relayAllProven gave up after 256 rounds of replies; step through them with relayProven");
    }

    /// @notice Makes `expiredMessages` true for an undelivered message: moves every clock past its deadline, and proves
    /// its destination's storage on its source. Reverts if the message has been delivered.
    function expireProven(PendingMessage memory sent) internal kitReturns {
        _kitAdvanceClocks(sent.id.timestamp + LANE_EXPIRY_PERIOD + 1);
        selectChain(sent.destination);
        bytes memory call = _kitExpiry(sent, LANE_ATTESTER_KEY);
        selectChain(sent.source);
        mustCall(address(LANE_MESSENGER), call);
    }

    /// @notice Takes every step by which an undelivered transfer of tokens comes back to its sender.
    function refundProven(PendingMessage memory sent) internal kitReturns {
        expireProven(sent);
        selectChain(sent.source);
        claimRefund(sent);
    }

    /// @dev The call of `expireMessage` with the selected chain's present state as its evidence.
    function _kitExpiry(PendingMessage memory sent, uint256 key) internal view returns (bytes memory) {
        bytes32 slot = LANE_MESSENGER.deliverySlot(sent.hash);
        (HeaderProof memory header, bytes[] memory accountNodes, bytes[] memory storageNodes) = AttestedBlocks.withSlot(
            Identifier({
                origin: address(LANE_MESSENGER),
                blockNumber: vm.getBlockNumber(),
                logIndex: 0,
                timestamp: vm.getBlockTimestamp(),
                chainId: IHub(HUB).selected()
            }),
            slot,
            uint256(vm.load(address(LANE_MESSENGER), slot)),
            key
        );
        return abi.encodeCall(LANE_MESSENGER.expireMessage, (sent.hash, header, accountNodes, storageNodes));
    }

    function _kitRelayFrom(uint256 source) private returns (uint256 delivered) {
        selectChain(source);
        uint256 count = LANE_MESSENGER.messageNonce();
        for (uint256 nonce; nonce < count; ++nonce) {
            PendingMessage memory sent = provenMessage(source, nonce);
            selectChain(sent.destination);
            if (LANE_MESSENGER.successfulMessages(sent.hash)) continue;
            (bool success,) = relayProven(sent);
            if (success) ++delivered;
        }
    }

    function _kitAdvanceClocks(uint256 timestamp) private kitOperation {
        IHub(HUB).advanceClocks(timestamp);
    }
}
