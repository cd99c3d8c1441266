//! The bridge service, by itself and in the devnet.

use alloy_primitives::B256;
use crosstie_chain::Endpoint;
use crosstie_devnet::dev_account;
use crosstie_protocols::agglayer::{Proof, root_of};
use serde_json::{Value, json};

use super::Agg;
use crate::support::{HOLDER, Running, assert_contains, crosstie, get, until};

/// A request's status and reply. It is a POST if there is a body.
async fn ask(url: String, body: Option<&Value>) -> (u16, Value) {
    let client = url.parse::<Endpoint>().unwrap().http_client().unwrap();
    let reply =
        body.map_or(client.get(&url), |body| client.post(&url).json(body)).send().await.unwrap();
    (reply.status().as_u16(), reply.json().await.unwrap())
}

#[tokio::test]
async fn a_service_by_itself_rebuilds_the_trees_and_sponsors_a_claim() {
    let agg = Agg::start(|_| {}).await;
    agg.move_ether([0, 2], 100).await;
    let mut hashes = Vec::new();
    for (to, amount) in [(0, 1), (1, 2), (1, 3)] {
        hashes.push(agg.deposit([2, to], amount).await);
    }
    agg.item(&hashes[2], "proven").await;
    let (devnet, bridge) = (&agg.net.devnet, agg.contract("AgglayerBridge"));
    let chains = [&devnet.l2[1], &devnet.l1, &devnet.l2[0]]
        .map(|node| format!("--rpc-url {}", node.url))
        .join(" ");
    let command =
        format!("agglayer service --json --port 0 {chains} --agglayer {bridge} --sponsor");
    let service = Running::start(&mut crosstie(&command));
    let url = format!("{}/bridge/v1", service.ready().await["url"].as_str().unwrap());
    let route = async |path: &str| get(format!("{url}/{path}")).await;

    let page =
        route("bridges?network_id=2&network_ids=1&network_ids=5&page_size=1&page_number=2").await;
    assert_eq!(
        page,
        get(format!(
            "{}/bridge/v1/bridges?network_id=2&deposit_count=1",
            devnet.agglayer_url.as_ref().unwrap()
        ))
        .await
        .as_object()
        .map(|same| json!({ "bridges": same["bridges"], "count": 2 }))
        .unwrap()
    );
    let row = &page["bridges"][0];
    assert_eq!(
        ["tx_hash", "amount", "global_index", "from_address"].map(|key| &row[key]),
        [&hashes[1], "2", "4294967297", &dev_account(0).address().to_string()]
    );
    assert_eq!(route(&format!("bridges?network_id=2&from_address={HOLDER}")).await["count"], 0);
    let synced = json!({ "contract_deposit_count": 3, "synchronized_deposit_count": 3, "is_synced": true, "is_active": true });
    assert_eq!(route("sync-status?network_id=2").await["l2_info"], synced);

    let first = route("l1-info-tree-index?network_id=2&deposit_count=1").await;
    let leaf = route(&format!("injected-l1-info-leaf?network_id=1&leaf_index={first}")).await;
    let proof = route(&format!(
        "claim-proof?network_id=2&deposit_count=1&leaf_index={}",
        leaf["l1_info_tree_index"]
    ))
    .await;
    let [local, rollup]: [Proof; 2] = ["proof_local_exit_root", "proof_rollup_exit_root"]
        .map(|key| serde_json::from_value(proof[key].clone()).unwrap());
    let hash: B256 = serde_json::from_value(row["bridge_hash"].clone()).unwrap();
    assert_eq!(json!(root_of(root_of(hash, 1, &local), 1, &rollup)), leaf["rollup_exit_root"]);

    let mut claim = json!({
        "leaf_type": 0, "proof_local_exit_root": local, "proof_rollup_exit_root": rollup, "global_index": 4_294_967_297_u64,
        "mainnet_exit_root": leaf["mainnet_exit_root"], "rollup_exit_root": leaf["rollup_exit_root"], "origin_network": 0,
        "origin_token_address": row["origin_address"], "destination_network": 1, "destination_address": HOLDER, "amount": "3", "metadata": "0x",
    });
    let refused = ask(format!("{url}/sponsor-claim"), Some(&claim)).await;
    assert_eq!(refused.0, 400);
    assert_contains(&refused.1, "InvalidSmtProof");
    claim["amount"] = "2".into();
    let frugal = Running::start(&mut crosstie(&format!("{command} --max-gas 50000")));
    assert_contains(
        ask(
            format!("{}/bridge/v1/sponsor-claim", frugal.ready().await["url"].as_str().unwrap()),
            Some(&claim),
        )
        .await
        .1,
        "more than the 50000 gas",
    );
    assert_eq!(ask(format!("{url}/sponsor-claim"), Some(&claim)).await.0, 200);
    until("the sponsored claim", async || {
        (route("sponsored-claim-status?global_index=4294967297").await == "success").then_some(())
    })
    .await;
    assert_eq!(agg.ether(1, HOLDER).await, 2);
    let claimed = route("claims?network_id=1&include_all_fields=true").await["claims"][0].take();
    assert_eq!(
        [&claimed["global_exit_root"], &claimed["proof_local_exit_root"]],
        [&leaf["global_exit_root"], &proof["proof_local_exit_root"]]
    );

    for (path, status, text) in [
        ("bridges", 400, "network_id is mandatory"),
        ("bridges?network_id=9", 400, "network 9 is not known"),
        ("bridges?network_id=1x", 400, "invalid network_id"),
        ("claims?network_id=1&page_size=201", 400, "1 to 200"),
        ("claims?network_id=1&page_number=0", 400, "starts at 1"),
        (
            "l1-info-tree-index?network_id=2&deposit_count=3",
            404,
            "is not available yet, retry later",
        ),
        ("injected-l1-info-leaf?network_id=1&leaf_index=99", 404, "not injected"),
        ("claim-proof?network_id=2&deposit_count=1&leaf_index=0", 404, "has not indexed"),
        ("sponsored-claim-status?global_index=5", 404, "has been sponsored"),
    ] {
        let reply = ask(format!("{url}/{path}"), None).await;
        assert_eq!(reply.0, status, "{path}");
        assert_contains(&reply.1["error"], text);
    }
}

#[tokio::test]
async fn a_service_that_would_miss_leaves_or_the_l1_does_not_run() {
    let agg = Agg::start(|_| {}).await;
    agg.deposit([0, 1], 1).await;
    agg.deposit([0, 1], 2).await;
    agg.run("service --port 0 --agglayer-from-block 900=3")
        .await
        .fails("have its leaf 1 and not its leaf 0");
    let only_l2 = format!("service --port 0 --rpc-url {}", agg.net.devnet.l2[0].url);
    agg.run(&format!("{only_l2} --agglayer {}", agg.contract("AgglayerBridge")))
        .await
        .fails("none of the chains is network 0");
    agg.run(&format!("{only_l2} --agglayer {HOLDER}"))
        .await
        .fails("chain 901 has no Agglayer bridge");
}
