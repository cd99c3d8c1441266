// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Test} from "forge-std/Test.sol";
import {LibBytes} from "solady/utils/LibBytes.sol";

import {AgglayerBridge} from "../../contracts/agglayer/AgglayerBridge.sol";
import {AgglayerGERL2} from "../../contracts/agglayer/AgglayerGERL2.sol";
import {IAgglayerBridge} from "../../contracts/agglayer/interfaces/IAgglayerBridge.sol";
import {AgglayerClaim, AgglayerLeaf} from "../../contracts/testing/AgglayerTypes.sol";
import {mustCall} from "../../contracts/testing/internal/Forge.sol";

/// One bridge, whose root manager believes the test. So any leaf can be proven to it.
abstract contract OneBridge is Test {
    address internal constant BOB = address(0xB0B);
    address internal constant FOREIGN = address(0xF0);
    bytes internal constant METADATA = abi.encode("Foreign", "FRN", 8);

    AgglayerBridge internal bridge;
    AgglayerGERL2 internal roots;
    uint32 internal network;
    uint32 private claims;

    /// A gas token is from the L1.
    function _start(uint32 network_, address gasToken) internal {
        bridge = new AgglayerBridge(address(this));
        roots = new AgglayerGERL2(address(bridge), address(this));
        network = network_;
        bridge.initialize(network_, gasToken, 0, address(roots), address(0x3A), METADATA);
    }

    /// Makes the root manager know a root that has this leaf in this place.
    function _prove(AgglayerLeaf memory leaf, uint32 source, uint32 index)
        internal
        returns (AgglayerClaim memory proof)
    {
        for (uint256 i; i < 32; ++i) {
            (proof.localProof[i], proof.rollupProof[i]) = (bytes32(i + 100), bytes32(i + 200));
        }
        bytes32 root = _climb(_hash(leaf), proof.localProof, index);
        proof.globalIndex = (source == 0 ? 2 ** 64 : uint256(source - 1) << 32) + index;
        if (source == 0) proof.mainnetExitRoot = root;
        else proof.rollupExitRoot = _climb(root, proof.rollupProof, source - 1);
        _trust(proof);
    }

    function _trust(AgglayerClaim memory proof) internal {
        bytes32 root = keccak256(abi.encode(proof.mainnetExitRoot, proof.rollupExitRoot));
        if (roots.globalExitRootMap(root) == 0) roots.insertGlobalExitRoot(root);
    }

    /// The call that claims this leaf as the next of network 5.
    function _claimOf(AgglayerLeaf memory leaf) internal returns (bytes memory) {
        return claimCalldata(leaf, _prove(leaf, 5, claims++));
    }

    function _send(bytes memory call) internal {
        mustCall(address(bridge), call);
    }

    function _refused(bytes memory call, bytes4 reason) internal {
        (bool success, bytes memory output) = address(bridge).call(call);
        assertFalse(success, "the call succeeded");
        assertEq(output, abi.encodePacked(reason));
    }

    /// Expects the bridge's next leaf, which is for Bob on network 7.
    function _expectLeaf(uint8 leafType, uint32 origin, address token, uint256 amount, bytes memory metadata) internal {
        uint32 index = uint32(bridge.depositCount());
        vm.expectEmit(address(bridge));
        emit IAgglayerBridge.BridgeEvent(leafType, origin, token, 7, BOB, amount, metadata, index);
    }

    /// An asset for Bob on this network.
    function _asset(uint32 origin, address token, uint256 amount) internal view returns (AgglayerLeaf memory leaf) {
        (leaf.originNetwork, leaf.originAddress, leaf.amount) = (origin, token, amount);
        (leaf.destinationNetwork, leaf.destinationAddress) = (network, BOB);
        if (token != address(0)) leaf.metadata = METADATA;
    }

    function _message(address to, uint256 amount) internal view returns (AgglayerLeaf memory leaf) {
        leaf = _asset(5, FOREIGN, amount);
        (leaf.leafType, leaf.destinationAddress, leaf.metadata) = (1, to, "hello");
    }

    function _hash(AgglayerLeaf memory leaf) internal pure returns (bytes32) {
        bytes memory origin = abi.encodePacked(leaf.leafType, leaf.originNetwork, leaf.originAddress);
        bytes memory destination = abi.encodePacked(leaf.destinationNetwork, leaf.destinationAddress);
        return keccak256(abi.encodePacked(origin, destination, leaf.amount, keccak256(leaf.metadata)));
    }

    function _climb(bytes32 node, bytes32[32] memory siblings, uint256 index) internal pure returns (bytes32) {
        for (uint256 i; i < 32; (++i, index /= 2)) {
            node = keccak256(index % 2 == 0 ? abi.encode(node, siblings[i]) : abi.encode(siblings[i], node));
        }
        return node;
    }
}

/// The call that claims `leaf` by the proofs, index and roots of `claim`.
function claimCalldata(AgglayerLeaf memory leaf, AgglayerClaim memory claim) pure returns (bytes memory) {
    (claim.originNetwork, claim.originAddress) = (leaf.originNetwork, leaf.originAddress);
    (claim.destinationNetwork, claim.destinationAddress) = (leaf.destinationNetwork, leaf.destinationAddress);
    (claim.amount, claim.metadata) = (leaf.amount, leaf.metadata);
    bytes4 selector = leaf.leafType == 0 ? IAgglayerBridge.claimAsset.selector : IAgglayerBridge.claimMessage.selector;
    return bytes.concat(selector, LibBytes.slice(abi.encode(claim), 32));
}

/// The root of a subtree, by its definition.
function plainRoot(bytes32[] memory leaves, uint256 height, uint256 first) pure returns (bytes32 node) {
    if (first >= leaves.length) {
        for (uint256 i; i < height; ++i) {
            node = keccak256(abi.encode(node, node));
        }
        return node;
    }
    if (height == 0) return leaves[first];
    --height;
    return keccak256(abi.encode(plainRoot(leaves, height, first), plainRoot(leaves, height, first + 2 ** height)));
}
