//! Wisp's contracts.

#![allow(unreachable_pub, reason = "the macro makes its items public")]

alloy_sol_types::sol! {
    #[derive(Default)]
    struct CRCMessage {
        uint8 version; uint256 destinationChainId; uint64 nonce; address user; address target; bytes payload;
        uint256 stateRelayFee; uint256 deliveryFee; bytes extra;
    }
    struct CRCMessageEnvelope { CRCMessage message; address sender; }

    event MessagePublished(uint256 indexed messageIndex, CRCMessageEnvelope envelope);
    event MessageSpent(uint256 indexed sourceChainId, bytes32 indexed hash, bool success);

    function sendMessage(CRCMessage message) returns (bytes32);
    function outbox() returns (address);
    function isUsedFrom(uint256 chainId, bytes32 hash) returns (bool);
}

/// Of `receiveMessage`, whose proofs have their types in `crosstie-proof`.
pub(super) const RECEIVE_MESSAGE: &str = "receiveMessage(((uint8,uint256,uint64,address,address,bytes,uint256,uint256,bytes),address),uint64,(uint256,bytes,bytes,(uint256,uint256,uint256,bytes32[],bytes32[])),(bytes[],bytes[][]))";
