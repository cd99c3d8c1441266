//! `prove` and `check-proof` from a checkpoint, with beacon nodes that are good, bad or recorded.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use alloy_primitives::B256;
use axum::{
    Router,
    http::{StatusCode, Uri},
};
use crosstie_proof::beacon::simulated::{Committees, Draft};
use crosstie_proof_rpc::BeaconNode;
use crosstie_server::Listener;
use crosstie_vectors::needs_vectors;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::task::JoinSet;

use super::vector;
use crate::support::{Act, Anvil, HOLDER, Proxy, Ran, assert_contains, crosstie, run};

type Reply = (u16, String);
/// It sees the route and the honest answer. Status 0 never answers.
type Rule = Box<dyn FnMut(&str, Value) -> Reply + Send>;

struct Beacon {
    url: String,
    rule: Arc<Mutex<Rule>>,
    folder: TempDir,
    _server: JoinSet<()>,
}

fn honest(_: &str, answer: Value) -> Reply {
    (200, answer.to_string())
}

impl Beacon {
    async fn start(root: B256, bootstrap: Value, updates: Value, finality: Value) -> Self {
        let rule = Arc::new(Mutex::new(Box::new(honest) as Rule));
        let shared = rule.clone();
        let answer = async move |uri: Uri| {
            let route = uri
                .path()
                .strip_prefix("/key/eth/v1/beacon/")
                .unwrap()
                .trim_start_matches("light_client/");
            let answer = match route {
                "genesis" => json!({ "data": { "genesis_validators_root": root } }),
                "updates" => updates,
                "finality_update" => finality,
                _ => bootstrap,
            };
            let (status, body) = shared.lock().unwrap()(route, answer);
            match StatusCode::from_u16(status) {
                Ok(status) => (status, body),
                Err(_) => std::future::pending().await,
            }
        };
        let listener = Listener::bind("127.0.0.1", 0, "").await.unwrap();
        let (url, mut server) = (format!("{}/key/", listener.url()), JoinSet::new());
        let routes = Router::new().fallback(move |uri| answer.clone()(uri));
        server.spawn(async { drop(listener.serve(routes).await) });
        Self { url, rule, folder: tempfile::tempdir().unwrap(), _server: server }
    }

    /// One that has finalized `block` in its third period, and the flags that trust it.
    async fn simulated(block: &Value) -> (Self, String) {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
        let own = Committees::new(1, now - 400_000);
        let updates = json!([0, 1, 2].map(|period| own.period_update(period).unwrap()));
        let finality = own.update(Draft { absent: &[7], ..Draft::new(17_000, block) }).unwrap();
        let beacon = Self::start(
            own.network.genesis_validators_root,
            own.bootstrap().unwrap(),
            updates,
            finality,
        )
        .await;
        std::fs::write(beacon.folder.path().join("net.json"), json!(own.network).to_string())
            .unwrap();
        (beacon, format!("--checkpoint {} --beacon-network net.json", own.checkpoint().unwrap()))
    }

    fn set(&self, rule: impl FnMut(&str, Value) -> Reply + Send + 'static) {
        *self.rule.lock().unwrap() = Box::new(rule);
    }

    async fn cli(&self, args: &str) -> Ran {
        run(crosstie(&format!("{args} --json")).current_dir(&self.folder)).await
    }

    async fn prove(&self, args: &str) -> Ran {
        self.cli(&format!("prove {args} --beacon-url {} --out proof.json", self.url)).await
    }

    async fn check_edited(
        &self,
        bundle: &Value,
        trust: &str,
        edit: impl FnOnce(&mut Value),
    ) -> Ran {
        let mut bundle = bundle.clone();
        edit(&mut bundle);
        std::fs::write(self.folder.path().join("edited.json"), bundle.to_string()).unwrap();
        self.cli(&format!("check-proof edited.json {trust}")).await
    }
}

#[needs_vectors]
#[tokio::test]
async fn a_transaction_of_the_real_fulu_block_is_proven_from_its_checkpoint() {
    let fulu = |name: &str| vector(&format!("mainnet-fulu/{name}"));
    let root = crosstie_proof::beacon::Network::known().next().unwrap().genesis_validators_root;
    let beacon = Beacon::start(root, fulu("bootstrap"), fulu("updates"), fulu("finality")).await;
    let (block, anvil) = (fulu("finalized-block"), Anvil::start(1, "").await);
    let (provider, transaction) =
        (Proxy::start(&anvil.url).await, block["transactions"][400].clone());
    let (hash, block_hash) =
        (transaction["hash"].as_str().unwrap().to_owned(), block["hash"].clone());
    provider.set(move |method, _| match method {
        "eth_getTransactionByHash" => Act::Answer(transaction.clone()),
        "eth_getBlockByHash" => Act::Answer(block.clone()),
        _ => Act::Pass,
    });
    let trust = format!(
        "--checkpoint {}",
        vector("expected")["mainnet-fulu"]["bootstrap"]["block_root"].as_str().unwrap()
    );
    beacon.prove(&format!("beacon {trust}")).await.fails("give --allow-old-checkpoint");
    let proven = beacon
        .prove(&format!(
            "transaction {hash} --rpc-url {} {trust} --allow-old-checkpoint",
            provider.url
        ))
        .await
        .json();
    beacon.cli(&format!("check-proof proof.json {trust}")).await.fails("days old");
    let facts =
        beacon.cli(&format!("check-proof proof.json {trust} --allow-old-checkpoint")).await.json()
            ["facts"]
            .take();
    assert_eq!(facts, proven["facts"]);
    assert_eq!(
        (&facts["transactions"][0]["tx_hash"], &facts["transactions"][0]["tx_index"]),
        (&json!(hash), &json!(400))
    );
    assert_eq!(
        (&facts["beacon"]["network"], &facts["beacon"]["block_hash"]),
        (&json!("mainnet"), &block_hash)
    );
}

#[tokio::test]
async fn a_bundle_leads_from_the_checkpoint_through_ancestors_and_nothing_else_passes() {
    let anvil = Anvil::start(1, "").await;
    let pay = async || {
        let from = crosstie_devnet::dev_account(0).address();
        let receipt = anvil
            .call(
                "eth_sendTransactionSync",
                json!([{ "from": from, "to": HOLDER, "value": "0x5" }]),
            )
            .await;
        receipt["transactionHash"].as_str().unwrap().to_owned()
    };
    let old = pay().await;
    anvil.call("anvil_mine", json!([4])).await;
    let (beacon, trust) =
        Beacon::simulated(&anvil.call("eth_getBlockByNumber", json!(["latest", false])).await)
            .await;
    let (late, flags) = (pay().await, format!("--rpc-url {} {trust}", anvil.url));
    beacon
        .prove(&format!("transaction {late} {flags}"))
        .await
        .fails("block 6 is not finalized yet; the latest that is, is 5");
    beacon.prove(&format!("balance {HOLDER} {trust}")).await.fails("give --rpc-url");
    let other = Anvil::start(2, "").await;
    beacon
        .prove(&format!("balance {HOLDER} {trust} --rpc-url {}", other.url))
        .await
        .fails("leads to chain 2");
    let liar = Proxy::start(&anvil.url).await;
    liar.set(|method, params| {
        if method == "eth_getBlockByNumber" && params[0] == "0x3" {
            params[0] = json!("0x2");
        }
        Act::Pass
    });
    beacon
        .prove(&format!("receipt {old} {trust} --rpc-url {}", liar.url))
        .await
        .fails("InvalidHeaderHash");

    let proven = beacon
        .prove(&format!("beacon receipt {old} balance {HOLDER} --rpc-url {} {flags}", liar.url))
        .await
        .json();
    let (bundle, facts) = (&proven["bundle"], &proven["facts"]);
    assert_eq!(facts["accounts"][0]["account"]["balance"], "0x5");
    assert_eq!(
        (&bundle["version"], bundle["consensus"]["ancestors"].as_array().unwrap().len()),
        (&json!(2), 4)
    );
    assert_eq!(
        &beacon.cli(&format!("check-proof proof.json {trust}")).await.json()["facts"],
        facts
    );
    for (root, key) in
        [(&proven["root"], "receipts"), (&facts["beacon"]["mmr_root"], "beacon_headers")]
    {
        let under = beacon
            .cli(&format!("check-proof proof.json --root {}", root.as_str().unwrap()))
            .await
            .json();
        assert_eq!(under["facts"][key], facts[key]);
    }

    type Edit = fn(&mut Value);
    let edits: [(Edit, &str); 7] = [
        (|own| drop(own["ancestors"].as_array_mut().unwrap().remove(1)), "is no ancestor"),
        (|own| drop(own["ancestors"].as_array_mut().unwrap().pop()), "is no ancestor"),
        (|own| drop(own["updates"].as_array_mut().unwrap().remove(1)), "the committee of period 2"),
        (|own| own["updates"] = json!([]), "from 1 to 256 updates"),
        (|own| own["ancestors"] = json!(vec!["0x"; 8193]), "at most 8192 ancestors"),
        (|own| own["beacon_headers"][0]["header"]["slot"] = json!(9), "InvalidHeaderHash"),
        (
            |own| drop(own["bootstrap"]["committee"]["pubkeys"].as_array_mut().unwrap().pop()),
            "512 keys",
        ),
    ];
    for (edit, cause) in edits {
        beacon
            .check_edited(bundle, &trust, |bundle| edit(&mut bundle["consensus"]))
            .await
            .fails(cause);
    }
    beacon
        .check_edited(bundle, &trust, |bundle| bundle["version"] = json!(3))
        .await
        .fails("upgrade Crosstie");
    let wrong = format!("--checkpoint {}", B256::repeat_byte(1));
    beacon
        .cli(&format!("check-proof proof.json {wrong}"))
        .await
        .fails("describe it with --beacon-network");
    beacon
        .cli(&format!("check-proof proof.json {wrong} --beacon-network net.json"))
        .await
        .fails("not the checkpoint");
}

#[tokio::test]
async fn a_bad_beacon_node_gets_a_retry_or_a_clear_error() {
    let (beacon, trust) = Beacon::simulated(&json!({ "hash": B256::repeat_byte(5) })).await;
    let prove = async || beacon.prove(&format!("beacon {trust}")).await;
    let mut count = 0;
    beacon.set(move |route, mut answer| {
        count += 1;
        match (count % 3, route) {
            (1, _) => (503, String::new()),
            (2, _) => (200, "<html>".into()),
            (_, "updates") if count < 13 => honest(route, json!([answer[0].take()])),
            _ => honest(route, answer),
        }
    });
    assert_eq!(prove().await.json()["facts"]["beacon"]["block_hash"], json!(B256::repeat_byte(5)));

    type Fault = fn(Value) -> Reply;
    let faults: [(&str, Fault, &str); 8] = [
        ("bootstrap", |_| (404, String::new()), "serves the light-client routes"),
        ("genesis", |_| (200, "{}".into()), "check that it is a beacon node"),
        ("updates", |_| (200, "[]".into()), "has no update for period 0"),
        ("updates", |all| (200, json!([all[1]]).to_string()), "has no update for period 0"),
        ("updates", |_| (200, " ".repeat(5 << 20)), "more than 4194304 bytes"),
        ("finality", |_| (200, "\u{1b}[2J".into()), "with no JSON"),
        (
            "finality",
            |answer| (200, answer.to_string().replace("fulu", "heze")),
            "the fork \"heze\" is not in",
        ),
        (
            "finality",
            |answer| (200, answer.to_string().replace("0x0505", "0x0606")),
            "Merkle branch",
        ),
    ];
    for (at, fault, cause) in faults {
        beacon.set(
            move |route, answer| {
                if route.starts_with(at) { fault(answer) } else { honest(route, answer) }
            },
        );
        assert!(!prove().await.fails(cause).contains('\u{1b}'));
    }
    beacon.set(|_, _| (0, String::new()));
    let mut node = BeaconNode::new(beacon.url.parse().unwrap()).unwrap();
    node.timeout = Duration::from_millis(20);
    assert_contains(
        node.genesis_validators_root().await.unwrap_err(),
        "gives no answer within 20ms",
    );
}
