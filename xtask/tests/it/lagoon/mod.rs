//! The interop that OP Stack chains run: its sequencer, its tokens, its withdrawals and its refunds.

mod network;
mod refunds;
mod sequencer;
mod tokens;
mod withdrawals;

use alloy_primitives::B256;
use crosstie_devnet::Config;
use crosstie_protocol::Version;
use crosstie_protocols::rollup::Rollup;
use serde_json::{Value, json};

use crate::support::{Net, connect};

/// A key that is no dev account.
const KEY: B256 = B256::repeat_byte(0x7a);

async fn lagoon(configure: impl FnOnce(&mut Config)) -> Net {
    Net::start(|config| {
        config.version = Some(Version::Lagoon);
        configure(config);
    })
    .await
}

async fn rollup(net: &Net, l2: u64) -> Rollup {
    Rollup::discover(&connect(&net.devnet.l1.url).await, &net.chains[&l2]).await.unwrap()
}

async fn increase_time(net: &Net, seconds: u64) {
    net.admin().call_once::<Value>("admin_increaseTime", json!([seconds])).await.unwrap();
}
