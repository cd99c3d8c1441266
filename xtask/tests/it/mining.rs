//! Deposits and rewinds on a devnet whose miner is busy.

use std::convert::Infallible;

use alloy_primitives::U256;
use crosstie_chain::{Call, Rpc, Sender};
use crosstie_devnet::dev_account;
use crosstie_protocols::rollup::Rollup;
use serde_json::{Value, json};

use crate::{
    rollup::depositTransactionCall,
    support::{A, HOLDER, Net, connect, until},
};

async fn traffic(rpc: &Rpc) -> Infallible {
    let transfer = json!([{ "from": dev_account(3).address(), "to": dev_account(4).address() }]);
    loop {
        // anvil may give two of them one nonce.
        rpc.call_once::<Value>("eth_sendTransaction", transfer.clone()).await.ok();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_deposit_beside_other_transactions_is_mined_once() {
    const COUNT: u64 = 30;
    let net = Net::start(|_| {}).await;
    let rollup =
        Rollup::discover(&connect(&net.devnet.l1.url).await, &net.chains[&A]).await.unwrap();
    let (value, gas, data) = (U256::ONE, 50_000, Default::default());
    let call = depositTransactionCall { to: HOLDER, value, gas, isCreation: false, data };
    let call = Call { value, ..Call::new(rollup.contracts.portal, &call) };
    let (sender, rpc) = (Sender::new(rollup.l1.clone(), dev_account(0)), net.rpc(A));
    let deposits = async {
        for count in 1..=COUNT {
            sender.send(call.clone()).await.unwrap();
            until("a deposit", async || {
                (rpc.balance(HOLDER).await.unwrap() >= count).then_some(())
            })
            .await;
        }
    };
    tokio::select! { () = deposits => {}, never = traffic(rpc) => match never {} }
    assert_eq!(rpc.balance(HOLDER).await.unwrap(), COUNT);
    assert!(rpc.call::<bool>("anvil_getAutomine", json!([])).await.unwrap());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rewind_beside_a_new_block_leaves_no_gap() {
    let net = Net::start(|_| {}).await;
    let rpc = net.rpc(A);
    // An endless loop, so that its block takes a while.
    rpc.call::<Value>("anvil_setCode", json!([HOLDER, "0x5b5f56"])).await.unwrap();
    let slow = json!([{ "from": dev_account(3).address(), "to": HOLDER, "gas": "0xf00000" }]);
    for round in 0..10 {
        let (snapshot, first) =
            tokio::join!(rpc.call::<Value>("evm_snapshot", json!([])), rpc.head());
        rpc.call::<Value>("anvil_mine", json!([3])).await.unwrap();
        rpc.call_once::<Value>("eth_sendTransaction", slow.clone()).await.unwrap();
        let (method, argument) = match round % 2 {
            0 => ("evm_revert", snapshot.unwrap()),
            _ => ("anvil_rollback", json!(2)),
        };
        rpc.call_once::<Value>(method, json!([argument])).await.unwrap();
        rpc.mine().await.unwrap();
        for number in first.unwrap().number..=rpc.head().await.unwrap().number {
            assert!(
                rpc.header(number).await.unwrap().is_some(),
                "round {round} lost block {number}"
            );
        }
    }
}

#[tokio::test]
async fn a_pause_that_is_abandoned_ends_and_timed_blocks_go_on() {
    let net = Net::start(|config| config.block_time = Some(1)).await;
    let (rpc, (started, has_started)) = (net.rpc(A), tokio::sync::oneshot::channel());
    let interval =
        async || rpc.call::<Option<u64>>("anvil_getIntervalMining", json!([])).await.unwrap();
    let endless = async {
        started.send(interval().await).unwrap();
        std::future::pending::<()>().await;
    };
    tokio::select! {
        _ = rpc.miner().await.rewinding(endless) => unreachable!(),
        paused = has_started => assert_eq!(paused.unwrap(), None),
    }
    drop(rpc.miner().await);
    assert_eq!(interval().await, Some(1));
    rpc.mine().await.unwrap();
    assert_eq!(interval().await, Some(1));
}
