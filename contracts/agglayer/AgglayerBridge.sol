// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";
import {LibCall} from "solady/utils/LibCall.sol";
import {LibClone} from "solady/utils/LibClone.sol";
import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {AgglayerWrappedToken} from "./AgglayerWrappedToken.sol";
import {IAgglayerBridge} from "./interfaces/IAgglayerBridge.sol";
import {IBaseAgglayerGER} from "./interfaces/IAgglayerGER.sol";
import {IBridgeMessageReceiver} from "./interfaces/IBridgeMessageReceiver.sol";
import {ExitTree} from "./internal/ExitTree.sol";
import {TokenMetadata} from "./internal/TokenMetadata.sol";

/// @title AgglayerBridge
/// @notice The Agglayer's bridge on one network. See `IAgglayerBridge`. It has no owner, pause or upgrade.
/// @dev It believes every root that its root manager knows. On an L2 it pays the native coin from a balance that the
/// chain must give it at genesis.
contract AgglayerBridge is IAgglayerBridge {
    using ExitTree for ExitTree.Tree;

    struct Leaf {
        uint8 leafType;
        uint32 originNetwork;
        address originAddress;
        uint32 destinationNetwork;
        address destinationAddress;
        uint256 amount;
        bytes metadata;
    }

    struct TokenInfo {
        uint32 originNetwork;
        address originTokenAddress;
    }

    uint8 private constant ASSET = 0;
    uint8 private constant MESSAGE = 1;

    bytes4 private constant EIP2612_PERMIT = ERC20.permit.selector;
    bytes4 private constant DAI_PERMIT =
        bytes4(keccak256("permit(address,address,uint256,uint256,bool,uint8,bytes32,bytes32)"));

    /// @notice Who may call `initialize`, and nothing else.
    address public immutable initializer;

    ExitTree.Tree private _tree;

    /// @inheritdoc IAgglayerBridge
    address public globalExitRootManager;
    /// @inheritdoc IAgglayerBridge
    uint32 public networkID;
    /// @inheritdoc IAgglayerBridge
    uint32 public lastUpdatedDepositCount;
    /// @inheritdoc IAgglayerBridge
    address public polygonRollupManager;
    /// @inheritdoc IAgglayerBridge
    address public gasTokenAddress;
    /// @inheritdoc IAgglayerBridge
    uint32 public gasTokenNetwork;
    /// @inheritdoc IAgglayerBridge
    bytes public gasTokenMetadata;
    /// @inheritdoc IAgglayerBridge
    address public WETHToken;
    /// @inheritdoc IAgglayerBridge
    mapping(uint256 word => uint256) public claimedBitMap;
    /// @inheritdoc IAgglayerBridge
    mapping(bytes32 tokenInfoHash => address) public tokenInfoToWrappedToken;
    /// @inheritdoc IAgglayerBridge
    mapping(address wrapped => TokenInfo) public wrappedTokenToTokenInfo;

    bool private transient _isMovingAsset;

    modifier initialized() {
        if (globalExitRootManager == address(0)) revert NotInitialized();
        _;
    }

    /// @dev Keeps a token's hook from changing the balance that a deposit measures.
    modifier movesAsset() {
        if (_isMovingAsset) revert Reentrancy();
        _isMovingAsset = true;
        _;
        _isMovingAsset = false;
    }

    /// @dev The settings come later, so that the creation code, and with it the address, is the same on every network.
    // With a zero initializer the bridge never takes a deposit.
    // slither-disable-next-line missing-zero-check
    constructor(address initializer_) {
        initializer = initializer_;
    }

    /// @inheritdoc IAgglayerBridge
    // The settings are written once, and have getters.
    // slither-disable-next-line events-access,events-maths
    function initialize(
        uint32 networkID_,
        address gasTokenAddress_,
        uint32 gasTokenNetwork_,
        address globalExitRootManager_,
        // Nothing here calls the rollup manager, so it may be zero.
        // slither-disable-next-line missing-zero-check
        address polygonRollupManager_,
        bytes calldata gasTokenMetadata_
    ) external {
        if (msg.sender != initializer) revert OnlyInitializer();
        if (globalExitRootManager != address(0)) revert AlreadyInitialized();
        if (globalExitRootManager_ == address(0)) revert InvalidZeroAddress();
        networkID = networkID_;
        globalExitRootManager = globalExitRootManager_;
        polygonRollupManager = polygonRollupManager_;

        if (gasTokenAddress_ == address(0)) {
            if (gasTokenNetwork_ != 0) revert GasTokenNetworkMustBeZeroOnEther();
            return;
        }
        // A local token and the native coin would otherwise make the same leaves.
        if (gasTokenNetwork_ == networkID_) revert GasTokenMustBeForeign();
        gasTokenAddress = gasTokenAddress_;
        gasTokenNetwork = gasTokenNetwork_;
        gasTokenMetadata = gasTokenMetadata_;
        WETHToken = _createWrapper(_tokenInfoHash(0, address(0)), abi.encode("Wrapped Ether", "WETH", 18));
    }

    /// @inheritdoc IAgglayerBridge
    // A token's hook cannot move another asset, and the leaf's index is read after it.
    // slither-disable-next-line reentrancy-benign,reentrancy-events
    function bridgeAsset(
        uint32 destinationNetwork,
        address destinationAddress,
        uint256 amount,
        address token,
        bool forceUpdateGlobalExitRoot,
        bytes calldata permitData
    ) external payable initialized movesAsset {
        Leaf memory leaf = _newLeaf(ASSET, destinationNetwork, destinationAddress, amount);
        if (token == address(0)) {
            if (msg.value != amount) revert AmountDoesNotMatchMsgValue();
            (leaf.originNetwork, leaf.originAddress, leaf.metadata) =
            (gasTokenNetwork, gasTokenAddress, gasTokenMetadata);
        } else {
            if (msg.value != 0) revert MsgValueNotZero();
            if (permitData.length != 0) _permit(token, permitData);
            _takeToken(token, leaf);
        }
        _append(leaf, forceUpdateGlobalExitRoot);
    }

    /// @inheritdoc IAgglayerBridge
    function bridgeMessage(
        uint32 destinationNetwork,
        address destinationAddress,
        bool forceUpdateGlobalExitRoot,
        bytes calldata metadata
    ) external payable initialized {
        if (msg.value != 0 && WETHToken != address(0)) {
            revert NoValueInMessagesOnGasTokenNetwork();
        }
        _sendMessage(destinationNetwork, destinationAddress, msg.value, forceUpdateGlobalExitRoot, metadata);
    }

    /// @inheritdoc IAgglayerBridge
    // The token is the bridge's own wrapper, which calls nobody.
    // slither-disable-next-line reentrancy-benign,reentrancy-events
    function bridgeMessageWETH(
        uint32 destinationNetwork,
        address destinationAddress,
        uint256 amountWETH,
        bool forceUpdateGlobalExitRoot,
        bytes calldata metadata
    ) external initialized {
        if (WETHToken == address(0)) revert NativeTokenIsEther();
        AgglayerWrappedToken(WETHToken).burn(msg.sender, amountWETH);
        _sendMessage(destinationNetwork, destinationAddress, amountWETH, forceUpdateGlobalExitRoot, metadata);
    }

    /// @inheritdoc IAgglayerBridge
    function claimAsset(
        bytes32[32] calldata smtProofLocalExitRoot,
        bytes32[32] calldata smtProofRollupExitRoot,
        uint256 globalIndex,
        bytes32 mainnetExitRoot,
        bytes32 rollupExitRoot,
        uint32 originNetwork,
        address originTokenAddress,
        uint32 destinationNetwork,
        address destinationAddress,
        uint256 amount,
        bytes calldata metadata
    ) external initialized movesAsset {
        Leaf memory leaf = Leaf({
            leafType: ASSET,
            originNetwork: originNetwork,
            originAddress: originTokenAddress,
            destinationNetwork: destinationNetwork,
            destinationAddress: destinationAddress,
            amount: amount,
            metadata: metadata
        });
        _consume(smtProofLocalExitRoot, smtProofRollupExitRoot, globalIndex, mainnetExitRoot, rollupExitRoot, leaf);
        _pay(leaf);
    }

    /// @inheritdoc IAgglayerBridge
    function claimMessage(
        bytes32[32] calldata smtProofLocalExitRoot,
        bytes32[32] calldata smtProofRollupExitRoot,
        uint256 globalIndex,
        bytes32 mainnetExitRoot,
        bytes32 rollupExitRoot,
        uint32 originNetwork,
        address originAddress,
        uint32 destinationNetwork,
        address destinationAddress,
        uint256 amount,
        bytes calldata metadata
    ) external initialized {
        // A recipient always finds the bridge unlocked, and every claimed asset paid.
        if (_isMovingAsset) revert Reentrancy();
        Leaf memory leaf = Leaf({
            leafType: MESSAGE,
            originNetwork: originNetwork,
            originAddress: originAddress,
            destinationNetwork: destinationNetwork,
            destinationAddress: destinationAddress,
            amount: amount,
            metadata: metadata
        });
        _consume(smtProofLocalExitRoot, smtProofRollupExitRoot, globalIndex, mainnetExitRoot, rollupExitRoot, leaf);
        _deliver(leaf);
    }

    /// @inheritdoc IAgglayerBridge
    function updateGlobalExitRoot() external initialized {
        if (lastUpdatedDepositCount < _tree.count) _reportRoot();
    }

    /// @inheritdoc IAgglayerBridge
    function isClaimed(uint32 leafIndex, uint32 sourceBridgeNetwork) external view returns (bool) {
        (uint256 word, uint256 mask) = _claimBit(leafIndex, sourceBridgeNetwork);
        return claimedBitMap[word] & mask != 0;
    }

    /// @inheritdoc IAgglayerBridge
    function getTokenWrappedAddress(uint32 originNetwork, address originTokenAddress) external view returns (address) {
        return tokenInfoToWrappedToken[_tokenInfoHash(originNetwork, originTokenAddress)];
    }

    /// @inheritdoc IAgglayerBridge
    function computeTokenProxyAddress(uint32 originNetwork, address originTokenAddress)
        external
        view
        returns (address)
    {
        return LibClone.predictDeterministicAddress(
            keccak256(type(AgglayerWrappedToken).creationCode),
            _tokenInfoHash(originNetwork, originTokenAddress),
            address(this)
        );
    }

    /// @inheritdoc IAgglayerBridge
    function getTokenMetadata(address token) external view returns (bytes memory) {
        return TokenMetadata.read(token);
    }

    /// @inheritdoc IAgglayerBridge
    function getRoot() external view returns (bytes32) {
        return _tree.root();
    }

    /// @inheritdoc IAgglayerBridge
    function depositCount() external view returns (uint256) {
        return _tree.count;
    }

    /// @inheritdoc IAgglayerBridge
    function verifyMerkleProof(bytes32 leafHash, bytes32[32] calldata smtProof, uint32 index, bytes32 root)
        external
        pure
        returns (bool)
    {
        return ExitTree.climb(leafHash, smtProof, index) == root;
    }

    /// @inheritdoc IAgglayerBridge
    function getLeafValue(
        uint8 leafType,
        uint32 originNetwork,
        address originAddress,
        uint32 destinationNetwork,
        address destinationAddress,
        uint256 amount,
        bytes32 metadataHash
    ) public pure returns (bytes32) {
        return keccak256(
            abi.encodePacked(
                leafType, originNetwork, originAddress, destinationNetwork, destinationAddress, amount, metadataHash
            )
        );
    }

    /// @dev Ignores the outcome: anyone can use a permit first, and the transfer fails if there is no allowance.
    function _permit(address token, bytes calldata permitData) private {
        // forge-lint: disable-next-line(unsafe-typecast)
        bytes4 selector = bytes4(permitData);
        if (selector != EIP2612_PERMIT && selector != DAI_PERMIT) revert NotValidSignature();
        (address owner, address spender) = abi.decode(permitData[4:], (address, address));
        if (owner != msg.sender) revert NotValidOwner();
        if (spender != address(this)) revert NotValidSpender();
        // The transfer that follows fails if the permit was needed.
        // slither-disable-next-line unused-return
        LibCall.tryCall(token, 0, gasleft(), 0, permitData);
    }

    /// @dev Burns or locks the caller's tokens, and completes the leaf.
    function _takeToken(address token, Leaf memory leaf) private {
        if (token == WETHToken) {
            // Ether's leaves have a zero origin and no metadata.
            AgglayerWrappedToken(token).burn(msg.sender, leaf.amount);
            return;
        }
        TokenInfo memory info = wrappedTokenToTokenInfo[token];
        if (info.originTokenAddress != address(0)) {
            AgglayerWrappedToken(token).burn(msg.sender, leaf.amount);
            (leaf.originNetwork, leaf.originAddress) = (info.originNetwork, info.originTokenAddress);
        } else {
            uint256 held = ERC20(token).balanceOf(address(this));
            SafeTransferLib.safeTransferFrom(token, msg.sender, address(this), leaf.amount);
            leaf.amount = ERC20(token).balanceOf(address(this)) - held;
            (leaf.originNetwork, leaf.originAddress) = (networkID, token);
        }
        leaf.metadata = TokenMetadata.read(token);
    }

    function _sendMessage(uint32 network, address to, uint256 amount, bool report, bytes calldata metadata) private {
        Leaf memory leaf = _newLeaf(MESSAGE, network, to, amount);
        (leaf.originNetwork, leaf.originAddress, leaf.metadata) = (networkID, msg.sender, metadata);
        _append(leaf, report);
    }

    function _append(Leaf memory leaf, bool report) private {
        uint32 index = _tree.append(_hash(leaf));
        emit BridgeEvent(
            leaf.leafType,
            leaf.originNetwork,
            leaf.originAddress,
            leaf.destinationNetwork,
            leaf.destinationAddress,
            leaf.amount,
            leaf.metadata,
            index
        );
        if (report) _reportRoot();
    }

    function _reportRoot() private {
        lastUpdatedDepositCount = _tree.count;
        IBaseAgglayerGER(globalExitRootManager).updateExitRoot(_tree.root());
    }

    /// @dev Proves a leaf and marks it as claimed.
    function _consume(
        bytes32[32] calldata localProof,
        bytes32[32] calldata rollupProof,
        uint256 globalIndex,
        bytes32 mainnetExitRoot,
        bytes32 rollupExitRoot,
        Leaf memory leaf
    ) private {
        if (leaf.destinationNetwork != networkID) revert DestinationNetworkInvalid();
        bytes32 globalExitRoot = keccak256(abi.encode(mainnetExitRoot, rollupExitRoot));
        if (IBaseAgglayerGER(globalExitRootManager).globalExitRootMap(globalExitRoot) == 0) {
            revert GlobalExitRootInvalid();
        }

        (uint32 leafIndex, uint32 source) = _splitGlobalIndex(globalIndex);
        bytes32 root = ExitTree.climb(_hash(leaf), localProof, leafIndex);
        if (source != 0) root = ExitTree.climb(root, rollupProof, source - 1);
        if (root != (source == 0 ? mainnetExitRoot : rollupExitRoot)) revert InvalidSmtProof();

        // A certificate can put any leaf in its network's tree, so a network speaks only for its own senders.
        if (leaf.leafType == MESSAGE && leaf.originNetwork != source) revert InvalidMessageOrigin();
        _markClaimed(leafIndex, source);
        emit ClaimEvent(globalIndex, leaf.originNetwork, leaf.originAddress, leaf.destinationAddress, leaf.amount);
    }

    function _markClaimed(uint32 leafIndex, uint32 source) private {
        (uint256 word, uint256 mask) = _claimBit(leafIndex, source);
        if (claimedBitMap[word] & mask != 0) revert AlreadyClaimed();
        claimedBitMap[word] |= mask;
    }

    function _pay(Leaf memory leaf) private {
        (uint32 network, address token, address to) = (leaf.originNetwork, leaf.originAddress, leaf.destinationAddress);
        if (network == gasTokenNetwork && token == gasTokenAddress) {
            // The outcome is used; only details of the reply are dropped.
            // slither-disable-next-line unused-return
            (bool success,,) = LibCall.tryCall(to, leaf.amount, gasleft(), 0, "");
            if (!success) revert EtherTransferFailed();
        } else if (network == 0 && token == address(0)) {
            AgglayerWrappedToken(WETHToken).mint(to, leaf.amount);
        } else if (network == networkID) {
            SafeTransferLib.safeTransfer(token, to, leaf.amount);
        } else {
            AgglayerWrappedToken(_wrapperFor(network, token, leaf.metadata)).mint(to, leaf.amount);
        }
    }

    function _deliver(Leaf memory leaf) private {
        uint256 value;
        if (WETHToken == address(0)) value = leaf.amount;
        else AgglayerWrappedToken(WETHToken).mint(leaf.destinationAddress, leaf.amount);
        bytes memory call = abi.encodeCall(
            IBridgeMessageReceiver.onMessageReceived, (leaf.originAddress, leaf.originNetwork, leaf.metadata)
        );
        // The outcome is used; only details of the reply are dropped.
        // slither-disable-next-line unused-return
        (bool success,,) = LibCall.tryCall(leaf.destinationAddress, value, gasleft(), 0, call);
        if (!success) revert MessageFailed();
    }

    /// @dev A foreign token's wrapper, which the first claim creates.
    // The token is the bridge's own wrapper, which calls nobody.
    // slither-disable-next-line reentrancy-benign,reentrancy-events,reentrancy-no-eth
    function _wrapperFor(uint32 network, address token, bytes memory metadata) private returns (address wrapper) {
        bytes32 key = _tokenInfoHash(network, token);
        wrapper = tokenInfoToWrappedToken[key];
        if (wrapper != address(0)) return wrapper;
        wrapper = _createWrapper(key, metadata);
        tokenInfoToWrappedToken[key] = wrapper;
        wrappedTokenToTokenInfo[wrapper] = TokenInfo({originNetwork: network, originTokenAddress: token});
        emit NewWrappedToken(network, token, wrapper, metadata);
    }

    function _createWrapper(bytes32 salt, bytes memory metadata) private returns (address) {
        AgglayerWrappedToken wrapper = new AgglayerWrappedToken{salt: salt}();
        wrapper.initialize(metadata);
        return address(wrapper);
    }

    /// @dev A leaf without its origin and metadata.
    function _newLeaf(uint8 leafType, uint32 network, address to, uint256 amount)
        private
        view
        returns (Leaf memory leaf)
    {
        if (network == networkID) revert DestinationNetworkInvalid();
        (leaf.leafType, leaf.destinationNetwork, leaf.destinationAddress, leaf.amount) = (leafType, network, to, amount);
    }

    /// @dev On the L1, network 1 takes the bits of network 0, whose leaves are never for the L1.
    function _claimBit(uint32 leafIndex, uint32 source) private view returns (uint256 word, uint256 mask) {
        uint256 position = networkID == 0 && source == 1 ? leafIndex : (uint256(source) << 32) + leafIndex;
        return (position / 256, 2 ** (position % 256));
    }

    /// @dev Each leaf has one global index. The last rollup index is refused because it has no network id.
    function _splitGlobalIndex(uint256 globalIndex) private pure returns (uint32 leafIndex, uint32 source) {
        uint256 upper = globalIndex >> 32;
        bool isFromL1 = upper == 2 ** 32;
        if (!isFromL1 && upper >= type(uint32).max) revert InvalidGlobalIndex();
        // forge-lint: disable-next-line(unsafe-typecast)
        return (uint32(globalIndex), isFromL1 ? 0 : uint32(upper) + 1);
    }

    function _hash(Leaf memory leaf) private pure returns (bytes32) {
        return getLeafValue(
            leaf.leafType,
            leaf.originNetwork,
            leaf.originAddress,
            leaf.destinationNetwork,
            leaf.destinationAddress,
            leaf.amount,
            keccak256(leaf.metadata)
        );
    }

    function _tokenInfoHash(uint32 network, address token) private pure returns (bytes32) {
        return keccak256(abi.encodePacked(network, token));
    }
}
