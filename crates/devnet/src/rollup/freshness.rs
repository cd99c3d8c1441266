//! Lets a client that asks for the games wait until the latest is one that it can prove against.

use std::time::Duration;

use alloy_primitives::hex;
use alloy_sol_types::SolCall;
use crosstie_chain::Chain;
use crosstie_protocol::rollup::abi::gameCountCall;
use crosstie_services::jsonrpc::Request;
use tokio::{sync::watch, time::timeout};

/// An L1 that is not mining takes no proposal, and the client then gets the games as they are.
const PATIENCE: Duration = Duration::from_secs(5);

/// Each L2, with the block from which on its latest game is due for renewal.
#[derive(Clone, Default)]
pub(crate) struct Freshness(pub(super) Vec<(Chain, watch::Receiver<u64>)>);

impl Freshness {
    pub(crate) async fn wait(&self, request: &Request<'_>) {
        if self.0.is_empty()
            || request.method != "eth_call"
            || !request.text.contains(&hex::encode(gameCountCall::SELECTOR))
        {
            return;
        }
        let all = async {
            for (l2, due) in &self.0 {
                if let Ok(head) = l2.rpc.head().await {
                    drop(due.clone().wait_for(|due| *due > head.number).await);
                }
            }
        };
        let _ = timeout(PATIENCE, all).await;
    }
}
