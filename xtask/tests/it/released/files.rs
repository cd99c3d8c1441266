//! Files that the first release stored open whole. `fixtures/released/README.md` says what they hold.

use std::{fs, path::Path, process::Command};

use alloy_primitives::{Address, utils::parse_ether};
use crosstie_artifacts::Bundle;
use crosstie_deploy::State;
use crosstie_messaging::Key;
use crosstie_protocol::addresses::MESSENGER;
use crosstie_protocols::interop;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{
    monitor::{self, at_stage, get},
    support::{Anvil, Running, connect, crosstie, run, until},
};

/// Unpacks the release's files. Chain dumps repeat themselves over distances that gzip cannot see,
/// so the archive is Brotli, which Node reads.
pub(crate) fn unpack() -> TempDir {
    let archive = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/fixtures/released/files.tar.br");
    let script =
        "process.stdout.write(zlib.brotliDecompressSync(fs.readFileSync(process.argv[1])))";
    let output = Command::new("node").args(["-e", script, archive]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let folder = tempfile::tempdir().unwrap();
    tar::Archive::new(&output.stdout[..]).unpack(&folder).unwrap();
    folder
}

fn read(folder: &TempDir, name: impl AsRef<Path>) -> Value {
    serde_json::from_slice(&fs::read(folder.path().join(name)).unwrap()).unwrap()
}

async fn json_of(folder: &TempDir, args: &str) -> Value {
    run(crosstie(&format!("{args} --json")).current_dir(folder)).await.json()
}

/// Fails unless `now` has every field of `then` with the same value. Objects may have gained fields.
#[track_caller]
fn assert_keeps(now: &Value, then: &Value) {
    match (now, then) {
        (_, Value::Object(fields)) => {
            for (key, value) in fields {
                assert_keeps(now.get(key).unwrap_or_else(|| panic!("no {key} in {now}")), value);
            }
        }
        (Value::Array(now), Value::Array(then)) if now.len() == then.len() => {
            now.iter().zip(then).for_each(|(now, then)| assert_keeps(now, then));
        }
        _ => assert_eq!(now, then),
    }
}

async fn resume_devnet(folder: &TempDir) -> (Running, Value) {
    let devnet = Running::start(crosstie("devnet --json --data-dir devnet").current_dir(folder));
    let ready = devnet.ready().await;
    (devnet, ready)
}

async fn stop(devnet: Running) {
    devnet.signal("INT").await;
    devnet.finish().await.ok();
}

/// Two bare chains with the intent's ids, and their `--rpc-url` flags.
async fn new_chains() -> ([Anvil; 2], String) {
    let anvils = [Anvil::start(901, "").await, Anvil::start(902, "").await];
    let flags = format!("--rpc-url {} --rpc-url {}", anvils[0].url, anvils[1].url);
    (anvils, flags)
}

#[tokio::test]
async fn a_saved_devnet_keeps_its_history_and_finishes_what_was_waiting() {
    let folder = unpack();
    let (devnet, ready) = resume_devnet(&folder).await;
    let admin = ready["admin"].as_str().unwrap();
    let port = format!("--admin.port {}", admin.rsplit(':').next().unwrap());

    let listed = read(&folder, "output/messages.json")["messages"].take();
    let listed = listed.as_array().unwrap();
    let items = until("the tracker's five items", async || {
        let items = get(admin, "/api/messages").await["messages"].as_array()?.clone();
        (items.len() == 5).then_some(items)
    })
    .await;
    for then in listed {
        let now = items.iter().find(|item| item["hash"] == then["hash"]).expect("an item is lost");
        for key in [
            "kind",
            "source",
            "destination",
            "from",
            "to",
            "asset",
            "call",
            "sent",
            "withdrawalHash",
        ] {
            assert_keeps(&now[key], &then[key]);
        }
        if then["stage"] == "confirmed" {
            let now = at_stage(admin, then["hash"].as_str().unwrap(), "confirmed").await;
            assert_keeps(&now["received"], &then["received"]);
        }
    }

    // The clocks follow the machine's, so the waiting message may have expired since it was saved.
    for (kind, command) in [("eth", "relay --resend"), ("withdrawal", "withdraw resume")] {
        let waiting =
            listed.iter().find(|item| item["kind"] == kind && item["received"].is_null()).unwrap();
        let transaction = waiting["sent"]["transaction"].as_str().unwrap();
        json_of(&folder, &format!("{command} {transaction} {port}")).await;
        at_stage(admin, waiting["hash"].as_str().unwrap(), "confirmed").await;
    }
    let destination = connect(ready["l2"][1]["rpc"].as_str().unwrap()).await;
    let received = destination.rpc.balance(Address::repeat_byte(0x11)).await.unwrap();
    assert_eq!(received, parse_ether("3").unwrap());

    let again = json_of(&folder, &format!("deploy --workdir deployment {port}")).await;
    let token = &read(&folder, "output/deploy.json")["chains"]["901"]["MyToken"];
    assert_eq!((&again["transactions"], &again["chains"]["902"]["MyToken"]), (&json!(0), token));

    stop(devnet).await;
}

#[tokio::test]
async fn an_intent_with_its_state_reaches_the_same_address_on_new_chains() {
    let (folder, (anvils, chains)) = (unpack(), new_chains().await);
    let before = read(&folder, "deployment/state.json");
    let report = json_of(&folder, &format!("deploy --workdir deployment {chains}")).await;

    let token = read(&folder, "output/deploy.json")["chains"]["901"]["MyToken"].take();
    for anvil in &anvils {
        assert_eq!(report["chains"][anvil.chain.id.to_string()]["MyToken"], token);
        let code = anvil.chain.rpc.code(token.as_str().unwrap().parse().unwrap()).await;
        assert!(!code.unwrap().is_empty());
    }
    let after = json!(State::read(&folder.path().join("deployment")).unwrap());
    assert_keeps(&after["contracts"], &before["contracts"]);
    assert_keeps(&after["sources"], &before["sources"]);
}

#[tokio::test]
async fn an_artifact_bundle_loads_whole_and_gives_the_released_address() {
    let folder = unpack();
    let (bundle, stored) = (
        Bundle::load(folder.path().join("bundle")).unwrap(),
        read(&folder, "bundle/contracts.json"),
    );
    assert_keeps(&json!(bundle.iter().collect::<Vec<_>>()), &stored["contracts"]);

    fs::remove_file(folder.path().join("deployment/state.json")).unwrap();
    let args = "deploy --workdir deployment --artifacts file://bundle --deployment-target genesis";
    let (now, then) = (json_of(&folder, args).await, read(&folder, "output/deploy.json"));
    assert_keeps(&now["chains"]["901"], &json!({ "MyToken": then["chains"]["901"]["MyToken"] }));
}

#[tokio::test]
async fn proof_bundles_prove_the_same_facts() {
    let folder = unpack();
    for hash in ["keccak", "poseidon"] {
        let then = read(&folder, format!("output/check-proof-{hash}.json"));
        let args =
            format!("check-proof proof-{hash}.json --root {}", then["root"].as_str().unwrap());
        assert_keeps(&json_of(&folder, &args).await, &then);
    }
}

#[tokio::test]
async fn a_monitor_config_with_every_key_is_followed() {
    let folder = unpack();
    let (devnet, ready) = resume_devnet(&folder).await;
    let [a, b, l1] = [&ready["l2"][0], &ready["l2"][1], &ready["l1"]].map(|chain| &chain["rpc"]);
    fs::write(folder.path().join(".env"), format!("RPC_A={a}\nRPC_B={b}\nRPC_L1={l1}\n")).unwrap();
    let (_monitor, url) = monitor::start(&folder).await;
    for then in read(&folder, "output/messages.json")["messages"].as_array().unwrap() {
        if then["stage"] == "confirmed" {
            at_stage(&url, then["hash"].as_str().unwrap(), "confirmed").await;
        }
    }
    stop(devnet).await;
}

#[test]
fn a_store_that_is_killed_halfway_through_its_migration_opens_whole() {
    let (folder, crashed) = (unpack(), tempfile::tempdir().unwrap());
    let (original, script) = (
        folder.path().join("devnet"),
        include_str!("../../../../crates/services/src/store/v3/events.sql"),
    );
    let db = rusqlite::Connection::open(original.join("store.sqlite")).unwrap();
    // With so small a cache, the unfinished transaction is written to the log, as a large one would be.
    db.execute_batch(&format!(
        "PRAGMA cache_size = 1; BEGIN; {}",
        script.split_once("DROP TABLE claims").unwrap().0
    ))
    .unwrap();
    for file in ["store.sqlite", "store.sqlite-wal"] {
        fs::copy(original.join(file), crashed.path().join(file)).unwrap();
    }
    assert!(fs::metadata(crashed.path().join("store.sqlite-wal")).unwrap().len() > 0);

    let store = crosstie_services::Store::open(Some(crashed.path())).unwrap();
    let listed = read(&folder, "output/messages.json")["messages"].take();
    let transfers =
        Vec::from_iter(listed.as_array().unwrap().iter().filter(|item| item["kind"] == "eth"));
    assert_eq!(transfers.len(), 2);
    for item in transfers {
        let key =
            Key { protocol: MESSENGER, hash: item["hash"].as_str().unwrap().parse().unwrap() };
        let history = store.history(key).unwrap().unwrap();
        assert_eq!(interop::sent(&history.first).unwrap().message.hash(), key.hash);
        assert_eq!(json!(history.end.map(|end| end.place())), item["received"]);
    }
    assert_eq!([902, 900].map(|chain| store.backlog(chain).unwrap().0), [1, 1]);
}
