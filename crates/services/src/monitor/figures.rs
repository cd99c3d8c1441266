//! Each route's counts and latencies. They take a pass over the store, so they are made on request.

use std::{sync::Arc, time::Instant};

use crosstie_server::metrics::{Collector, Labels, Metric};
use serde::Serialize;

use super::{Inner, lock};
use crate::{
    Error,
    monitor::sql::{Percentiles, Route},
};

const BUCKETS: u64 = 60;
/// Statistics are cached for this many times their computation time, which bounds their share of the store's.
const REUSE: u32 = 20;

const MESSAGES: Metric =
    Metric("crosstie_monitor_messages", "Stored messages, by what became of them");
const LATENCY: Metric = Metric(
    "crosstie_monitor_latency_seconds",
    "From send to delivery, over a route's latest deliveries",
);

/// The answer of `/api/stats`.
#[derive(Debug, Serialize)]
pub(super) struct Figures {
    routes: Vec<Traffic>,
    #[serde(flatten)]
    plot: serde_json::Value,
}

#[derive(Debug, Serialize)]
struct Traffic {
    source: String,
    destination: String,
    sent: u64,
    confirmed: u64,
    #[serde(skip)]
    unsent: u64,
    latency: Option<Percentiles>,
}

impl Inner {
    /// Only monitored routes have figures, since a sender can name any number of others.
    pub(super) fn figures(&self) -> Result<Arc<Figures>, Error> {
        let (mut last, began) = (lock(&self.figures), Instant::now());
        if let Some((_, figures)) = last.as_ref().filter(|(until, _)| began < *until) {
            return Ok(figures.clone());
        }
        let routes = self.monitored_routes().into_iter().map(|route| self.traffic(route));
        let routes = routes.collect::<Result<_, _>>()?;
        let (bucket, series) = self.store.series(BUCKETS)?;
        let plot = serde_json::json!({ "bucket": bucket, "series": series });
        let figures = Arc::new(Figures { routes, plot });
        *last = Some((began + began.elapsed() * REUSE, figures.clone()));
        Ok(figures)
    }

    fn traffic(&self, route: Route) -> Result<Traffic, Error> {
        let tally = self.store.tally(route, 0..=i64::MAX)?;
        Ok(Traffic {
            source: route.0.to_string(),
            destination: route.1.to_string(),
            sent: tally.sent,
            confirmed: tally.confirmed,
            unsent: tally.unsent,
            latency: self.store.percentiles(route)?,
        })
    }
}

impl Collector for Inner {
    fn collect(&self) -> Result<(), String> {
        for Traffic { source, destination, sent, confirmed, unsent, latency } in
            &self.figures().map_err(|error| error.to_string())?.routes
        {
            let set = |metric, label, name: &str, value: u64| {
                let labels: Labels =
                    &[("source", source), ("destination", destination), (label, &name)];
                self.store.metrics().set(metric, labels, value as f64);
            };
            set(MESSAGES, "state", "confirmed", *confirmed);
            set(MESSAGES, "state", "waiting", sent - confirmed);
            set(MESSAGES, "state", "unsent", *unsent);
            if let Some(Percentiles { p50, p90, p99 }) = *latency {
                for (quantile, seconds) in [("0.5", p50), ("0.9", p90), ("0.99", p99)] {
                    set(LATENCY, "quantile", quantile, seconds);
                }
            }
        }
        Ok(())
    }
}
