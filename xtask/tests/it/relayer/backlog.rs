//! What the relayer does to go fast, once a first batch has been mined.

use alloy_primitives::{B256, U64, bytes};

use super::*;

/// The gas limit of a delivery that was not estimated.
const USUAL: u64 = 250_000;

impl Side {
    pub(super) async fn gas_limit(&self, nonce: u64) -> u64 {
        let params = json!([account(), U64::from(nonce)]);
        let transaction = self.call("eth_getTransactionBySenderAndNonce", params).await;
        serde_json::from_value::<U64>(transaction["gas"].clone()).unwrap().to()
    }
}

impl Rig {
    /// An account with one token, so that a message can burn from it once.
    async fn debtor(&self) -> Address {
        let (to, owner) =
            (Address::repeat_byte(0x55), Sender::new(self.b.chain.clone(), dev_account(0)));
        owner.send(Call::new(MOCK_TOKEN, &mintCall { to, amount: U256::ONE })).await.unwrap();
        to
    }

    /// A relayer that has delivered one message.
    async fn warmed_up(&self) -> Relayer {
        self.send(1).await;
        let relayer = self.start("").await;
        self.settles(&relayer, 1, 1).await;
        relayer.shows("delivered_total", B, 1).await;
        relayer
    }
}

#[tokio::test]
async fn several_batches_arrive_once() {
    let rig = Rig::devnet().await;
    rig.send(310).await;
    let relayer = rig.start("").await;
    rig.settles(&relayer, 310, 310).await;
}

#[tokio::test]
async fn a_heavy_message_gets_its_gas_and_a_reverting_one_none() {
    let (rig, heavy) = (Rig::devnet().await, Address::repeat_byte(0x56));
    // Fills slots 20 down to 1.
    let code = bytes!("60145b808055600190038060025700");
    rig.b.call("anvil_setCode", json!([heavy, code])).await;
    let relayer = rig.warmed_up().await;
    rig.send(1).await;
    relayer.shows("delivered_total", B, 2).await;
    assert_eq!(rig.b.gas_limit(1).await, USUAL);

    let reverting = (MOCK_TOKEN, burn_message(Address::repeat_byte(0x55)));
    rig.send_all(vec![reverting, (heavy, Bytes::new())]).await;
    relayer.shows("delivered_total", B, 3).await;
    relayer.shows("failing", B, 1).await;
    let slot = rig.b.call("eth_getStorageAt", json!([heavy, "0x01", "latest"])).await;
    assert_eq!(slot, json!(B256::with_last_byte(1)));
    assert_eq!(rig.counters().await, (2, 3));
}

#[tokio::test]
async fn a_simulation_made_ahead_is_not_believed_after_a_slow_block() {
    let rig = Rig::devnet().await;
    let debtor = rig.debtor().await;
    rig.send(200).await;
    rig.send_all(vec![(MOCK_TOKEN, burn_message(debtor))]).await;
    rig.b.call("evm_setAutomine", json!([false])).await;
    let relayer = rig.start("").await;
    rig.b.pooled(100).await;
    rig.b.mine(1).await;
    rig.b.pooled(200).await;

    // The second batch waits until it is sent again. Meanwhile the last message has begun to revert.
    rig.b.count(SEND).reach(100).await;
    let burn = json!({
        "from": dev_account(0).address(), "to": MOCK_TOKEN, "data": burn_message(debtor),
        "gas": "0x20000",
    });
    rig.b.call("eth_sendTransaction", json!([burn])).await;
    rig.b.mine(1).await;
    rig.b.call("evm_setAutomine", json!([true])).await;
    relayer.shows("failing", B, 1).await;
    assert_eq!(rig.counters().await, (200, 200));
}

#[tokio::test]
async fn after_a_batch_that_did_not_go_through_whole_it_estimates() {
    let rig = Rig::devnet().await;
    rig.send_all(vec![(MOCK_TOKEN, burn_message(rig.debtor().await)); 2]).await;
    let relayer = rig.start("").await;
    relayer.shows("failing", B, 1).await;
    rig.send(1).await;
    rig.minted(1).await;
    assert!(rig.b.gas_limit(2).await < USUAL);
}

#[tokio::test]
async fn a_rivals_delivery_in_the_pool_costs_no_gas() {
    let rig = Rig::devnet().await;
    let relayer = rig.warmed_up().await;
    // It sees the next message only once the rival has sent that.
    let (rpc, rival) = (&rig.b.chain.rpc, dev_account(7));
    let refused = rig.a.fault(|_, _| Act::Status(503));
    refused.reach(7).await;
    rig.b.call("evm_setAutomine", json!([false])).await;
    rig.send(1).await;
    let urls = [&rig.a.chain.rpc, rpc].map(|rpc| format!("--rpc-url {}", rpc.endpoint())).join(" ");
    let args = format!("relayer --port 0 {urls} --private-key {}", rival.to_bytes());
    let _rival = Running::start(&mut crosstie(&args));
    until("the rival's delivery", async || {
        (rpc.nonce(rival.address(), Tag::Pending).await.unwrap() == 1).then_some(())
    })
    .await;
    rig.a.heal();
    relayer.shows("failing", B, 1).await;
    rig.b.mine(1).await;
    rig.settles(&relayer, 2, 1).await;
}

#[tokio::test]
async fn a_simulation_made_ahead_is_not_believed_after_a_failure() {
    let rig = Rig::devnet().await;
    let burn = (MOCK_TOKEN, burn_message(rig.debtor().await));
    // The second batch ends in two burns, of which one fails. The last is simulated ahead.
    rig.send(198).await;
    rig.send_all(vec![burn; 3]).await;
    rig.start("").await.shows("failing", B, 2).await;
    assert_eq!(rig.counters().await, (198, 200));
}
