//! The two services that the scripts of vIBC's app template call: a registry, and an estimator of fees.

use std::collections::BTreeMap;

use alloy_primitives::{Address, U256};
use axum::{
    Json, Router,
    routing::{get, post},
};
use crosstie_chain::{Chains, Error};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::Contracts;

/// The price of gas that the estimator quotes, in wei. The devnet's relayer asks for no fee.
const GAS_PRICE: u64 = 1_000_000_000;

alloy_sol_types::sol! {
    function portPrefix(uint256 chainId) returns (string);
    function connectionHops(uint256 chainId) returns (string[]);
    function universalChannelId(uint256 chainId) returns (bytes32);
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Estimate {
    max_recv_exec_gas: u32,
    max_ack_exec_gas: u32,
}

pub(crate) async fn routes(l2s: &Chains, contracts: &Contracts) -> Result<Router, Error> {
    let mut registry = BTreeMap::new();
    for (id, chain) in l2s {
        // The template knows one counterparty.
        let other = U256::from(*l2s.keys().find(|other| *other != id).unwrap_or(id));
        let (own, rpc): (&BTreeMap<String, Address>, _) = (&contracts[id], &chain.rpc);
        let hops = rpc.read(own["VibcRegistry"], connectionHopsCall { chainId: other }).await?;
        let channel =
            rpc.read(own["VibcRegistry"], universalChannelIdCall { chainId: other }).await?;
        let client = json!({
            "canonConnFrom": hops.first(),
            "canonConnTo": hops.last(),
            "universalChannelId": String::from_utf8_lossy(&channel[..]).trim_end_matches('\0'),
            "universalChannelAddr": own["UniversalChannelHandler"],
            "dispatcherAddr": own["VibcDispatcher"],
        });
        let prefix =
            rpc.read(own["VibcRegistry"], portPrefixCall { chainId: U256::from(*id) }).await?;
        registry.insert(*id, json!({ "portPrefix": prefix, "clients": { "sim-client": client, "subfinality": client } }));
    }
    let registry = Json(json!(registry));
    Ok(Router::new()
        .route("/vibc/registry.json", get(registry))
        .route("/v2/packetEstimate", post(estimate)))
}

async fn estimate(
    Json(Estimate { max_recv_exec_gas: receive, max_ack_exec_gas: answer }): Json<Estimate>,
) -> Json<Value> {
    let total = (u64::from(receive) + u64::from(answer)) * GAS_PRICE;
    Json(json!({
        "srcMaxFeePerGas": GAS_PRICE, "destMaxFeePerGas": GAS_PRICE, "maxRecvGas": receive, "maxAckGas": answer,
        "maxTotalFee": total.to_string(),
    }))
}
