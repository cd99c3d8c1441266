//! `prover`, as a process of its own and inside the devnet.

mod devnet;
mod health;
mod limits;
mod receipt_types;
mod record;

use alloy_primitives::{B256, Bytes, Signature, U256};
use base64::{Engine, prelude::BASE64_STANDARD};
use crosstie_chain::Endpoint;
use crosstie_devnet::dev_account;
use crosstie_proof::{
    mmr::{Hasher, Mmr},
    onchain::{block_attestation, history_attestation},
};
use serde_json::{Value, json};

use crate::support::{Act, Anvil, OWN_KEY, Proxy, Running, assert_contains, crosstie, run, until};

const CHAIN: u64 = 5;

/// A plain HTTP client.
struct Api(String);

impl Api {
    fn http(&self) -> reqwest::Client {
        self.0.parse::<Endpoint>().unwrap().http_client().unwrap()
    }

    fn post(&self, path: &str, body: &Value) -> reqwest::RequestBuilder {
        self.http().post(format!("{}{path}", self.0)).json(body)
    }

    async fn get(&self, path: &str) -> reqwest::Response {
        self.http().get(format!("{}{path}", self.0)).send().await.unwrap()
    }

    async fn call(&self, method: &str, params: Value) -> Value {
        self.post("/", &request(method, params)).send().await.unwrap().json().await.unwrap()
    }

    async fn sign(&self, number: u64) -> Value {
        self.call("attester_signBlock", json!([CHAIN, number])).await
    }

    async fn request(&self, chain: u64, block: u64, log: u32) -> Value {
        let log = json!({ "srcChainId": chain, "srcBlockNumber": block, "globalLogIndex": log });
        self.call("polymer_requestProof", json!([log])).await["result"].take()
    }

    async fn job(&self, id: &Value, wanted: impl Fn(&Value) -> bool) -> Value {
        let query = async || self.call("polymer_queryProof", json!([id])).await["result"].take();
        until("the job", async || Some(query().await).filter(&wanted)).await
    }

    async fn finished(&self, id: &Value) -> Value {
        self.job(id, |job| job["status"] != "pending").await
    }

    async fn prove(&self, chain: u64, block: u64, log: u32) -> Value {
        self.finished(&self.request(chain, block, log).await).await
    }

    async fn health(&self, status: u16, cause: &str) {
        crate::support::health(&self.0, status, cause).await;
    }

    async fn refusals(&self, cause: &str) -> u64 {
        let metrics = self.get("/metrics").await.text().await.unwrap();
        let line = metrics.lines().find(|line| line.contains(&format!("cause=\"{cause}\"")));
        line.unwrap().rsplit(' ').next().unwrap().parse().unwrap()
    }
}

fn request(method: &str, params: Value) -> Value {
    json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params })
}

fn proof(job: &Value) -> Bytes {
    assert_eq!(job["status"], "complete", "{job}");
    BASE64_STANDARD.decode(job["proof"].as_str().unwrap()).unwrap().into()
}

fn command(flags: &str) -> tokio::process::Command {
    let mut command = crosstie(&format!("prover --port 0 --json {flags}"));
    command.env_remove("PROVER_API_KEY");
    command
}

async fn start(flags: &str) -> (Api, Running) {
    let process = Running::start(&mut command(flags));
    let ready: Value = serde_json::from_str(&process.line("\"attester\"").await).unwrap();
    (Api(ready["url"].as_str().unwrap().into()), process)
}

/// A chain whose block 1 has two transactions, each with two logs whose topics are 1 and 2.
async fn chain() -> Anvil {
    let anvil = Anvil::start(CHAIN, "--no-mining").await;
    let creation = json!({ "from": dev_account(0).address(), "data": "0x60015f5fa160025f5fa1" });
    for _ in 0..2 {
        anvil.call("eth_sendTransaction", json!([creation])).await;
    }
    anvil.call("evm_mine", json!([])).await;
    anvil
}

fn edit(method: &'static str, change: fn(&mut Value)) -> impl FnMut(&str, &mut Value) -> Act {
    move |called, _| if called == method { Act::Edit(Box::new(change)) } else { Act::Pass }
}

#[track_caller]
fn assert_signed(reply: &Value, digest: B256) {
    let signature: Signature = reply["result"]["signature"].as_str().unwrap().parse().unwrap();
    let attester = signature.recover_address_from_prehash(&digest).unwrap();
    assert_eq!(attester, dev_account(7).address());
    assert_eq!(reply["result"]["attester"], attester.to_string());
}

#[tokio::test]
async fn every_form_of_the_api_finds_the_same_log_and_fails_in_polymers_words() {
    let anvil = chain().await;
    let (api, _process) = start(&format!("--rpc-url {}", anvil.url)).await;
    let (future, first) = (api.request(CHAIN, 9, 0).await, proof(&api.prove(CHAIN, 1, 2).await));
    assert_eq!((&first[117..125], first[179]), (&[0, 0, 0, 1, 0, 0, 0, 0][..], 1));

    let global = json!([{ "srcChainId": CHAIN, "srcBlockNumber": 1, "globalLogIndex": 2 }]);
    for (path, ask, params, query) in [
        ("/v1/", "proof_request", global.clone(), "proof_query"),
        ("/v1", "prove_request", global, "prove_query"),
        ("/", "log_requestProof", json!([CHAIN, 1, 1, 0]), "log_queryProof"),
    ] {
        let reply = api.post(path, &request(ask, params)).send().await.unwrap();
        let id = reply.json::<Value>().await.unwrap()["result"].take();
        api.finished(&id).await;
        let job = api.call(query, json!([id.to_string()])).await["result"].take();
        assert_eq!((proof(&job), &job["jobID"]), (first.clone(), &id));
    }

    let absent = api.call("log_requestProof", json!([CHAIN, 1, 0, 2])).await["result"].take();
    for (id, reason) in [
        (absent, "block number (1) has no log 2 in transaction 0"),
        (
            api.request(CHAIN, 1, 4).await,
            "invalid global log index (4) for block number (1) with 4 logs",
        ),
        (future, "src block number (9) greater than latest block number (1)"),
    ] {
        let job = api.finished(&id).await;
        assert_eq!([&job["status"], &job["failureReason"]], ["error", reason]);
    }
    for (method, params, code, text) in [
        ("log_requestProof", json!([6, 1, 0, 0]), -32000, "chain ID not supported: 6"),
        ("log_requestProof", json!([CHAIN, u64::MAX, 0, 0]), -32602, "below 2^63"),
        ("polymer_requestProof", json!([{ "srcChainId": CHAIN }]), -32602, "srcBlockNumber"),
        ("polymer_queryProof", json!([99]), -32000, "job 99 is unknown"),
        ("attester_signHistory", json!([CHAIN, 1, 0]), -32602, "1 to 4096 blocks"),
    ] {
        let error = api.call(method, params).await["error"].take();
        assert_eq!(error["code"], code);
        assert_contains(&error["message"], text);
    }
}

#[tokio::test]
async fn jobs_wait_for_depth_and_a_restart_forgets_neither_them_nor_what_was_signed() {
    let (anvil, data) = (chain().await, tempfile::tempdir().unwrap());
    let flags =
        format!("--rpc-url {} --confirmations 2 --data-dir {}", anvil.url, data.path().display());
    let (api, mut process) = start(&flags).await;
    anvil.call("evm_mine", json!([])).await;
    let id = api.request(CHAIN, 1, 0).await;
    assert_eq!(api.job(&id, |job| job["cause"] == "unconfirmed").await["status"], "pending");
    assert_eq!(api.sign(1).await["error"]["code"], -32001);
    process.child.kill().await.unwrap();

    anvil.call("evm_mine", json!([])).await;
    let (api, mut process) = start(&flags).await;
    let proven = proof(&api.finished(&id).await);
    process.child.kill().await.unwrap();

    anvil.call("anvil_rollback", json!([3])).await;
    anvil.call("anvil_mine", json!([4])).await;
    let (api, _process) = start(&flags).await;
    assert_eq!(proof(&api.finished(&id).await), proven);
    assert_eq!(api.sign(1).await["error"]["code"], -32014);
    let history = api.call("attester_signHistory", json!([CHAIN, 0, 2])).await;
    assert_eq!(history["error"]["code"], -32014);
    assert_eq!(api.prove(CHAIN, 1, 0).await["cause"], "conflict");
    assert_eq!(api.refusals("conflict").await, 3);
}

#[tokio::test]
async fn attestations_cover_a_block_or_a_history_whose_every_link_is_checked() {
    let anvil = chain().await;
    anvil.call("anvil_mine", json!([4])).await;
    let proxy = Proxy::start(&anvil.url).await;
    let (api, _process) = start(&format!("--rpc-url {}", proxy.url)).await;
    let history = async || api.call("attester_signHistory", json!([CHAIN, 1, 5])).await;
    let lies: [fn(&mut Value); 2] = [
        |block| block["parentHash"] = json!(B256::ZERO),
        |block| block["hash"] = json!(B256::ZERO),
    ];
    for lie in lies {
        proxy.set(
            move |_, params| if params[0] == "0x1" { Act::Edit(Box::new(lie)) } else { Act::Pass },
        );
        assert_eq!(history().await["error"]["code"], -32013);
    }
    proxy.set(|_, params| {
        if params[0] == "0x1" {
            params[0] = "0x0".into();
        }
        Act::Pass
    });
    assert_eq!(history().await["error"]["code"], -32013);

    proxy.set(|_, _| Act::Pass);
    let mut mmr = Mmr::new(Hasher::Keccak);
    for header in anvil.chain.rpc.headers(1..=5).await.unwrap() {
        mmr.push(header.hash);
        let digest = block_attestation(CHAIN, header.number, header.hash);
        assert_signed(&api.sign(header.number).await, digest);
    }
    assert_signed(&history().await, history_attestation(CHAIN, 1, 8, mmr.root()));
}

#[tokio::test]
async fn each_fault_of_a_provider_has_its_own_status_and_a_quorum_outvotes_it() {
    let anvil = chain().await;
    let (liar, honest) = (Proxy::start(&anvil.url).await, Proxy::start(&anvil.url).await);
    let urls = format!("--rpc-url {} --rpc-url {}", liar.url, honest.url);
    let (all, _all) = start(&urls).await;
    let (most, _most) = start(&format!("{urls} --rpc-url {} --quorum 2", anvil.url)).await;
    let truth = proof(&all.prove(CHAIN, 1, 0).await);

    let faults: [(_, _, fn(&mut Value)); 3] = [
        ("disagreement", -32010, |block| block["hash"] = json!(B256::ZERO)),
        ("missing", -32011, |block| *block = Value::Null),
        ("malformed", -32012, |block| *block = json!("a block")),
    ];
    for (cause, code, change) in faults {
        liar.set(
            move |_, params| {
                if params[0] == "0x1" { Act::Edit(Box::new(change)) } else { Act::Pass }
            },
        );
        assert_eq!(all.refusals(cause).await, 0);
        assert_eq!(all.sign(1).await["error"]["code"], code);
        assert_eq!(all.refusals(cause).await, 1);
        assert_eq!(all.get("/health").await.status(), 503);
        assert_eq!(proof(&most.prove(CHAIN, 1, 0).await), truth);
    }

    let forge =
        |receipts: &mut Value| receipts[0]["logs"][0]["topics"][0] = json!(B256::from(U256::MAX));
    liar.set(edit("eth_getBlockReceipts", forge));
    assert_eq!(proof(&all.prove(CHAIN, 1, 0).await), truth);
    assert_eq!(all.refusals("invalid_proof").await, 1);
    assert_eq!(all.get("/health").await.status(), 200);
    honest.set(edit("eth_getBlockReceipts", |receipts| *receipts = json!([])));
    let job = all.prove(CHAIN, 1, 0).await;
    assert_eq!([&job["status"], &job["cause"]], ["error", "invalid_proof"]);
}

#[tokio::test]
async fn unsafe_settings_are_refused_and_a_live_chain_gets_a_depth() {
    let anvil = chain().await;
    let live = Proxy::live(&anvil.url).await;
    let (dev, live) = (format!("--rpc-url {}", anvil.url), format!("--rpc-url {}", live.url));
    for (flags, reason) in [
        (format!("{dev} --host 0.0.0.0 --api-key="), "give --api-key"),
        (format!("{dev} {dev}"), "would vote twice"),
        (format!("{dev} --quorum 2"), "--quorum is 2"),
        (format!("{dev} {live}"), "needs your key"),
        (format!("{live} --private-key {}", dev_account(7).to_bytes()), "is public"),
        (
            format!("{dev} --remote-signer {} --sender {}", anvil.url, dev_account(7).address()),
            "a prover signs digests",
        ),
    ] {
        run(&mut command(&flags)).await.fails(reason);
    }
    let (api, _process) = start(&format!("{dev} {live} --private-key {OWN_KEY}")).await;
    anvil.call("anvil_mine", json!([63])).await;
    assert_eq!(api.sign(1).await["error"]["code"], -32001);
    assert!(api.sign(0).await["result"].is_object());
}

#[tokio::test]
async fn on_a_live_chain_only_finalized_blocks_are_signed_unless_a_depth_is_given() {
    // With one slot to an epoch, anvil calls the block two before its head finalized.
    let anvil = Anvil::start(1, "--slots-in-an-epoch 1").await;
    anvil.call("anvil_mine", json!([5])).await;
    let proxy = Proxy::live(&anvil.url).await;
    for (flags, last, refusal) in
        [("", 3, "is not finalized"), ("--confirmations 1", 5, "needs 1 blocks")]
    {
        let args = format!(
            "prover --json --port 0 --private-key {OWN_KEY} --rpc-url {} {flags}",
            proxy.url
        );
        let prover = Running::start(&mut crosstie(&args));
        let rpc = crosstie_chain::Rpc::new(
            prover.ready().await["url"].as_str().unwrap().parse().unwrap(),
        );
        let sign = async |number: u64| {
            rpc.call_once::<Value>("attester_signBlock", json!([1, number])).await
        };
        assert!(sign(last).await.unwrap()["signature"].is_string());
        assert_contains(sign(last + 1).await.unwrap_err(), refusal);
        let api = Api(prover.ready().await["url"].as_str().unwrap().into());
        let id = api.request(1, last + 1, 0).await;
        // The job has been tried once a later one is finished. It waits, and then finds no log.
        api.prove(1, last, 0).await;
        anvil.call("evm_mine", json!([])).await;
        assert_contains(api.finished(&id).await, "invalid global log index");
    }
}
