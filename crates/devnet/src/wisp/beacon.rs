//! The beacon API's light-client routes, over a committee that finalizes the L1's head whenever it is asked.
//! Slots only rise, so a reorg of the L1 is no conflict to a light client.

use std::sync::Arc;

use alloy_primitives::{Address, B256};
use axum::{
    Json, Router,
    extract::{Path, Query, State},
    http::StatusCode,
    routing::get,
};
use crosstie_chain::{Chain, Error as ChainError, Tag};
use crosstie_proof::beacon::{
    period,
    simulated::{Committees, Draft},
};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::Mutex;

use crate::clock::now;

alloy_sol_types::sol!(function finalizedSlot() returns (uint64););

/// The last slot of period 0, so that every light client goes through a rotation.
const START: u64 = 8191;

type Answer = Result<Json<Value>, (StatusCode, Json<Value>)>;
type Shared = State<Arc<Beacon>>;

pub(super) struct Beacon {
    committees: Committees,
    l1: Chain,
    latest: Mutex<Latest>,
}

struct Latest {
    slot: u64,
    block_hash: Value,
    update: Value,
}

#[derive(Deserialize)]
struct Periods {
    start_period: u64,
    count: u64,
}

fn refusal(status: StatusCode, message: impl ToString) -> (StatusCode, Json<Value>) {
    (status, Json(json!({ "code": status.as_u16(), "message": message.to_string() })))
}

fn failure(cause: impl ToString) -> (StatusCode, Json<Value>) {
    refusal(StatusCode::SERVICE_UNAVAILABLE, cause)
}

impl Beacon {
    /// It goes on from the latest slot of `clients`, which a saved network may have.
    pub(super) async fn routes(
        committees: Committees,
        l1: Chain,
        clients: &[(&Chain, Address)],
    ) -> Result<Router, ChainError> {
        let mut slot = START;
        for (chain, client) in clients {
            slot = slot.max(chain.rpc.read(*client, finalizedSlotCall {}).await?);
        }
        let latest = Mutex::new(Latest { slot, block_hash: Value::Null, update: Value::Null });
        Ok(Router::new()
            .route(
                "/beacon-network.json",
                get(async |State(own): Shared| Json(json!(own.committees.network))),
            )
            .route("/eth/v1/beacon/genesis", get(genesis))
            .route("/eth/v1/beacon/light_client/bootstrap/{root}", get(bootstrap))
            .route("/eth/v1/beacon/light_client/updates", get(updates))
            .route("/eth/v1/beacon/light_client/finality_update", get(finality))
            .route("/eth/v1/beacon/light_client/optimistic_update", get(optimistic))
            .with_state(Arc::new(Self { committees, l1, latest })))
    }
}

async fn genesis(State(beacon): Shared) -> Json<Value> {
    let network = &beacon.committees.network;
    Json(json!({ "data": {
        "genesis_time": network.genesis_time.to_string(),
        "genesis_validators_root": network.genesis_validators_root,
        "genesis_fork_version": network.forks[0].version,
    } }))
}

async fn bootstrap(State(beacon): Shared, Path(root): Path<B256>) -> Answer {
    match beacon.committees.checkpoint().map_err(failure)? {
        checkpoint if checkpoint == root => {
            beacon.committees.bootstrap().map(Json).map_err(failure)
        }
        checkpoint => {
            Err(refusal(StatusCode::NOT_FOUND, format!("the only checkpoint is {checkpoint}")))
        }
    }
}

async fn updates(
    State(beacon): Shared,
    Query(Periods { start_period, count }): Query<Periods>,
) -> Answer {
    let periods =
        (start_period..=period(beacon.latest.lock().await.slot)).take(count.min(128) as usize);
    periods
        .map(|period| beacon.committees.period_update(period))
        .collect::<Result<_, _>>()
        .map(Json)
        .map_err(failure)
}

async fn finality(State(beacon): Shared) -> Answer {
    let mut latest = beacon.latest.lock().await;
    let block: Value = beacon
        .l1
        .rpc
        .call("eth_getBlockByNumber", json!([Tag::Latest, false]))
        .await
        .map_err(failure)?;
    let draft = Draft::new(Committees::slot_after(latest.slot), &block);
    if block["hash"] != latest.block_hash
        && beacon.committees.network.time_of(draft.slots[2]) <= now()
    {
        let update = beacon.committees.update(draft).map_err(failure)?;
        *latest = Latest { slot: draft.slots[0], block_hash: block["hash"].clone(), update };
    }
    Some(latest.update.clone())
        .filter(Value::is_object)
        .map(Json)
        .ok_or_else(|| failure("no slot is free yet"))
}

async fn optimistic(beacon: Shared) -> Answer {
    let Json(mut update) = finality(beacon).await?;
    if let Some(data) = update["data"].as_object_mut() {
        data.retain(|name, _| !name.starts_with("final"));
    }
    Ok(Json(update))
}
