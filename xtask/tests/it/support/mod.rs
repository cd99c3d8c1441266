//! What the tests share.

mod anvil;
mod apps;
mod cli;
mod net;
mod proxy;

use std::time::Duration;

pub(crate) use anvil::{Anvil, OWN_KEY, connect};
pub(crate) use apps::{CATCHER, install_catcher, work_done};
pub(crate) use cli::{Ran, Running, crosstie, run};
pub(crate) use net::{A, B, HOLDER, Net, burn_message, mint_message};
pub(crate) use proxy::{Act, Proxy};

/// Waits until `condition` gives something. The limit only turns a hang into a failure.
pub(crate) async fn until<T>(what: &str, mut condition: impl AsyncFnMut() -> Option<T>) -> T {
    let wait = async {
        loop {
            if let Some(value) = condition().await {
                return value;
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), wait)
        .await
        .unwrap_or_else(|_| panic!("never happened: {what}"))
}

/// The JSON at a URL.
pub(crate) async fn get(url: String) -> serde_json::Value {
    let client = url.parse::<crosstie_chain::Endpoint>().unwrap().http_client().unwrap();
    client.get(url).send().await.unwrap().json().await.unwrap()
}

/// Waits until a service's `/health` has this status, and names this cause.
pub(crate) async fn health(url: &str, status: u16, cause: &str) {
    let client = url.parse::<crosstie_chain::Endpoint>().unwrap().http_client().unwrap();
    until(&format!("/health is {status} with {cause:?}"), async || {
        let response = client.get(format!("{url}/health")).send().await.unwrap();
        (response.status() == status && response.text().await.unwrap().contains(cause))
            .then_some(())
    })
    .await;
}

#[track_caller]
pub(crate) fn assert_contains(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}
