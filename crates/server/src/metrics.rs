//! Figures and health, as Prometheus and load balancers read them.

use std::{
    collections::BTreeMap,
    fmt::{Debug, Display},
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
};

use axum::{Json, Router, extract::State, http::StatusCode, routing::get};
use serde_json::json;

/// A metric's name and help text. A name that ends in `_total` is a counter; any other, a gauge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Metric(pub &'static str, pub &'static str);

/// Label names and values.
pub type Labels<'a> = &'a [(&'static str, &'a dyn Display)];

/// A source of figures that are too costly to keep current.
pub trait Collector: Debug + Send + Sync {
    /// Sets them, since somebody is about to read them.
    fn collect(&self) -> Result<(), String>;
}

#[derive(Debug, Default)]
struct Inner {
    collectors: Vec<Weak<dyn Collector>>,
    series: BTreeMap<Metric, BTreeMap<String, f64>>,
    problems: BTreeMap<String, String>,
}

/// One process's metrics, and what ails it. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Metrics(Arc<Mutex<Inner>>);

impl Metrics {
    fn inner(&self) -> MutexGuard<'_, Inner> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, metric: Metric, labels: Labels, change: impl FnOnce(&mut f64)) {
        let quoted = labels.iter().map(|(name, value)| format!("{name}={:?}", value.to_string()));
        let labels = if labels.is_empty() {
            String::new()
        } else {
            format!("{{{}}}", quoted.collect::<Vec<_>>().join(","))
        };
        change(self.inner().series.entry(metric).or_default().entry(labels).or_default());
    }

    /// Adds to a counter.
    pub fn add(&self, metric: Metric, labels: Labels, amount: u64) {
        self.update(metric, labels, |value| *value += amount as f64);
    }

    /// Sets a gauge.
    pub fn set(&self, metric: Metric, labels: Labels, to: f64) {
        self.update(metric, labels, |value| *value = to);
    }

    /// Records or clears the problem with one subject. The process is healthy while there is none.
    pub fn problem(&self, subject: &str, problem: Option<String>) {
        match problem {
            Some(problem) => self.inner().problems.insert(subject.into(), problem),
            None => self.inner().problems.remove(subject),
        };
    }

    /// Whether that subject has a problem.
    pub fn has_problem(&self, subject: &str) -> bool {
        self.inner().problems.contains_key(subject)
    }

    /// Runs `collector` at each scrape, for as long as it lives.
    pub fn register(&self, collector: Weak<dyn Collector>) {
        self.inner().collectors.push(collector);
    }

    /// Prometheus's text format.
    fn render(&self) -> Result<String, String> {
        let collectors = self.inner().collectors.clone();
        collectors.iter().filter_map(Weak::upgrade).try_for_each(|source| source.collect())?;
        let mut text = String::new();
        for (Metric(name, help), series) in &self.inner().series {
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            text += &format!("# HELP {name} {help}\n# TYPE {name} {kind}\n");
            text.extend(series.iter().map(|(labels, value)| format!("{name}{labels} {value}\n")));
        }
        Ok(text)
    }

    /// `GET /metrics`, and `GET /health`, which is 503 while there is a problem.
    pub fn routes(&self) -> Router {
        let health = async |State(metrics): State<Self>| {
            let problems = metrics.inner().problems.clone();
            let status =
                if problems.is_empty() { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
            (status, Json(json!({ "healthy": problems.is_empty(), "problems": problems })))
        };
        // Collectors scan the store, so scrapes take turns, on a thread of their own.
        let turn = Arc::new(tokio::sync::Mutex::new(()));
        let render = async move |State(metrics): State<Self>| {
            let turn = turn.lock_owned().await;
            let text = tokio::task::spawn_blocking(move || {
                let _turn = turn;
                metrics.render()
            });
            let text = text.await.unwrap_or_else(|error| Err(error.to_string()));
            text.map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error))
        };
        Router::new()
            .route("/health", get(health))
            .route("/metrics", get(render))
            .with_state(self.clone())
    }
}

#[cfg(test)]
mod tests {
    use std::thread::{self, ThreadId};

    use crosstie_chain::Endpoint;

    use super::*;
    use crate::Listener;

    impl Collector for Mutex<Vec<ThreadId>> {
        fn collect(&self) -> Result<(), String> {
            self.lock().unwrap().push(thread::current().id());
            Ok(())
        }
    }

    #[tokio::test]
    async fn a_scrape_collects_off_the_async_thread() {
        let (metrics, threads) = (Metrics::default(), Arc::new(Mutex::new(Vec::<ThreadId>::new())));
        metrics.register(Arc::<Mutex<_>>::downgrade(&threads));
        let listener = Listener::bind("127.0.0.1", 0, "").await.unwrap();
        let url = listener.url();
        tokio::spawn(listener.serve(metrics.routes()));
        let client = url.parse::<Endpoint>().unwrap().http_client().unwrap();
        client.get(format!("{url}/metrics")).send().await.unwrap().error_for_status().unwrap();
        assert!(matches!(threads.lock().unwrap()[..], [other] if other != thread::current().id()));
    }
}
