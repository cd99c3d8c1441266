use std::sync::{Arc, Mutex};

use alloy_primitives::U256;
use axum::{
    Json, Router,
    http::{StatusCode, Uri},
};
use crosstie_chain::{Call, Sender};
use crosstie_devnet::dev_account;
use crosstie_protocol::{abi::sendMessageCall, addresses::MESSENGER};
use crosstie_protocols::interop::messages_of;
use crosstie_server::Listener;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{get, request, start};
use crate::support::{
    A, Act, Anvil, B, Net, Proxy, assert_contains, crosstie, health, mint_message, run, until,
};

/// A stand-in for all three services. Each refuses its first post.
struct Inbox {
    url: String,
    posts: Arc<Mutex<Vec<(String, Value)>>>,
}

impl Inbox {
    async fn start() -> Self {
        let listener = Listener::bind("127.0.0.1", 0, "").await.unwrap();
        let inbox = Self { url: listener.url(), posts: Arc::default() };
        let posts = inbox.posts.clone();
        tokio::spawn(listener.serve(Router::new().fallback(
            async move |uri: Uri, Json(body): Json<Value>| {
                let mut posts = posts.lock().unwrap();
                let first = posts.iter().all(|(path, _)| path != uri.path());
                posts.push((uri.path().into(), if first { Value::Null } else { body }));
                (
                    if first { StatusCode::TOO_MANY_REQUESTS } else { StatusCode::OK },
                    r#"{"retry_after": 0.1}"#,
                )
            },
        )));
        inbox
    }

    fn matching(&self, path: &str, part: &str) -> Vec<Value> {
        let posts = self.posts.lock().unwrap();
        posts
            .iter()
            .filter(|(at, body)| at == path && body.to_string().contains(part))
            .map(|(_, body)| body.clone())
            .collect()
    }

    async fn gets(&self, path: &str, part: &str) -> Value {
        until(part, async || self.matching(path, part).pop()).await
    }
}

fn configure(a: &str, b: &str, inbox: &Inbox, more: &str) -> TempDir {
    let (folder, hook) = (tempfile::tempdir().unwrap(), &inbox.url);
    let text = format!(
        "\u{feff}{{\r\n\"senderChain\": \"{a}\", // one\r\n\"receiverChain\": \"{b}\", \"apiPort\": 0,
        \"customWebhookURL\": \"{hook}/secret-hook\", {more},\r\n}}"
    );
    std::fs::write(folder.path().join("config.json"), text).unwrap();
    folder
}

const HOOK: &str = "/secret-hook";

#[tokio::test]
async fn an_alert_reaches_each_service_once_outlasts_a_restart_and_clears() {
    let (net, inbox) = tokio::join!(Net::start(|_| {}), Inbox::start());
    let more = format!(
        r#""alertMissingReceptionMin": 1, "aggregateBlockAmount": 2, "discordWebhookURL": "{0}/discord",
        "telegramApiURL": "{0}", "telegramToken": "12:ab", "telegramChatId": "-5""#,
        inbox.url
    );
    let folder = configure(&net.devnet.l2[0].url, &net.devnet.l2[1].url, &inbox, &more);
    let (monitor, url) = start(&folder).await;
    let (_, sent) = net.send(A, B, mint_message()).await;
    let alert = "Alert: Missing Reception at 1";
    let text = inbox.gets(HOOK, alert).await["text"].as_str().unwrap().to_owned();
    let figures: Value = serde_json::from_str(text.lines().nth(2).unwrap()).unwrap();
    assert_eq!(figures["missingReception"], 1);
    assert_eq!(inbox.gets("/discord", alert).await["content"], text);
    assert_eq!(inbox.gets("/bot12:ab/sendMessage", alert).await["chat_id"], "-5");
    // Each channel has had its answer by then. A stop in mid-post may repeat a text.
    until("health", async || request(&url, "/health").await.error_for_status().ok()).await;
    monitor.signal("TERM").await;
    let log = monitor.finish().await;
    assert!(!(log.stdout + &log.stderr).contains("secret-hook"));

    // Leaving the window is not arriving. A second route's alert shows that a round has passed.
    net.rpc(A).call::<Value>("anvil_mine", json!([5])).await.unwrap();
    let (_monitor, url) = start(&folder).await;
    until("the index", async || (get(&url, "/latest").await["sentMessages"] == 0).then_some(()))
        .await;
    net.send(B, A, mint_message()).await;
    inbox.gets(HOOK, "902 to 901").await;
    assert_eq!(get(&url, "/all").await["2"]["missingReception"], 1);
    assert!(inbox.matching(HOOK, "Cleared").is_empty());
    net.transact(B, Call::relay(&sent)).await;
    inbox.gets(HOOK, "Cleared: Missing Reception at 1 (901 to 902)").await;
    assert_eq!(inbox.matching(HOOK, "901 to 902").len(), 2);
}

#[tokio::test]
async fn slow_expiring_and_stalled_are_reported() {
    let (net, inbox) = tokio::join!(Net::start(|_| {}), Inbox::start());
    let proxy = Proxy::start(&net.devnet.l2[0].url).await;
    let more = r#""alertAvgLatencyMin": 600, "alertStalledSeconds": 2"#;
    let folder = configure(&proxy.url, &net.devnet.l2[1].url, &inbox, more);
    let (_monitor, url) = start(&folder).await;
    let (_, sent) = net.send(A, B, mint_message()).await;
    net.admin().call::<Value>("admin_increaseTime", json!([600_000])).await.unwrap();
    inbox.gets(HOOK, "Alert: Near Expiry at 1").await;
    net.transact(B, Call::relay(&sent)).await;
    inbox.gets(HOOK, "Cleared: Near Expiry").await;
    inbox.gets(HOOK, "Alert: High Latency at 600").await;

    proxy.set(|_, _| Act::Status(503));
    inbox.gets(HOOK, "Alert: Stalled Chain").await;
    until("the problem", async || {
        get(&url, "/api/chains").await["chains"][0]["problem"].as_str().map(drop)
    })
    .await;
    proxy.set(|_, _| Act::Pass);
    inbox.gets(HOOK, "Cleared: Stalled Chain").await;
}

#[tokio::test]
async fn a_forged_delivery_is_an_invalid_block_and_was_never_sent() {
    // Bare nodes, since a devnet would drop the block.
    let (a, b, inbox) = tokio::join!(Anvil::start(A, ""), Anvil::start(B, ""), Inbox::start());
    let folder = configure(&a.url, &b.url, &inbox, r#""alertMissingRelayMin": 1"#);
    run(crosstie("monitor").current_dir(&folder)).await.fails("has no interop messenger");
    let chains = format!("--rpc-url {} --rpc-url {}", a.url, b.url);
    run(crosstie(&format!("deploy {chains}")).current_dir(&folder)).await.ok();
    let (_monitor, url) = start(&folder).await;

    let call = sendMessageCall {
        destination: U256::from(B),
        target: Default::default(),
        message: mint_message(),
    };
    let sender = |node: &Anvil| Sender::new(node.chain.clone(), dev_account(0));
    let receipt = sender(&a).send(Call::new(MESSENGER, &call)).await.unwrap();
    let mut forged = messages_of(&a.chain, MESSENGER, &receipt).await.unwrap().remove(0);
    forged.message.nonce = U256::from(777);
    let before = b.call("evm_snapshot", json!([])).await;
    sender(&b).send(Call::relay(&forged)).await.unwrap();
    inbox.gets(HOOK, "Alert: Missing Relay at 1").await;
    assert_contains(inbox.gets(HOOK, "Alert: Invalid Block").await, "chain 902");
    assert_eq!(get(&url, "/all").await[receipt.block_number.to_string()]["missingRelay"], 1);

    b.call("evm_revert", json!([before])).await;
    inbox.gets(HOOK, "Cleared: Missing Relay").await;
    inbox.gets(HOOK, "Cleared: Invalid Block").await;
}

#[tokio::test]
async fn a_live_chain_that_stands_still_makes_the_monitor_unhealthy() {
    let (net, folder) = (Net::start(|_| {}).await, tempfile::tempdir().unwrap());
    let live = Proxy::live(&net.devnet.l2[0].url).await;
    let chains = [&live.url, &net.devnet.l2[1].url];
    let config =
        json!({ "chains": chains, "apiPort": 0, "verify": false, "alertStalledSeconds": 1 });
    std::fs::write(folder.path().join("config.json"), config.to_string()).unwrap();
    let (_process, url) = start(&folder).await;
    health(&url, 503, "no block has followed").await;
}
