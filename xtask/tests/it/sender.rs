//! The sender runs each call once, or says truly what became of it.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use alloy_primitives::{U256, utils::parse_ether};
use crosstie_chain::{Call, Error, Patience, Sender, Tag};
use crosstie_devnet::dev_account;
use serde_json::{Value, json};

use crate::support::{Act, Anvil, HOLDER, Proxy, connect, until};

const SEND: &str = "eth_sendRawTransaction";
const HASTY: Patience = Patience {
    bump_after: Duration::from_millis(200),
    give_up_after: Duration::from_secs(100),
    evict: false,
};

fn pay(wei: u64) -> Call {
    Call { value: U256::from(wei), ..Call::raw(HOLDER, []) }
}

async fn sender(url: &str, patience: Patience) -> Sender {
    Sender::new(connect(url).await, dev_account(0)).with_patience(patience)
}

async fn paid(anvil: &Anvil) -> u64 {
    anvil.chain.rpc.balance(HOLDER).await.unwrap().to()
}

async fn pooled(anvil: &Anvil, count: u64) {
    let status = async || anvil.call("txpool_status", json!([])).await;
    until("pooled transactions", async || {
        (status().await["pending"] == format!("{count:#x}")).then_some(())
    })
    .await;
}

/// Another user of the key sends a transaction.
async fn elsewhere(anvil: &Anvil, mut fields: Value) -> Value {
    (fields["from"], fields["to"]) =
        (json!(dev_account(0).address()), json!(dev_account(1).address()));
    anvil.call("eth_sendTransaction", json!([fields])).await
}

#[tokio::test]
async fn one_fault_on_the_way_still_pays_once() {
    let anvil = Anvil::start(1, "").await;
    let proxy = Proxy::start(&anvil.url).await;
    let sender = sender(&proxy.url, HASTY).await;
    sender.send(pay(1)).await.unwrap();
    let faults = [
        (SEND, Act::LoseReply),
        (SEND, Act::Status(429)),
        (SEND, Act::RunAndRefuse("nonce too low")),
        (SEND, Act::Answer(json!(HOLDER.into_word()))),
        (SEND, Act::Refuse(-32000, "transaction underpriced")),
        ("eth_getTransactionCount", Act::Answer(json!("0x0"))),
        ("eth_getTransactionReceipt", Act::Answer(Value::Null)),
        ("eth_estimateGas", Act::Refuse(-32603, "internal error")),
    ];
    for ((target, act), total) in faults.into_iter().zip(2..) {
        let mut act = Some(act);
        proxy.set(move |method, _| act.take_if(|_| method == target).unwrap_or(Act::Pass));
        sender.send(pay(1)).await.unwrap();
        assert_eq!(paid(&anvil).await, total);
    }
}

#[tokio::test]
async fn a_like_payment_of_an_earlier_run_is_not_taken_for_this_one() {
    let anvil = Anvil::start(1, "").await;
    let proxy = Proxy::start(&anvil.url).await;
    for total in 1..=2 {
        // Each run first gets the nonce 0, and always the same fees.
        let mut is_first = true;
        proxy.set(move |method, _| match method {
            "eth_getTransactionCount" if std::mem::take(&mut is_first) => Act::Answer(json!("0x0")),
            "eth_gasPrice" => Act::Answer(json!("0x100000000")),
            _ => Act::Pass,
        });
        sender(&proxy.url, HASTY).await.send(pay(1)).await.unwrap();
        assert_eq!(paid(&anvil).await, total);
    }
}

#[tokio::test]
async fn a_batch_is_halved_however_its_size_is_refused() {
    let anvil = Anvil::start(1, "").await;
    let proxy = Proxy::start(&anvil.url).await;
    proxy.limit_batches(3);
    for count in [8, 9] {
        let rpc = connect(&proxy.url).await.rpc;
        let answers = rpc.batch_once::<U256>("eth_chainId", &vec![json!([]); count]).await;
        assert_eq!(Vec::from_iter(answers.into_iter().map(Result::unwrap)), vec![U256::ONE; count]);
    }
}

#[tokio::test]
async fn a_log_of_our_own_is_found_behind_a_lagging_node_until_a_reorg() {
    let anvil = Anvil::start(1, "").await;
    anvil.call("anvil_setCode", json!([HOLDER, "0x5f5fa0"])).await;
    let proxy = Proxy::start(&anvil.url).await;
    proxy.set(|method, _| match method {
        "web3_clientVersion" => Act::Answer(json!("Geth")),
        "eth_getLogs" => Act::Answer(json!([])),
        _ => Act::Pass,
    });
    let sender = sender(&proxy.url, HASTY).await;
    let (rpc, receipt) = (&sender.chain().rpc, sender.send(pay(0)).await.unwrap());
    let found = async |topics: &[_]| {
        rpc.find_log(HOLDER, topics, 0).await.unwrap().map(|log| log.transaction_hash)
    };
    assert_eq!(found(&[]).await, Some(receipt.transaction_hash));
    assert_eq!(found(&[Some(HOLDER.into_word())]).await, None);
    anvil.call("anvil_reorg", json!([1, []])).await;
    assert_eq!(found(&[]).await, None);
}

#[tokio::test]
async fn a_services_batch_needs_receipts_only_for_a_failure_or_a_shared_block() {
    let anvil = Anvil::start(1, "--no-mining").await;
    // It logs, and then reverts if it was given any data.
    anvil.call("anvil_setCode", json!([HOLDER, "0x5f5fa036600857005b5f5ffd"])).await;
    let (proxy, asked) = (Proxy::start(&anvil.url).await, Arc::new(AtomicUsize::new(0)));
    let counter = asked.clone();
    proxy.set(move |method, _| {
        counter.fetch_add(usize::from(method == "eth_getTransactionReceipt"), Relaxed);
        Act::Pass
    });
    let patience = Patience { evict: true, bump_after: HASTY.give_up_after, ..HASTY };
    let sender = sender(&proxy.url, patience).await;
    let mine = async |failing: Option<usize>, strangers: u64| {
        let call =
            |index| (Call::raw(HOLDER, vec![1; usize::from(failing == Some(index))]), 50_000);
        for _ in 0..strangers {
            let theirs = json!({ "from": dev_account(1).address(), "to": HOLDER });
            anvil.call("eth_sendTransaction", json!([theirs])).await;
        }
        let (outcomes, _) = tokio::join!(sender.submit((0..20).map(call).collect()), async {
            pooled(&anvil, 20 + strangers).await;
            anvil.call("evm_mine", json!([])).await
        });
        let outcomes = outcomes.unwrap();
        let failed = outcomes.iter().position(|outcome| matches!(outcome, Err(Error::Failed(_))));
        assert_eq!(failed, failing);
        // The base cost, two PUSH0, LOG0, CALLDATASIZE, PUSH1 and JUMPI.
        let gas: u64 = outcomes.iter().flatten().map(|receipt| receipt.gas_used).sum();
        assert_eq!(gas, 21_394 * (20 - failing.iter().len() as u64));
        asked.swap(0, Relaxed)
    };
    assert!(mine(Some(7), 0).await >= 20);
    assert!(mine(None, 1).await >= 20);
    // A node may show the nonces spent just before it shows their block.
    until("a batch without receipts", async || (mine(None, 0).await == 0).then_some(())).await;
}

#[tokio::test]
async fn a_refusal_in_a_batch_leaves_no_gap_and_the_unaffordable_is_not_sent() {
    let anvil = Anvil::start(1, "").await;
    let rich = Call { value: parse_ether("20000").unwrap(), ..pay(0) };
    let calls = vec![(pay(1), 21_000), (pay(2), 1), (pay(4), 21_000), (rich, 21_000)];
    let outcomes = sender(&anvil.url, HASTY).await.submit(calls).await.unwrap();
    assert!(
        matches!(
            outcomes[..],
            [Ok(_), Err(Error::Refused { .. }), Ok(_), Err(Error::InsufficientFunds { .. })]
        ),
        "{outcomes:?}"
    );
    assert_eq!(paid(&anvil).await, 5);
}

#[tokio::test]
async fn a_replaced_or_stuck_transaction_is_reported_and_not_repeated() {
    let anvil = Anvil::start(1, "--no-mining").await;
    let patient = sender(&anvil.url, HASTY).await;
    let (outcome, ()) = tokio::join!(patient.send(pay(1)), async {
        pooled(&anvil, 1).await;
        elsewhere(&anvil, json!({ "nonce": "0x0", "gasPrice": "0xffffffffff" })).await;
        anvil.call("evm_mine", json!([])).await;
    });
    assert!(matches!(outcome, Err(Error::Replaced(_))), "{outcome:?}");
    let impatient = sender(&anvil.url, Patience { give_up_after: HASTY.bump_after, ..HASTY }).await;
    assert!(matches!(impatient.send(pay(2)).await, Err(Error::Stuck(_))));
    anvil.call("evm_mine", json!([])).await;
    assert_eq!(paid(&anvil).await, 2);
}

#[tokio::test]
async fn only_a_service_cancels_what_blocks_it() {
    for evict in [false, true] {
        let anvil = Anvil::start(1, "--no-mining").await;
        let theirs = elsewhere(
            &anvil,
            json!({ "maxFeePerGas": "0x3b9aca01", "maxPriorityFeePerGas": "0x1" }),
        )
        .await;
        let sender = sender(&anvil.url, Patience { evict, ..HASTY }).await;
        let fee = async |nonce: &str| {
            let pool = anvil.call("txpool_content", json!([])).await;
            pool["pending"].as_object().unwrap().values().next().unwrap()[nonce]["maxFeePerGas"]
                .clone()
        };
        let (outcome, ()) = tokio::join!(sender.send(pay(1)), async {
            pooled(&anvil, 2).await;
            for _bump in 0..2 {
                let before = fee("1").await;
                until("a fee bump", async || (fee("1").await != before).then_some(())).await;
            }
            anvil.call("evm_mine", json!([])).await;
        });
        outcome.unwrap();
        assert_eq!(anvil.call("eth_getTransactionReceipt", json!([theirs])).await.is_null(), evict);
        assert_eq!(anvil.chain.rpc.nonce(sender.address(), Tag::Pending).await.unwrap(), 2);
    }
}

#[tokio::test]
async fn a_transaction_that_fails_in_its_block_is_no_success() {
    let anvil = Anvil::start(1, "").await;
    anvil.call("anvil_setCode", json!([HOLDER, "0x5f5ffd"])).await;
    let outcomes = sender(&anvil.url, HASTY).await.submit(vec![(pay(1), 50_000)]).await.unwrap();
    assert!(matches!(outcomes[..], [Err(Error::Failed(_))]), "{outcomes:?}");
}

#[tokio::test]
async fn a_refused_transaction_frees_its_nonce_without_waiting_for_a_bump() {
    let anvil = Anvil::start(1, "").await;
    let never_bumps = Patience { bump_after: Duration::MAX, ..HASTY };
    let calls = vec![(pay(1), 1), (pay(2), 21_000), (pay(4), 1)];
    let outcomes = sender(&anvil.url, never_bumps).await.submit(calls).await.unwrap();
    assert!(matches!(outcomes[..], [Err(_), Ok(_), Err(_)]), "{outcomes:?}");
    assert_eq!(anvil.chain.rpc.nonce(dev_account(0).address(), Tag::Pending).await.unwrap(), 2);
}

#[tokio::test]
async fn a_chain_without_eip_1559_gets_legacy_transactions() {
    let anvil = Anvil::start(1, "--hardfork berlin").await;
    let proxy = Proxy::start(&anvil.url).await;
    for has_fee_method in [true, false] {
        proxy.set(move |method, _| match method {
            "eth_maxPriorityFeePerGas" if !has_fee_method => Act::Refuse(-32601, "no such method"),
            _ => Act::Pass,
        });
        let hash = sender(&proxy.url, HASTY).await.send(pay(1)).await.unwrap().transaction_hash;
        assert_eq!(anvil.call("eth_getTransactionByHash", json!([hash])).await["type"], "0x0");
    }
}

#[tokio::test]
async fn after_a_receipt_no_nonce_or_state_is_taken_from_an_older_block() {
    let anvil = Anvil::start(1, "").await;
    let proxy = Proxy::live(&anvil.url).await;
    let sender = sender(&proxy.url, HASTY).await;
    sender.send(pay(1)).await.unwrap();
    proxy.set(|method, params| match (method, params[1].as_str()) {
        ("eth_blockNumber", _)
        | ("eth_getTransactionCount", Some("pending"))
        | ("eth_getBalance", Some("latest")) => Act::Answer(json!("0x0")),
        _ => Act::Pass,
    });
    sender.send(pay(2)).await.unwrap();
    assert_eq!(sender.chain().rpc.balance(HOLDER).await.unwrap(), 3);
}
