//! Stands between anvil and an upstream, because anvil shows its fork URL in its log, in its
//! arguments and over RPC, and that URL may hold a key. It passes on reads only.

use std::{
    sync::{Arc, Once},
    time::Duration,
};

use alloy_eips::eip2935::HISTORY_STORAGE_ADDRESS;
use alloy_primitives::{Address, B256};
use axum::{Json, Router, extract::State, http::StatusCode, routing::post};
use crosstie_artifacts::printable;
use crosstie_chain::Endpoint;
use crosstie_server::Listener;
use futures::TryFutureExt;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::timeout;
use tracing::warn;

use crate::{Error, parts::Tasks};

/// The name prefixes of read-only methods.
const READS: &[&str] = &[
    "eth_get",
    "eth_blockNumber",
    "eth_chainId",
    "eth_call",
    "eth_estimateGas",
    "eth_createAccessList",
    "eth_simulate",
    "eth_feeHistory",
    "eth_gasPrice",
    "eth_maxPriorityFeePerGas",
    "eth_blobBaseFee",
    "net_version",
    "web3_clientVersion",
    "debug_trace",
    "debug_get",
    "debug_codeByHash",
    "trace_",
];

/// The reads by which anvil fetches state. The last parameter of each is the block.
const STATE_READS: &[&str] = &[
    "eth_getAccount",
    "eth_getAccountInfo",
    "eth_getBalance",
    "eth_getCode",
    "eth_getProof",
    "eth_getStorageAt",
    "eth_getTransactionCount",
];

/// How long the upstream gets for a slot of the block-hash history. anvil itself waits 45 s.
const HISTORY_TIMEOUT: Duration = Duration::from_secs(10);

type Reply = Result<Json<Value>, (StatusCode, String)>;

struct Forwarder {
    endpoint: Endpoint,
    client: reqwest::Client,
    /// The warning that the upstream refuses old state.
    warning: Once,
}

/// Serves on a free loopback port, and gives its URL.
pub(super) async fn start(endpoint: Endpoint, tasks: &mut Tasks) -> Result<String, Error> {
    let forwarder = Forwarder { client: endpoint.http_client()?, endpoint, warning: Once::new() };
    let listener = Listener::bind("127.0.0.1", 0, "--rpc-url").await?;
    let url = listener.url();
    tasks.spawn(
        listener
            .serve(Router::new().route("/", post(forward)).with_state(Arc::new(forwarder)))
            .err_into(),
    );
    Ok(url)
}

async fn forward(State(forwarder): State<Arc<Forwarder>>, Json(request): Json<Value>) -> Reply {
    let method = request["method"].as_str().unwrap_or_default();
    if !READS.iter().any(|start| method.starts_with(start)) {
        let error = json!({ "code": -32601, "message": "a fork only reads from its upstream" });
        return Ok(Json(json!({ "jsonrpc": "2.0", "id": request["id"], "error": error })));
    }
    let account = Address::deserialize(&request["params"][0]).ok();
    if method == "eth_getStorageAt" && account == Some(HISTORY_STORAGE_ADDRESS) {
        return Ok(forwarder.history_slot(&request, HISTORY_TIMEOUT).await);
    }
    let reply = forwarder.ask(&request).await;
    if let Some(cause) = refusal(&reply).filter(|_| STATE_READS.contains(&method))
        && forwarder.keeps_only_recent(&request).await
    {
        let message = format!(
            "{} refuses old state ({cause}), as a provider that keeps only recent state does; restart the fork at a later block, or give the URL of an archive node",
            forwarder.endpoint
        );
        forwarder.warning.call_once(|| warn!("{}", printable(&message)));
        let error = json!({ "code": -32000, "message": message });
        return Ok(Json(json!({ "jsonrpc": "2.0", "id": request["id"], "error": error })));
    }
    reply
}

/// The upstream's error for a refused read; `None` if it was only rate-limited or unreachable.
fn refusal(reply: &Reply) -> Option<&str> {
    match reply {
        Ok(reply) => reply["error"]["message"].as_str(),
        Err((StatusCode::TOO_MANY_REQUESTS, _)) => None,
        Err((status, text)) => status.is_client_error().then_some(text),
    }
}

impl Forwarder {
    /// Whether a refused read works at the latest block, and still not at its own. Providers word
    /// that refusal in too many ways to tell it by its text.
    async fn keeps_only_recent(&self, request: &Value) -> bool {
        let mut latest = request.clone();
        let Some(block) = latest["params"].as_array_mut().and_then(|all| all.last_mut()) else {
            return false;
        };
        *block = json!("latest");
        self.ask(&latest).await.is_ok_and(|reply| !reply["result"].is_null())
            && refusal(&self.ask(request).await).is_some()
    }

    /// Every block, even a pending one, overwrites a new slot of the block-hash history (EIP-2935).
    /// anvil reads that slot first, and aborts if it cannot. So this read must not fail.
    async fn history_slot(&self, request: &Value, patience: Duration) -> Json<Value> {
        match timeout(patience, self.ask(request)).await {
            Ok(Ok(reply)) if reply["result"].is_string() => reply,
            _ => {
                let endpoint = &self.endpoint;
                warn!("{endpoint} did not give an old block hash; the fork takes it as zero");
                Json(json!({ "jsonrpc": "2.0", "id": request["id"], "result": B256::ZERO }))
            }
        }
    }

    async fn ask(&self, request: &Value) -> Reply {
        let Self { endpoint, client, .. } = self;
        let failed = |error: reqwest::Error| {
            let cause = endpoint.unreachable(&error.without_url());
            (StatusCode::SERVICE_UNAVAILABLE, cause.to_string())
        };
        let response = client
            .post(endpoint.secret_url().clone())
            .json(request)
            .send()
            .await
            .map_err(failed)?;
        let status = response.status();
        if !status.is_success() {
            return Err((status, endpoint.redact(&response.text().await.map_err(failed)?)));
        }
        let mut reply: Value = response.json().await.map_err(failed)?;
        if let Some(error) = reply.get_mut("error") {
            redact(endpoint, error);
        }
        Ok(Json(reply))
    }
}

fn redact(endpoint: &Endpoint, value: &mut Value) {
    match value {
        Value::String(text) => *text = endpoint.redact(text),
        Value::Array(items) => items.iter_mut().for_each(|item| redact(endpoint, item)),
        Value::Object(fields) => fields.values_mut().for_each(|field| redact(endpoint, field)),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_silent_upstream_does_not_hold_a_block_up() {
        let silent = Listener::bind("127.0.0.1", 0, "").await.unwrap();
        let endpoint: Endpoint = silent.url().parse().unwrap();
        let forwarder =
            Forwarder { client: endpoint.http_client().unwrap(), endpoint, warning: Once::new() };
        let request = json!({ "id": 7 });
        let read = forwarder.history_slot(&request, Duration::from_millis(1));
        let reply = timeout(Duration::from_secs(60), read).await.unwrap();
        assert_eq!(reply.0, json!({ "jsonrpc": "2.0", "id": 7, "result": B256::ZERO }));
    }
}
