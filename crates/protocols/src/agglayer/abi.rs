//! The calls and events of the bridge, its root managers and its extension.

#![allow(missing_docs, reason = "the Solidity interfaces document these")]

alloy_sol_types::sol! {
    event BridgeEvent(uint8 leafType, uint32 originNetwork, address originAddress, uint32 destinationNetwork, address destinationAddress, uint256 amount, bytes metadata, uint32 depositCount);
    event ClaimEvent(uint256 globalIndex, uint32 originNetwork, address originAddress, address destinationAddress, uint256 amount);
    event NewWrappedToken(uint32 originNetwork, address originTokenAddress, address wrappedTokenAddress, bytes metadata);
    event UpdateL1InfoTree(bytes32 indexed mainnetExitRoot, bytes32 indexed rollupExitRoot);
    event VerifyBatchesTrustedAggregator(uint32 indexed rollupID, uint64 numBatch, bytes32 stateRoot, bytes32 exitRoot, address indexed aggregator);
    event VerifyBatches(uint32 indexed rollupID, uint64 numBatch, bytes32 stateRoot, bytes32 exitRoot, address indexed aggregator);
    event CertificatePublished(uint32 indexed rollupID, bytes data);

    struct Claim {
        bytes32[32] localProof; bytes32[32] rollupProof; uint256 globalIndex; bytes32 mainnetExitRoot; bytes32 rollupExitRoot;
        uint32 originNetwork; address originAddress; uint32 destinationNetwork; address destinationAddress; uint256 amount; bytes metadata;
    }

    function bridgeAsset(uint32 destinationNetwork, address destinationAddress, uint256 amount, address token, bool forceUpdateGlobalExitRoot, bytes permitData);
    function bridgeMessage(uint32 destinationNetwork, address destinationAddress, bool forceUpdateGlobalExitRoot, bytes metadata);
    function bridgeAndCall(address token, uint256 amount, uint32 destinationNetwork, address target, address fallbackAddress, bytes data, bool forceUpdateGlobalExitRoot);
    function updateGlobalExitRoot();
    function isClaimed(uint32 leafIndex, uint32 sourceNetwork) returns (bool);
    function getRoot() returns (bytes32);
    function depositCount() returns (uint256);
    function lastUpdatedDepositCount() returns (uint32);
    function networkID() returns (uint32);
    function gasTokenAddress() returns (address);
    function gasTokenNetwork() returns (uint32);
    function gasTokenMetadata() returns (bytes);
    function WETHToken() returns (address);
    function globalExitRootManager() returns (address);
    function wrappedTokenToTokenInfo(address wrapped) returns (uint32 originNetwork, address originTokenAddress);

    function onMessageReceived(address originAddress, uint32 originNetwork, bytes data);
    function allowance(address owner, address spender) returns (uint256);
    function approve(address spender, uint256 amount);

    function rollupManager() returns (address);
    function globalExitRootMap(bytes32 root) returns (uint256);
    function getLastGlobalExitRoot() returns (bytes32);
    function insertGlobalExitRoot(bytes32 root);

    function rollupCount() returns (uint32);
    function verifyPessimisticTrustedAggregator(uint32 rollupID, uint32 l1InfoTreeLeafCount, bytes32 newLocalExitRoot, bytes32 newPessimisticRoot, bytes proof, bytes aggchainData);
    function publishCertificate(uint32 rollupID, bytes data);
}

/// The selectors of `claimAsset` and `claimMessage`, whose arguments are the fields of a [`Claim`].
pub const CLAIM_SELECTORS: [[u8; 4]; 2] = [[0xcc, 0xaa, 0x2d, 0x11], [0xf5, 0xef, 0xcd, 0x79]];
