// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {ICrossL2Prover} from "../prover/interfaces/ICrossL2Prover.sol";

/// @title StateSync
/// @notice A key-value store in which one write, proven by its event, updates any number of chains. Each sender has
/// keys of their own. Deploy it by CREATE2 with the same arguments everywhere: it trusts only its own address.
/// @dev The highest version wins, and among equal versions the highest chain id. So chains that have seen the same
/// writes hold the same values, in whatever order and however often the proofs came.
contract StateSync {
    struct Entry {
        uint256 version;
        uint256 chainId;
        bytes value;
    }

    /// @notice The most bytes in a key and value together. A much larger event would not fit Polymer's proof format.
    uint256 public constant MAX_SIZE = 65_000;

    /// @notice Vouches for events: a `CrossL2ProverV2` or a `BlockHashProver`.
    ICrossL2Prover public immutable PROVER;

    /// @notice Whether a chain may write. Any other chain can still follow.
    mapping(uint256 chainId => bool) public isSourceChain;

    mapping(address sender => uint256) private _nonces;
    mapping(bytes32 hashedKey => Entry) private _entries;

    /// @notice A write on this chain. Prove it to the others.
    event ValueSet(
        address indexed sender, string key, bytes value, uint256 nonce, bytes32 indexed hashedKey, uint256 version
    );
    /// @notice A write from another chain took effect here.
    event ValueUpdated(bytes32 indexed hashedKey, bytes value, uint256 version);

    /// @notice This chain was not among the constructor's `sourceChains`.
    error NotASourceChain(uint256 chainId);
    /// @notice The event comes from another contract.
    error WrongEmitter(address emitter);
    /// @notice The event is not a `ValueSet` with its three topics.
    error WrongEvent(bytes topics);
    /// @notice The key and value exceed `MAX_SIZE`.
    error TooLarge(uint256 size);
    /// @notice A proof names its source in 32 bits, so this chain can follow but not be a source.
    error ChainIdTooLarge(uint256 chainId);

    constructor(address prover, uint256[] memory sourceChains) {
        PROVER = ICrossL2Prover(prover);
        for (uint256 i; i < sourceChains.length; ++i) {
            if (sourceChains[i] > type(uint32).max) revert ChainIdTooLarge(sourceChains[i]);
            isSourceChain[sourceChains[i]] = true;
        }
    }

    /// @notice Sets one of the caller's keys. It refuses a write that the other chains could never accept.
    function setValue(string calldata key, bytes calldata value) external {
        if (!isSourceChain[block.chainid]) revert NotASourceChain(block.chainid);
        if (bytes(key).length + value.length > MAX_SIZE) revert TooLarge(bytes(key).length + value.length);

        bytes32 hashedKey = _hash(msg.sender, key);
        uint256 version = _entries[hashedKey].version + 1;
        _entries[hashedKey] = Entry({version: version, chainId: block.chainid, value: value});
        emit ValueSet(msg.sender, key, value, _nonces[msg.sender]++, hashedKey, version);
    }

    /// @notice Applies a proven `ValueSet`. Anyone may call it. A replay or a stale write succeeds and changes nothing.
    function setValueFromSource(bytes calldata proof) external {
        (uint32 chainId, address emitter, bytes memory topics, bytes memory data) = PROVER.validateEvent(proof);

        // A prover vouches for any log of any contract, so every app needs these checks, the length included.
        if (!isSourceChain[chainId]) revert NotASourceChain(chainId);
        if (emitter != address(this)) revert WrongEmitter(emitter);
        if (topics.length != 3 * 32) revert WrongEvent(topics);
        (bytes32 signature,, bytes32 hashedKey) = abi.decode(topics, (bytes32, address, bytes32));
        if (signature != ValueSet.selector) revert WrongEvent(topics);

        (, bytes memory value,, uint256 version) = abi.decode(data, (string, bytes, uint256, uint256));
        Entry storage held = _entries[hashedKey];
        if (version < held.version || (version == held.version && chainId <= held.chainId)) return;

        _entries[hashedKey] = Entry({version: version, chainId: chainId, value: value});
        emit ValueUpdated(hashedKey, value, version);
    }

    /// @notice The value of one of `sender`'s keys, as far as this chain knows. Empty if it was never set.
    function getValue(address sender, string calldata key) external view returns (bytes memory) {
        return _entries[_hash(sender, key)].value;
    }

    function _hash(address sender, string calldata key) private pure returns (bytes32) {
        return keccak256(abi.encodePacked(sender, key));
    }
}
