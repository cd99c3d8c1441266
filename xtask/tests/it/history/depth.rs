//! `--history`: how far back a chain can go, and where its old states are.

use std::fs;

use alloy_primitives::{Bytes, U256};
use crosstie_chain::{Call, Tag};
use crosstie_devnet::dev_account;
use crosstie_protocol::{
    Version,
    addresses::{MESSAGE_PASSER, MESSENGER},
};
use crosstie_protocols::rollup::Rollup;
use serde_json::{Value, json};

use super::{admin, head};
use crate::support::{A, HOLDER, Net, Running, assert_contains, connect, crosstie, until};

async fn call(net: &Net, method: &'static str, params: Value) -> Value {
    net.rpc(A).call_once(method, params).await.unwrap()
}

#[tokio::test]
async fn the_default_allows_a_reorg_of_a_thousand_blocks_which_keeps_the_code() {
    let net = Net::start(|_| {}).await;
    net.mint(A, HOLDER, 3).await;
    net.mint(A, HOLDER, 4).await;
    for _ in 0..9 {
        call(&net, "anvil_mine", json!([111])).await;
    }
    admin(&net, "admin_reorg", json!([A, 1000])).await;
    assert_eq!((head(&net, A).await, net.balance(A, HOLDER).await), (1002, 3));
    net.devnet.stop().await;
}

#[tokio::test]
async fn what_lies_past_the_depth_is_refused_with_the_fix() {
    let net = Net::start(|config| config.history = Some(8)).await;
    let early = call(&net, "evm_snapshot", json!([])).await;
    call(&net, "anvil_mine", json!([59])).await;
    let (late, before) =
        (call(&net, "evm_snapshot", json!([])).await, net.rpc(A).head().await.unwrap());
    let too_old = net.rpc(A).header_at(51).await.unwrap().hash;
    for (rpc, method, params) in [
        (&net.admin(), "admin_reorg", json!([A, 9])),
        (net.rpc(A), "anvil_rollback", json!([9])),
        (net.rpc(A), "anvil_reorg", json!([{ "depth": 9, "tx_block_pairs": [] }])),
        (net.rpc(A), "eth_getProof", json!([MESSENGER, [], "0x33"])),
        (net.rpc(A), "eth_getProof", json!([MESSENGER, [], { "blockHash": too_old }])),
        (net.rpc(A), "eth_getBalance", json!([MESSENGER, "0x1"])),
    ] {
        assert_contains(
            rpc.call_once::<Value>(method, params).await.unwrap_err(),
            "larger --history",
        );
        assert_eq!(net.rpc(A).head().await.unwrap().hash, before.hash);
    }
    call(&net, "eth_getProof", json!([MESSENGER, [], "0x34"])).await;
    call(&net, "anvil_rollback", json!([8])).await;
    let refusal = net.rpc(A).call_once::<Value>("evm_revert", json!([late])).await.unwrap_err();
    assert_contains(refusal, "which a rewind has dropped");
    assert_eq!(head(&net, A).await, 52);

    // A snapshot holds its own state, so its age does not matter.
    assert_eq!(call(&net, "evm_revert", json!([early])).await, true);
    net.mint(A, HOLDER, 1).await;
    assert_eq!((head(&net, A).await, net.balance(A, HOLDER).await), (2, 1));
}

#[tokio::test]
async fn a_withdrawal_older_than_the_history_is_proven() {
    for version in [Version::Classic, Version::Lagoon] {
        let net = Net::start(|config| {
            (config.history, config.version, config.withdrawal_delay) = (Some(8), Some(version), 0);
        })
        .await;
        let l1 = connect(&net.devnet.l1.url).await;
        let payment =
            json!([{ "from": dev_account(0).address(), "to": MESSAGE_PASSER, "value": "0x5" }]);
        let transaction = call(&net, "eth_sendTransaction", payment).await;
        until("a game", async || (l1.rpc.head().await.unwrap().number > 1).then_some(())).await;
        call(&net, "anvil_mine", json!([100])).await;
        let resume =
            format!("withdraw resume --json --timeout 50 {}", transaction.as_str().unwrap());
        assert_eq!(net.cli(&resume).await.json()["withdrawals"][0]["stage"], "finalized");
    }
}

#[tokio::test]
async fn old_states_go_with_a_devnet_that_is_killed() {
    let (temporary, home) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let mut command = crosstie("devnet --json --history 300");
    let devnet = Running::start(command.env("TMPDIR", temporary.path()).env("HOME", home.path()));
    let a = connect(devnet.ready().await["l2"][0]["rpc"].as_str().unwrap()).await;
    for _ in 0..5 {
        a.rpc.call_once::<Value>("anvil_mine", json!([104])).await.unwrap();
    }
    let scratch = fs::read_dir(&temporary).unwrap().next().unwrap().unwrap().path();
    assert!(fs::read_dir(scratch.join("states-901")).unwrap().count() > 0);
    devnet.signal("KILL").await;
    until("the folder's removal", async || (!scratch.exists()).then_some(())).await;
    assert!(!home.path().join(".foundry/anvil").exists());
}

#[tokio::test]
async fn every_proposed_block_keeps_its_withdrawals_proofs_across_a_resume() {
    let directory = tempfile::tempdir().unwrap();
    let start = || {
        Net::start(|config| {
            (config.history, config.data_dir) = (Some(8), Some(directory.path().into()))
        })
    };
    let net = start().await;
    let rollup =
        Rollup::discover(&connect(&net.devnet.l1.url).await, &net.chains[&A]).await.unwrap();
    let (mut slots, mut proofs) = (Vec::new(), Vec::new());
    for _ in 0..12 {
        let payment = Call { value: U256::ONE, ..Call::raw(MESSAGE_PASSER, Bytes::new()) };
        let receipt = net.transact(A, payment).await;
        slots.push(Rollup::withdrawals_of(&receipt)[0].slot());
        let proposed = until("a game", async || {
            let claim = rollup.latest_games(1).await.unwrap().1.pop()?.claim?;
            Some(claim.sequence_number()).filter(|block| *block >= receipt.block_number)
        });
        let params = json!([MESSAGE_PASSER, slots, Tag::Number(proposed.await)]);
        proofs.push((call(&net, "eth_getProof", params.clone()).await, params));
    }
    call(&net, "anvil_mine", json!([100])).await;
    net.devnet.stop().await;
    let net = start().await;
    for (proof, params) in proofs {
        assert_eq!(call(&net, "eth_getProof", params).await, proof);
    }
    net.devnet.stop().await;
}
