//! What a client is told when it relays without an access list.

use alloy_primitives::hex;
use alloy_sol_types::SolCall;
use crosstie_protocol::abi::relayMessageCall;

/// The selector of the inbox's `NotInAccessList()`.
pub const NOT_IN_ACCESS_LIST: [u8; 4] = hex!("e3c00816");
/// What to do about it.
pub const NO_ACCESS_LIST: &str = "A relay must declare its message in the transaction's access list: \
    build it with buildExecutingMessage from @eth-optimism/viem 0.4, or admin_getAccessListByMsgHash";

/// anvil's reply with the hint added, if it has that error.
pub(super) fn explain(reply: &str) -> Option<String> {
    const SAID: &str = "custom error 0xe3c00816\"";
    reply.contains(SAID).then(|| {
        reply.replace(
            SAID,
            &format!("custom error 0xe3c00816: NotInAccessList(). {NO_ACCESS_LIST}\""),
        )
    })
}

/// Logs the hint for a transaction that declares nothing, if the request looks like a relay.
pub(super) fn warn_if_relay(chain: u64, request: &str) {
    // A relay's arguments start with the address of a predeploy.
    if request.contains(&format!("{}{:024}42", hex::encode(relayMessageCall::SELECTOR), 0)) {
        tracing::warn!(
            "a relay on chain {chain} has no access list, so it will revert. {NO_ACCESS_LIST}"
        );
    }
}
