//! `/health` of a prover that nobody asks anything.

use serde_json::json;

use super::{chain, start};
use crate::support::{Act, OWN_KEY, Proxy};

#[tokio::test]
async fn a_provider_that_is_down_stuck_or_without_receipts_is_reported() {
    let anvil = chain().await;
    let proxy = Proxy::start(&anvil.url).await;
    proxy.set(|method, _| match method {
        "eth_getBlockReceipts" => Act::Refuse(-32601, "no such method"),
        _ => Act::Pass,
    });
    let (api, _process) = start(&format!("--rpc-url {}", proxy.url)).await;
    api.health(503, "no such method").await;
    proxy.set(|_, _| Act::Pass);
    api.health(200, "").await;
    proxy.set(|_, _| Act::Status(403));
    api.health(503, "too few providers answered").await;
    assert_eq!(api.refusals("missing").await, 0);

    proxy.set(|_, params| {
        if params[0] == "latest" {
            params[0] = "0x1".into();
        }
        Act::Pass
    });
    anvil.call("evm_mine", json!([])).await;
    let flags = format!("--rpc-url {} --rpc-url {} --stall-seconds 1", proxy.url, anvil.url);
    let (api, _process) = start(&flags).await;
    api.health(503, "stays at block 1, though a provider has block 2").await;
    proxy.set(|_, _| Act::Pass);
    api.health(200, "").await;
}

#[tokio::test]
async fn a_live_chain_that_stands_still_is_reported() {
    let anvil = chain().await;
    let (live, key) = (Proxy::live(&anvil.url).await, OWN_KEY);
    let flags = format!("--rpc-url {} --private-key {key} --stall-seconds 1", live.url);
    let (api, _process) = start(&flags).await;
    api.health(503, "no block has followed block 1").await;
}
