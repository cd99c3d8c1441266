// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {LibBytes} from "solady/utils/LibBytes.sol";
import {LibString} from "solady/utils/LibString.sol";

import {IavlPath} from "./IavlPath.sol";
import {ICrossL2Prover} from "./interfaces/ICrossL2Prover.sol";

/// @title CrossL2ProverV2
/// @notice Checks proofs of EVM logs in Polymer's wire format. It trusts one key, `SEQUENCER`, which cannot be changed.
/// **The format does not authenticate the topic count**: whoever submits a proof can move the border between `topics`
/// and `unindexedData`, so callers must check `topics.length`.
/// @dev The layout, with big-endian numbers:
///
///       0:32  state root      109:117  source block          128:148  emitter
///      32:97  r, s, v         117:121  receipt index         148:E    topics, then data
///      97:101 source chain    121:125  log index in receipt  E:       the path: see `IavlPath`
///     101:109 height          125      topic count; 126:128 E
contract CrossL2ProverV2 is ICrossL2Prover {
    // `loadCalldata` checks no bounds, so each function checks the proof's length first.
    using LibBytes for bytes;

    /// @notice Polymer's number for a client that trusts a sequencer's signature.
    uint8 public constant LIGHT_CLIENT_TYPE = 2;

    uint256 private constant EVENT_START = 128;
    /// @dev Polymer's contract takes up to seven, though no log has more than four.
    uint256 private constant MAX_TOPICS = 7;
    uint256 private constant HALF_CURVE_ORDER = 0x7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0;

    /// @notice The signer of state roots.
    address public immutable SEQUENCER;
    /// @notice The id of the rollup whose roots are signed: neither a log's source nor this chain.
    bytes32 public immutable CHAIN_ID;
    /// @notice The part of a log's key that names the client which stored it.
    string public clientType;
    /// @dev `clientType` in one word, which saves reading storage. Zero if it is empty or longer than 31 bytes.
    bytes32 private immutable PACKED_CLIENT_TYPE;

    /// @notice A log to try proofs on.
    event Ping();

    /// @notice `SEQUENCER` did not sign this root and height.
    error InvalidSequencerSignature();

    // A zero address gives its role to nobody.
    // slither-disable-next-line missing-zero-check
    constructor(string memory clientType_, address sequencer_, bytes32 chainId_) {
        clientType = clientType_;
        PACKED_CLIENT_TYPE = LibString.packOne(clientType_);
        SEQUENCER = sequencer_;
        CHAIN_ID = chainId_;
        emit Ping();
    }

    /// @notice Emits `Ping`.
    function ping() external {
        emit Ping();
    }

    /// @inheritdoc ICrossL2Prover
    function validateEvent(bytes calldata proof)
        external
        view
        returns (uint32 chainId, address emittingContract, bytes memory topics, bytes memory unindexedData)
    {
        if (proof.length < EVENT_START) revert IavlPath.MalformedProof();
        bytes32 root = proof.loadCalldata(0);
        _checkSignature(root, proof);

        uint256 eventEnd = uint16(bytes2(proof.loadCalldata(126)));
        if (eventEnd < EVENT_START || eventEnd > proof.length) revert IavlPath.MalformedProof();
        bytes calldata rawEvent = proof[EVENT_START:eventEnd];
        IavlPath.verify(root, _key(proof), keccak256(rawEvent), proof[eventEnd:]);

        chainId = uint32(bytes4(proof.loadCalldata(97)));
        (emittingContract, topics, unindexedData) = parseEvent(rawEvent, uint8(proof[125]));
    }

    /// @notice Reads the signed root from a proof. **It verifies nothing.**
    function inspectPolymerState(bytes calldata proof)
        external
        pure
        returns (bytes32 stateRoot, uint64 height, bytes memory signature)
    {
        if (proof.length < 109) revert IavlPath.MalformedProof();
        return (proof.loadCalldata(0), uint64(bytes8(proof.loadCalldata(101))), proof[32:97]);
    }

    /// @notice Reads a log's identity from a proof. **It verifies nothing**, but `validateEvent` authenticates all four.
    /// @dev `logIndex` is the position in the receipt, not in the block.
    function inspectLogIdentifier(bytes calldata proof)
        public
        pure
        returns (uint32 srcChain, uint64 blockNumber, uint32 receiptIndex, uint32 logIndex)
    {
        if (proof.length < 125) revert IavlPath.MalformedProof();
        srcChain = uint32(bytes4(proof.loadCalldata(97)));
        blockNumber = uint64(bytes8(proof.loadCalldata(109)));
        receiptIndex = uint32(bytes4(proof.loadCalldata(117)));
        logIndex = uint32(bytes4(proof.loadCalldata(121)));
    }

    /// @notice Reverts unless the path `proof` leads from `key` and `value` to `root`.
    function verifyMembership(bytes32 root, bytes memory key, bytes32 value, bytes calldata proof) external pure {
        // Polymer's ABI says `pure`. Calling SHA-256 from assembly reads no state, but only a cast can tell solc so.
        function(bytes32, bytes memory, bytes32, bytes calldata) view asView = IavlPath.verify;
        function(bytes32, bytes memory, bytes32, bytes calldata) pure asPure;
        assembly ("memory-safe") {
            asPure := asView
        }
        asPure(root, key, value, proof);
    }

    /// @notice Splits `emitter | topics | data`.
    function parseEvent(bytes calldata rawEvent, uint8 numTopics)
        public
        pure
        returns (address emittingContract, bytes memory topics, bytes memory unindexedData)
    {
        uint256 topicsEnd = 20 + 32 * uint256(numTopics);
        if (numTopics > MAX_TOPICS || topicsEnd > rawEvent.length) revert IavlPath.MalformedProof();
        return (address(bytes20(rawEvent[:20])), rawEvent[20:topicsEnd], rawEvent[topicsEnd:]);
    }

    /// @dev The two strings are the revert data of Polymer's contract.
    function _checkSignature(bytes32 root, bytes calldata proof) private view {
        bytes32 s = proof.loadCalldata(64);
        require(uint256(s) <= HALF_CURVE_ORDER, "ECDSA: invalid signature 's' value");
        bytes32 state = keccak256(abi.encodePacked(root, bytes8(proof.loadCalldata(101))));
        bytes32 digest = keccak256(abi.encode(0, CHAIN_ID, state));
        address signer = ecrecover(digest, uint8(proof[96]), proof.loadCalldata(32), s);
        require(signer != address(0), "ECDSA: invalid signature");
        if (signer != SEQUENCER) revert InvalidSequencerSignature();
    }

    /// @dev Where the tree keeps the log that `proof` names.
    function _key(bytes calldata proof) private view returns (bytes memory) {
        (uint32 srcChain, uint64 blockNumber, uint32 receiptIndex, uint32 logIndex) = inspectLogIdentifier(proof);
        string memory client = PACKED_CLIENT_TYPE == 0 ? clientType : LibString.unpackOne(PACKED_CLIENT_TYPE);
        bytes memory store = abi.encodePacked("chain/", LibString.toString(srcChain), "/storedLogs/", client, "/");
        // The format is Polymer's, and slashes part its numbers.
        // slither-disable-next-line encode-packed-collision
        return abi.encodePacked(
            store,
            LibString.toString(blockNumber),
            "/",
            LibString.toString(receiptIndex),
            "/",
            LibString.toString(logIndex)
        );
    }
}
