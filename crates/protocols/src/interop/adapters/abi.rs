//! The adapters' calls.

#![allow(unreachable_pub, reason = "the macro makes its items public")]

alloy_sol_types::sol! {
    function relayToRecipient(uint256 nonce, address sender, address recipient, bytes payload);

    function handleMessage(uint256 nonce, address target, bytes message);
    function relayResult(bytes32 messageHash, uint256 blockNumber, uint256 timestamp, bytes returnData);
    error RequiredMessageNotSuccessful(bytes32 msgHash);

    struct Offer {
        bytes32 channelId; address port; address counterparty; uint8 ordering; bool feeEnabled; string version;
        string[] connectionHops;
    }
    struct WirePacket {
        bytes32 srcChannelId; bytes32 destChannelId; address srcPort; address destPort; uint64 sequence;
        uint64 timeoutTimestamp; bytes data;
    }
    struct AckPacket { bool success; bytes data; }
    function relayOpenTry(Offer offer);
    function relayOpenAck(bytes32 id, bytes32 theirs, string version);
    function relayOpenConfirm(bytes32 id, bytes32 theirs);
    function relayClose(bytes32 id, bytes32 theirs, bool isRefusal);
    function relayPacket(WirePacket packet);
    function relayAcknowledgement(WirePacket packet, AckPacket ack);
    function relayTimeout(WirePacket packet);
    function recover(uint256 destination, uint256 nonce, bytes message);
    error unexpectedPacketSequence();

    struct ChannelInfo {
        address port; uint64 chainId; uint8 state; uint8 ordering; bool feeEnabled; address counterparty; uint64 sent;
        bytes32 counterpartyChannelId; uint64 received; uint64 acknowledged;
    }
    function channelCount() returns (uint256);
    function channelAt(uint256 index) returns (bytes32);
    function channelInfo(bytes32 id) returns (ChannelInfo);
    function packetState(bytes32 id, uint64 sequence) returns (bool isOpen, bool hasFailed);
}
