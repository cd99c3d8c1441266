//! The monitor: on the devnet's admin port, and as a command with its alerts.

mod alerts;
mod api;
mod limits;
mod unmonitored;

use crosstie_chain::Endpoint;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Running, crosstie, until};

/// Runs the command on the folder's config.json, and gives its URL.
pub(crate) async fn start(folder: &TempDir) -> (Running, String) {
    let monitor = Running::start(crosstie("monitor --json --data-dir data").current_dir(folder));
    let url = monitor.ready().await["url"].as_str().unwrap().to_owned();
    (monitor, url)
}

async fn request(url: &str, path: &str) -> reqwest::Response {
    let client = url.parse::<Endpoint>().unwrap().http_client().unwrap();
    client.get(format!("{url}{path}")).send().await.unwrap()
}

pub(crate) async fn get(url: &str, path: &str) -> Value {
    request(url, path).await.json().await.unwrap()
}

/// Waits for the first item of a search to be at a stage.
pub(crate) async fn at_stage(url: &str, search: impl std::fmt::Display, stage: &str) -> Value {
    let path = format!("/api/messages?search={search}&stage={stage}");
    until(&path, async || get(url, &path).await["messages"].get(0).cloned()).await
}
