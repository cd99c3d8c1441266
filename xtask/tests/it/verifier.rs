//! The stand-alone verifier, on bare anvils whose blocks the test times and fills.

use alloy_primitives::{Address, B256, U256, b256, keccak256};
use crosstie_chain::{Call, Rpc, request};
use crosstie_devnet::dev_account;
use crosstie_protocol::{Identifier, abi::validateMessageCall, addresses::INBOX, roots};
use serde_json::{Value, json};

use crate::support::{Act, Anvil, Proxy, Running, assert_contains, crosstie, health, run, until};

/// Emits an empty log.
const EMITTER: Address = Address::repeat_byte(0xe1);

/// Chains 1 and 2, both at block 1 and time 1000.
async fn chains() -> [Anvil; 2] {
    let start = async |id| {
        let anvil = Anvil::start(id, "--no-mining --timestamp 900 --order fifo").await;
        let mut alloc =
            crosstie_sim::genesis::l2(id, &crosstie_protocol::Rules::connecting([1, 2]), None)
                .unwrap();
        alloc.entry(EMITTER).or_default().code = Some([0x5f, 0x5f, 0xa0].into());
        anvil.call("evm_setNextBlockTimestamp", json!([1000])).await;
        crosstie_deploy::place(&anvil.chain, alloc).await.unwrap();
        anvil
    };
    tokio::join!(start(1), start(2)).into()
}

fn emit() -> Call {
    Call::raw(EMITTER, [])
}

fn id(chain: u64, block_number: u64, log_index: u32, timestamp: u64) -> Identifier {
    Identifier { origin: EMITTER, block_number, log_index, timestamp, chain_id: U256::from(chain) }
}

fn execute(id: Identifier) -> Call {
    let call = Call::new(INBOX, &validateMessageCall { id: id.into(), msgHash: keccak256([]) });
    Call { access_list: id.declare(keccak256([])).access_list(), ..call }
}

async fn mine(anvil: &Anvil, timestamp: u64, calls: &[Call]) {
    for call in calls {
        let mut transaction = request(dev_account(0).address(), call);
        transaction["gas"] = json!("0xfffff");
        anvil.call("eth_sendTransaction", json!([transaction])).await;
    }
    anvil.call("evm_mine", json!([timestamp])).await;
}

struct Verifier(Running, Rpc);

impl Verifier {
    async fn start(urls: [&str; 2], flags: &str) -> Self {
        let running = Running::start(&mut crosstie(&format!(
            "verifier --json --port 0 --rpc-url {} --rpc-url {} {flags}",
            urls[0], urls[1]
        )));
        let rpc = Rpc::new(running.ready().await["url"].as_str().unwrap().parse().unwrap());
        Self(running, rpc)
    }

    /// Waits for each chain's indexed and verified block, and for the chains of the deny list.
    async fn reaches(&self, heads: [(u64, u64); 2], denied: &[u64]) -> Value {
        until(&format!("{heads:?} with denials on {denied:?}"), async || {
            let status: Value = self.1.call("verifier_status", json!([])).await.unwrap();
            let mut found: Vec<_> = status["denied"]
                .as_array()
                .unwrap()
                .iter()
                .map(|entry| entry["chainId"].as_u64().unwrap())
                .collect();
            found.sort();
            let at = |chain: &str, (indexed, verified): (u64, u64)| {
                status["chains"][chain]["indexed"] == indexed
                    && status["chains"][chain]["verified"] == verified
            };
            (at("1", heads[0]) && at("2", heads[1]) && found == denied).then_some(status)
        })
        .await
    }

    async fn page(&self, path: &str) -> String {
        let endpoint = self.1.endpoint();
        endpoint
            .http_client()
            .unwrap()
            .get(format!("{endpoint}{path}"))
            .send()
            .await
            .unwrap()
            .text()
            .await
            .unwrap()
    }
}

#[tokio::test]
async fn it_waits_for_what_is_not_indexed_denies_a_cycle_and_remembers_across_a_crash() {
    let ([a, b], data) = (chains().await, tempfile::tempdir().unwrap());
    let (proxy, flags) =
        (Proxy::start(&a.url).await, format!("--data-dir {}", data.path().display()));
    let mut verifier = Verifier::start([&proxy.url, &b.url], &flags).await;

    // Each block executes a log of the other, but no log depends on itself.
    mine(&b, 1010, &[emit(), execute(id(1, 3, 0, 1010))]).await;
    mine(&a, 1010, &[]).await;
    assert_eq!(verifier.reaches([(2, 2), (2, 1)], &[]).await["verifiedTimestamp"], 1009);
    mine(&a, 1010, &[emit(), execute(id(2, 2, 0, 1010))]).await;
    verifier.reaches([(3, 3), (2, 2)], &[]).await;

    mine(&a, 1020, &[execute(id(2, 3, 1, 1020)), emit()]).await;
    mine(&b, 1020, &[execute(id(1, 4, 1, 1020)), emit()]).await;
    let status = verifier.reaches([(4, 3), (3, 2)], &[1, 2]).await;
    assert_contains(&status["denied"][0]["reason"], "cycle");
    assert_contains(
        verifier.page("/metrics").await,
        "crosstie_verifier_denied_blocks_total{chain=\"2\"} 1\n",
    );
    assert_eq!(a.chain.rpc.head().await.unwrap().number, 4, "it never rewinds a chain");

    verifier.0.child.kill().await.unwrap();
    proxy.set(|method, _| {
        if matches!(method, "eth_getLogs" | "eth_getBlockReceipts") {
            Act::Status(503)
        } else {
            Act::Pass
        }
    });
    let verifier = Verifier::start([&proxy.url, &b.url], &flags).await;
    assert_eq!(verifier.reaches([(4, 3), (3, 2)], &[1, 2]).await["denied"], status["denied"]);

    // A deeper reorg takes the denial with it, and the verdict on what rested on the lost log.
    a.call("anvil_rollback", json!([2])).await;
    verifier.reaches([(2, 2), (3, 1)], &[]).await;
    mine(&a, 1010, &[emit()]).await;
    until("ill health", async || {
        verifier.page("/health").await.contains("\"healthy\":false").then_some(())
    })
    .await;
    proxy.set(|_, _| Act::Pass);
    verifier.reaches([(3, 3), (3, 2)], &[]).await;
}

#[tokio::test]
async fn a_stale_view_of_the_source_denies_nothing() {
    let [a, b] = chains().await;
    mine(&a, 1010, &[]).await;
    let proxy = Proxy::start(&a.url).await;
    let verifier = Verifier::start([&proxy.url, &b.url], "").await;
    verifier.reaches([(2, 2), (1, 1)], &[]).await;
    proxy.set(|_, _| Act::Refuse(-32000, "down"));
    until("ill health", async || verifier.page("/health").await.contains("down").then_some(()))
        .await;
    a.call("anvil_rollback", json!([1])).await;
    mine(&a, 1010, &[emit()]).await;
    mine(&b, 1010, &[execute(id(1, 2, 0, 1010))]).await;
    verifier.reaches([(2, 2), (2, 1)], &[]).await;
    mine(&b, 1011, &[]).await;
    verifier.reaches([(2, 2), (3, 1)], &[]).await;
    proxy.set(|_, _| Act::Pass);
    verifier.reaches([(2, 2), (3, 3)], &[]).await;
    assert!(!verifier.0.stderr().contains("is invalid"));
}

#[tokio::test]
async fn access_lists_and_super_roots_have_upstreams_shapes_and_codes() {
    let [a, b] = chains().await;
    mine(&a, 1002, &[emit()]).await;
    mine(&a, 1004, &[emit()]).await;
    mine(&a, 1006, &[emit(), execute(id(2, 9, 0, 1006))]).await;
    mine(&b, 1005, &[]).await;
    let verifier =
        Verifier::start([&a.url, &b.url], "--expiry-window 100 --activation-timestamp 1002").await;
    verifier.reaches([(4, 3), (2, 2)], &[]).await;

    let keys = |id: Identifier| id.declare(keccak256([])).keys();
    let at = |timestamp: u64, timeout: u64| json!({ "chainID": "2", "timestamp": format!("{timestamp:#x}"), "timeout": format!("{timeout:#x}") });
    let good = keys(id(1, 3, 0, 1004));
    let cases = [
        (json!([good, "cross-unsafe", at(1004, 100)]), "null"),
        (json!([good, "unsafe", { "timestamp": "0x3f0" }]), "null"),
        (json!([keys(id(1, 4, 0, 1006)), "unsafe", at(1010, 0)]), "null"),
        (json!([keys(id(1, 4, 0, 1006)), "cross-unsafe", at(1010, 0)]), "-321401"),
        (json!([keys(id(1, 5, 0, 1008)), "unsafe", at(1010, 0)]), "-321401"),
        (json!([good, "finalized", at(1010, 0)]), "-321401"),
        (json!([good, "unsafe", at(1003, 5)]), "-320600"),
        (json!([good, "unsafe", at(1004, 101)]), "-320600"),
        (json!([keys(id(1, 2, 0, 1002)), "unsafe", at(1010, 0)]), "before interop"),
        (json!([keys(id(1, 3, 1, 1004)), "unsafe", at(1010, 0)]), "-320600"),
        (json!([keys(id(7, 3, 0, 1004)), "unsafe", at(1010, 0)]), "-320501"),
        (json!([good[1..], "unsafe", at(1010, 0)]), "-32602"),
        (json!([good, "certain", at(1010, 0)]), "-32602"),
        (json!([good, "unsafe", at(1010, u64::MAX)]), "-32602"),
        (json!([good.repeat(6145), "unsafe", at(1010, 0)]), "12288 keys"),
    ];
    for (params, expected) in cases {
        for method in ["interop_checkAccessList", "supervisor_checkAccessList"] {
            let answer = verifier.1.call_once::<Value>(method, params.clone()).await;
            assert_contains(
                answer.map_or_else(|error| error.to_string(), |result| result.to_string()),
                expected,
            );
        }
    }

    let super_root = async |timestamp: u64| {
        verifier
            .1
            .call_once::<Value>("superroot_atTimestamp", json!([format!("{timestamp:#x}")]))
            .await
    };
    let output = async |anvil: &Anvil, number| {
        let header = anvil.chain.rpc.header_at(number).await.unwrap();
        let no_storage =
            b256!("0x56e81f171bcc55a6ff8345e692c0f86e5b48e01b996cadc001622fb5e363b421");
        roots::output_root(header.state_root, no_storage, header.hash)
    };
    let (answer, outputs) =
        (super_root(1004).await.unwrap(), [(1, output(&a, 3).await), (2, output(&b, 1).await)]);
    let chains = outputs.map(|(id, root)| json!({ "ChainID": id.to_string(), "Output": root }));
    assert_eq!(answer["data"]["super"], json!({ "timestamp": "0x3ec", "chains": chains }));
    assert_eq!(answer["data"]["super_root"], json!(roots::super_root(1004, &outputs.into())));
    assert_eq!(
        (&answer["safe_timestamp"], &answer["chain_ids"], &answer["current_l1"]["hash"]),
        (&json!(1004), &json!(["1", "2"]), &json!(B256::ZERO))
    );
    let ahead = super_root(1005).await.unwrap();
    assert_eq!(
        (&ahead["data"], &ahead["optimistic_at_timestamp"]["2"]),
        (&Value::Null, &Value::Null)
    );
    assert_eq!(ahead["optimistic_at_timestamp"]["1"]["output_root"], json!(outputs[0].1));
    assert_contains(super_root(1).await.unwrap_err(), "-321200");

    mine(&b, 1007, &[]).await;
    verifier.reaches([(4, 3), (3, 3)], &[1]).await;
    let from_denied = verifier
        .1
        .call_once::<Value>(
            "interop_checkAccessList",
            json!([keys(id(1, 4, 0, 1006)), "unsafe", at(1010, 0)]),
        )
        .await;
    assert_contains(from_denied.unwrap_err(), "are invalid (code -320600)");
    assert_eq!(super_root(1006).await.map(|answer| answer["data"].clone()).unwrap(), Value::Null);
}

#[tokio::test]
async fn old_blocks_and_denials_are_pruned_and_an_expired_message_is_still_caught() {
    let [a, b] = chains().await;
    let verifier = Verifier::start([&a.url, &b.url], "--expiry-window 100").await;
    mine(&a, 1010, &[emit()]).await;
    mine(&b, 1010, &[execute(id(1, 2, 5, 1010))]).await;
    verifier.reaches([(2, 2), (2, 1)], &[2]).await;
    b.call("anvil_rollback", json!([1])).await;
    verifier.reaches([(2, 2), (1, 1)], &[2]).await;
    for timestamp in [1020, 1400] {
        tokio::join!(mine(&a, timestamp, &[]), mine(&b, timestamp, &[]));
    }
    assert_eq!(verifier.reaches([(4, 4), (3, 3)], &[]).await["chains"]["1"]["oldest"], 3);
    mine(&b, 1401, &[execute(id(1, 2, 0, 1010))]).await;
    assert_contains(
        &verifier.reaches([(4, 4), (4, 3)], &[2]).await["denied"][0]["reason"],
        "has expired",
    );
}

#[tokio::test]
async fn missing_history_or_a_missing_dependency_halts_it() {
    let [a, b] = chains().await;
    mine(&a, 1010, &[emit()]).await;
    mine(&a, 1020, &[]).await;
    let (proxy, lost) =
        (Proxy::start(&a.url).await, json!(a.chain.rpc.header_at(2).await.unwrap().hash));
    let command = format!("verifier --port 0 --rpc-url {} --rpc-url {}", proxy.url, b.url);
    proxy.set(move |method, params| match method {
        "eth_getLogs" => Act::Answer(json!([])),
        "eth_getBlockReceipts" if params[0] == lost => Act::Answer(Value::Null),
        _ => Act::Pass,
    });
    assert_contains(
        run(&mut crosstie(&command)).await.fails("chain 1 cannot supply the history"),
        "block 2",
    );
    proxy.set(|_, params| if params[0] == "0x0" { Act::Answer(Value::Null) } else { Act::Pass });
    assert_contains(
        run(&mut crosstie(&command)).await.fails("chain 1 cannot supply the history"),
        "block 0",
    );
    run(&mut crosstie(&format!("verifier --port 0 --rpc-url {}", b.url)))
        .await
        .fails("accepts messages from chain 1");
}

#[tokio::test]
async fn health_names_a_verdict_an_index_or_a_live_chain_that_does_not_advance() {
    let [a, b] = chains().await;
    let proxy = Proxy::start(&a.url).await;
    let verifier = Verifier::start([&proxy.url, &b.url], "--stall-seconds 1").await;
    let url = verifier.1.endpoint().to_string();
    mine(&b, 1010, &[execute(id(1, 2, 0, 1010))]).await;
    health(&url, 503, "block 2 has had no verdict").await;
    mine(&a, 1010, &[emit()]).await;
    health(&url, 200, "").await;

    proxy.set(|method, _| match method {
        "eth_getLogs" | "eth_getBlockReceipts" => Act::Status(503),
        _ => Act::Pass,
    });
    mine(&a, 1020, &[emit()]).await;
    health(&url, 503, "it lacks blocks 3 to 3").await;

    let live = Proxy::live(&a.url).await;
    let verifier = Verifier::start([&live.url, &b.url], "--stall-seconds 1").await;
    health(&verifier.1.endpoint().to_string(), 503, "no block has followed block 3").await;
}
