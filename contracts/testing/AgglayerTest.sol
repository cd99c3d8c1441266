// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {LibBytes} from "solady/utils/LibBytes.sol";
import {SafeCastLib} from "solady/utils/SafeCastLib.sol";

import {IAgglayerBridge} from "../agglayer/interfaces/IAgglayerBridge.sol";
import {IAgglayerGER, IAgglayerGERL2} from "../agglayer/interfaces/IAgglayerGER.sol";
import {IAgglayerManager} from "../agglayer/interfaces/IAgglayerManager.sol";
import {IBridgeExtension} from "../agglayer/interfaces/IBridgeExtension.sol";
import {AgglayerClaim, AgglayerLeaf} from "./AgglayerTypes.sol";
import {Adapters} from "./internal/Adapters.sol";
import {create} from "./internal/Etch.sol";
import {ExitTrees} from "./internal/ExitTrees.sol";
import {HUB, refuse} from "./internal/Forge.sol";
import {EXIT_TREES, IExitTrees} from "./internal/IExitTrees.sol";
import {IHub} from "./internal/IHub.sol";
import {AgglayerCode} from "./internal/code/AgglayerCode.sol";

/// @title AgglayerTest
/// @notice `CrossChainTest` with the Agglayer's bridge, whose claims carry real proofs.
/// @dev Tests and invariant handlers inherit it alike. Every function leaves the same chain selected, and none uses up
/// a prank. The functions take chain ids, and the contracts take network ids: see `networkOf`.
abstract contract AgglayerTest is Adapters {
    /// @notice The bridge and its extension, on every network.
    IAgglayerBridge internal constant AGGLAYER_BRIDGE =
        IAgglayerBridge(address(bytes20(keccak256("crosstie.testing.agglayer.bridge"))));
    IBridgeExtension internal constant BRIDGE_EXTENSION =
        IBridgeExtension(address(bytes20(keccak256("crosstie.testing.agglayer.extension"))));

    /// @notice The root manager and the rollup manager, on network 0.
    IAgglayerGER internal constant AGGLAYER_GER =
        IAgglayerGER(address(bytes20(keccak256("crosstie.testing.agglayer.ger"))));
    IAgglayerManager internal constant AGGLAYER_MANAGER =
        IAgglayerManager(address(bytes20(keccak256("crosstie.testing.agglayer.manager"))));

    /// @notice The root manager of every other network.
    IAgglayerGERL2 internal constant AGGLAYER_GER_L2 =
        IAgglayerGERL2(address(bytes20(keccak256("crosstie.testing.agglayer.ger.l2"))));

    /// @notice The initializer, aggregator and root updater, who also sends the claims.
    address internal constant AGGLAYER_OPERATOR = address(bytes20(keccak256("crosstie.testing.agglayer.operator")));

    IExitTrees private constant KIT_TREES = IExitTrees(EXIT_TREES);
    uint256 private constant KIT_CLAIM_ROUNDS = 32;

    /// @notice Puts the bridge on every chain so far. Network 0 is the chain from `addL1`, or else the first chain, and
    /// the others follow in the order in which they were added. Call it again after adding a chain.
    function addAgglayer() internal kitQuery {
        uint256[] memory ids = IHub(HUB).chainIds();
        if (EXIT_TREES.code.length == 0) {
            uint256 l1 = ids[0];
            for (uint256 i; i < ids.length; ++i) {
                if (!IHub(HUB).hasL2(ids[i])) l1 = ids[i];
            }
            _kitStartAgglayer(l1);
        }
        for (uint256 i; i < ids.length; ++i) {
            (bool joined,) = _kitFindNetwork(ids[i]);
            if (!joined) joinAgglayer(ids[i], address(0));
        }
    }

    /// @notice Makes a chain that was added after `addAgglayer` the next network.
    /// @param gasToken The token on network 0 that is this chain's native coin, or zero for ether.
    function joinAgglayer(uint256 chainId, address gasToken) internal kitQuery {
        (bool joined,) = _kitFindNetwork(chainId);
        if (joined) refuse("that chain is in the Agglayer already");
        uint256 home = IHub(HUB).selected();
        selectChain(_kitNetworks()[0]);
        bytes memory metadata = AGGLAYER_BRIDGE.getTokenMetadata(gasToken);
        _kitOperate(
            address(AGGLAYER_MANAGER), abi.encodeCall(AGGLAYER_MANAGER.addRollup, (SafeCastLib.toUint64(chainId)))
        );

        selectChain(chainId);
        _kitPlace(
            address(AGGLAYER_GER_L2),
            "AgglayerGERL2",
            AgglayerCode.ofAgglayerGERL2(),
            abi.encode(AGGLAYER_BRIDGE, AGGLAYER_OPERATOR)
        );
        _kitPlaceBridge(KIT_TREES.join(chainId), address(AGGLAYER_GER_L2), gasToken, metadata);
        deal(address(AGGLAYER_BRIDGE), type(uint128).max);
        selectChain(home);
    }

    /// @notice A chain's network id.
    function networkOf(uint256 chainId) internal view kitQuery returns (uint32 network) {
        bool joined;
        (joined, network) = _kitFindNetwork(chainId);
        if (!joined) refuse("that chain is not in the Agglayer; call addAgglayer after adding it");
    }

    /// @notice Settles every network's new leaves, and carries the global exit root to all. The functions below do so
    /// themselves.
    function settleAgglayer() internal kitQuery {
        uint256[] memory chains = _kitNetworks();
        uint256 home = IHub(HUB).selected();
        for (uint32 network; network < chains.length; ++network) {
            selectChain(chains[network]);
            _kitReadLeaves(network, chains[network]);
        }

        selectChain(chains[0]);
        AGGLAYER_BRIDGE.updateGlobalExitRoot();
        for (uint32 network = 1; network < chains.length; ++network) {
            bytes32 root = KIT_TREES.rootOf(network);
            if (AGGLAYER_MANAGER.lastLocalExitRoot(network) == root) continue;
            _kitOperate(
                address(AGGLAYER_MANAGER),
                abi.encodeCall(AGGLAYER_MANAGER.verifyPessimisticTrustedAggregator, (network, 0, root, 0, "", ""))
            );
        }

        KIT_TREES.setRollupExitRoot(AGGLAYER_GER.lastRollupExitRoot());
        bytes32 globalExitRoot = AGGLAYER_GER.getLastGlobalExitRoot();
        for (uint256 network = 1; network < chains.length; ++network) {
            selectChain(chains[network]);
            if (AGGLAYER_GER_L2.globalExitRootMap(globalExitRoot) != 0) continue;
            _kitOperate(
                address(AGGLAYER_GER_L2), abi.encodeCall(AGGLAYER_GER_L2.insertGlobalExitRoot, (globalExitRoot))
            );
        }
        selectChain(home);
    }

    /// @notice Claims every waiting leaf, and those that the claims add in turn. One that fails keeps waiting, as does
    /// one for an unknown network. Reverts if the replies do not come to an end.
    function claimAll() internal kitQuery returns (uint256 claimed) {
        uint256[] memory chains = _kitNetworks();
        uint256 home = IHub(HUB).selected();
        for (uint256 round; round < KIT_CLAIM_ROUNDS; ++round) {
            settleAgglayer();
            uint256 before = claimed;
            for (uint32 network; network < chains.length; ++network) {
                claimed += _kitClaimFrom(network, chains);
            }
            selectChain(home);
            if (claimed == before) return claimed;
        }
        refuse("the claims keep making new leaves; use claimLeaf");
    }

    /// @notice Tries to claim one leaf of a chain's exit tree on its destination.
    function claimLeaf(uint256 source, uint256 index)
        internal
        kitQuery
        returns (bool claimed, bytes memory revertData)
    {
        AgglayerLeaf memory leaf = exitLeaf(source, index);
        uint256[] memory chains = _kitNetworks();
        if (leaf.destinationNetwork >= chains.length) refuse("that leaf is for an unknown network");
        uint256 home = IHub(HUB).selected();
        AgglayerClaim memory claim = KIT_TREES.claimOf(networkOf(source), index);
        selectChain(chains[leaf.destinationNetwork]);
        (claimed, revertData) = submitClaim(leaf.leafType, claim);
        selectChain(home);
    }

    /// @notice A leaf of a chain's exit tree.
    function exitLeaf(uint256 source, uint256 index) internal kitQuery returns (AgglayerLeaf memory) {
        settleAgglayer();
        return KIT_TREES.leafOf(networkOf(source), index);
    }

    /// @notice The arguments that claim a leaf, for a test to change or to send itself.
    function claimOf(uint256 source, uint256 index) internal kitQuery returns (AgglayerClaim memory) {
        settleAgglayer();
        return KIT_TREES.claimOf(networkOf(source), index);
    }

    /// @notice Sends a claim to the selected chain's bridge, and settles nothing.
    function submitClaim(uint8 leafType, AgglayerClaim memory claim)
        internal
        kitQuery
        returns (bool claimed, bytes memory revertData)
    {
        // Selecting before and after keeps a failed claim from casting doubt on the bridge's other logs.
        uint256 home = IHub(HUB).selected();
        selectChain(home);
        bytes memory call = encodeClaim(leafType, claim);
        (claimed, revertData) = KIT_TREES.callAs(AGGLAYER_OPERATOR, address(AGGLAYER_BRIDGE), call);
        selectChain(home);
    }

    /// @notice The call of `claimAsset` for leaf type 0, and of `claimMessage` for 1.
    function encodeClaim(uint8 leafType, AgglayerClaim memory claim) internal pure returns (bytes memory) {
        bytes4 selector = leafType == 0 ? IAgglayerBridge.claimAsset.selector : IAgglayerBridge.claimMessage.selector;
        return bytes.concat(selector, LibBytes.slice(abi.encode(claim), 32));
    }

    function _kitStartAgglayer(uint256 l1) private {
        create(EXIT_TREES, "AgglayerTest.ExitTrees", type(ExitTrees).creationCode, "");
        shareAcrossChains(EXIT_TREES);
        uint256 home = IHub(HUB).selected();
        selectChain(l1);
        _kitPlace(
            address(AGGLAYER_MANAGER),
            "AgglayerManager",
            AgglayerCode.ofAgglayerManager(),
            abi.encode(AGGLAYER_OPERATOR)
        );
        _kitPlace(
            address(AGGLAYER_GER),
            "AgglayerGER",
            AgglayerCode.ofAgglayerGER(),
            abi.encode(AGGLAYER_MANAGER, AGGLAYER_BRIDGE)
        );
        _kitOperate(address(AGGLAYER_MANAGER), abi.encodeCall(AGGLAYER_MANAGER.initialize, (address(AGGLAYER_GER))));
        _kitPlaceBridge(KIT_TREES.join(l1), address(AGGLAYER_GER), address(0), "");
        selectChain(home);
    }

    function _kitPlaceBridge(uint32 network, address rootManager, address gasToken, bytes memory metadata) private {
        _kitPlace(
            address(AGGLAYER_BRIDGE), "AgglayerBridge", AgglayerCode.ofAgglayerBridge(), abi.encode(AGGLAYER_OPERATOR)
        );
        _kitPlace(
            address(BRIDGE_EXTENSION), "BridgeExtension", AgglayerCode.ofBridgeExtension(), abi.encode(AGGLAYER_BRIDGE)
        );
        address manager = network == 0 ? address(AGGLAYER_MANAGER) : address(0);
        _kitOperate(
            address(AGGLAYER_BRIDGE),
            abi.encodeCall(AGGLAYER_BRIDGE.initialize, (network, gasToken, 0, rootManager, manager, metadata))
        );
    }

    function _kitOperate(address target, bytes memory data) private {
        (bool success, bytes memory output) = KIT_TREES.callAs(AGGLAYER_OPERATOR, target, data);
        if (!success) refuse(string.concat("the operator's call reverted with ", vm.toString(output)));
    }

    /// @dev Copies the selected chain's new leaves from its logs.
    function _kitReadLeaves(uint32 network, uint256 chainId) private {
        uint256 count = AGGLAYER_BRIDGE.depositCount();
        for (uint256 index = KIT_TREES.countOf(network); index < count; ++index) {
            (, bytes memory payload) =
                lastLog(chainId, address(AGGLAYER_BRIDGE), IAgglayerBridge.BridgeEvent.selector, count - 1 - index);
            // A struct's encoding is an offset and then its fields, so the offset takes the topic's place.
            bytes memory encoded = bytes.concat(abi.encode(32), LibBytes.slice(payload, 32));
            bytes32 root = KIT_TREES.append(network, abi.decode(encoded, (AgglayerLeaf)));
            if (index + 1 == count && root != AGGLAYER_BRIDGE.getRoot()) {
                refuse("the bridge's logs do not give its root; call selectChain after a deposit that reverts");
            }
        }
    }

    /// @dev Tries each of a network's settled leaves that waits.
    function _kitClaimFrom(uint32 network, uint256[] memory chains) private returns (uint256 claimed) {
        uint256 count = KIT_TREES.countOf(network);
        for (uint32 index; index < count; ++index) {
            AgglayerLeaf memory leaf = KIT_TREES.leafOf(network, index);
            if (leaf.destinationNetwork >= chains.length) continue;
            selectChain(chains[leaf.destinationNetwork]);
            if (AGGLAYER_BRIDGE.isClaimed(index, network)) continue;
            (bool success,) = submitClaim(leaf.leafType, KIT_TREES.claimOf(network, index));
            if (success) ++claimed;
        }
    }

    function _kitFindNetwork(uint256 chainId) private view returns (bool joined, uint32 network) {
        uint256[] memory chains = _kitNetworks();
        for (; network < chains.length; ++network) {
            if (chains[network] == chainId) return (true, network);
        }
    }

    function _kitNetworks() private view returns (uint256[] memory) {
        if (EXIT_TREES.code.length == 0) refuse("there is no Agglayer yet; call addAgglayer first");
        return KIT_TREES.chains();
    }
}
