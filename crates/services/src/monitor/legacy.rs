//! `/all` and `/latest`, with the fields and meanings of optimism-interop-monitoring.

use std::{collections::BTreeMap, sync::Arc};

use axum::{Router, extract::State, routing::get};
use serde::Serialize;
use serde_json::{Value, json};

use super::{
    Inner,
    request::{Answer, Params, Refusal},
};
use crate::{
    Store,
    monitor::sql::{Route, Tally},
};

/// The most entries in one answer of `/all`.
const MAX_BINS: usize = 100_000;

pub(super) fn routes() -> Router<Arc<Inner>> {
    Router::new().route("/all", get(all)).route("/latest", get(latest))
}

/// The first of the `count` blocks that end with `last`.
pub(super) fn window_start(last: u64, count: u64) -> i64 {
    (last + 1).saturating_sub(count) as i64
}

pub(super) fn mean_latency(tally: Tally) -> f64 {
    tally.total_latency as f64 / tally.confirmed.max(1) as f64
}

/// A whole mean has no decimal point, so that a client which reads an integer goes on working.
fn mean_json(tally: Tally) -> Value {
    let mean = mean_latency(tally);
    if mean.fract() == 0.0 { json!(mean as u64) } else { json!(mean) }
}

pub(super) fn latest_json(tally: Tally) -> Value {
    json!({
        "messageCount": tally.confirmed,
        "totalLatency": tally.total_latency,
        "avgLatency": mean_json(tally),
        "sentMessages": tally.sent,
        "receivedMessages": tally.confirmed + tally.unsent,
        "missingReception": tally.sent - tally.confirmed,
        "missingRelay": tally.unsent,
    })
}

fn route(monitor: &Inner, params: &Params) -> Result<Route, Refusal> {
    let chain = |name, default| {
        let id = params.number(name, 0..=i64::MAX)?.map_or(default, |id| id as u64);
        match monitor.chains.contains_key(&id) {
            true => Ok(id),
            false => {
                Err(Refusal::bad(format!("`{name}` must be one of {:?}", monitor.chains.keys())))
            }
        }
    };
    let (source, destination) = monitor.config.main_route;
    Ok((chain("source", source)?, chain("destination", destination)?))
}

/// An entry of `/all`. A tree of JSON values would take ten times the memory of the answer.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Entry {
    message_count: u64,
    avg_latency: Value,
    missing_messages: u64,
    missing_reception: u64,
    missing_relay: u64,
}

impl From<Tally> for Entry {
    fn from(tally: Tally) -> Self {
        let unreceived = tally.sent - tally.confirmed;
        Self {
            message_count: tally.confirmed,
            avg_latency: mean_json(tally),
            missing_messages: unreceived + tally.unsent,
            missing_reception: unreceived,
            missing_relay: tally.unsent,
        }
    }
}

async fn all(State(monitor): State<Arc<Inner>>, params: Params) -> Answer {
    let from = params.number("from", 0..=i64::MAX)?.map_or(0, |from| from.saturating_add(1));
    let bin = params.number("bin", 1..=i64::MAX)?.unwrap_or(1);
    let route = route(&monitor, &params)?;
    monitor.answer(move |monitor| entries(&monitor.store, route, from, bin)).await
}

fn entries(
    store: &Store,
    route: Route,
    from: i64,
    bin: i64,
) -> Result<BTreeMap<u64, Entry>, Refusal> {
    let bins = store.tallies(route, from..=i64::MAX, bin, MAX_BINS + 1)?;
    if bins.len() > MAX_BINS {
        return Err(Refusal::bad(format!(
            "that is more than {MAX_BINS} entries; raise `from` or `bin`"
        )));
    }
    Ok(bins.into_iter().map(|(block, tally)| (block, tally.into())).collect())
}

async fn latest(State(monitor): State<Arc<Inner>>, params: Params) -> Answer {
    let route = route(&monitor, &params)?;
    let count = params
        .number("count", 1..=i64::MAX)?
        .map_or(monitor.config.thresholds.blocks, |count| count as u64);
    let figures = move |Inner { store, .. }: &Inner| {
        let last = store.last_indexed(route.0)?.map_or(0, |(block, _)| block);
        Ok(latest_json(store.tally(route, window_start(last, count)..=i64::MAX)?))
    };
    monitor.answer(figures).await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_is_refused_one_entry_past_its_limit() {
        let store = Store::with_unsent((1, 2), MAX_BINS + 1);
        let count = |from, bin| {
            entries(&store, (1, 2), from, bin).map(|all| all.len()).map_err(|refusal| refusal.1)
        };
        assert!(count(0, 1).unwrap_err().contains("more than 100000 entries"));
        assert_eq!([count(1, 1), count(0, 1000)], [Ok(MAX_BINS), Ok(101)]);
    }
}
