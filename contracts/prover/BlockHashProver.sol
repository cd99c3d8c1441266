// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibRLP} from "solady/utils/LibRLP.sol";
import {SafeCastLib} from "solady/utils/SafeCastLib.sol";

import {MerkleTrie} from "../bridge/trie/MerkleTrie.sol";
import {Rlp} from "../bridge/trie/Rlp.sol";
import {ZeroAddress} from "../interop/interfaces/Errors.sol";
import {ProofDecoder} from "./ProofDecoder.sol";
import {ProvenAccount, ProvenHeader, ProvenLog} from "./interfaces/Facts.sol";
import {IBlockHashProver} from "./interfaces/IBlockHashProver.sol";
import {IHeaderOracle} from "./interfaces/IHeaderOracle.sol";
import {IProvenEventHandler} from "./interfaces/IProvenEventHandler.sol";
import {HeaderProof, InclusionProof} from "./interfaces/Proofs.sol";

/// @title BlockHashProver
/// @notice Proves facts of other chains from the hashes that an oracle vouches for. See `IBlockHashProver`.
contract BlockHashProver is IBlockHashProver {
    using ProofDecoder for bytes;
    using Rlp for bytes;
    using SafeCastLib for uint256;

    /// @dev Field indexes in a header. Forks only ever add fields after these.
    uint256 private constant PARENT_HASH = 0;
    uint256 private constant STATE_ROOT = 3;
    uint256 private constant TRANSACTIONS_ROOT = 4;
    uint256 private constant RECEIPTS_ROOT = 5;
    uint256 private constant NUMBER = 8;
    uint256 private constant TIMESTAMP = 11;

    /// @dev Field indexes in a receipt of any type. A deposit's has more fields after these.
    uint256 private constant STATUS = 0;
    uint256 private constant LOGS = 3;

    /// @inheritdoc IBlockHashProver
    address public immutable oracle;

    mapping(bytes32 delivery => bool) private _executed;

    /// @param oracle_ The oracle to trust. Whoever can make it accept a hash can prove anything.
    constructor(address oracle_) {
        if (oracle_ == address(0)) revert ZeroAddress();
        oracle = oracle_;
    }

    /// @inheritdoc IBlockHashProver
    function executeMessage(bytes calldata proof, address target) external {
        ProvenLog memory log = _event(proof);
        bytes32 delivery = _delivery(target, log.chainId, log.blockNumber, log.transactionIndex, log.position);
        if (_executed[delivery]) revert AlreadyExecuted(target);
        if (target.code.length == 0) revert NotAHandler(target);
        _executed[delivery] = true;
        emit MessageExecuted(target, log.chainId, log.blockNumber, log.transactionIndex, log.position);

        bytes4 answer = IProvenEventHandler(target).handleProvenEvent(log);
        if (answer != IProvenEventHandler.handleProvenEvent.selector) revert NotAHandler(target);
    }

    /// @inheritdoc IBlockHashProver
    function validateEvent(bytes calldata proof)
        external
        view
        returns (uint32 chainId, address emittingContract, bytes memory topics, bytes memory unindexedData)
    {
        ProvenLog memory log = _event(proof);
        return (_shortChainId(log.chainId), log.emitter, log.topics, log.data);
    }

    /// @inheritdoc IBlockHashProver
    function validateLogs(InclusionProof calldata proof, uint256[] calldata positions)
        external
        view
        returns (ProvenLog[] memory)
    {
        return _logs(proof, positions);
    }

    /// @inheritdoc IBlockHashProver
    function validateSrcHeader(bytes calldata proof) external view returns (ProvenHeader memory) {
        return _header(proof.asHeader().header);
    }

    /// @inheritdoc IBlockHashProver
    function validateAccount(bytes calldata proof) external view returns (ProvenAccount memory) {
        ProofDecoder.Account calldata decoded = proof.asAccount();
        return _account(decoded.header, decoded.account, decoded.nodes);
    }

    /// @inheritdoc IBlockHashProver
    function validateStorage(bytes calldata proof)
        external
        view
        returns (uint256 chainId, uint256 blockNumber, address account, bytes32 slot, bytes32 value)
    {
        ProofDecoder.Storage calldata decoded = proof.asStorage();
        ProvenAccount memory holder = _account(decoded.header, decoded.account, decoded.accountNodes);
        value = _slot(holder.storageRoot, decoded.slot, decoded.storageNodes);
        return (holder.chainId, holder.blockNumber, holder.account, decoded.slot, value);
    }

    /// @inheritdoc IBlockHashProver
    function validateTransaction(bytes calldata proof)
        external
        view
        returns (uint256 chainId, uint256 blockNumber, uint256 transactionIndex, bytes memory transaction)
    {
        InclusionProof calldata inclusion = proof.asTransaction().inclusion;
        ProvenHeader memory header = _header(inclusion.header);
        transaction = _included(header.transactionsRoot, inclusion);
        return (header.chainId, header.number, inclusion.transactionIndex, transaction);
    }

    /// @inheritdoc IBlockHashProver
    function executed(address target, uint256 chainId, uint256 blockNumber, uint256 transactionIndex, uint256 position)
        external
        view
        returns (bool)
    {
        return _executed[_delivery(target, chainId, blockNumber, transactionIndex, position)];
    }

    /// @inheritdoc IBlockHashProver
    function inspectLogIdentifier(bytes calldata proof)
        external
        pure
        returns (uint32 srcChain, uint64 blockNumber, uint32 receiptIndex, uint32 logIndex)
    {
        ProofDecoder.Event calldata decoded = proof.asEvent();
        srcChain = _shortChainId(decoded.receipt.header.chainId);
        blockNumber = decoded.receipt.header.header.itemAt(NUMBER).toUint().toUint64();
        receiptIndex = decoded.receipt.transactionIndex.toUint32();
        logIndex = decoded.position.toUint32();
    }

    function _header(HeaderProof calldata proof) private view returns (ProvenHeader memory header) {
        header.chainId = proof.chainId;
        header.hash = keccak256(proof.header);
        bytes calldata fields = proof.header.toItems();
        for (uint256 i; i <= TIMESTAMP; ++i) {
            bytes calldata field;
            (field, fields) = fields.next();
            if (i == PARENT_HASH) header.parentHash = field.toBytes32();
            else if (i == STATE_ROOT) header.stateRoot = field.toBytes32();
            else if (i == TRANSACTIONS_ROOT) header.transactionsRoot = field.toBytes32();
            else if (i == RECEIPTS_ROOT) header.receiptsRoot = field.toBytes32();
            else if (i == NUMBER) header.number = field.toUint();
            else if (i == TIMESTAMP) header.timestamp = field.toUint();
        }
        IHeaderOracle(oracle).checkBlock(header.chainId, header.number, header.hash, proof.signatures, proof.mmr);
    }

    function _event(bytes calldata proof) private view returns (ProvenLog memory) {
        ProofDecoder.Event calldata decoded = proof.asEvent();
        uint256[] memory positions = new uint256[](1);
        positions[0] = decoded.position;
        return _logs(decoded.receipt, positions)[0];
    }

    function _logs(InclusionProof calldata proof, uint256[] memory positions)
        private
        view
        returns (ProvenLog[] memory logs)
    {
        ProvenHeader memory header = _header(proof.header);
        bytes calldata all = _receiptLogs(header.receiptsRoot, proof);
        logs = new ProvenLog[](positions.length);

        // `rest` is the logs after the first `passed`, so that ascending positions take one walk in all.
        bytes calldata rest = all;
        uint256 passed;
        for (uint256 i; i < positions.length; ++i) {
            if (positions[i] < passed) (rest, passed) = (all, 0);
            bytes calldata item = rest[:0];
            for (; passed <= positions[i]; ++passed) {
                if (rest.length == 0) revert NoSuchLog(positions[i], passed);
                (item, rest) = rest.next();
            }
            logs[i] = _log(header, item);
            logs[i].transactionIndex = proof.transactionIndex;
            logs[i].position = positions[i];
        }
    }

    function _account(HeaderProof calldata proof, address account, bytes[] calldata nodes)
        private
        view
        returns (ProvenAccount memory proven)
    {
        ProvenHeader memory header = _header(proof);
        (proven.chainId, proven.blockNumber, proven.account) = (header.chainId, header.number, account);
        bytes calldata fields =
            MerkleTrie.get(header.stateRoot, abi.encode(keccak256(abi.encodePacked(account))), nodes);
        if (fields.length == 0) {
            proven.storageRoot = keccak256(hex"80");
        } else {
            proven.exists = true;
            proven.nonce = fields.itemAt(0).toUint();
            proven.balance = fields.itemAt(1).toUint();
            proven.storageRoot = fields.itemAt(2).toBytes32();
            proven.codeHash = fields.itemAt(3).toBytes32();
        }
    }

    function _slot(bytes32 root, bytes32 slot, bytes[] calldata nodes) private pure returns (bytes32) {
        bytes calldata value = MerkleTrie.get(root, abi.encode(keccak256(abi.encode(slot))), nodes);
        return value.length == 0 ? bytes32(0) : bytes32(value.toUint());
    }

    /// @dev The entry of the receipt or transaction trie at the proof's index.
    function _included(bytes32 root, InclusionProof calldata proof) private pure returns (bytes calldata value) {
        value = MerkleTrie.get(root, LibRLP.encode(proof.transactionIndex), proof.nodes);
        if (value.length == 0) revert NoSuchTransaction(proof.transactionIndex);
    }

    /// @dev The receipt's logs, end to end.
    function _receiptLogs(bytes32 root, InclusionProof calldata proof) private pure returns (bytes calldata) {
        bytes calldata receipt = _included(root, proof);
        // All but legacy receipts have their type before the list.
        if (!receipt.isList()) receipt = receipt[1:];
        // A failed transaction has status zero. Before Byzantium this field was a state root.
        if (receipt.itemAt(STATUS).toBytes().length == 0) revert TransactionFailed(proof.transactionIndex);
        return receipt.itemAt(LOGS).toItems();
    }

    function _log(ProvenHeader memory header, bytes calldata item) private pure returns (ProvenLog memory log) {
        (log.chainId, log.blockNumber, log.timestamp) = (header.chainId, header.number, header.timestamp);
        log.emitter = item.itemAt(0).toAddress();
        log.data = item.itemAt(2).toBytes();
        bytes calldata topics = item.itemAt(1).toItems();
        while (topics.length != 0) {
            bytes calldata topic;
            (topic, topics) = topics.next();
            log.topics = bytes.concat(log.topics, topic.toBytes32());
        }
    }

    function _shortChainId(uint256 chainId) private pure returns (uint32) {
        if (chainId > type(uint32).max) revert ChainIdTooLarge(chainId);
        return chainId.toUint32();
    }

    function _delivery(address target, uint256 chainId, uint256 blockNumber, uint256 transactionIndex, uint256 position)
        private
        pure
        returns (bytes32)
    {
        return keccak256(abi.encode(target, chainId, blockNumber, transactionIndex, position));
    }
}
