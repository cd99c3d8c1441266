//! Transfers that are not delivered in time, or are over a cap.

use crosstie_artifacts::abi::relayERC20Call;

use super::*;
use crate::monitor::{at_stage, start};

const WEEK: u64 = 604_800;

impl Lab {
    async fn status(&self, transaction: &str, flags: &str) -> Value {
        self.cli(&self.a, &format!("status {transaction} {flags}")).await.json()["messages"][0]
            .take()
    }
}

#[tokio::test]
async fn refund_takes_every_step_and_resumes() {
    let lab = Lab::start().await;
    let (_attesters, flags) = lab.quorum("").await;
    let (delivered, late) = (lab.send(&lab.a, "1").await, lab.send(&lab.a, "30").await);
    lab.cli(&lab.a, &format!("relay {delivered} {flags}")).await.ok();
    let refund = async |transaction: &str, flags: &str| {
        lab.cli(&lab.a, &format!("refund {transaction} --timeout 0 {flags}")).await
    };
    refund(&late, &flags).await.fails("it has not expired, and can be delivered for");
    refund(&late, "").await.fails("give --attester");

    lab.b.call("evm_increaseTime", json!([WEEK + 1])).await;
    refund(&delivered, &flags).await.fails("nothing was refunded");
    lab.cli(&lab.a, &format!("relay {late} {flags}")).await.fails(&format!("refund {late}"));
    let status = lab.status(&late, "").await;
    assert_eq!([&status["stage"], &status["refundStep"]], ["expired", "ready-to-expire"]);
    assert_contains(&status["reason"], "Refund step 1 of 2 (expire, refund)");
    let (one, _) = flags.split_once(" --attester").unwrap();
    refund(&late, one).await.fails("1 of the 2 signatures");

    for _ in 0..2 {
        assert_eq!(refund(&late, &flags).await.json()["messages"][0]["stage"], "refunded");
        assert_eq!(
            (lab.balance_on_a().await, lab.supply_on_b().await),
            (U256::from(99), U256::ONE)
        );
    }
}

#[tokio::test]
async fn the_evidence_is_of_a_block_that_attesters_will_sign() {
    let lab = Lab::start().await;
    let (_attesters, flags) = lab.quorum("--confirmations 3").await;
    let transaction = lab.send(&lab.a, "30").await;
    lab.b.call("evm_increaseTime", json!([WEEK + 1])).await;
    let refund = format!("refund {transaction} --timeout 0 {flags}");
    lab.cli(&lab.a, &refund).await.fails("needs a believed block of chain 2");
    lab.b.call("anvil_mine", json!([20])).await;
    // The node keeps only five states.
    let (head, mut kept) = (lab.b.chain.rpc.head().await.unwrap().number, Vec::new());
    for number in head - 4..=head {
        kept.push(json!(lab.b.chain.rpc.header_at(number).await.unwrap().hash));
    }
    let proxy = crate::support::Proxy::start(&lab.b.url).await;
    proxy.set(move |method, params| {
        match method == "eth_getProof" && !kept.contains(&params[2]["blockHash"]) {
            true => crate::support::Act::Refuse(-32000, "missing trie node"),
            false => crate::support::Act::Pass,
        }
    });
    run(&mut crosstie(&format!("{refund} --rpc-url {} --rpc-url {}", lab.a.url, proxy.url)))
        .await
        .ok();
    assert_eq!(lab.balance_on_a().await, 100);
}

#[tokio::test]
async fn a_relayer_refunds_only_if_asked_and_the_tracker_follows() {
    let lab = Lab::start().await;
    let config = json!({
        "chains": [lab.a.url, lab.b.url],
        "messenger": lab.address("ProvenMessenger"),
        "tokenBridge": lab.address("ProvenTokenBridge"),
        "apiPort": 0,
    });
    std::fs::write(lab.folder.path().join("config.json"), config.to_string()).unwrap();
    let ((_attesters, flags), (_monitor, url)) = tokio::join!(lab.quorum(""), start(&lab.folder));
    let transaction = lab.send(&lab.a, "30").await;
    lab.b.call("evm_increaseTime", json!([WEEK + 1])).await;
    lab.b.call("evm_mine", json!([])).await;
    let item = at_stage(&url, &transaction, "expired").await;
    assert_contains(&item["fix"], &format!("refund {transaction} --attester"));
    assert_eq!(item["timeline"][2], json!({ "stage": "refunded", "state": "ahead" }));

    lab.relayer(&lab.a, &flags).await.line("refunds a transfer").await;
    assert_eq!(lab.balance_on_a().await, 70);
    let _relayer = lab.relayer(&lab.a, &format!("{flags} --refunds")).await;
    assert!(at_stage(&url, &transaction, "refunded").await["fix"].is_null());
    assert_eq!(lab.balance_on_a().await, 100);
}

#[tokio::test]
async fn what_is_over_the_cap_waits_for_the_next_period() {
    let lab = Lab::start().await;
    let (_attesters, flags) = lab.quorum("").await;
    let huge = lab.send(&lab.a, "41").await;
    let cap = "[[calls]]\nto = '@ProvenTokenBridge'\nfunction = 'setCap(address,uint256,uint128,uint32)'
        peers = true\nargs = ['@T', '@peer', 40, 3600]
        done = { function = 'capOf(address,uint256) returns (uint128,uint32)', args = ['@T', '@peer'], returns = [40, 3600] }";
    lab.intend(|text| format!("{text}\n{cap}"));
    lab.in_folder("deploy").await.ok();
    lab.cli(&lab.a, &format!("send token {} 41", lab.address("T"))).await.fails("send it in parts");
    assert_contains(&lab.status(&huge, &flags).await["reason"], "unless the cap is raised");

    let _relayer = lab.relayer(&lab.a, &format!("{flags} --max-backoff 1")).await;
    lab.send(&lab.a, "25 --wait").await;
    let second = lab.send(&lab.a, "25").await;
    let status = lab.status(&second, &flags).await;
    assert_eq!(status["stage"], "waiting");
    assert_contains(&status["reason"], "so it waits for the next");
    lab.b.call("evm_increaseTime", json!([3600])).await;
    lab.b.call("evm_mine", json!([])).await;
    until("the delivery", async || (lab.supply_on_b().await == 50).then_some(())).await;
}

#[tokio::test]
async fn a_strangers_bridge_that_never_finishes_its_refund_is_paid_once() {
    let (lab, mimic) = (Lab::start().await, Address::repeat_byte(0xab));
    let (_attesters, flags) = lab.quorum("").await;
    lab.a.call("anvil_impersonateAccount", json!([mimic])).await;
    lab.a.call("anvil_setBalance", json!([mimic, "0xffffffffffffffff"])).await;
    let transfer = relayERC20Call { token: mimic, from: mimic, to: mimic, amount: U256::ONE };
    let send = sendMessageCall {
        destination: U256::from(2),
        target: mimic,
        message: transfer.abi_encode().into(),
    };
    let request = crosstie_chain::request(mimic, &Call::new(lab.address("ProvenMessenger"), &send));
    let sent = lab.a.call("eth_sendTransactionSync", json!([request])).await;
    lab.b.call("evm_increaseTime", json!([WEEK + 1])).await;
    let refund = format!("refund {} {flags}", sent["transactionHash"].as_str().unwrap());
    lab.cli(&lab.a, &refund).await.fails("has no refunds");

    // Every call succeeds, and gives false.
    lab.a.call("anvil_setCode", json!([mimic, "0x60205ff3"])).await;
    let nonce =
        async || lab.a.chain.rpc.nonce(dev_account(0).address(), Tag::Latest).await.unwrap();
    let before = nonce().await;
    lab.cli(&lab.a, &refund).await.fails("changed nothing");
    assert_eq!(nonce().await, before + 1);
    lab.relayer(&lab.a, &format!("{flags} --refunds")).await.line("lead nowhere").await;
}
