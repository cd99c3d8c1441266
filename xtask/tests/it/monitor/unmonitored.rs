//! Messages that go to or come from a chain that the monitor does not follow.

use crosstie_chain::Call;
use rusqlite::Connection;
use serde_json::{Value, json};

use super::{at_stage, start};
use crate::support::{A, B, Net, mint_message, until};

const C: u64 = 903;

#[tokio::test]
async fn they_are_not_probed_until_their_chain_is_added_and_are_forgotten_in_time() {
    let net = Net::start(|config| config.l2_count = 3).await;
    let folder = tempfile::tempdir().unwrap();
    let monitor = async |count: usize| {
        let chains: Vec<_> = net.devnet.l2[..count].iter().map(|node| &node.url).collect();
        let config =
            json!({ "chains": chains, "apiPort": 0, "verify": false, "retentionSeconds": 1000 });
        std::fs::write(folder.path().join("config.json"), config.to_string()).unwrap();
        start(&folder).await
    };
    let count = |rows: &str| -> u64 {
        let store = Connection::open(folder.path().join("data/store.sqlite")).unwrap();
        store.query_row(&format!("SELECT count(*) FROM {rows}"), [], |row| row.get(0)).unwrap()
    };
    let reason = async |url: &str, transaction, wanted: Value| {
        let item = async || at_stage(url, transaction, "sent").await;
        until("the reason", async || Some(item().await).filter(|item| item["reason"] == wanted))
            .await
    };
    let (outgoing, _) = net.send(A, C, mint_message()).await;
    let (mut process, url) = monitor(2).await;
    reason(&url, outgoing, json!("chain 903 is not monitored")).await;
    assert_eq!(count("tracked WHERE due IS NULL AND probes = 0"), 1);
    process.child.kill().await.unwrap();

    let (mut process, url) = monitor(3).await;
    assert!(reason(&url, outgoing, Value::Null).await["fix"].is_string());
    process.child.kill().await.unwrap();

    let (_, incoming) = net.send(C, B, mint_message()).await;
    net.transact(B, Call::relay(&incoming)).await;
    net.admin().call::<Value>("admin_increaseTime", json!([2000])).await.unwrap();
    let (mut process, url) = monitor(2).await;
    reason(&url, outgoing, json!("chain 903 is not monitored")).await;
    assert_eq!(count("tracked WHERE due IS NOT NULL"), 0);
    for chain in [A, B] {
        let head = net.rpc(chain).head().await.unwrap().number;
        let indexed = format!("recent_blocks WHERE chain = {chain} AND block >= {head}");
        until("the index", async || (count(&indexed) > 0).then_some(())).await;
    }
    process.child.kill().await.unwrap();

    // A monitor prunes as it starts.
    let _monitor = monitor(2).await;
    let tables = ["tracked", "search_terms", "events", "queue"];
    until("an empty store", async || (tables.map(count) == [0; 4]).then_some(())).await;
}
