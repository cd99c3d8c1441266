//! The parts of a transaction's gas that the benchmarks tell apart.

use alloy_primitives::keccak256;
use crosstie_chain::{Call, data_gas};
use crosstie_protocol::{Sent, abi::validateMessageCall, addresses::INBOX};

/// What a transaction pays before it runs.
pub(super) fn intrinsic(call: &Call) -> u64 {
    let list = call.access_list.iter().map(|item| 2400 + 1900 * item.storage_keys.len() as u64);
    21_000 + data_gas(&call.data) + list.sum::<u64>()
}

/// The inbox's part of a relay, alone.
pub(super) fn validation(sent: &Sent) -> Call {
    let call =
        validateMessageCall { id: sent.id.into(), msgHash: keccak256(sent.message.payload()) };
    Call { access_list: sent.declaration().access_list(), ..Call::new(INBOX, &call) }
}
