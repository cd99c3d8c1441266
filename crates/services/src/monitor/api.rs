//! The JSON API under `/api`.

use std::{convert::Infallible, sync::Arc};

use alloy_primitives::B256;
use axum::{
    Json, Router,
    extract::{Path, State, rejection::PathRejection},
    http::StatusCode,
    response::{
        IntoResponse,
        sse::{Event, KeepAlive, Sse},
    },
    routing::get,
};
use futures::{StreamExt, stream};
use serde_json::json;
use tokio::sync::broadcast::error::RecvError;

use super::{
    Inner, MAX_STREAMS, lock,
    request::{Answer, Params, Refusal},
};

const PAGE: i64 = 50;
const MAX_PAGE: i64 = 200;

pub(super) fn routes() -> Router<Arc<Inner>> {
    Router::new()
        .route("/api/messages", get(list))
        .route("/api/messages/{hash}", get(one))
        .route("/api/stream", get(changes))
        .route("/api/chains", get(chains))
        .route("/api/stats", get(stats))
}

async fn list(State(monitor): State<Arc<Inner>>, params: Params) -> Answer {
    let limit = params.number("limit", 1..=MAX_PAGE)?.unwrap_or(PAGE) as usize;
    let before = params.number("before", 0..=i64::MAX)?.unwrap_or(i64::MAX);
    let selection = params.selection(&monitor)?;
    let page = move |monitor: &Inner| {
        let mut items = monitor.store.items(&selection, before, limit + 1)?;
        let next = (items.len() > limit).then(|| items[limit - 1].id);
        items.truncate(limit);
        Ok(
            json!({ "messages": Vec::from_iter(items.iter().map(|item| monitor.show(item))), "next": next }),
        )
    };
    monitor.answer(page).await
}

async fn one(State(monitor): State<Arc<Inner>>, hash: Result<Path<B256>, PathRejection>) -> Answer {
    let Path(hash) = hash.map_err(|_| Refusal::bad("a message hash is 0x and 64 hex digits"))?;
    let unknown = || {
        Refusal(
            StatusCode::NOT_FOUND,
            format!("no message has the hash {hash}; for a transaction, use `search`"),
        )
    };
    Ok(Json(monitor.show(&monitor.store.item(hash)?.ok_or_else(unknown)?)).into_response())
}

async fn changes(State(monitor): State<Arc<Inner>>, params: Params) -> Answer {
    let busy = |_| {
        Refusal(
            StatusCode::TOO_MANY_REQUESTS,
            format!("{MAX_STREAMS} streams are open already; try later"),
        )
    };
    let state = (
        params.selection(&monitor)?,
        monitor.changes.subscribe(),
        monitor.streams.clone().try_acquire_owned().map_err(busy)?,
        monitor,
    );
    let events = stream::unfold(state, |mut state| async move {
        loop {
            let event = match state.1.recv().await {
                Ok(item) if state.0.matches(&item) => {
                    Event::default().json_data(state.3.show(&item)).ok()?
                }
                Ok(_) => continue,
                Err(RecvError::Lagged(_)) => Event::default().event("reset").data("{}"),
                Err(RecvError::Closed) => return None,
            };
            return Some((event, state));
        }
    });
    let events = stream::iter([Event::default().comment("connected")]).chain(events);
    Ok(Sse::new(events.map(Ok::<_, Infallible>)).keep_alive(KeepAlive::default()).into_response())
}

async fn chains(State(monitor): State<Arc<Inner>>) -> Answer {
    let (pulses, mut chains) = (lock(&monitor.pulses).clone(), Vec::new());
    for id in monitor.chains.keys() {
        chains.push(json!({
            "chainId": id.to_string(),
            "layer": if monitor.config.l2s.contains(id) { 2 } else { 1 },
            "head": pulses.get(id).and_then(|pulse| pulse.head),
            "verified": monitor.verified(*id)?,
            "problem": pulses.get(id).and_then(|pulse| pulse.problem.as_ref()),
        }));
    }
    let alerts: Vec<_> = monitor.store.alerts()?.into_values().map(|alert| alert.title).collect();
    Ok(Json(json!({ "chains": chains, "alerts": alerts, "kinds": monitor.kinds() }))
        .into_response())
}

async fn stats(State(monitor): State<Arc<Inner>>) -> Answer {
    monitor.answer(|monitor| Ok(json!(monitor.figures()?))).await
}
