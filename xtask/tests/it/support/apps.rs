//! Targets that behave as other people's contracts do.

use alloy_primitives::{Address, B256, Bytes, bytes};
use crosstie_chain::Rpc;
use serde_json::{Value, json};

/// Calls `WORK` with all its gas and carries on if that fails, logging nothing either way.
pub(crate) const CATCHER: Address = Address::repeat_byte(0xca);
/// Fills 20 fresh slots at each call, for about 450,000 gas, and counts them in slot 0.
const WORK: Address = Address::repeat_byte(0x56);

pub(crate) async fn install_catcher(rpc: &Rpc) {
    let work = bytes!("60145b5f54600101805f558055600190038060025700");
    let catcher = [&bytes!("5f5f5f5f5f73")[..], &WORK[..], &bytes!("5af100")[..]].concat();
    for (address, code) in [(WORK, work), (CATCHER, Bytes::from(catcher))] {
        rpc.call::<Value>("anvil_setCode", json!([address, code])).await.unwrap();
    }
}

/// How many calls to `CATCHER` did their work.
pub(crate) async fn work_done(rpc: &Rpc) -> u64 {
    let slot: B256 = rpc.call("eth_getStorageAt", json!([WORK, "0x0", "latest"])).await.unwrap();
    u64::from(slot[31]) / 20
}
