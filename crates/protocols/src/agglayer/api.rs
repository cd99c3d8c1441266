//! The bridge service: aggkit's routes, and the two that lxly.js calls.

mod lists;
mod query;
mod sponsor;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::{Duration, SystemTime},
};

use alloy_primitives::{Address, B256, keccak256};
use alloy_sol_types::SolValue;
use axum::{
    Json, Router,
    extract::{Path, Query as Parameters, State},
    http::{StatusCode, Uri},
    routing::get,
};
use serde_json::{Value, json};

use self::query::Query;
pub use self::{query::Refusal, sponsor::Sponsor};
use super::{Agglayer, Network, abi, ledger::Ledger};

/// How long a request waits for the ledger to catch up.
const PATIENCE: Duration = Duration::from_secs(10);

/// Answers questions about an Agglayer's deposits, claims and proofs.
#[derive(Clone, Debug)]
pub struct Service {
    agglayer: Agglayer,
    /// The senders of the transactions that have been shown.
    senders: Arc<Mutex<HashMap<B256, Address>>>,
}

type Reply = Result<Json<Value>, Refusal>;
type Pairs = Parameters<Vec<(String, String)>>;

impl Service {
    /// A service over these networks.
    pub fn new(agglayer: Agglayer) -> Self {
        Self { agglayer, senders: Arc::default() }
    }

    /// Its routes. Without a sponsor, the sponsor's routes say that there is none.
    pub fn routes(self, sponsor: Option<Sponsor>) -> Router {
        async fn named(
            State(service): State<Service>,
            Path(route): Path<String>,
            Parameters(pairs): Pairs,
        ) -> Reply {
            service.get(&route, pairs).await.map(Json)
        }
        async fn bare(State(service): State<Service>, uri: Uri, Parameters(pairs): Pairs) -> Reply {
            service.get(uri.path(), pairs).await.map(Json)
        }
        async fn health(State(service): State<Service>) -> Reply {
            service.refresh(Vec::from_iter(service.agglayer.networks.keys().copied())).await?;
            let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
            Ok(Json(json!({ "status": "ok", "time": time, "version": env!("CARGO_PKG_VERSION") })))
        }
        let routes = Router::new().route("/", get(health)).route("/bridge/v1/{route}", get(named));
        let routes = routes.route("/merkle-proof", get(bare)).route("/bridge", get(bare));
        let unknown = || async {
            Refusal(StatusCode::NOT_FOUND, "no such route; the routes are under /bridge/v1".into())
        };
        routes.fallback(unknown).with_state(self).merge(sponsor::routes(sponsor))
    }

    /// The answer of a route under `/bridge/v1`, or of lxly.js's, which start with a slash.
    pub async fn get(
        &self,
        route: &str,
        parameters: Vec<(String, String)>,
    ) -> Result<Value, Refusal> {
        let query = Query::new(parameters);
        match route {
            "bridges" => self.bridges(self.network(&query, "network_id").await?, &query).await,
            "claims" => self.claims(self.network(&query, "network_id").await?, &query).await,
            "token-mappings" => self.mappings(self.network(&query, "network_id").await?, &query),
            "l1-info-tree-index" => {
                let (source, index) = (
                    self.network(&query, "network_id").await?.id,
                    query.required("deposit_count")?,
                );
                let first = self.agglayer.ledger().first_covering(source, index);
                let missing = || {
                    Refusal::not_yet(format!(
                        "the L1 info tree index of deposit {index} of network {source} is not available yet, retry later"
                    ))
                };
                first.map(Value::from).ok_or_else(missing)
            }
            "injected-l1-info-leaf" => {
                let (network, from) = (
                    self.network(&query, "network_id").await?,
                    query.required::<u32>("leaf_index")?,
                );
                let known = self.agglayer.first_known(network, from as usize, |_, _| true).await?;
                let missing = || {
                    Refusal::not_yet(format!(
                        "info leaf {from} is not injected into network {} yet",
                        network.id
                    ))
                };
                known.and_then(|at| info_leaf(&self.agglayer.ledger(), at)).ok_or_else(missing)
            }
            "claim-proof" => {
                let source = self.network(&query, "network_id").await?.id;
                let (info, index) = (
                    query.required::<u32>("leaf_index")? as usize,
                    query.required("deposit_count")?,
                );
                let ledger = self.agglayer.ledger();
                let missing = || {
                    Refusal::not_yet(format!(
                        "the service has not indexed deposit {index} of network {source} under info leaf {info}"
                    ))
                };
                let [local, rollup] = ledger.proofs(info, source, index).ok_or_else(missing)?;
                Ok(
                    json!({ "proof_local_exit_root": local, "proof_rollup_exit_root": rollup, "l1_info_tree_leaf": info_leaf(&ledger, info) }),
                )
            }
            "sync-status" => {
                let first_l2 = self.agglayer.networks().nth(1).map_or(0, |network| network.id);
                let l2 = self.known(
                    query.optional("network_id")?.filter(|id| *id != 0).unwrap_or(first_l2),
                )?;
                let (l1, l2) = tokio::join!(self.sync_status(self.known(0)?), self.sync_status(l2));
                Ok(json!({ "l1_info": l1, "l2_info": l2 }))
            }
            "/merkle-proof" => {
                let source = self.network(&query, "networkId").await?.id;
                let claim = self
                    .agglayer
                    .ready(source, query.required("depositCount")?)
                    .await?
                    .map_err(Refusal::not_yet)?;
                Ok(json!({ "proof": {
                    "merkle_proof": claim.localProof, "rollup_merkle_proof": claim.rollupProof,
                    "main_exit_root": claim.mainnetExitRoot, "rollup_exit_root": claim.rollupExitRoot,
                } }))
            }
            "/bridge" => {
                let source = self.network(&query, "net_id").await?.id;
                let ready = self.agglayer.ready(source, query.required("deposit_cnt")?).await?;
                Ok(json!({ "deposit": { "ready_for_claim": ready.is_ok() } }))
            }
            _ => Err(Refusal(StatusCode::NOT_FOUND, "no such route under /bridge/v1".into())),
        }
    }

    fn known(&self, id: u32) -> Result<&Network, Refusal> {
        self.agglayer.network(id).map_err(Refusal::bad)
    }

    /// The network that a parameter names, with its ledger and the L1's up to date.
    async fn network(&self, query: &Query, name: &str) -> Result<&Network, Refusal> {
        let network = self.known(query.required(name)?)?;
        self.refresh(vec![0, network.id]).await?;
        Ok(network)
    }

    async fn refresh(&self, networks: Vec<u32>) -> Result<(), Refusal> {
        let behind = |_| {
            Refusal(
                StatusCode::SERVICE_UNAVAILABLE,
                "the service is still reading the chains' logs; retry later".into(),
            )
        };
        Ok(tokio::time::timeout(PATIENCE, self.agglayer.refresh(networks))
            .await
            .map_err(behind)??)
    }

    async fn sync_status(&self, network: &Network) -> Value {
        let in_contract = network
            .chain
            .rpc
            .read(network.bridge, abi::depositCountCall {})
            .await
            .ok()
            .map(|count| count.saturating_to::<u64>());
        let read = tokio::time::timeout(PATIENCE / 10, self.agglayer.refresh([network.id])).await;
        let indexed = u64::from(self.agglayer.ledger().books[&network.id].deposit_count());
        json!({
            "contract_deposit_count": in_contract,
            "synchronized_deposit_count": indexed,
            "is_synced": matches!(read, Ok(Ok(()))) && in_contract.is_some_and(|count| count <= indexed),
            "is_active": in_contract.is_some() && !matches!(read, Ok(Err(_))),
        })
    }
}

fn info_leaf(ledger: &Ledger, index: usize) -> Option<Value> {
    let (spot, leaf) = ledger.info.get(index)?;
    let root = leaf.global_exit_root();
    Some(json!({
        "block_num": spot.block, "block_pos": spot.position, "l1_info_tree_index": index,
        "previous_block_hash": leaf.previous_block_hash, "timestamp": spot.timestamp,
        "mainnet_exit_root": leaf.mainnet, "rollup_exit_root": leaf.rollup, "global_exit_root": root,
        "hash": keccak256((root, leaf.previous_block_hash, spot.timestamp).abi_encode_packed()),
    }))
}
