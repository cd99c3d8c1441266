// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {L2TokenBridge} from "../../contracts/bridge/custom/L2TokenBridge.sol";
import {MinGasCall} from "../../contracts/bridge/rollup/MinGasCall.sol";
import {MerkleTrie} from "../../contracts/bridge/trie/MerkleTrie.sol";
import {Rlp} from "../../contracts/bridge/trie/Rlp.sol";
import {UpgradeableProxy} from "../../contracts/deploy/UpgradeableProxy.sol";
import {CrossL2Inbox} from "../../contracts/interop/CrossL2Inbox.sol";
import {MessageCodec} from "../../contracts/interop/MessageCodec.sol";
import {PredeployProxy} from "../../contracts/interop/PredeployProxy.sol";
import {ICrossL2Inbox, Identifier} from "../../contracts/interop/interfaces/ICrossL2Inbox.sol";
import {MessageDelivery} from "../../contracts/interop/internal/MessageDelivery.sol";
import {ProxyAdminOwned} from "../../contracts/interop/lagoon/internal/ProxyAdminOwned.sol";
import {ProofDecoder} from "../../contracts/prover/ProofDecoder.sol";
import {HeaderProof, InclusionProof} from "../../contracts/prover/interfaces/Proofs.sol";
import {PlainCodec, PlainInbox} from "../interop/PlainInterop.sol";
import {Rules, SVM, VM} from "./Rules.sol";

bytes32 constant IMPLEMENTATION_SLOT = bytes32(uint256(keccak256("eip1967.proxy.implementation")) - 1);

/// Keeps the hash of its calldata in slot 0, and returns that calldata or reverts with it.
contract Echo {
    bytes32 private _heard;
    bool private immutable _succeeds;

    constructor(bool succeeds) {
        _succeeds = succeeds;
    }

    fallback(bytes calldata input) external returns (bytes memory) {
        _heard = keccak256(input);
        if (_succeeds) return input;
        assembly {
            calldatacopy(0, 0, calldatasize())
            revert(0, calldatasize())
        }
    }
}

contract Validator is MessageDelivery, ProxyAdminOwned {
    address private immutable _echo;

    constructor(address echo) {
        _echo = echo;
    }

    function validate(Identifier calldata id, bytes32 msgHash) external {
        _validate(id, msgHash);
    }

    function _inbox() internal view override returns (address) {
        return _echo;
    }
}

/// The assembly that hashes, calls and names slots, against plain Solidity.
/// @custom:halmos --storage-layout generic --default-bytes-lengths 0,1,31,32,33,65
contract CallAssemblyRules is Rules {
    /// Whatever free memory and the addresses' upper bits hold.
    function check_assembly_messageHash(uint256[5] memory words, bytes calldata message) public pure rule {
        bytes memory dirt = SVM.createBytes(384, "dirt");
        address sender;
        address target;
        assembly {
            sender := mload(add(words, 96))
            target := mload(add(words, 128))
            mcopy(mload(0x40), add(dirt, 32), mload(dirt))
        }
        bytes32 hash = MessageCodec.hash(words[0], words[1], words[2], sender, target, message);
        assert(hash == PlainCodec.hash(words[0], words[1], words[2], sender, target, message));
    }

    function check_assembly_checksum(Identifier calldata id, bytes32 msgHash) public rule {
        bytes memory data = abi.encodeCall(ICrossL2Inbox.calculateChecksum, (id, msgHash));
        (bool success, bytes memory output) = address(new CrossL2Inbox()).staticcall(data);
        (bool plainSuccess, bytes memory plainOutput) = address(new PlainInbox()).staticcall(data);
        assert(success == plainSuccess && _same(output, plainOutput));
    }

    function check_assembly_callOfTheInbox(Identifier calldata id, bytes32 msgHash) public rule {
        (address echo, bool succeeds) = _eachEcho();
        bytes memory plain = abi.encodeCall(ICrossL2Inbox.validateMessage, (id, msgHash));
        (bool success, bytes memory output) =
            address(new Validator(echo)).call(abi.encodeCall(Validator.validate, (id, msgHash)));
        assert(success == succeeds);
        assert(success ? VM.load(echo, 0) == keccak256(plain) : _same(output, plain));
    }

    function check_assembly_proxies(bool isUpgradeable, bytes memory data) public rule {
        (address echo, bool succeeds) = _eachEcho();
        address proxy = isUpgradeable ? address(new UpgradeableProxy(echo, "")) : address(new PredeployProxy());
        if (!isUpgradeable) VM.store(proxy, IMPLEMENTATION_SLOT, _word(echo));
        (bool success, bytes memory output) = proxy.call(data);
        assert(success == succeeds && _same(output, data));
        assert(VM.load(proxy, 0) == (success ? keccak256(data) : bytes32(0)));
        assert(VM.load(proxy, IMPLEMENTATION_SLOT) == _word(echo));
    }

    function check_assembly_proxySlots(address admin, address implementation) public rule {
        (Validator owned, L2TokenBridge bridge) = (new Validator(address(0)), new L2TokenBridge(address(1), address(2)));
        VM.store(address(owned), bytes32(uint256(keccak256("eip1967.proxy.admin")) - 1), _word(admin));
        VM.store(address(bridge), IMPLEMENTATION_SLOT, _word(implementation));
        assert(owned.proxyAdmin() == admin && bridge.getImplementation() == implementation);
    }

    /// halmos does not count gas, so this says nothing of the amount that the target gets.
    function check_assembly_minGasCall(bytes memory data) public rule {
        (address echo, bool succeeds) = _eachEcho();
        MinGasCall.Outcome outcome = MinGasCall.call(echo, 0, data, 0, 0);
        VM.assume(outcome != MinGasCall.Outcome.Starved);
        assert((outcome == MinGasCall.Outcome.Succeeded) == succeeds);
        assert(VM.load(echo, 0) == (succeeds ? keccak256(data) : bytes32(0)));
    }

    function _eachEcho() private returns (address echo, bool succeeds) {
        succeeds = _each(2) == 1;
        echo = address(new Echo(succeeds));
    }

    function _word(address account) private pure returns (bytes32) {
        return bytes32(uint256(uint160(account)));
    }
}

/// The assembly that reads proofs, against plain Solidity.
/// @custom:halmos --default-bytes-lengths 33 --default-array-lengths 2
contract ProofAssemblyRules is Rules {
    using ProofDecoder for bytes;

    function check_assembly_proofDecoder(
        InclusionProof memory proof,
        uint256 position,
        address account,
        bytes32 slot,
        bytes[] memory nodes
    ) public view rule {
        HeaderProof memory header = proof.header;
        bytes[5] memory encoded = [
            abi.encode(proof, position),
            abi.encode(header),
            abi.encode(proof),
            abi.encode(header, account, nodes),
            abi.encode(header, account, nodes, slot, proof.nodes)
        ];
        uint256 kind = _each(5);
        // A struct's encoding is its offset, and then that of its fields.
        _assertAnswer(
            abi.encodeCall(this.recode, (kind, encoded[kind])), abi.encode(bytes.concat(abi.encode(32), encoded[kind]))
        );
    }

    /// @custom:halmos --default-bytes-lengths 2,3,20,31,32
    function check_assembly_rlpNumber(bytes memory body) public view rule {
        VM.assume(body[0] != 0);
        // forge-lint: disable-next-line(unsafe-typecast)
        uint256 plain = uint256(bytes32(body)) >> (256 - 8 * body.length);
        _assertAnswer(
            abi.encodeCall(this.toUint, (abi.encodePacked(uint8(0x80 + body.length), body))), abi.encode(plain)
        );
    }

    /// Three items, each a hash, a gap or a short string, and with or without their last byte.
    function check_assembly_rlpFind(uint256 index) public view rule {
        bytes memory items;
        for (uint256 i; i < 3; ++i) {
            uint8 size = [32, 0, 2][_each(3)];
            items = abi.encodePacked(items, 0x80 + size, SVM.createBytes(size, "item"));
        }
        uint256 length = items.length - _each(2);
        (bool success, bytes memory output) =
            address(this).staticcall(abi.encodeCall(this.find, (items, length, index)));
        (bool plainSuccess, bytes memory plainOutput) =
            address(this).staticcall(abi.encodeCall(this.plainFind, (items, length, index)));
        assert(success == plainSuccess && _same(output, plainOutput));
    }

    /// A trie of one leaf holds no key but its own. The key is longer than the nibbles that are compared at once.
    function check_assembly_nibblesOfAnEvenPath(bytes memory key, bytes memory path) public view rule {
        bytes[] memory nodes = new bytes[](1);
        nodes[0] = bytes.concat(hex"e4a220", path, hex"07");
        _assertHolds(key, nodes, _same(key, path));
    }

    /// The same below an extension of one nibble, where the leaf is read from the middle of a byte.
    function check_assembly_nibblesOfAnOddPath(bytes1 start, bytes32 rest, bytes32 path) public view rule {
        VM.assume(start >> 4 == 0x05);
        bytes[] memory nodes = new bytes[](2);
        nodes[1] = bytes.concat(hex"e3a13c", path, hex"07");
        nodes[0] = bytes.concat(hex"e215a0", keccak256(nodes[1]));
        _assertHolds(bytes.concat(start, rest), nodes, start == 0x5c && rest == path);
    }

    function recode(uint256 kind, bytes calldata proof) external pure returns (bytes memory) {
        if (kind == 0) return abi.encode(proof.asEvent());
        if (kind == 1) return abi.encode(proof.asHeader());
        if (kind == 2) return abi.encode(proof.asTransaction());
        if (kind == 3) return abi.encode(proof.asAccount());
        return abi.encode(proof.asStorage());
    }

    function toUint(bytes calldata item) external pure returns (uint256) {
        return Rlp.toUint(item);
    }

    function find(bytes calldata items, uint256 length, uint256 index) external pure returns (uint256[3] memory) {
        (bytes calldata item, uint256 count) = Rlp.find(items[:length], index);
        return _place(item, count);
    }

    function plainFind(bytes calldata items, uint256 length, uint256 index) external pure returns (uint256[3] memory) {
        bytes calldata item = items[:0];
        uint256 count;
        for (items = items[:length]; items.length != 0; ++count) {
            bytes calldata first;
            (first, items) = Rlp.next(items);
            if (count == index) item = first;
        }
        return _place(item, count);
    }

    function holds(bytes memory key, bytes[] calldata nodes) external pure returns (bool) {
        return MerkleTrie.get(keccak256(nodes[0]), key, nodes).length != 0;
    }

    /// Where an item lies. halmos cannot copy from a place that depends on the index.
    function _place(bytes calldata item, uint256 count) private pure returns (uint256[3] memory) {
        uint256 offset;
        assembly {
            offset := item.offset
        }
        return [offset, item.length, count];
    }

    function _assertHolds(bytes memory key, bytes[] memory nodes, bool expected) private view {
        // halmos does not know the preimage of the empty trie's root, and would let a node collide with it.
        VM.assume(keccak256(nodes[0]) != keccak256(hex"80"));
        _assertAnswer(abi.encodeCall(this.holds, (key, nodes)), abi.encode(expected));
    }

    function _assertAnswer(bytes memory data, bytes memory expected) private view {
        (bool success, bytes memory output) = address(this).staticcall(data);
        assert(success && _same(output, expected));
    }
}
