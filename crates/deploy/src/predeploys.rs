//! The predeploys on a dev node that has none.

use std::collections::BTreeSet;

use alloy_primitives::U256;
use crosstie_chain::Chain;
use crosstie_protocol::{
    Rules, Version,
    addresses::{MESSENGER, MULTICALL3},
};
use crosstie_sim::genesis::{self, Alloc};
use serde_json::{Value, json};

use crate::Error;

/// The accounts that give `chain_id` interop with `others`.
pub(crate) fn accounts(
    chain_id: u64,
    others: &BTreeSet<u64>,
    version: Version,
) -> Result<Alloc, Error> {
    let rules = Rules::connecting(others.iter().copied().chain([chain_id])).with_version(version);
    genesis::l2(chain_id, &rules, None).map_err(|error| Error::Input(error.to_string()))
}

/// Writes accounts into a dev node. It can be repeated, and the messenger comes last, so that an
/// interrupted run is never taken for a finished one.
pub async fn place(chain: &Chain, mut alloc: Alloc) -> Result<(), Error> {
    if !chain.rpc.code(MULTICALL3).await?.is_empty() {
        alloc.remove(&MULTICALL3);
    }
    let messenger = alloc.remove_entry(&MESSENGER);
    // anvil also accepts Hardhat's method names.
    for (address, account) in alloc.into_iter().chain(messenger) {
        for (slot, value) in account.storage.into_iter().flatten() {
            chain
                .rpc
                .call::<Value>(
                    "hardhat_setStorageAt",
                    json!([address, U256::from_be_bytes(slot.0), value]),
                )
                .await?;
        }
        if !account.balance.is_zero() {
            chain
                .rpc
                .call::<Value>("hardhat_setBalance", json!([address, account.balance]))
                .await?;
        }
        chain
            .rpc
            .call::<Value>("hardhat_setCode", json!([address, account.code.unwrap_or_default()]))
            .await?;
    }
    // Until a block is mined, the head's state root does not cover these.
    chain.rpc.call::<Value>("evm_mine", json!([])).await?;
    Ok(())
}
