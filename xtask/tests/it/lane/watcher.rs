//! The watcher, against attesters whose keys also sign for a chain that is not the real one.

use std::sync::{Arc, Mutex};

use axum::{Router, routing::post};
use crosstie_artifacts::abi::lane::frozenCall;
use crosstie_server::Listener;

use super::*;
use crate::support::health;

/// The real lane, and another chain 1 on which 100 tokens were sent.
async fn with_forgery() -> (Lab, Anvil, String) {
    let (lab, liar) = tokio::join!(Lab::start(), Anvil::start(1, ""));
    let decoy = Anvil::start(2, "").await;
    deploy(&intent(&liar.url, &decoy.url, ATTESTERS, 2)).await.ok();
    let transaction = lab.send(&liar, "100").await;
    // The real chain reaches the same height.
    let heights = tokio::join!(liar.chain.rpc.head(), lab.a.chain.rpc.head());
    lab.a.call("anvil_mine", json!([heights.0.unwrap().number - heights.1.unwrap().number])).await;
    (lab, liar, transaction)
}

impl Lab {
    async fn liars(&self, liar: &Anvil) -> ([Running; 2], String) {
        let ((one, first), (two, second)) =
            tokio::join!(self.attester(5, liar, ""), self.attester(6, liar, ""));
        ([one, two], format!("{first} {second}"))
    }

    async fn watcher(&self, flags: &str) -> (Running, String) {
        let (messenger, chains) = (self.address("ProvenMessenger"), self.chains(&self.a));
        let args = format!(
            "watcher --json --port 0 --interval 1 --messenger {messenger} {chains} {flags}"
        );
        let running = Running::start(&mut crosstie(&args));
        let url = running.ready().await["url"].as_str().unwrap().into();
        (running, url)
    }

    async fn has_frozen_a(&self) -> bool {
        let getter = frozenCall { chainId: U256::ONE };
        self.b.chain.rpc.read(self.address("HeaderOracle"), getter).await.unwrap()
    }
}

#[tokio::test]
async fn a_forgery_that_was_relayed_is_reported_and_freezes_its_source() {
    let (lab, liar, transaction) = with_forgery().await;
    let posts = Arc::new(Mutex::new(String::new()));
    let (listener, heard) = (Listener::bind("127.0.0.1", 0, "").await.unwrap(), posts.clone());
    let (webhook, take) =
        (listener.url(), async move |body: String| heard.lock().unwrap().push_str(&body));
    tokio::spawn(listener.serve(Router::new().fallback(post(take))));
    let ((_honest, honest), (_liars, liars)) = tokio::join!(lab.quorum(""), lab.liars(&liar));
    let (watcher, url) = lab.watcher(&format!("{honest} --webhook {webhook}")).await;

    // An honest transfer raises nothing.
    lab.a.call("evm_mine", json!([])).await;
    lab.cli(&lab.a, &format!("relay {} {honest}", lab.send(&lab.a, "1").await)).await.ok();
    lab.cli(&liar, &format!("relay {transaction} {liars}")).await.ok();
    watcher.line("Chain 2 has frozen chain 1").await;
    assert!(lab.has_frozen_a().await);
    health(&url, 503, "accepted a log that block").await;
    until("the alerts", async || posts.lock().unwrap().contains("has frozen").then_some(())).await;
    assert_eq!(posts.lock().unwrap().matches("False attestation").count(), 1);
}

#[tokio::test]
async fn attesters_that_lie_are_found_before_their_word_is_used() {
    let (lab, liar, _) = with_forgery().await;
    let ((_honest, honest), (_liars, liars)) = tokio::join!(lab.quorum(""), lab.liars(&liar));
    let (one_liar, _) = liars.split_once(" --attester").unwrap();
    let (watcher, _) = lab.watcher(&format!("{honest} {one_liar}")).await;
    assert_contains(watcher.line("false attestation").await, &dev_account(5).address().to_string());
    watcher.line("would not believe the false attestation").await;
    assert!(!lab.has_frozen_a().await);

    let (watcher, _) = lab.watcher(&format!("{honest} {liars}")).await;
    watcher.line("Chain 2 has frozen chain 1").await;
    assert_eq!(lab.supply_on_b().await, 0);
}

#[tokio::test]
async fn attesters_that_wait_for_confirmations_are_compared_too() {
    let (lab, liar, _) = with_forgery().await;
    let (_liar, flag) = lab.attester(5, &liar, "--confirmations 3").await;
    let (watcher, _) = lab.watcher(&format!("{flag} {flag}")).await;
    until("the alert", async || {
        // The real chain stays ahead, so that its head is never signed.
        lab.a.call("evm_mine", json!([])).await;
        liar.call("evm_mine", json!([])).await;
        watcher.stderr().contains("false attestation").then_some(())
    })
    .await;
}

#[tokio::test]
async fn a_watcher_without_funds_or_without_a_chain_of_the_lane_is_unhealthy() {
    let (mut lab, other) = tokio::join!(Lab::start(), Anvil::start(3, ""));
    let third = format!("}}, {{ id = 3, rpc = '{}' }}]", other.url);
    lab.intend(|text| text.replacen("}]", &third, 1));
    lab.in_folder("deploy").await.ok();
    let (_honest, honest) = lab.quorum("").await;
    let (_poor, url) =
        lab.watcher(&format!("{honest} --private-key {}", crate::support::OWN_KEY)).await;
    health(&url, 503, "has no ETH for evidence").await;

    lab.cli(&lab.a, &format!("relay {} {honest}", lab.send(&lab.a, "1").await)).await.ok();
    lab.a.url = other.url.clone();
    let (_blind, url) = lab.watcher(&honest).await;
    health(&url, 503, "proofs of chain 1 go unchecked").await;
}

#[tokio::test]
async fn without_enough_honest_signatures_only_the_owner_can_freeze() {
    let (lab, liar, transaction) = with_forgery().await;
    let ((_honest, honest), (_liars, liars)) =
        tokio::join!(lab.attester(7, &lab.a, ""), lab.liars(&liar));
    lab.cli(&liar, &format!("relay {transaction} {liars}")).await.ok();
    let (watcher, _) = lab.watcher(&honest).await;
    assert_contains(watcher.line("has not frozen").await, "1 of the 2 signatures");
    assert!(!lab.has_frozen_a().await);

    let (owner, _) =
        lab.watcher(&format!("{honest} --private-key {}", dev_account(0).to_bytes())).await;
    owner.line("Chain 2 has frozen chain 1").await;
}

#[tokio::test]
async fn an_expiry_by_a_block_that_is_yet_to_come_is_reported() {
    let (lab, ahead) = tokio::join!(Lab::start(), Anvil::start(2, ""));
    let decoy = Anvil::start(1, "").await;
    deploy(&intent(&decoy.url, &ahead.url, ATTESTERS, 2)).await.ok();
    let transaction = lab.send(&lab.a, "1").await;
    ahead.call("evm_increaseTime", json!([604_801])).await;
    let (real, chains) =
        (lab.b.url.clone(), format!("--rpc-url {} --rpc-url {}", lab.a.url, ahead.url));
    let mut lab = lab;
    lab.b.url = ahead.url.clone();
    let (_liars, liars) = lab.quorum("").await;
    run(&mut crosstie(&format!("refund {transaction} {liars} {chains}"))).await.ok();

    lab.b.url = real;
    let (_honest, honest) = lab.quorum("").await;
    lab.watcher(&honest).await.0.line("says that chain 2 never runs it").await;
}
