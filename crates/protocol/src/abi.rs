//! The calls and events of the inbox, the messenger and the exporter.
#![allow(missing_docs, reason = "the Solidity interfaces document these")]

alloy_sol_types::sol! {
    /// The ABI form of an [`Identifier`](crate::Identifier).
    struct Id {
        address origin;
        uint256 blockNumber;
        uint256 logIndex;
        uint256 timestamp;
        uint256 chainId;
    }

    function validateMessage(Id id, bytes32 msgHash);
    event ExecutingMessage(bytes32 indexed msgHash, Id id);

    function sendMessage(uint256 destination, address target, bytes message) returns (bytes32);
    function resendMessage(uint256 destination, uint256 nonce, address sender, address target, bytes message) returns (bytes32);
    function relayMessage(Id id, bytes sentMessage) returns (bytes);
    function successfulMessages(bytes32 messageHash) returns (bool);
    event SentMessage(uint256 indexed destination, address indexed target, uint256 indexed messageNonce, address sender, bytes message);
    event RelayedMessage(uint256 indexed source, uint256 indexed messageNonce, bytes32 indexed messageHash, bytes32 returnDataHash);
    error MessageAlreadyRelayed();

    function expiredMessages(bytes32 messageHash) returns (bool);
    function exportUndeliveredMessage(address sourceL1Messenger, uint256 source, uint256 nonce, address sender, address target, bytes message, uint32 minGasLimit) returns (bytes32);
}
