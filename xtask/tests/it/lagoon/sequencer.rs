//! Relaying to a chain whose inbox wants a fee, and whose sequencer has the last word.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use alloy_primitives::{B256, U256};
use crosstie_chain::{Call, Tag, request};
use crosstie_devnet::dev_account;
use crosstie_protocol::{Identifier, Sent, addresses::L1_BLOCK};
use serde_json::{Value, json};

use super::{KEY, increase_time, lagoon};
use crate::{
    monitor::at_stage,
    support::{
        A, Act, B, HOLDER, Net, Proxy, Running, assert_contains, crosstie, mint_message, run, until,
    },
};

const SEND: &str = "eth_sendRawTransaction";

async fn stage(net: &Net, transaction: B256) -> Value {
    net.cli(&format!("status --json {transaction}")).await.json()["messages"][0].take()
}

/// Has `proxy` refuse the next transactions with these errors, and counts all that it is offered.
fn refuse(proxy: &Proxy, mut errors: Vec<(i64, &'static str)>) -> Arc<AtomicUsize> {
    let offers = Arc::new(AtomicUsize::new(0));
    let count = offers.clone();
    proxy.set(move |method, _| {
        count.fetch_add(usize::from(method == SEND), SeqCst);
        let error = (method == SEND).then(|| errors.pop()).flatten();
        error.map_or(Act::Pass, |(code, words)| Act::Refuse(code, words))
    });
    offers
}

#[tokio::test]
async fn every_simulation_of_a_relay_offers_a_fee_even_with_no_key_or_no_eth() {
    let net = lagoon(|_| ()).await;
    let (transaction, sent) = net.send(A, B, mint_message()).await;
    let free = json!([request(HOLDER, &Call::relay(&sent))]);
    let refusal = net.rpc(B).call::<Value>("eth_estimateGas", free).await.unwrap_err();
    assert_contains(refusal, "CrossL2Inbox_NoExecutingDeposits");

    assert_eq!(stage(&net, transaction).await["stage"], "ready");
    at_stage(&net.devnet.admin_url, transaction, "verified").await;
    let relayer = Running::start(
        crosstie(&format!("relayer --port 0 --private-key {KEY}"))
            .env("SUPERSIM_ADMIN_PORT", net.devnet.admin_port.to_string()),
    );
    relayer.line("cannot pay for it").await;
    net.cli(&format!("relay {transaction}")).await.ok();
    assert_eq!(net.balance(B, HOLDER).await, 1);
}

#[tokio::test]
async fn the_gateway_refuses_with_the_sequencers_codes_and_nothing_advises_a_resend() {
    let net =
        lagoon(|config| (config.l2_count, config.dependency_set) = (3, Some([A, B].into()))).await;
    let (transaction, sent) = net.send(A, B, mint_message()).await;
    let answer = async |chain, id| {
        let call = Call::relay(&Sent { id, ..sent.clone() });
        let params = json!([request(dev_account(1).address(), &call)]);
        net.rpc(chain).call::<Value>("eth_sendTransaction", params).await.unwrap_err().to_string()
    };
    for (chain, id, ending) in [
        (903, sent.id, "unknown chain (code -320501)"),
        (B, Identifier { chain_id: U256::from(7), ..sent.id }, "unknown chain (code -320501)"),
        (B, Identifier { block_number: 99, ..sent.id }, "out of scope (code -321100)"),
        (B, Identifier { log_index: 9, ..sent.id }, "conflicting data (code -320600)"),
    ] {
        assert_contains(answer(chain, id).await, ending);
    }

    increase_time(&net, 597_601).await;
    assert_contains(answer(B, sent.id).await, "conflicting data (code -320600)");
    let (status, item) = (
        stage(&net, transaction).await,
        at_stage(&net.devnet.admin_url, transaction, "expired").await,
    );
    assert_eq!(status["stage"], "expired");
    // The tracker learns the fix a moment after the stage.
    assert!(item["fix"].as_str().is_none_or(|fix| fix.contains(" refund 0x")));
    assert_eq!(item["expiresAt"], sent.id.timestamp + 597_600);
    let relayer = Running::start(
        crosstie("relayer --port 0").env("SUPERSIM_ADMIN_PORT", net.devnet.admin_port.to_string()),
    );
    let refusal = net.cli(&format!("relay {transaction} --resend")).await.fails("expired");
    for advice in [status.to_string(), item.to_string(), refusal, relayer.line("expired").await] {
        assert!(advice.contains("refund") && !advice.contains("resend"), "{advice}");
    }
}

#[tokio::test]
async fn a_sequencer_that_is_not_ready_is_asked_again_and_one_that_lacks_the_chain_is_not() {
    let net = lagoon(|_| ()).await;
    let proxy = Proxy::start(&net.devnet.l2[1].url).await;
    let chains = format!("--rpc-url {} --rpc-url {}", net.devnet.l2[0].url, proxy.url);
    let not_ready = || {
        vec![
            (-321100, "refused"),
            (-32603, "data is not yet available (from the future)"),
            (-32000, "interop failsafe is active"),
        ]
    };

    let offers = refuse(&proxy, not_ready());
    let (transaction, _) = net.send(A, B, mint_message()).await;
    run(&mut crosstie(&format!("relay {transaction} {chains}"))).await.ok();
    assert_eq!(offers.load(SeqCst), 4);

    let (transaction, abandoned) = net.send(A, B, mint_message()).await;
    for (error, reason) in [
        ((-320600, "x"), "finds the message too old"),
        ((-32603, "unsupported chain id"), "dependency set"),
    ] {
        let offers = refuse(&proxy, vec![error; 9]);
        run(&mut crosstie(&format!("relay {transaction} {chains}"))).await.fails(reason);
        assert_eq!(offers.load(SeqCst), 1);
    }

    let relayer = Running::start(&mut crosstie(&format!("relayer --port 0 {chains}")));
    relayer.line("does not have the source chain").await;
    refuse(&proxy, not_ready());
    net.relayed(&net.send(A, B, mint_message()).await.1).await;
    assert!(!net.is_relayed(&abandoned).await);
    assert_eq!(net.rpc(B).nonce(dev_account(8).address(), Tag::Pending).await.unwrap(), 1);
}

#[tokio::test]
async fn a_dependency_set_comes_from_the_user_the_node_or_the_shipped_list_or_is_said_to_be_unknown()
 {
    let net = lagoon(|_| ()).await;
    let mut proxies = Vec::new();
    for node in &net.devnet.l2 {
        proxies.push(Proxy::start(&node.url).await);
    }
    // As on a live chain, `L1Block` does not list the set.
    let pose = |ids: [u64; 2], set: Value| {
        for (proxy, id) in proxies.iter().zip(ids) {
            let set = set.clone();
            proxy.set(move |method, params| match method {
                "eth_chainId" => Act::Answer(json!(U256::from(id))),
                "optimism_dependencySet" if !set.is_null() => Act::Answer(set.clone()),
                "eth_call" if params[0]["to"] == json!(L1_BLOCK) => {
                    Act::Refuse(3, "execution reverted")
                }
                _ => Act::Pass,
            });
        }
    };
    let send = async |flags: &str| {
        let chains = format!("--rpc-url {} --rpc-url {}", proxies[0].url, proxies[1].url);
        run(&mut crosstie(&format!("send eth 1wei {chains} {flags}"))).await
    };
    let outside = "not in its dependency set";

    pose([10, 57073], Value::Null);
    send("").await.fails(outside);
    pose([A, B], json!({ "dependencies": { "902": {}, "130": {} } }));
    send("").await.fails(outside);
    assert!(!send("--dependency-set 901,902").await.stderr.contains("note"));
    pose([A, B], Value::Null);
    send("--dependency-set 902,5").await.fails(outside);
    assert_contains(send("").await.stderr, "no dependency set is known for chain 902");
    until("both transfers", async || {
        let sent = net.rpc(A).nonce(dev_account(0).address(), Tag::Latest).await.unwrap();
        (sent == 2).then_some(())
    })
    .await;
}
