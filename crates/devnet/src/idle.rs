//! `--idle-block-time`: empty blocks on a chain that mines each transaction at once.

use std::{convert::Infallible, time::Duration};

use crosstie_chain::{Chain, Error};
use crosstie_messaging::Outage;
use serde_json::json;
use tokio::time::{Instant, timeout_at};

/// Mines a block whenever the chain has had none for `limit`.
pub(crate) async fn run(
    chain: Chain,
    limit: Duration,
) -> Result<Infallible, crosstie_services::Error> {
    let mut outage = Outage::new(chain.id);
    loop {
        let Err(error) = watch(&chain, limit).await;
        outage.wait(&error).await;
    }
}

async fn watch(chain: &Chain, limit: Duration) -> Result<Infallible, Error> {
    let (rpc, mut heads) = (&chain.rpc, chain.rpc.heads());
    let (mut last, mut since) = (rpc.head().await?.hash, Instant::now());
    loop {
        let is_due = timeout_at(since + limit, heads.changed()).await.is_err();
        let head = rpc.head().await?.hash;
        // A test that has turned mining off keeps its transactions in the pool.
        if is_due && head == last && rpc.call("anvil_getAutomine", json!([])).await? {
            rpc.mine().await?;
        }
        if is_due || head != last {
            (last, since) = (head, Instant::now());
        }
    }
}
