// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {stdJson} from "forge-std/StdJson.sol";
import {ERC20} from "solady/tokens/ERC20.sol";
import {LibBytes} from "solady/utils/LibBytes.sol";
import {SafeCastLib} from "solady/utils/SafeCastLib.sol";

import {AgglayerBridge} from "../../contracts/agglayer/AgglayerBridge.sol";
import {AgglayerGER} from "../../contracts/agglayer/AgglayerGER.sol";
import {AgglayerGERL2} from "../../contracts/agglayer/AgglayerGERL2.sol";
import {AgglayerManager} from "../../contracts/agglayer/AgglayerManager.sol";
import {IAgglayerBridge as I} from "../../contracts/agglayer/interfaces/IAgglayerBridge.sol";
import {IAgglayerGER} from "../../contracts/agglayer/interfaces/IAgglayerGER.sol";
import {IBridgeExtension} from "../../contracts/agglayer/interfaces/IBridgeExtension.sol";
import {IBridgeMessageReceiver} from "../../contracts/agglayer/interfaces/IBridgeMessageReceiver.sol";
import {ExitTree} from "../../contracts/agglayer/internal/ExitTree.sol";
import {AgglayerClaim} from "../../contracts/testing/AgglayerTypes.sol";
import {VectorTest} from "../utils/VectorTest.sol";

contract AgglayerVectorsTest is VectorTest {
    using ExitTree for ExitTree.Tree;
    using stdJson for string;

    AgglayerBridge private bridge = new AgglayerBridge(address(this));
    AgglayerGER private l1 = new AgglayerGER(address(0), address(0));
    mapping(uint256 => ExitTree.Tree) private trees;

    function test_selectorsAndTopics() public pure {
        assertEq(
            abi.encodePacked(
                I.bridgeAsset.selector,
                I.bridgeMessage.selector,
                I.claimAsset.selector,
                I.claimMessage.selector,
                I.isClaimed.selector,
                IBridgeExtension.bridgeAndCall.selector
            ),
            hex"cd586579240ff378ccaa2d11f5efcd79cc461632ddcf5488"
        );
        assertEq(I.BridgeEvent.selector, 0x501781209a1f8899323b96b4ef08b168df93e0a90c673d1e4cce39366cb62f9b);
        assertEq(I.ClaimEvent.selector, 0x1df3f2a973a00d6635911755c260704e95e8a5876997546798770f76396fda4d);
        assertEq(I.NewWrappedToken.selector, 0x490e59a1701b938786ac72570a1efeac994a3dbe96e2e883e19e902ace6e6a39);
        assertEq(
            IAgglayerGER.UpdateL1InfoTree.selector, 0xda61aa7823fcd807e37b95aabcbe17f03a6f3efd514176444dae191d27fd66b3
        );
        assertEq(IBridgeMessageReceiver.onMessageReceived.selector, bytes4(0x1806b5f2));
    }

    function test_exitTree() public {
        string memory json = _read("agglayer/bridge.json");
        for (uint256 i; i < 4; ++i) {
            string memory at = _at(".exitTree.leaves", i);
            assertEq(_leaf(json, at), _word(json, at, ".leafValue"));

            at = _at(".exitTree.roots", i);
            bytes32[] memory previous = json.readBytes32Array(string.concat(at, ".previousLeafsValues"));
            for (uint256 j; j < previous.length; ++j) {
                trees[i].append(previous[j]);
            }
            assertEq(trees[i].root(), _word(json, at, ".currentRoot"));
            trees[i].append(_leaf(json, string.concat(at, ".newLeaf")));
            assertEq(trees[i].root(), _word(json, at, ".newRoot"));

            at = _at(".exitTree.claims", i);
            uint32 index = _uint32(json, at, ".index");
            bytes32 leaf = _leaf(json, _at(string.concat(at, ".leafs"), index));
            bytes32[32] memory proof = _proof(json, at, ".proof");
            assertTrue(bridge.verifyMerkleProof(leaf, proof, index, _word(json, at, ".root")));
            assertFalse(bridge.verifyMerkleProof(leaf, proof, index + 4, _word(json, at, ".root")));
        }
    }

    function test_certificates() public {
        string memory json = _read("agglayer/bridge.json");
        assertEq(_exit(json, ".messageLeaf.bridge_exit"), json.readBytes32(".messageLeaf.leafValue"));
        for (uint256 i; i < 4; ++i) {
            string memory at = string.concat(_at(".certificates.items", i), ".certificate");
            ExitTree.Tree storage tree = trees[_uint32(json, at, ".network_id")];
            assertEq(tree.root(), _word(json, at, ".prev_local_exit_root"));
            string memory list = string.concat(at, ".bridge_exits");
            for (uint256 j; json.keyExists(_at(list, j)); ++j) {
                tree.append(_exit(json, _at(list, j)));
            }
            assertEq(tree.root(), _word(json, at, ".new_local_exit_root"));
            list = string.concat(at, ".imported_bridge_exits");
            for (uint256 j; json.keyExists(_at(list, j)); ++j) {
                _checkImport(json, _at(list, j));
            }
        }
    }

    function test_rollupClaimIsPaid() public {
        string memory json = _read("agglayer/rollup-claim.json");
        AgglayerClaim memory claim;
        claim.localProof = _proof(json, "", ".smt_proof_local_exit_root");
        claim.rollupProof = _proof(json, "", ".smt_proof_rollup_exit_root");
        claim.globalIndex = uint256(json.readBytes32(".global_index"));
        claim.mainnetExitRoot = json.readBytes32(".mainnet_exit_root");
        claim.rollupExitRoot = json.readBytes32(".rollup_exit_root");
        claim.originNetwork = _uint32(json, "", ".origin_network");
        claim.originAddress = json.readAddress(".origin_token_address");
        claim.destinationNetwork = _uint32(json, "", ".destination_network");
        claim.destinationAddress = json.readAddress(".destination_address");
        claim.amount = json.readUint(".amount");
        claim.metadata = json.readBytes(".metadata");

        AgglayerGERL2 roots = new AgglayerGERL2(address(bridge), address(this));
        roots.insertGlobalExitRoot(json.readBytes32(".global_exit_root"));
        bridge.initialize(claim.destinationNetwork, address(0), 0, address(roots), address(0), "");
        ERC20 wrapped = ERC20(bridge.computeTokenProxyAddress(claim.originNetwork, claim.originAddress));
        vm.expectEmit();
        emit I.ClaimEvent(claim.globalIndex, 3, claim.originAddress, claim.destinationAddress, claim.amount);
        vm.expectEmit();
        emit I.NewWrappedToken(3, claim.originAddress, address(wrapped), claim.metadata);
        (bool success,) =
            address(bridge).call(bytes.concat(I.claimAsset.selector, LibBytes.slice(abi.encode(claim), 32)));
        assertTrue(success);
        assertTrue(bridge.isClaimed(2, 6));
        assertEq(wrapped.balanceOf(claim.destinationAddress), 100 ether);
        assertEq(bridge.getTokenMetadata(address(wrapped)), claim.metadata);
    }

    function test_rollupClaimHasTheManagersRoots() public {
        string memory json = _read("agglayer/rollup-claim.json");
        AgglayerManager manager = new AgglayerManager(address(this));
        l1 = new AgglayerGER(address(manager), address(this));
        manager.initialize(address(l1));
        for (uint64 id = 1; id <= 6; ++id) {
            manager.addRollup(id);
        }
        manager.verifyPessimisticTrustedAggregator(6, 0, json.readBytes32(".local_exit_root"), 0, "", "");
        l1.updateExitRoot(json.readBytes32(".mainnet_exit_root"));
        assertEq(l1.lastRollupExitRoot(), json.readBytes32(".rollup_exit_root"));
        assertEq(l1.getLastGlobalExitRoot(), json.readBytes32(".global_exit_root"));
    }

    /// The exit is under the L1's exit root, and that is in the L1 info tree.
    function _checkImport(string memory json, string memory at) private view {
        bytes32 leaf = _exit(json, string.concat(at, ".bridge_exit"));
        uint32 index = _uint32(json, at, ".global_index.leaf_index");
        at = string.concat(at, ".claim_data.Mainnet");
        bytes32[32] memory proof = _proof(json, at, ".proof_leaf_mer.proof.siblings");
        assertTrue(bridge.verifyMerkleProof(leaf, proof, index, _word(json, at, ".l1_leaf.mer")));

        leaf = keccak256(abi.encode(_word(json, at, ".l1_leaf.mer"), _word(json, at, ".l1_leaf.rer")));
        uint256 blockHash = uint256(_word(json, at, ".l1_leaf.inner.block_hash"));
        leaf = l1.getLeafValue(leaf, blockHash, _uint32(json, at, ".l1_leaf.inner.timestamp"));
        index = _uint32(json, at, ".l1_leaf.l1_info_tree_index");
        proof = _proof(json, at, ".proof_ger_l1root.proof.siblings");
        assertTrue(bridge.verifyMerkleProof(leaf, proof, index, _word(json, at, ".proof_ger_l1root.root")));
    }

    function _leaf(string memory json, string memory at) private view returns (bytes32) {
        bytes32 metadataHash = keccak256(json.readBytes(string.concat(at, ".metadata")));
        uint256 amount = vm.parseUint(json.readString(string.concat(at, ".amount")));
        return bridge.getLeafValue(
            0,
            _uint32(json, at, ".originNetwork"),
            _address(json, at, ".tokenAddress"),
            _uint32(json, at, ".destinationNetwork"),
            _address(json, at, ".destinationAddress"),
            amount,
            metadataHash
        );
    }

    /// A certificate's metadata is a hash already, or null for no metadata.
    function _exit(string memory json, string memory at) private view returns (bytes32) {
        bytes32 metadataHash = keccak256("");
        try vm.parseJsonBytes32(json, string.concat(at, ".metadata")) returns (bytes32 hash) {
            metadataHash = hash;
        } catch {}
        uint256 amount = vm.parseUint(json.readString(string.concat(at, ".amount")));
        uint8 kind = keccak256(bytes(json.readString(string.concat(at, ".leaf_type")))) == keccak256("Message") ? 1 : 0;
        address to = _address(json, at, ".dest_address");
        return bridge.getLeafValue(
            kind,
            _uint32(json, at, ".token_info.origin_network"),
            _address(json, at, ".token_info.origin_token_address"),
            _uint32(json, at, ".dest_network"),
            to,
            amount,
            metadataHash
        );
    }

    function _proof(string memory json, string memory at, string memory key) private pure returns (bytes32[32] memory) {
        return abi.decode(abi.encodePacked(json.readBytes32Array(string.concat(at, key))), (bytes32[32]));
    }

    function _word(string memory json, string memory at, string memory key) private pure returns (bytes32) {
        return json.readBytes32(string.concat(at, key));
    }

    function _address(string memory json, string memory at, string memory key) private pure returns (address) {
        return json.readAddress(string.concat(at, key));
    }

    function _uint32(string memory json, string memory at, string memory key) private pure returns (uint32) {
        return SafeCastLib.toUint32(json.readUint(string.concat(at, key)));
    }

    function _at(string memory list, uint256 index) private pure returns (string memory) {
        return string.concat(list, "[", vm.toString(index), "]");
    }
}
