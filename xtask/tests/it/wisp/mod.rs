//! Wisp and the sources of block hashes without attesters, on the devnet.

mod sources;

use alloy_primitives::{Address, Bytes, bytes};
use crosstie_chain::Rpc;
use crosstie_devnet::{Config, Devnet, Extra};
use serde_json::{Value, json};

use crate::support::{A, B, Net, Running, assert_contains, crosstie, get, until};

const RECEIVER: Address = Address::repeat_byte(0x5e);
/// Counts its calls in slot 0, and returns true.
const TAKES: Bytes = bytes!("5f546001015f5560015f5260205ff3");
const DECLINES: Bytes = bytes!("60205ff3");
/// Reverts with a reason.
const REVERTS: Bytes = bytes!("60205ffd");

async fn install(rpc: &Rpc, code: Bytes) {
    rpc.call::<Value>("anvil_setCode", json!([RECEIVER, code])).await.unwrap();
}

async fn calls(rpc: &Rpc) -> u64 {
    rpc.storage(RECEIVER, Default::default()).await.unwrap().to()
}

async fn start() -> Net {
    Net::start(|config| config.with = [Extra::Wisp].into()).await
}

#[tokio::test]
async fn a_message_crosses_from_an_l2_or_the_l1_and_its_target_decides_how_it_ends() {
    let net = start().await;
    let send =
        async |flags: &str| net.cli(&format!("send wisp {RECEIVER} 0x1234 --json {flags}")).await;
    send("").await.fails("is no receiver on chain 902");
    send("--to 900").await.fails("no source of block hashes for chain 901");
    install(net.rpc(B), TAKES).await;
    let sent = send("--wait").await.json();
    assert_eq!(send("--from 900 --to 902 --wait").await.json()["messages"][0]["stage"], "relayed");
    assert_eq!(calls(net.rpc(B)).await, 2);
    let transaction = sent["transaction"].as_str().unwrap();
    assert_eq!(
        net.cli(&format!("status {transaction} --json")).await.json()["messages"],
        sent["messages"]
    );

    install(net.rpc(B), DECLINES).await;
    send("--wait").await.fails("spends a message for good");
    install(net.rpc(B), REVERTS).await;
    let stuck = send("").await.json();
    let item = async |sent: &Value, stage: &str| {
        let url = format!(
            "{}/api/messages?search={}",
            net.devnet.admin_url,
            sent["messages"][0]["hash"].as_str().unwrap()
        );
        until(stage, async || {
            Some(get(url.clone()).await["messages"][0].clone())
                .filter(|item| item["stage"] == stage)
        })
        .await
    };
    assert_eq!(item(&sent, "confirmed").await["title"], "Wisp message");
    assert_contains(&item(&stuck, "failed").await["fix"], "--wisp 0x");
    install(net.rpc(B), TAKES).await;
    item(&stuck, "confirmed").await;
    assert_eq!(calls(net.rpc(B)).await, 3);
}

#[tokio::test]
async fn reorgs_and_a_restart_freeze_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let configure = |config: &mut Config| {
        (config.with, config.data_dir) = ([Extra::Wisp].into(), Some(folder.path().into()))
    };
    let send = format!("send wisp {RECEIVER} --wait");
    let net = Net::start(configure).await;
    install(net.rpc(B), TAKES).await;
    let snapshot: Value = net.rpc(A).call("evm_snapshot", json!([])).await.unwrap();
    net.cli(&send).await.ok();
    net.rpc(A).call::<Value>("evm_revert", json!([snapshot])).await.unwrap();
    net.cli(&send).await.ok();
    net.admin().call::<Value>("admin_reorg", json!([900, 1])).await.unwrap();
    net.cli(&send).await.ok();
    net.devnet.stop().await;

    let plain =
        Devnet::start(Config { data_dir: Some(folder.path().into()), ..Config::default() }).await;
    assert_contains(plain.unwrap_err(), "pass --with wisp");
    let net = Net::start(configure).await;
    net.cli(&send).await.ok();
    assert_eq!(calls(net.rpc(B)).await, 4);
}

#[tokio::test]
async fn the_ready_line_names_the_contracts_and_a_checkpoint_that_proves_the_l1() {
    let devnet = Running::start(&mut crosstie("devnet --json --with WISP,wisp"));
    let (ready, folder) = (devnet.ready().await, tempfile::tempdir().unwrap());
    let names = Vec::from_iter(ready["contracts"]["902"].as_object().unwrap().keys());
    assert_eq!(names, ["CRCInbox", "CRCOutbox", "LightClient", "OutputOracleSource901"]);
    let [url, checkpoint] = ["url", "checkpoint"].map(|key| ready["beacon"][key].as_str().unwrap());
    std::fs::write(
        folder.path().join("net.json"),
        get(format!("{url}/beacon-network.json")).await.to_string(),
    )
    .unwrap();
    let mut prove = crosstie(&format!(
        "prove beacon --json --beacon-url {url} --checkpoint {checkpoint} --beacon-network net.json"
    ));
    let facts = crate::support::run(prove.current_dir(&folder)).await.json()["facts"].take();
    let l1 = crate::support::connect(ready["l1"]["rpc"].as_str().unwrap()).await;
    assert_eq!(facts["beacon"]["block_hash"], json!(l1.rpc.head().await.unwrap().hash));
}
