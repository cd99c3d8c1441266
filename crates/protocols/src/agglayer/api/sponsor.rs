//! Claims that the service pays for.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use alloy_primitives::{Address, B256, Bytes, U256};
use axum::{
    Json, Router,
    extract::{Query as Parameters, State},
    http::StatusCode,
    routing::{any, get, post},
};
use crosstie_chain::{Error, Sender};
use crosstie_messaging::driver::Senders;
use serde::{Deserialize, Deserializer, de::Error as _};
use serde_json::{Value, json};

use super::{Pairs, Query, Refusal, Reply};
use crate::agglayer::{Agglayer, Proof, abi::Claim, leaf::split_index};

/// The most claims that may be on their way.
const MAX_PENDING: usize = 100;
/// How many claims are remembered before the harmless ones are forgotten.
const MEMORY: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Progress {
    Pending,
    Claimed,
    /// It was not mined, so it cost nothing.
    Dropped,
    /// It passed its simulation and failed in its block. It is not paid for again.
    Reverted,
}

/// By global index.
type Statuses = BTreeMap<U256, Progress>;

/// Pays for anybody's valid claim, up to a limit on the gas of each.
#[derive(Clone, Debug)]
pub struct Sponsor {
    agglayer: Agglayer,
    senders: Senders,
    max_gas: u64,
    statuses: Arc<Mutex<Statuses>>,
}

#[derive(Deserialize)]
struct Request {
    leaf_type: u8,
    proof_local_exit_root: Proof,
    proof_rollup_exit_root: Proof,
    #[serde(deserialize_with = "number")]
    global_index: U256,
    mainnet_exit_root: B256,
    rollup_exit_root: B256,
    origin_network: u32,
    origin_token_address: Address,
    destination_network: u32,
    destination_address: Address,
    #[serde(deserialize_with = "number")]
    amount: U256,
    #[serde(default)]
    metadata: Option<Bytes>,
}

/// A number of any size, bare or in a string.
fn number<'de, D: Deserializer<'de>>(input: D) -> Result<U256, D::Error> {
    let value = Value::deserialize(input)?;
    value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned)
        .parse()
        .map_err(D::Error::custom)
}

pub(super) fn routes(sponsor: Option<Sponsor>) -> Router {
    const PATHS: [&str; 2] = ["/bridge/v1/sponsor-claim", "/bridge/v1/sponsored-claim-status"];
    let Some(sponsor) = sponsor else {
        let none = any(|| async {
            Refusal::bad("this service sponsors no claims; start it with --sponsor")
        });
        return Router::new().route(PATHS[0], none.clone()).route(PATHS[1], none);
    };
    Router::new().route(PATHS[0], post(take)).route(PATHS[1], get(status)).with_state(sponsor)
}

impl Sponsor {
    /// Claims with the key of `senders`.
    pub fn new(agglayer: Agglayer, senders: Senders, max_gas: u64) -> Self {
        Self { agglayer, senders, max_gas, statuses: Arc::default() }
    }

    fn statuses(&self) -> MutexGuard<'_, Statuses> {
        self.statuses.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Marks a claim as on its way; `false` if it already is.
fn begin(statuses: &mut Statuses, index: U256) -> Result<bool, Refusal> {
    if statuses.get(&index) == Some(&Progress::Reverted) {
        return Err(Refusal::bad(
            "this claim has failed once at the sponsor's cost; send it yourself",
        ));
    }
    if statuses.values().filter(|status| **status == Progress::Pending).count() >= MAX_PENDING {
        return Err(Refusal(
            StatusCode::TOO_MANY_REQUESTS,
            format!("{MAX_PENDING} claims are on their way; retry later"),
        ));
    }
    if statuses.len() >= MEMORY {
        statuses.retain(|_, status| matches!(status, Progress::Pending | Progress::Reverted));
    }
    Ok(statuses.insert(index, Progress::Pending) != Some(Progress::Pending))
}

async fn take(State(sponsor): State<Sponsor>, body: axum::body::Bytes) -> Reply {
    let request: Request = serde_json::from_slice(&body)
        .map_err(|error| Refusal::bad(format!("invalid claim: {error}")))?;
    if request.leaf_type > 1 {
        return Err(Refusal::bad("leaf_type is 0 for an asset or 1 for a message"));
    }
    let network = sponsor.agglayer.network(request.destination_network).map_err(Refusal::bad)?;
    let (index, sender) = (request.global_index, sponsor.senders.on(&network.chain));
    let claim = Claim {
        localProof: request.proof_local_exit_root,
        rollupProof: request.proof_rollup_exit_root,
        globalIndex: index,
        mainnetExitRoot: request.mainnet_exit_root,
        rollupExitRoot: request.rollup_exit_root,
        originNetwork: request.origin_network,
        originAddress: request.origin_token_address,
        destinationNetwork: request.destination_network,
        destinationAddress: request.destination_address,
        amount: request.amount,
        metadata: request.metadata.unwrap_or_default(),
    };
    let (call, rpc) = (claim.call(network.bridge, request.leaf_type == 1), &network.chain.rpc);
    let failing = |error: Error| {
        if error.is_transient() {
            error.into()
        } else {
            Refusal::bad(format!("the claim would fail: {error}"))
        }
    };
    let least = sender.estimate(std::slice::from_ref(&call)).await.remove(0).map_err(failing)?;
    let gas = rpc
        .sufficient_gas(sender.address(), &[(&call, least)], sponsor.max_gas, rpc.clock().await?)
        .await
        .remove(0)
        .map_err(failing)?;
    if gas.max(least) > sponsor.max_gas {
        return Err(Refusal::bad(format!(
            "the claim needs more than the {} gas that is sponsored; send it yourself",
            sponsor.max_gas
        )));
    }
    if begin(&mut sponsor.statuses(), index)? {
        tokio::spawn(async move {
            let gas = Sender::headroom(gas).min(sponsor.max_gas);
            let outcome =
                sender.submit(vec![(call, gas)]).await.and_then(|mut outcomes| outcomes.remove(0));
            let outcome = outcome
                .inspect_err(|error| tracing::warn!("the sponsored claim {index} failed: {error}"));
            let progress = match outcome {
                Ok(_) => Progress::Claimed,
                Err(Error::Failed(_)) => Progress::Reverted,
                Err(_) => Progress::Dropped,
            };
            sponsor.statuses().insert(index, progress);
        });
    }
    Ok(Json(json!({ "status": "claim sponsored" })))
}

async fn status(State(sponsor): State<Sponsor>, Parameters(pairs): Pairs) -> Reply {
    let global: U256 = Query::new(pairs).required("global_index")?;
    let known = sponsor.statuses().get(&global).copied();
    if let Some(status) = known {
        return Ok(Json(json!(match status {
            Progress::Pending => "work in progress",
            Progress::Claimed => "success",
            Progress::Dropped | Progress::Reverted => "failed",
        })));
    }
    // After a restart, only the chains know.
    let (source, index) = split_index(global);
    if sponsor.agglayer.networks.contains_key(&source) {
        sponsor.agglayer.refresh([source]).await?;
    }
    let destination =
        sponsor.agglayer.ledger().leaf(source, index).map(|(_, leaf)| leaf.destination_network);
    match destination.and_then(|id| sponsor.agglayer.networks.get(&id)) {
        Some(network) if network.is_claimed(source, index).await? => Ok(Json("success".into())),
        _ => Err(Refusal::not_yet(format!("no claim of global index {global} has been sponsored"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_is_paid_for_once_and_those_on_their_way_are_bounded() {
        let mut all = Statuses::from_iter((0..MEMORY).map(|n| (U256::from(n), Progress::Dropped)));
        all.insert(U256::ZERO, Progress::Reverted);
        let mut begin = |index: usize| begin(&mut all, U256::from(index)).map_err(|no| no.0);
        assert_eq!([begin(1), begin(1)], [Ok(true), Ok(false)]);
        assert_eq!(begin(0), Err(StatusCode::BAD_REQUEST));
        assert!((2..=MAX_PENDING).all(|index| begin(index) == Ok(true)));
        assert_eq!(begin(MAX_PENDING + 1), Err(StatusCode::TOO_MANY_REQUESTS));
        assert_eq!(all.len(), MAX_PENDING + 1);
    }
}
