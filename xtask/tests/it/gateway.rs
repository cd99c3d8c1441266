//! The gateway lets no invalid declaration through, however it is sent.

mod bounds;
mod limits;

use std::time::Duration;

use alloy_consensus::{SignableTransaction, TxEip1559, TxEnvelope};
use alloy_eips::Encodable2718;
use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_signer::SignerSync;
use crosstie_chain::{Call, Endpoint, Rpc, Tag};
use crosstie_devnet::dev_account;
use crosstie_protocol::{EXPIRY_WINDOW, Sent};
use futures::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio_tungstenite::{connect_async, tungstenite::Message};

use crate::support::{A, B, HOLDER, Net, assert_contains, mint_message};

/// Account 1's first transaction on B.
fn raw(call: &Call) -> Bytes {
    let transaction = TxEip1559 {
        chain_id: B,
        gas_limit: 500_000,
        max_fee_per_gas: 10_000_000_000,
        max_priority_fee_per_gas: 1,
        to: call.to.into(),
        access_list: call.access_list.clone(),
        input: call.data.clone(),
        ..Default::default()
    };
    let signature = dev_account(1).sign_hash_sync(&transaction.signature_hash()).unwrap();
    TxEnvelope::from(transaction.into_signed(signature)).encoded_2718().into()
}

fn edited(sent: &Sent, edit: impl FnOnce(&mut Sent)) -> Call {
    let mut sent = sent.clone();
    edit(&mut sent);
    Call::relay(&sent)
}

async fn refusal(net: &Net, call: &Call) -> String {
    net.rpc(B)
        .call::<B256>("eth_sendRawTransaction", json!([raw(call)]))
        .await
        .unwrap_err()
        .to_string()
}

fn request(id: impl Into<Value>, method: &str, params: Value) -> Value {
    json!({ "jsonrpc": "2.0", "id": id.into(), "method": method, "params": params })
}

/// The parameters of a call that returns a mebibyte of zeros.
fn mebibyte() -> Value {
    json!([{ "to": HOLDER }, "latest", { HOLDER.to_string(): { "code": "0x621000005ff3" } }])
}

async fn post(url: &str, body: impl ToString) -> (u16, Value) {
    let client = url.parse::<Endpoint>().unwrap().http_client().unwrap();
    let response = client.post(url).body(body.to_string()).send().await.unwrap();
    (response.status().as_u16(), response.json().await.unwrap_or_default())
}

#[tokio::test]
async fn each_kind_of_forgery_is_refused_with_its_reason() {
    let net =
        Net::start(|config| (config.l2_count, config.dependency_set) = (3, Some([A, B].into())))
            .await;
    let (_, sent) = net.send(A, B, mint_message()).await;
    let mut bare_checksum = Call::relay(&sent);
    bare_checksum.access_list.0[0].storage_keys.remove(0);
    let mut second_is_forged = edited(&sent, |sent| sent.message.nonce += U256::ONE);
    second_is_forged.access_list.0.insert(0, sent.declaration().access_list().0.remove(0));
    let mut too_many = Call::relay(&sent);
    too_many.access_list.0[0].storage_keys = sent.declaration().keys().repeat(4097);
    let cases = [
        (edited(&sent, |sent| sent.message.sender = HOLDER), "fields are not equal"),
        (edited(&sent, |sent| sent.id.origin = HOLDER), "fields are not equal"),
        (edited(&sent, |sent| sent.id.log_index += 1), "initiating message not found"),
        (edited(&sent, |sent| sent.id.timestamp -= 1), "does not match block timestamp"),
        (edited(&sent, |sent| sent.id.block_number += 1), "has no block 3"),
        (edited(&sent, |sent| sent.id.block_number = u64::MAX), "has no block"),
        (
            edited(&sent, |sent| sent.id.chain_id = U256::from(900)),
            "no chain found for chain id: 900",
        ),
        (
            Call::relay(&net.send(903, B, mint_message()).await.1),
            "from chain 903: not in dependency set",
        ),
        (bare_checksum, "unexpected entry type"),
        (second_is_forged, "fields are not equal"),
        (too_many, "at most 4096 messages"),
    ];
    for (call, reason) in cases {
        let refusal = refusal(&net, &call).await;
        assert_contains(&refusal, reason);
        assert_contains(&refusal, "-32602");
    }
    assert_eq!(net.rpc(B).head().await.unwrap().number, 1);
    net.transact(B, Call::relay(&sent)).await;
    assert_eq!(net.balance(B, HOLDER).await, 1);
}

#[tokio::test]
async fn a_message_must_be_neither_early_nor_late() {
    let net = Net::start(|config| config.delay = 1000).await;
    net.warp(A, 5000).await;
    let call = Call::relay(&net.send(A, B, mint_message()).await.1);
    assert_contains(refusal(&net, &call).await, "from the future");
    net.warp(B, 5100).await;
    assert_contains(refusal(&net, &call).await, "(need 1000s, got");
    net.warp(B, EXPIRY_WINDOW).await;
    assert_contains(refusal(&net, &call).await, "has expired");
}

#[tokio::test]
async fn a_second_of_skew_between_clocks_is_made_up() {
    let net = Net::start(|_| {}).await;
    let time = net.rpc(A).clock().await.unwrap() + 1000;
    for (chain, time) in [(A, time + 1), (B, time)] {
        net.rpc(chain).call::<Value>("evm_setNextBlockTimestamp", json!([time])).await.unwrap();
    }
    net.transact(B, Call::relay(&net.send(A, B, mint_message()).await.1)).await;
    assert!(net.rpc(B).head().await.unwrap().timestamp > time);
}

#[tokio::test]
async fn every_sending_method_is_checked_over_http_and_websocket() {
    let net = Net::start(|_| {}).await;
    net.mint(B, Address::repeat_byte(1), 1).await;
    let forged =
        edited(&net.send(A, B, mint_message()).await.1, |sent| sent.message.sender = HOLDER);
    let numbers = json!(raw(&forged).to_vec());
    let (raw, object) =
        (json!(raw(&forged)), crosstie_chain::request(dev_account(1).address(), &forged));
    let cases = [
        ("eth_sendRawTransaction", json!([raw])),
        ("eth_sendRawTransactionSync", json!([raw])),
        ("eth_sendRawTransactionConditional", json!([raw, {}])),
        ("eth_sendTransaction", json!([object])),
        ("eth_sendTransactionSync", json!([object])),
        ("eth_sendUnsignedTransaction", json!([object])),
        ("eth_sendRawTransaction", json!([numbers])),
        ("anvil_reorg", json!([1, [[raw, 0]]])),
        ("anvil_reorg", json!([1, [[numbers, 0]]])),
        ("anvil_reorg", json!({ "depth": 1, "tx_block_pairs": [[object, 0]] })),
    ];
    let url = &net.devnet.l2[1].url;
    for rpc in [url.clone(), url.replace("http", "ws")].map(|url| Rpc::new(url.parse().unwrap())) {
        for (method, params) in &cases {
            assert_contains(
                rpc.call::<Value>(method, params.clone()).await.unwrap_err(),
                "fields are not equal",
            );
        }
        let deposit = json!({ "type": "0x7e", "from": HOLDER, "mint": "0x1" });
        let unmarked = json!({ "sourceHash": B256::ZERO, "from": HOLDER, "mint": "0x1" });
        for transaction in [json!("0x7ec0"), deposit, unmarked] {
            let error = rpc
                .call::<Value>("eth_sendRawTransaction", json!([transaction]))
                .await
                .unwrap_err();
            assert_contains(error, "cannot process deposit tx");
        }
        assert_contains(
            rpc.call::<Value>("eth_sendRawTransaction", json!(["0x02"])).await.unwrap_err(),
            "-32000",
        );
    }
    // Shapes that anvil's parser would take for the same request.
    let disguises = [
        json!(["2.0", "eth_sendRawTransaction", [raw], 1]).to_string(),
        json!([["2.0", "eth_sendRawTransaction", [raw], 1]]).to_string(),
        json!({ "jsonrpc": "2.0", "method": "eth_sendRawTransaction", "params": [raw] })
            .to_string(),
        format!(
            r#"{{"jsonrpc":"2.0","id":1,"method":"eth_\u0073endRawTransaction","params":[{raw}]}}"#
        ),
        format!(
            r#"{{"jsonrpc":"2.0","id":1,"method":"eth_chainId","method":"eth_sendRawTransaction","params":[{raw}]}}"#
        ),
    ];
    for body in disguises {
        assert_contains(post(url, body).await.1, "\"error\"");
    }
    assert_eq!(net.rpc(B).nonce(dev_account(1).address(), Tag::Pending).await.unwrap(), 0);
}

#[tokio::test]
async fn a_batch_keeps_its_order_around_a_refusal_and_subscriptions_work() {
    let net = Net::start(|_| {}).await;
    let (_, sent) = net.send(A, B, mint_message()).await;
    let forged = raw(&edited(&sent, |sent| sent.message.sender = HOLDER));
    let batch = json!([
        request(1, "eth_chainId", json!([])),
        request(2, "eth_sendRawTransaction", json!([forged])),
        request(3, "net_version", json!([]))
    ]);
    let url = &net.devnet.l2[1].url;
    let (mut socket, _) = connect_async(url.replace("http", "ws")).await.unwrap();
    let mut exchange = async |request: Option<&Value>| {
        if let Some(request) = request {
            socket.send(Message::text(request.to_string())).await.unwrap();
        }
        serde_json::from_slice::<Value>(&socket.next().await.unwrap().unwrap().into_data()).unwrap()
    };
    for replies in [post(url, &batch).await.1, exchange(Some(&batch)).await] {
        assert_eq!(
            [&replies[0]["result"], &replies[1]["error"]["code"], &replies[2]["result"]],
            [&json!("0x386"), &json!(-32602), &json!("902")]
        );
        assert_eq!(replies[1]["id"], 2);
    }
    exchange(Some(&request(4, "eth_subscribe", json!(["newHeads"])))).await;
    net.transact(B, Call::relay(&sent)).await;
    assert_eq!(exchange(None).await["params"]["result"]["number"], "0x2");
}

#[tokio::test]
async fn a_read_gets_the_same_reply_alone_as_in_a_batch() {
    let net = Net::start(|config| config.l2_count = 1).await;
    let (url, account) = (&net.devnet.l2[0].url, dev_account(0).address());
    for request in [
        request(1, "eth_getBalance", json!([account, "latest"])),
        request(json!("}\"]\\\n{"), "eth_chainId", json!([])),
        request(json!("\\"), "eth_getBalance", json!(["no\naddress"])),
        request(2, "eth_call", mebibyte()),
        request(3, "eth_call", json!([{ "data": "0x5f5ffd" }])),
        request(4, "eth_call", json!([{ "to": account, "data": Bytes::from(vec![1; 9000]) }])),
        json!({ "id": 5, "method": "eth_chainId" }),
    ] {
        let alone = post(url, format!("\n{request:#}\n")).await.1;
        assert!(alone.is_object());
        assert_eq!(json!([alone]), post(url, json!([request])).await.1);
    }
    // anvil's socket would never answer a notification.
    let notification = post(url, json!({ "jsonrpc": "2.0", "method": "eth_chainId" }));
    assert!(tokio::time::timeout(Duration::from_secs(60), notification).await.unwrap().0 < 300);
}
