//! `devnet --data-dir`.

mod script;

use std::{fs, path::Path};

use alloy_primitives::U256;
use crosstie_artifacts::abi::balanceOfCall;
use crosstie_chain::{Call, Chain, Sender};
use crosstie_devnet::dev_account;
use crosstie_protocol::{
    abi::sendMessageCall,
    addresses::{MESSENGER, MOCK_TOKEN},
};
use serde_json::{Value, json};

use crate::support::{
    B, HOLDER, Running, assert_contains, connect, crosstie, mint_message, run, until,
};

async fn start(directory: &Path, flags: &str) -> (Running, Chain, Chain) {
    let devnet =
        Running::start(crosstie(&format!("devnet --json {flags} --data-dir")).arg(directory));
    let ready = devnet.ready().await;
    let chain = async |index: usize| connect(ready["l2"][index]["rpc"].as_str().unwrap()).await;
    (devnet, chain(0).await, chain(1).await)
}

async fn stop(devnet: Running, signal: &str) {
    devnet.signal(signal).await;
    devnet.finish().await;
}

async fn send(source: &Chain) {
    let call =
        sendMessageCall { destination: U256::from(B), target: MOCK_TOKEN, message: mint_message() };
    Sender::new(source.clone(), dev_account(0)).send(Call::new(MESSENGER, &call)).await.unwrap();
}

async fn call(chain: &Chain, method: &'static str, params: Value) -> Value {
    chain.rpc.call(method, params).await.unwrap()
}

async fn history(chain: &Chain) -> [Value; 4] {
    [
        call(chain, "eth_getBlockByNumber", json!(["0x0", false])).await["hash"].take(),
        call(chain, "eth_getBlockByNumber", json!(["0x2", false])).await["hash"].take(),
        call(chain, "eth_getLogs", json!([{ "fromBlock": "0x0", "toBlock": "0x2" }])).await,
        call(chain, "eth_getProof", json!([dev_account(0).address(), [], "0x2"])).await,
    ]
}

#[tokio::test]
async fn any_stop_keeps_history_and_messages_in_flight_arrive_once() {
    let directory = tempfile::tempdir().unwrap();
    let (mut devnet, mut a, _) = start(directory.path(), "").await;
    send(&a).await;
    let before = history(&a).await;
    assert_eq!(before[2].as_array().unwrap().len(), 1);
    for (signal, sent) in [("KILL", 2), ("INT", 3), ("TERM", 4)] {
        send(&a).await;
        stop(devnet, signal).await;
        let b;
        (devnet, a, b) = start(directory.path(), "--interop.autorelay").await;
        assert_eq!(history(&a).await, before, "{signal}");
        let balance =
            async || b.rpc.read(MOCK_TOKEN, balanceOfCall { owner: HOLDER }).await.unwrap();
        until("the deliveries", async || (balance().await >= U256::from(sent)).then_some(())).await;
        assert_eq!(balance().await, sent);
    }
    stop(devnet, "INT").await;
}

#[tokio::test]
async fn clocks_do_not_go_back_and_a_torn_dump_is_not_taken() {
    let directory = tempfile::tempdir().unwrap();
    let (devnet, a, b) = start(directory.path(), "").await;
    send(&a).await;
    let (before, earlier) = (history(&a).await, b.rpc.head().await.unwrap().timestamp);
    call(&b, "evm_increaseTime", json!([5000])).await;
    stop(devnet, "INT").await;

    let (devnet, _, b) = start(directory.path(), "").await;
    assert!(b.rpc.clock().await.unwrap() >= earlier + 4998);
    stop(devnet, "INT").await;

    let dump = directory.path().join("state-901.next.json");
    let whole = fs::read(&dump).unwrap();
    fs::write(&dump, &whole[..whole.len() / 2]).unwrap();
    let (devnet, a, _) = start(directory.path(), "").await;
    devnet.line("was cut short").await;
    assert_eq!(history(&a).await, before);
    stop(devnet, "INT").await;
}

#[tokio::test]
async fn a_busy_different_or_newer_network_is_refused_untouched() {
    let directory = tempfile::tempdir().unwrap();
    let again = async |flags: &str| {
        run(crosstie(&format!("devnet {flags} --data-dir")).arg(directory.path())).await
    };
    let (devnet, ..) = start(directory.path(), "").await;
    again("").await.fails(directory.path().to_str().unwrap());
    stop(devnet, "INT").await;
    let files = || {
        let paths = fs::read_dir(&directory).unwrap().map(|entry| entry.unwrap().path());
        paths
            .map(|path| (fs::read(&path).unwrap(), path))
            .collect::<std::collections::BTreeSet<_>>()
    };
    let before = files();
    again("--l2.count 3").await.fails("pass --l2.count 2");
    again("--dependency.set []").await.fails("pass --dependency.set [901,902]");
    again("--withdrawal.delay 12345").await.fails("pass --withdrawal.delay");
    let artifact = tempfile::NamedTempFile::new().unwrap();
    fs::write(&artifact, r#"{"deployedBytecode":{"object":"0x00"}}"#).unwrap();
    let flag = format!("--interop.l2tol2cdm.override {}", artifact.path().display());
    again(&flag).await.fails("has another messenger");
    assert!(files() == before);

    for name in ["state-902.json", "state-902.next.json"] {
        fs::remove_file(directory.path().join(name)).unwrap();
    }
    again("").await.fails("state-902.json is missing");

    let manifest = directory.path().join("devnet.json");
    fs::write(&manifest, r#"{"version":3}"#).unwrap();
    again("").await.fails("upgrade Crosstie");
    fs::write(&manifest, "{").unwrap();
    again("").await.fails("damaged devnet.json");
    fs::write(&manifest, " ".repeat((1 << 20) + 1)).unwrap();
    again("").await.fails("cannot read");
}

#[tokio::test]
async fn a_network_in_the_first_format_keeps_its_code_and_clock_through_a_reorg() {
    let directory = tempfile::tempdir().unwrap();
    let (devnet, a, _) = start(directory.path(), "").await;
    call(&a, "anvil_setCode", json!([HOLDER, "0x6001"])).await;
    call(&a, "anvil_mine", json!([3])).await;
    call(&a, "anvil_setCode", json!([HOLDER, "0x"])).await;
    call(&a, "evm_mine", json!([])).await;
    let (messenger, clock) = (a.rpc.code(MESSENGER).await.unwrap(), a.rpc.clock().await.unwrap());
    stop(devnet, "INT").await;
    for id in 900..=902 {
        fs::remove_file(directory.path().join(format!("settings-{id}.json"))).unwrap();
    }
    let path = directory.path().join("devnet.json");
    let mut manifest: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    manifest.as_object_mut().unwrap().remove("history").unwrap();
    manifest["clockLeads"] = json!({ "901": 5000 });
    fs::write(&path, manifest.to_string()).unwrap();

    let (devnet, a, _) = start(directory.path(), "").await;
    assert!(a.rpc.clock().await.unwrap() >= clock + 4998);
    call(&a, "anvil_reorg", json!([2, []])).await;
    assert_eq!(a.rpc.code(MESSENGER).await.unwrap(), messenger);
    assert_eq!(a.rpc.code(HOLDER).await.unwrap()[..], [0x60, 0x01]);
    stop(devnet, "INT").await;
    assert_contains(fs::read_to_string(path).unwrap(), r#""history": 3600"#);
}

#[tokio::test]
async fn what_anvil_cannot_do_after_a_resume_is_refused_with_nothing_lost() {
    let directory = tempfile::tempdir().unwrap();
    let (devnet, a, _) = start(directory.path(), "").await;
    let old = call(&a, "evm_snapshot", json!([])).await;
    send(&a).await;
    stop(devnet, "KILL").await;

    let (devnet, a, _) = start(directory.path(), "").await;
    let (new, head) = (call(&a, "evm_snapshot", json!([])).await, a.rpc.head().await.unwrap().hash);
    let unsigned = json!({ "from": HOLDER, "to": HOLDER });
    for (method, params, reason) in [
        ("evm_revert", json!([old]), "from before the devnet was resumed"),
        ("hardhat_reset", json!([]), "cannot be reset"),
        ("anvil_reorg", json!([1, [[unsigned, 0]]]), "cannot be used in this reorg"),
        ("anvil_reorg", json!([1, [[unsigned, 1]]]), "less than the depth"),
    ] {
        assert_contains(a.rpc.call_once::<Value>(method, params).await.unwrap_err(), reason);
        assert_eq!(a.rpc.head().await.unwrap().hash, head);
    }
    send(&a).await;
    assert_eq!(call(&a, "evm_revert", json!([new])).await, true);
    assert_eq!(a.rpc.head().await.unwrap().hash, head);
    stop(devnet, "INT").await;
}
