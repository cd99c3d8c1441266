// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {AgglayerBridge} from "../../contracts/agglayer/AgglayerBridge.sol";
import {ExitTree} from "../../contracts/agglayer/internal/ExitTree.sol";
import {Rules, SVM, VM} from "./Rules.sol";

/// This contract is the root manager, and knows every root.
/// @custom:halmos --solver-timeout-branching 1ms
contract ClaimRules is Rules {
    uint256 private constant FROM_L1 = 2 ** 64;
    uint32 private constant NETWORK = 7;
    address private constant RECIPIENT = address(0xB0B0B0);

    AgglayerBridge private _bridge = new AgglayerBridge(address(this));

    function setUp() public {
        _bridge.initialize(NETWORK, address(0), 0, address(this), address(0), "");
        VM.deal(address(_bridge), 2 ** 100);
        // The native coin is ETH: there is no gas token and no wrapper of ETH. Any leaves may have been claimed.
        VM.store(address(_bridge), bytes32(uint256(35)), 0);
        VM.store(address(_bridge), bytes32(uint256(37)), 0);
        SVM.enableSymbolicStorage(address(_bridge));
    }

    /// An induction over any sequence of claims: each needs an unused index, uses it, and frees no other.
    /// Each bit of an index doubles the paths through a proof, so the indexes are the ends of a word and of both trees.
    function check_claim_usesAnIndexOnce(bool isAsset, uint32 otherLeaf, uint32 otherSource) public rule {
        uint256 kind = _each(4);
        uint32 leaf = [0, type(uint32).max, 255, 256][kind];
        uint32 source = [0, 0, 1, type(uint32).max][kind];
        bool wasClaimed = _bridge.isClaimed(leaf, source);
        VM.assume(_bridge.isClaimed(otherLeaf, otherSource));

        VM.assume(_claim((source == 0 ? FROM_L1 : uint256(source - 1) << 32) + leaf, leaf, source, isAsset));
        assert(!wasClaimed && _bridge.isClaimed(leaf, source) && _bridge.isClaimed(otherLeaf, otherSource));
    }

    /// Only the bits that name a leaf may be set, so no leaf has a second index.
    function check_claim_refusesSpareBitsInAnIndex(uint256 index, bool isAsset) public rule {
        VM.assume(index >= FROM_L1 + 2 ** 32);
        assert(!_claim(index, 0, 0, isAsset));
    }

    function globalExitRootMap(bytes32) external pure returns (uint256) {
        return 1;
    }

    /// The exit root above a leaf, through the tree of rollups unless the source is the L1.
    function root(bytes32 node, bytes32[32] calldata siblings, uint32 leaf, uint32 source)
        external
        pure
        returns (bytes32)
    {
        node = ExitTree.climb(node, siblings, leaf);
        return source == 0 ? node : ExitTree.climb(node, siblings, source - 1);
    }

    /// Claims one wei, or a message with it. The proof is concrete, because 64 unknown hashes are too many to solve for.
    function _claim(uint256 index, uint32 leaf, uint32 source, bool isAsset) private returns (bool) {
        uint32 origin = isAsset ? 0 : source;
        bytes32[32] memory siblings;
        bytes32 node = _bridge.getLeafValue(isAsset ? 0 : 1, origin, address(0), NETWORK, RECIPIENT, 1, keccak256(""));
        node = this.root(node, siblings, leaf, source);
        bytes memory data = bytes.concat(
            isAsset ? AgglayerBridge.claimAsset.selector : AgglayerBridge.claimMessage.selector,
            abi.encode(siblings, siblings, index, node, node),
            // The last two words are the offset and the length of the metadata.
            abi.encode(origin, 0, NETWORK, RECIPIENT, 1, 73 * 32, 0)
        );
        return _succeeds(address(_bridge), data);
    }
}
