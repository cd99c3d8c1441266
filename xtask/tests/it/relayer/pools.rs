//! Pools of nodes, nodes that refuse transactions, and every fault of a provider at once.

use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng, rngs::StdRng};

use super::{
    history::{block_of, number},
    *,
};

/// The flag that a live chain asks for.
fn key() -> String {
    format!("--private-key {}", dev_account(8).to_bytes())
}

/// Answers as a node whose head is `head`.
fn stale(head: u64, method: &str, params: &mut Value) -> Act {
    let block = match method {
        "eth_blockNumber" => return Act::Answer(json!(Tag::Number(head))),
        "eth_getTransactionReceipt" => return Act::Answer(Value::Null),
        "eth_getLogs" if block_of(method, params) > Some(head) => return Act::Answer(json!([])),
        "eth_getLogs" if params[0].get("toBlock").is_some() => {
            let last = number(&params[0]["toBlock"]).unwrap().min(head);
            params[0]["toBlock"] = json!(Tag::Number(last));
            return Act::Pass;
        }
        "eth_getBlockByNumber" => 0,
        "eth_call" | "eth_estimateGas" | "eth_getBalance" | "eth_getTransactionCount" => 1,
        _ => return Act::Pass,
    };
    let params = params.as_array_mut().unwrap();
    params.resize(2, json!("latest"));
    match number(&params[block]) {
        Some(asked) if asked > head && block == 0 => Act::Answer(Value::Null),
        Some(asked) if asked > head => Act::Refuse(-32000, "header not found"),
        Some(_) => Act::Pass,
        None => {
            params[block] = json!(Tag::Number(head));
            Act::Pass
        }
    }
}

#[tokio::test]
async fn a_receipt_is_trusted_over_a_node_that_stays_behind() {
    let rig = Rig::devnet().await;
    rig.b.pose_as_live();
    let relayer = rig.start(&key()).await;
    let head = rig.b.chain.rpc.head().await.unwrap().number;
    // Only the clock, and the delivery's nonce and receipt, come from a current node.
    let checks = Hits::default();
    let counter = checks.0.clone();
    rig.b.fault(move |method, params| match (method, params[1].as_str()) {
        ("eth_getTransactionReceipt", _) | ("eth_getTransactionCount", Some("latest")) => Act::Pass,
        _ if params[0] == "pending" => Act::Pass,
        _ => {
            counter.fetch_add(u64::from(block_of(method, params) > Some(head)), SeqCst);
            stale(head, method, params)
        }
    });
    rig.send(1).await;
    checks.reach(2).await;
    rig.b.heal();
    rig.settles(&relayer, 1, 1).await;
}

#[tokio::test]
async fn a_key_that_the_node_says_cannot_pay_is_unhealthy() {
    let rig = Rig::devnet().await;
    rig.b.fault(|method, _| match method {
        SEND => Act::Refuse(-32603, "insufficient funds for gas * price + value + l1 fee"),
        _ => Act::Pass,
    });
    rig.send(1).await;
    let relayer = rig.start("").await;
    relayer.serves("/health", 503, "l1 fee").await;
    rig.b.heal();
    rig.settles(&relayer, 1, 1).await;
    relayer.serves("/health", 200, "true").await;
}

#[tokio::test]
async fn a_node_that_fails_or_loses_deliveries_is_unhealthy() {
    let fault = async |failing: &'static str, act: fn() -> Act, cause: &str| {
        let rig = Rig::devnet().await;
        let hits = rig.b.fault(move |method, _| match method {
            "web3_clientVersion" => Act::Answer(json!("Geth")),
            _ if method == failing => act(),
            _ => Act::Pass,
        });
        let relayer = rig.start(&key()).await;
        rig.send(1).await;
        // Two higher bids for a lost transaction take half of the minute that it is given.
        hits.reach(hits.get() + 3).await;
        relayer.serves("/health", 503, cause).await;
        rig.b.heal();
        rig.minted(1).await;
        rig.a.mine(1).await;
        relayer.serves("/health", 200, "true").await;
    };
    // A node that fails on one message alone is well.
    let one_bad_message = async {
        let rig = Rig::devnet().await;
        rig.b.fault(|_, params| match params.to_string().contains(&"ba".repeat(32)) {
            true => Act::Refuse(-32603, "internal error"),
            false => Act::Pass,
        });
        rig.send_all(vec![(HOLDER, Bytes::from([0xba; 32]))]).await;
        let relayer = rig.start("").await;
        (rig, relayer)
    };
    let ((_rig, well), ..) = tokio::join!(
        one_bad_message,
        fault("eth_estimateGas", || Act::Refuse(-32603, "no estimates"), "no estimates"),
        fault(SEND, || Act::Refuse(-32601, "not whitelisted"), "not whitelisted"),
        fault("eth_gasPrice", || Act::Refuse(-32603, "no oracle"), "no oracle"),
        fault(SEND, || Act::Answer(json!(HOLDER.into_word())), "not been mined for a minute"),
    );
    well.serves("/health", 200, "true").await;
}

#[tokio::test]
async fn a_refused_delivery_costs_no_nonce_and_says_why() {
    let rig = Rig::devnet().await;
    rig.b.fault(|method, params| match params[0].as_str() {
        Some(raw) if method == SEND && raw.len() > 60_000 => Act::Refuse(-32000, "oversized data"),
        _ => Act::Pass,
    });
    let message = Bytes::from(vec![0; 40_000]);
    let call = sendMessageCall { destination: U256::from(B), target: HOLDER, message };
    Sender::new(rig.a.chain.clone(), dev_account(0))
        .send(Call::new(MESSENGER, &call))
        .await
        .unwrap();
    rig.send(2).await;
    let relayer = rig.start("").await;
    relayer.process.line("oversized data").await;
    assert_eq!(rig.counters().await, (2, 2));
}

/// A live provider with every fault: a rate limit, small batches and ranges, cut answers, pruned
/// history, a node that is stuck at `head`, no EIP-1559, lost replies and few methods.
fn worst(side: &Side, head: u64, seed: u64) {
    let (mut random, mut window, mut used) = (StdRng::seed_from_u64(seed), Instant::now(), 0);
    side.proxy.limit_batches(10);
    side.fault(move |method, params| {
        if window.elapsed() >= Duration::from_secs(1) {
            (window, used) = (Instant::now(), 0);
        }
        used += 1;
        let span = number(&params[0]["toBlock"]).zip(block_of(method, params));
        match method {
            _ if used > 150 => Act::Refuse(-32016, "over rate limit"),
            "web3_clientVersion" => Act::Answer(json!("Geth")),
            "eth_simulateV1" | "eth_maxPriorityFeePerGas" => Act::Refuse(-32601, "no such method"),
            SEND if params[0].as_str().unwrap().starts_with("0x02") => {
                Act::Refuse(-32000, "transaction type not supported")
            }
            _ if block_of(method, params).is_some_and(|block| block < 10) => {
                Act::Refuse(4444, "pruned history unavailable")
            }
            _ if span.is_some_and(|(last, first)| last - first >= 50) => {
                Act::Refuse(-32602, "range too wide")
            }
            _ if random.random_bool(0.03) => Act::LoseReply,
            _ if random.random_bool(0.3) => stale(head, method, params),
            "eth_getLogs" => Act::Edit(Box::new(|logs| logs.as_array_mut().unwrap().truncate(2))),
            _ => Act::Pass,
        }
    });
}

#[tokio::test]
async fn with_every_fault_together_each_message_arrives_once() {
    let rig = Rig::devnet().await;
    rig.b.mine(20).await;
    for _ in 0..4 {
        rig.a.mine(75).await;
        rig.send(3).await;
    }
    worst(&rig.a, 250, 1);
    worst(&rig.b, rig.b.chain.rpc.head().await.unwrap().number, 2);
    let relayer = rig.start(&key()).await;
    for _ in 0..4 {
        rig.send(2).await;
    }
    rig.settles(&relayer, 20, 20).await;
}
