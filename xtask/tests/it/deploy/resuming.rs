use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use serde_json::json;

use super::*;
use crate::support::{Act, Proxy, Running, until};

const SEND: &str = "eth_sendRawTransaction";

fn entries() -> String {
    token("A") + &token("B") + "[lockboxes.C]\noriginal = '@A'\nhome_chain = 1\n"
}

/// Runs `deploy` until the node has seen the `count`th call of `method`, and kills it there.
async fn kill_at(work: &Work, proxy: &Proxy, method: &'static str, mut count: usize) {
    let reached = Arc::new(AtomicBool::new(false));
    let flag = reached.clone();
    proxy.set(move |called, _| match count {
        0 => Act::Status(503),
        _ if called != method => Act::Pass,
        1 => {
            count = 0;
            let flag = flag.clone();
            Act::Edit(Box::new(move |_| flag.store(true, Ordering::SeqCst)))
        }
        _ => {
            count -= 1;
            Act::Pass
        }
    });
    let mut running = Running::start(&mut work.command("deploy"));
    until(method, async || reached.load(Ordering::SeqCst).then_some(())).await;
    running.child.kill().await.unwrap();
    proxy.set(|_, _| Act::Pass);
}

#[tokio::test]
async fn a_run_killed_at_any_step_resumes_to_the_same_result() {
    let steps = [SEND, "eth_getTransactionReceipt"]
        .into_iter()
        .flat_map(|method| [(method, 1), (method, 2), (method, 3)]);
    let mut results = Vec::new();
    for (method, count) in
        [("hardhat_setCode", 1), ("hardhat_setCode", 9), ("evm_mine", 1)].into_iter().chain(steps)
    {
        let anvil = Anvil::start(1, "").await;
        let proxy = Proxy::start(&anvil.url).await;
        let work = Work::new(&[(1, &proxy.url)], &entries());
        kill_at(&work, &proxy, method, count).await;
        assert_eq!(work.read("state.json").unwrap()["contracts"].as_object().unwrap().len(), 4);
        anvil
            .call(
                "eth_sendTransaction",
                json!([{ "from": dev_account(0).address(), "to": HOLDER }]),
            )
            .await;
        work.deploy("").await.ok();
        let (again, state) = (work.deploy("").await.json(), work.read("state.json").unwrap());
        assert_eq!(
            (again["transactions"].as_u64(), sent_by_deployer(&anvil).await),
            (Some(0), 5),
            "{method} {count}"
        );
        assert_eq!(state["chains"]["1"].as_object().unwrap().len(), 4);
        results.push((again, state["contracts"].clone()));
    }
    assert!(results.windows(2).all(|pair| pair[0] == pair[1]));
}

#[tokio::test]
async fn a_transaction_left_pending_is_waited_for_and_a_second_run_is_locked_out() {
    let anvil = Anvil::start(1, "--no-mining").await;
    let proxy = Proxy::start(&anvil.url).await;
    let work = Work::new(&[(1, &proxy.url)], &entries());
    kill_at(&work, &proxy, SEND, 1).await;
    let resumed = Running::start(&mut work.command("deploy --json"));
    resumed.line("waiting for earlier transactions").await;
    work.deploy("").await.fails("another deployment is using");
    anvil.call("evm_mine", json!([])).await;
    anvil.call("evm_setAutomine", json!([true])).await;
    assert_eq!(
        (resumed.finish().await.json()["transactions"].as_u64(), sent_by_deployer(&anvil).await),
        (Some(3), 4)
    );
}

#[tokio::test]
async fn a_step_that_is_replaced_by_another_user_of_the_key_is_sent_again() {
    let anvil = Anvil::start(1, "--no-mining").await;
    let work = Work::new(&[(1, &anvil.url)], &token("T"));
    let running = Running::start(&mut work.command("deploy --json"));
    until("the deployments", async || (sent_by_deployer(&anvil).await == 2).then_some(())).await;
    let theirs = json!({ "from": dev_account(0).address(), "to": HOLDER, "nonce": "0x0", "gasPrice": "0xffffffffff" });
    anvil.call("eth_sendTransaction", json!([theirs])).await;
    anvil.call("evm_mine", json!([])).await;
    anvil.call("evm_setAutomine", json!([true])).await;
    assert_eq!(
        (running.finish().await.json()["transactions"].as_u64(), sent_by_deployer(&anvil).await),
        (Some(2), 3)
    );
}
