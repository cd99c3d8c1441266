//! Each route's counts and latencies.

use std::{sync::Arc, time::Instant};

use crosstie_server::metrics::{Collector, Labels, Metric};
use serde::Serialize;

use super::{Inner, lock};
use crate::{
    Error,
    monitor::sql::{Percentiles, Route},
};

const BUCKETS: u64 = 60;
/// A pass's result is kept for this many times its duration, which bounds its share of the store's.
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
    latency: Option<Percentiles>,
}

/// How many deliveries with no send each monitored route has.
pub(super) type Unsent = Arc<Vec<u64>>;

impl Inner {
    pub(super) fn figures(&self) -> Result<Figures, Error> {
        let (bucket, series) = self.store.series(BUCKETS)?;
        Ok(Figures {
            routes: self.traffic()?,
            plot: serde_json::json!({ "bucket": bucket, "series": series }),
        })
    }

    /// Only monitored routes have figures, since a sender can name any number of others.
    fn traffic(&self) -> Result<Vec<Traffic>, Error> {
        let of = |route: Route| {
            let ((sent, confirmed), latency) =
                (self.store.totals(route)?, self.store.percentiles(route)?);
            Ok(Traffic {
                source: route.0.to_string(),
                destination: route.1.to_string(),
                sent,
                confirmed,
                latency,
            })
        };
        self.monitored_routes().into_iter().map(of).collect()
    }

    /// This takes a pass over the store.
    fn unsent(&self) -> Result<Unsent, Error> {
        let (mut last, began) = (lock(&self.unsent), Instant::now());
        if let Some((_, counts)) = last.as_ref().filter(|(until, _)| began < *until) {
            return Ok(counts.clone());
        }
        let counts = self
            .monitored_routes()
            .into_iter()
            .map(|route| Ok(self.store.tally(route, 0..=i64::MAX)?.unsent));
        let counts = Arc::new(counts.collect::<Result<Vec<_>, Error>>()?);
        *last = Some((began + began.elapsed() * REUSE, counts.clone()));
        Ok(counts)
    }
}

impl Collector for Inner {
    fn collect(&self) -> Result<(), String> {
        let read = || Ok::<_, Error>((self.traffic()?, self.unsent()?));
        let (traffic, unsent) = read().map_err(|error| error.to_string())?;
        for (Traffic { source, destination, sent, confirmed, latency }, unsent) in
            traffic.iter().zip(&*unsent)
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
