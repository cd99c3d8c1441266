//! The monitor on this lane.

use serde_json::{Value, json};

use super::Lab;
use crate::{
    monitor::{at_stage, get, start},
    support::{assert_contains, crosstie, run, until},
};

#[tokio::test]
async fn a_transfer_is_unproven_then_proven_and_its_command_delivers_it() {
    let (lab, folder) = (Lab::start().await, tempfile::tempdir().unwrap());
    let ((_one, first), (_two, second)) =
        tokio::join!(lab.attester(5, &lab.a, ""), lab.attester(6, &lab.a, "--confirmations 2"));
    let attesters = [&first, &second].map(|flag| flag.trim_start_matches("--attester "));
    let config = json!({
        "chains": [lab.a.url, lab.b.url],
        "messenger": lab.address("ProvenMessenger"),
        "tokenBridge": lab.address("ProvenTokenBridge"),
        "attesters": attesters,
        "apiPort": 0,
    });
    std::fs::write(folder.path().join("config.json"), config.to_string()).unwrap();
    let (_monitor, url) = start(&folder).await;

    let transaction = lab.send(&lab.a, "30").await;
    let path = format!("/api/messages?search={transaction}");
    let once = async |holds: fn(&Value) -> bool| {
        until(&path, async || get(&url, &path).await["messages"].get(0).cloned().filter(holds))
            .await
    };
    let waiting = once(|item| item["reason"].to_string().contains("1 of the 2 signatures")).await;
    let shown = [&waiting["stage"], &waiting["kind"], &waiting["asset"]["amount"]];
    assert_eq!(shown, ["sent", "token", "30"]);
    assert!(waiting["expiresAt"].is_u64() && !waiting.to_string().contains("sesame"));

    lab.a.call("anvil_mine", json!([2])).await;
    let fix = at_stage(&url, &transaction, "proven").await["fix"].take();
    let values = [
        ("ATTESTER_1", attesters[0]),
        ("ATTESTER_2", attesters[1]),
        ("RPC_1", &lab.a.url),
        ("RPC_2", &lab.b.url),
    ];
    let words = fix.as_str().unwrap().trim_start_matches("cargo xtask").to_owned();
    let words = values
        .iter()
        .fold(words, |words, (name, value)| words.replace(&format!("\"${name}\""), value));
    run(&mut crosstie(&words)).await.ok();
    assert_eq!(once(|item| item["latency"].is_u64()).await["stage"], "confirmed");
    let latest = get(&url, "/latest").await;
    assert_eq!([&latest["messageCount"], &latest["missingRelay"]], [1, 0]);
    assert_contains(get(&url, "/health").await, r#""healthy":true"#);
}
