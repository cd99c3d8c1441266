//! Nodes that fail, leave things out or answer in their own ways, and runs that are killed.

use std::{
    fs,
    sync::{Arc, Mutex},
};

use alloy_primitives::U64;
use alloy_sol_types::SolCall;
use base64::{Engine, prelude::BASE64_STANDARD};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Closing, holders::holder};
use crate::support::{A, Act, Running, assert_contains, until};

const FINAL: &str = "exit-certificate-final";

type Fault = fn() -> Act;

#[tokio::test(flavor = "multi_thread")]
async fn a_failed_or_missing_answer_is_never_a_zero() {
    let mut closing = Closing::start(8).await;
    let proxy = closing.proxy("l2RpcUrl").await;
    let subject = holder(3).to_string().to_lowercase();
    let cases: [(_, Fault, _); 5] = [
        ("eth_getBalance", || Act::Answer(Value::Null), "no answer to eth_getBalance"),
        ("eth_getBalance", || Act::Answer(json!("0x")), "gave no number as the balance"),
        ("eth_getCode", || Act::Refuse(-32000, "missing trie node"), "as an archive node does"),
        ("eth_call", || Act::Answer(json!("0x")), "no valid answer to balanceOf"),
        ("eth_call", || Act::Answer(json!(alloy_primitives::B256::ZERO)), "a difference of 4001"),
    ];
    for (faulty, act, reason) in cases {
        let subject = subject.clone();
        proxy.set(move |method, params| {
            if method == faulty && params.to_string().contains(&subject[2..]) {
                act()
            } else {
                Act::Pass
            }
        });
        closing.run_afresh("all").await.fails(reason);
        assert!(!closing.path("step-d-exit-certificate").exists());
    }

    proxy.set(|method, _| match method {
        "debug_traceBlockByNumber" => {
            Act::Edit(Box::new(|traces| traces[0] = json!({ "error": "execution timeout" })))
        }
        "debug_traceTransaction" => Act::Refuse(-32000, "execution timeout"),
        _ => Act::Pass,
    });
    closing.run_afresh("all").await.fails("cannot trace blocks");
    proxy.set(
        |method, _| {
            if method == "eth_getLogs" { Act::Refuse(-32000, "no logs") } else { Act::Pass }
        },
    );
    closing.run_afresh("all").await.fails("cannot read the wrapped tokens");
}

#[tokio::test(flavor = "multi_thread")]
async fn logs_that_are_left_out_and_edited_exits_are_noticed() {
    let mut closing = Closing::start(8).await;
    closing.deposit(1, holder(0), 5).await;
    let proxies = [closing.proxy("l1RpcUrl").await, closing.proxy("l2RpcUrl").await];
    let cases = [
        (1, "0xddf252ad", "but its holders have"),
        (1, "0x490e59a1", "which step 0 did not find"),
        (1, "0x50178120", "do not lead to its root"),
        (0, "0x50178120", "left out deposit"),
    ];
    for (side, topic, reason) in cases {
        proxies[side].set(move |method, params| {
            match method == "eth_getLogs" && params.to_string().contains(topic) {
                true => Act::Edit(Box::new(|logs| drop(logs.as_array_mut().unwrap().pop()))),
                false => Act::Pass,
            }
        });
        closing.run_afresh("all").await.fails(reason);
        proxies[side].set(|_, _| Act::Pass);
        closing.run("all").await.ok();
    }

    let mut edited = closing.file("step-e-exit-certificate");
    edited["bridge_exits"].as_array_mut().unwrap().pop();
    fs::write(closing.path("step-e-exit-certificate"), edited.to_string()).unwrap();
    closing.run("f").await.fails("supply 36024, exits 28021, difference 8003");
    closing.run("g-").await.fails("do not add up");

    closing.net.rpc(A).call::<Value>("anvil_rollback", json!([2])).await.unwrap();
    closing.run("b").await.fails("is no longer 0x");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_dialects_and_limits_of_nodes_give_the_same_certificate() {
    let mut closing = Closing::start(8).await;
    closing.run("all").await.ok();
    let exits = closing.file(FINAL)["bridge_exits"].clone();
    let mut accounts = closing.file("step-a-addresses").as_array().unwrap().clone();
    accounts
        .retain(|account| ![0, 1, 2, 4, 5, 6].map(|index| json!(holder(index))).contains(account));
    let proxy = closing.proxy("l2RpcUrl").await;

    // geth takes the key in hex and six parameters; Erigon takes it in base64, and five.
    for (count, second) in [(6, json!("0x01")), (5, json!("AQ=="))] {
        let accounts = accounts.clone();
        proxy.set(move |method, params| match method {
            "debug_accountRange" if params.as_array().unwrap().len() != count => Act::Refuse(-32602, "too many arguments"),
            "debug_accountRange" => {
                let is_last = params[1] == second;
                let page = if is_last { &accounts[3..] } else { &accounts[..3] };
                let page = Value::from_iter(page.iter().map(|one| (one.as_str().unwrap(), json!({}))));
                Act::Answer(json!({ "accounts": page, "next": (!is_last).then(|| BASE64_STANDARD.encode([1])) }))
            }
            _ => Act::Pass,
        });
        assert_contains(closing.run_afresh("all").await.ok(), "from the state");
        assert_eq!(closing.file(FINAL)["bridge_exits"], exits);
    }

    let mut seen = 0;
    proxy.set(move |method, params| {
        seen += 1;
        match method {
            "debug_accountRange" => Act::Answer(Value::Null),
            "debug_traceBlockByNumber" => Act::Refuse(-32601, "method not found"),
            "eth_getLogs" if params[0]["fromBlock"] != params[0]["toBlock"] => {
                Act::Refuse(-32005, "query returned more than 10000 results")
            }
            _ if seen % 40 == 0 => Act::Status(502),
            _ => Act::Pass,
        }
    });
    assert_contains(closing.run_afresh("all").await.ok(), "from traces");
    assert_eq!(closing.file(FINAL)["bridge_exits"], exits);
}

#[tokio::test(flavor = "multi_thread")]
async fn it_keeps_to_its_batches_and_ranges_and_stops_at_the_first_fatal_error() {
    let mut closing = Closing::start(40).await;
    closing.config["options"]["rpcBatchSize"] = json!(3);
    closing.config["options"]["concurrencyLimit"] = json!(1);
    closing.run("0-a").await.ok();
    let (proxy, asked) = (closing.proxy("l2RpcUrl").await, Arc::new(Mutex::new(0)));
    let counter = asked.clone();
    proxy.set(move |method, _| match method {
        "eth_getCode" => {
            *counter.lock().unwrap() += 1;
            Act::Refuse(-32000, "missing trie node")
        }
        _ => Act::Pass,
    });
    closing.run("b").await.fails("missing trie node");
    assert_eq!(*asked.lock().unwrap(), 3);

    let (widest, selector) = (Arc::new(Mutex::new(0)), super::balanceOfCall::SELECTOR);
    let width = widest.clone();
    proxy.set(move |method, params| {
        let number = |key: &str| U64::deserialize(&params[0][key]).unwrap().to::<u64>();
        let data = alloy_primitives::Bytes::deserialize(&params[0]["data"]).unwrap_or_default();
        if method == "eth_getLogs" {
            let mut widest = width.lock().unwrap();
            *widest = (number("toBlock") - number("fromBlock") + 1).max(*widest);
        } else if data.starts_with(&selector) && (data.len() != 36 || data[4..16] != [0; 12]) {
            return Act::Refuse(-32602, "bad padding");
        }
        Act::Pass
    });
    closing.run_afresh("all").await.ok();
    assert_eq!(*widest.lock().unwrap(), 4);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_killed_run_asks_only_for_the_rest() {
    let mut closing = Closing::start(40).await;
    closing.run("all").await.ok();
    let (exits, accounts) =
        (closing.file(FINAL)["bridge_exits"].clone(), closing.file("step-a-addresses"));
    fs::remove_dir_all(closing.folder.path().join("output")).unwrap();
    closing.config["options"]["rpcBatchSize"] = json!(5);
    closing.config["options"]["concurrencyLimit"] = json!(1);
    let (proxy, asked) = (closing.proxy("l2RpcUrl").await, Arc::new(Mutex::new(Vec::new())));
    let codes = |asked: &Mutex<Vec<String>>| {
        asked.lock().unwrap().iter().filter(|method| *method == "eth_getCode").count()
    };
    let record = |stall_after: usize| {
        let asked = asked.clone();
        asked.lock().unwrap().clear();
        proxy.set(move |method, _| {
            asked.lock().unwrap().push(method.into());
            if codes(&asked) > stall_after { Act::RetryAfter(60) } else { Act::Pass }
        });
    };

    record(20);
    let running = Running::start(&mut closing.command("all"));
    until("the stall", async || (codes(&asked) > 20).then_some(())).await;
    closing.run("all").await.fails("another run is using");
    running.signal("KILL").await;
    assert_eq!(running.finish().await.code, None);

    record(usize::MAX);
    closing.run("all").await.ok();
    assert_eq!(codes(&asked), accounts.as_array().unwrap().len() - 20);
    assert!(!asked.lock().unwrap().iter().any(|method| method.starts_with("debug_trace")));
    assert_eq!(closing.file(FINAL)["bridge_exits"], exits);
}
