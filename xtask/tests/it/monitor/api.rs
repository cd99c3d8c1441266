use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolCall, sol};
use crosstie_chain::Call;
use crosstie_protocol::addresses::{MESSAGE_PASSER, MOCK_TOKEN};
use serde_json::{Value, json};

use super::{at_stage, get, request, start};
use crate::support::{A, B, HOLDER, Net, assert_contains, burn_message, mint_message, until};

sol! {
    function relayERC20(address token, address from, address to, uint256 amount);
    function initiateWithdrawal(address target, uint256 gasLimit, bytes data);
}

/// Runs the command that an item suggests.
async fn fix(net: &Net, item: &Value) {
    net.cli(item["fix"].as_str().unwrap().trim_start_matches("cargo xtask")).await.ok();
}

#[tokio::test]
async fn a_message_shows_each_stage_and_its_command_fixes_it() {
    let net = Net::start(|_| {}).await;
    let url = &net.devnet.admin_url;
    let mut stream = request(url, "/api/stream?stage=confirmed").await;
    let (transaction, sent) = net.send(A, B, burn_message(HOLDER)).await;
    let failed = at_stage(url, transaction, "failed").await;
    assert_eq!(failed["reason"], "InsufficientBalance()");
    assert_contains(&failed["call"]["decoded"], "burn(");

    net.mint(B, HOLDER, 1).await;
    assert_eq!(at_stage(url, transaction, "verified").await["reason"], Value::Null);
    net.admin().call::<Value>("admin_increaseTime", json!([700_000])).await.unwrap();
    fix(&net, &at_stage(url, transaction, "expired").await).await;
    let path = format!("/api/messages/{}", sent.message.hash());
    let done = until("the delivery", async || {
        Some(get(url, &path).await).filter(|item| item["latency"].is_u64())
    })
    .await;
    assert!(done["latency"].as_u64().unwrap() >= 700_000, "{done}");
    assert_eq!((&done["fix"], &done["sent"]["transaction"]), (&Value::Null, &json!(transaction)));
    at_stage(url, done["received"]["transaction"].as_str().unwrap(), "confirmed").await;

    let mut events = String::new();
    while !events.contains("\"latency\"") {
        events += std::str::from_utf8(&stream.chunk().await.unwrap().unwrap()).unwrap();
    }
    assert!(
        events.contains(&sent.message.hash().to_string()) && !events.contains("failed"),
        "{events}"
    );
}

#[tokio::test]
async fn a_relay_that_is_not_mined_yet_shows_as_relaying() {
    let net = Net::start(|_| {}).await;
    let (transaction, sent) = net.send(A, B, mint_message()).await;
    net.rpc(B).call::<Value>("evm_setAutomine", json!([false])).await.unwrap();
    tokio::join!(net.transact(B, Call::relay(&sent)), async {
        at_stage(&net.devnet.admin_url, transaction, "relaying").await;
        net.rpc(B).call::<Value>("evm_mine", json!([])).await.unwrap();
    });
}

#[tokio::test]
async fn figures_are_corrected_after_reorgs_and_lists_are_paged() {
    let net = Net::start(|_| {}).await;
    let url = &net.devnet.admin_url;
    let mut all = Vec::new();
    for _ in 0..3 {
        all.push(net.send(A, B, mint_message()).await);
    }
    net.transact(B, Call::relay(&all[0].1)).await;
    let counts = async |sent: u64, confirmed: u64| {
        let wanted = json!([sent, confirmed, confirmed, sent - confirmed]);
        until(&wanted.to_string(), async || {
            let latest = get(url, "/latest").await;
            let fields = ["sentMessages", "messageCount", "receivedMessages", "missingReception"];
            (json!(fields.map(|field| &latest[field])) == wanted).then_some(())
        })
        .await;
    };
    counts(3, 1).await;
    assert_eq!(get(url, "/latest?count=2").await["sentMessages"], 2);
    assert_eq!(get(url, "/latest?source=902&destination=901").await["sentMessages"], 0);
    let bins = get(url, "/all?bin=2").await;
    assert_eq!([&bins["2"]["messageCount"], &bins["4"]["missingMessages"]], [1, 1]);
    let last = json!({ "messageCount": 0, "avgLatency": 0, "missingMessages": 1, "missingReception": 1, "missingRelay": 0 });
    assert_eq!(get(url, "/all?from=3").await, json!({ "4": last }));

    let page = get(url, "/api/messages?limit=2&chain=902&kind=Message").await;
    let rest = get(url, &format!("/api/messages?limit=2&before={}", page["next"])).await;
    let listed = [&page["messages"][0], &page["messages"][1], &rest["messages"][0]];
    assert_eq!(
        json!(listed.map(|item| &item["sent"]["transaction"])),
        json!([all[2].0, all[1].0, all[0].0])
    );
    assert_eq!(rest["next"], Value::Null);
    for query in ["chain=900", "kind=eth", &format!("search={}", Address::repeat_byte(1))] {
        assert_eq!(get(url, &format!("/api/messages?{query}")).await["messages"], json!([]));
    }

    for chain in [A, B] {
        net.admin().call_once::<Value>("admin_reorg", json!([chain, 1])).await.unwrap();
    }
    at_stage(url, all[2].0, "reorged").await;
    counts(2, 0).await;
    let stats = get(url, "/api/stats").await;
    assert_eq!(
        stats["routes"][0],
        json!({ "source": "901", "destination": "902", "sent": 2, "confirmed": 0, "latency": null })
    );
    assert_eq!(
        stats["series"]
            .as_array()
            .unwrap()
            .iter()
            .map(|at| at["sent"].as_u64().unwrap())
            .sum::<u64>(),
        2
    );
    let waiting = r#"crosstie_monitor_messages{source="901",destination="902",state="waiting"} 2"#;
    until(waiting, async || {
        request(url, "/metrics").await.text().await.unwrap().contains(waiting).then_some(())
    })
    .await;
}

#[tokio::test]
async fn transfers_deposits_and_withdrawals_show_their_amounts() {
    let net = Net::start(|config| (config.autorelay, config.withdrawal_delay) = (true, 1000)).await;
    let url = &net.devnet.admin_url;
    net.mint(A, net.sender(A).address(), 25).await;
    for (command, kind, stage, amount) in [
        (format!("send token {MOCK_TOKEN} 25wei"), "token", "confirmed", "0.000000000000000025"),
        ("send eth 0.5".into(), "eth", "confirmed", "0.5"),
        ("deposit eth 2".into(), "deposit", "confirmed", "2"),
        ("withdraw eth 1.5 --timeout 0".into(), "withdrawal", "", "1.5"),
    ] {
        net.cli(&format!("{command} --recipient {HOLDER}")).await.ok();
        let path = format!("/api/messages?search={HOLDER}&kind={kind}&stage={stage}");
        let labelled = |item: &&Value| item["asset"]["symbol"].is_string();
        let item = until(&path, async || {
            get(url, &path).await["messages"].get(0).filter(labelled).cloned()
        })
        .await;
        assert_eq!(
            (&item["asset"]["amount"], &item["from"]),
            (&json!(amount), &json!(net.sender(A).address()))
        );
    }
    let withdrawal = until("the proof", async || {
        let item = get(url, "/api/messages?kind=withdrawal").await["messages"][0].take();
        net.cli(&format!("withdraw resume {} --timeout 0", item["sent"]["transaction"].as_str()?))
            .await
            .ok();
        (item["stage"] == "proven").then_some(item)
    })
    .await;
    assert!(withdrawal["expectedWait"].as_u64().unwrap() <= 1001);
    net.admin().call::<Value>("admin_increaseTime", json!([1000])).await.unwrap();
    fix(&net, &withdrawal).await;
    at_stage(url, withdrawal["hash"].as_str().unwrap(), "confirmed").await;

    net.cli(&format!("deposit eth 1wei --recipient {MOCK_TOKEN}")).await.fails("replay");
    assert_eq!(at_stage(url, MOCK_TOKEN, "failed").await["kind"], "deposit");
    let lookalike =
        relayERC20Call { token: MOCK_TOKEN, from: HOLDER, to: HOLDER, amount: U256::MAX };
    let (transaction, _) = net.send(A, B, lookalike.abi_encode().into()).await;
    assert_eq!(at_stage(url, transaction, "failed").await["asset"], Value::Null);
}

#[tokio::test]
async fn withdrawals_of_two_l2s_with_one_hash_are_followed_apart() {
    let net = Net::start(|config| config.withdrawal_delay = 1000).await;
    let url = &net.devnet.admin_url;
    let call = initiateWithdrawalCall {
        target: HOLDER,
        gasLimit: U256::from(50_000),
        data: Default::default(),
    };
    let mut items = Vec::new();
    for chain in [A, B] {
        let transaction =
            net.transact(chain, Call::new(MESSAGE_PASSER, &call)).await.transaction_hash;
        let path = format!("/api/messages?search={transaction}");
        items.push(until(&path, async || get(url, &path).await["messages"].get(0).cloned()).await);
    }
    let hash = items[0]["withdrawalHash"].as_str().unwrap();
    assert_eq!([&items[1]["withdrawalHash"], &items[1]["source"]], [hash, "902"]);
    assert_eq!(get(url, &format!("/api/messages/{hash}")).await["hash"], items[0]["hash"]);

    let resume = format!("withdraw resume {}", items[1]["sent"]["transaction"].as_str().unwrap());
    until("the proof", async || {
        net.cli(&format!("{resume} --timeout 0")).await.ok();
        let path = format!("/api/messages?search={hash}&chain=902&stage=proven");
        get(url, &path).await["messages"].get(0).map(drop)
    })
    .await;
    net.admin().call::<Value>("admin_increaseTime", json!([1001])).await.unwrap();
    net.cli(&resume).await.ok();
    assert_eq!(at_stage(url, hash, "confirmed").await["source"], "902");
    let both = get(url, &format!("/api/messages?search={hash}")).await["messages"].take();
    assert_eq!((&both[1]["source"], &both[1]["received"]), (&json!("901"), &Value::Null));
}

#[tokio::test]
async fn what_has_arrived_is_forgotten_after_its_time_and_what_waits_is_not() {
    let net = Net::start(|_| {}).await;
    let (old, sent) = net.send(A, B, mint_message()).await;
    net.transact(B, Call::relay(&sent)).await;
    let (waiting, _) = net.send(A, B, mint_message()).await;
    net.admin().call::<Value>("admin_increaseTime", json!([1000])).await.unwrap();
    let (recent, sent) = net.send(A, B, mint_message()).await;
    net.transact(B, Call::relay(&sent)).await;

    let folder = tempfile::tempdir().unwrap();
    let chains: Vec<_> = net.devnet.l2.iter().map(|node| &node.url).collect();
    let config = json!({ "chains": chains, "l1Chain": net.devnet.l1.url, "apiPort": 0, "retentionSeconds": 500 });
    std::fs::write(folder.path().join("config.json"), config.to_string()).unwrap();
    let (monitor, url) = start(&folder).await;
    for transaction in [old, recent] {
        let path = format!("/api/messages?search={transaction}");
        until(&path, async || get(&url, &path).await["messages"][0]["latency"].as_u64()).await;
    }
    let command = at_stage(&url, waiting, "verified").await["fix"].take();
    assert_contains(command.as_str().unwrap(), r#"--rpc-url "$RPC_901" --rpc-url "$RPC_902""#);
    let deposit = net.cli("deposit eth 1 --json").await.json();
    at_stage(&url, deposit["transaction"].as_str().unwrap(), "confirmed").await;
    monitor.signal("TERM").await;
    monitor.finish().await.ok();

    // It prunes when it starts.
    let (_monitor, url) = start(&folder).await;
    let left = until("the pruning", async || {
        let all = get(&url, "/api/messages?kind=message").await["messages"].take();
        all.get(2).is_none().then_some(all)
    })
    .await;
    assert_eq!(json!([0, 1].map(|at| &left[at]["sent"]["transaction"])), json!([recent, waiting]));
}
