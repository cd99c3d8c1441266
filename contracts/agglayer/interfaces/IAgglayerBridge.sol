// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

/// @title IAgglayerBridge
/// @notice Moves assets and messages between the Agglayer's networks. A deposit appends a leaf to this network's exit
/// tree, and a claim proves that leaf on its destination. Network ids are not chain ids: the L1 is 0.
interface IAgglayerBridge {
    /// @notice A leaf was appended, at index `depositCount`. Type 0 is an asset, and 1 a message.
    event BridgeEvent(
        uint8 leafType,
        uint32 originNetwork,
        address originAddress,
        uint32 destinationNetwork,
        address destinationAddress,
        uint256 amount,
        bytes metadata,
        uint32 depositCount
    );
    /// @notice A leaf was claimed.
    event ClaimEvent(
        uint256 globalIndex, uint32 originNetwork, address originAddress, address destinationAddress, uint256 amount
    );
    /// @notice The first claim of a foreign token made its wrapper.
    event NewWrappedToken(
        uint32 originNetwork, address originTokenAddress, address wrappedTokenAddress, bytes metadata
    );

    /// @notice The caller is not the initializer.
    error OnlyInitializer();
    /// @notice The bridge has its settings already.
    error AlreadyInitialized();
    /// @notice The bridge has no settings yet.
    error NotInitialized();
    /// @notice The root manager is the zero address.
    error InvalidZeroAddress();
    /// @notice Ether's origin is network 0.
    error GasTokenNetworkMustBeZeroOnEther();
    /// @notice A gas token comes from another network.
    error GasTokenMustBeForeign();
    /// @notice The bridge is in the middle of moving an asset.
    error Reentrancy();
    /// @notice A deposit is for this network, or a claim is for another.
    error DestinationNetworkInvalid();
    /// @notice The value of a deposit of the native coin is not its amount.
    error AmountDoesNotMatchMsgValue();
    /// @notice A deposit of a token came with value.
    error MsgValueNotZero();
    /// @notice Messages carry ether, which here is `WETHToken`.
    error NoValueInMessagesOnGasTokenNetwork();
    /// @notice This network has no `WETHToken`.
    error NativeTokenIsEther();
    /// @notice The permit is neither EIP-2612's nor DAI's.
    error NotValidSignature();
    /// @notice The permit is not the caller's.
    error NotValidOwner();
    /// @notice The permit is not for the bridge.
    error NotValidSpender();
    /// @notice The root manager does not know this pair of exit roots.
    error GlobalExitRootInvalid();
    /// @notice The global index has a bit set that means nothing.
    error InvalidGlobalIndex();
    /// @notice The proof does not lead from the leaf to the exit root.
    error InvalidSmtProof();
    /// @notice A message names a sender on another network than the one whose tree holds it.
    error InvalidMessageOrigin();
    /// @notice The leaf has been claimed.
    error AlreadyClaimed();
    /// @notice The recipient refused the native coin, or the bridge has too little.
    error EtherTransferFailed();
    /// @notice The call to the message's recipient failed.
    error MessageFailed();

    /// @notice Gives the bridge its settings. Once, and only for the initializer.
    /// @param gasTokenAddress The native coin's address on `gasTokenNetwork`. Both are zero for ether.
    /// @param gasTokenMetadata The native coin's `abi.encode(name, symbol, decimals)`. Ignored for ether.
    function initialize(
        uint32 networkID,
        address gasTokenAddress,
        uint32 gasTokenNetwork,
        address globalExitRootManager,
        address polygonRollupManager,
        bytes calldata gasTokenMetadata
    ) external;

    /// @notice Deposits an asset. A wrapped token is burned. A local one is locked, and the leaf holds what arrived.
    /// @param token Zero for the native coin.
    /// @param forceUpdateGlobalExitRoot Whether to pass the new root to the root manager at once.
    /// @param permitData Empty, or a whole call of the token's `permit`. A permit that fails is ignored.
    function bridgeAsset(
        uint32 destinationNetwork,
        address destinationAddress,
        uint256 amount,
        address token,
        bool forceUpdateGlobalExitRoot,
        bytes calldata permitData
    ) external payable;

    /// @notice Sends `metadata` and the call's ether to an `IBridgeMessageReceiver`.
    function bridgeMessage(
        uint32 destinationNetwork,
        address destinationAddress,
        bool forceUpdateGlobalExitRoot,
        bytes calldata metadata
    ) external payable;

    /// @notice The same on a network with a gas token, where the ether is burned from the caller's `WETHToken`.
    function bridgeMessageWETH(
        uint32 destinationNetwork,
        address destinationAddress,
        uint256 amountWETH,
        bool forceUpdateGlobalExitRoot,
        bytes calldata metadata
    ) external;

    /// @notice Proves an asset's leaf and pays its recipient. Open to anyone.
    /// @param smtProofRollupExitRoot Ignored for a leaf from the L1.
    /// @param globalIndex `2^64 + leafIndex` from the L1, and otherwise `(network - 1) * 2^32 + leafIndex`.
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
    ) external;

    /// @notice Proves a message's leaf and calls its recipient, which need not have code. Open to anyone.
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
    ) external;

    /// @notice Passes the exit root to the root manager, if there are new leaves. Open to anyone.
    function updateGlobalExitRoot() external;

    /// @notice Whether a leaf of `sourceBridgeNetwork`'s tree has been claimed here.
    function isClaimed(uint32 leafIndex, uint32 sourceBridgeNetwork) external view returns (bool);

    /// @notice The bits behind `isClaimed`, 256 to a word.
    function claimedBitMap(uint256 word) external view returns (uint256);

    /// @notice This network's id.
    function networkID() external view returns (uint32);

    /// @notice How many leaves there were when the root manager last got the root.
    function lastUpdatedDepositCount() external view returns (uint32);

    /// @notice The contract that says which global exit roots are true.
    function globalExitRootManager() external view returns (address);

    /// @notice The rollup manager, for clients. It has no power over the bridge but through the root manager.
    function polygonRollupManager() external view returns (address);

    /// @notice The native coin's address on its own network. Zero for ether.
    function gasTokenAddress() external view returns (address);

    /// @notice The network that the native coin comes from.
    function gasTokenNetwork() external view returns (uint32);

    /// @notice The metadata in the native coin's leaves.
    function gasTokenMetadata() external view returns (bytes memory);

    /// @notice Ether as a token, on a network with a gas token. Zero elsewhere.
    function WETHToken() external view returns (address);

    /// @notice The wrapper for `keccak256(abi.encodePacked(originNetwork, originTokenAddress))`, or zero.
    function tokenInfoToWrappedToken(bytes32 tokenInfoHash) external view returns (address);

    /// @notice A wrapper's origin. Zeros for any other token, and for `WETHToken`.
    function wrappedTokenToTokenInfo(address wrapped)
        external
        view
        returns (uint32 originNetwork, address originTokenAddress);

    /// @notice A foreign token's wrapper, or zero before its first claim.
    function getTokenWrappedAddress(uint32 originNetwork, address originTokenAddress) external view returns (address);

    /// @notice Where a foreign token's wrapper is or will be.
    function computeTokenProxyAddress(uint32 originNetwork, address originTokenAddress) external view returns (address);

    /// @notice `abi.encode(name, symbol, decimals)`, with `NO_NAME`, `NO_SYMBOL` or 18 for what the token does not tell.
    function getTokenMetadata(address token) external view returns (bytes memory);

    /// @notice The root of this network's exit tree.
    function getRoot() external view returns (bytes32);

    /// @notice How many leaves the exit tree has.
    function depositCount() external view returns (uint256);

    /// @notice The hash of a leaf.
    function getLeafValue(
        uint8 leafType,
        uint32 originNetwork,
        address originAddress,
        uint32 destinationNetwork,
        address destinationAddress,
        uint256 amount,
        bytes32 metadataHash
    ) external pure returns (bytes32);

    /// @notice Whether the siblings, from the bottom up, lead from the leaf at `index` to `root`.
    function verifyMerkleProof(bytes32 leafHash, bytes32[32] calldata smtProof, uint32 index, bytes32 root)
        external
        pure
        returns (bool);
}
