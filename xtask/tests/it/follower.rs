//! The follower yields exactly the chain's logs, whatever the provider does.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::SeqCst},
};

use alloy_primitives::{Address, U64};
use crosstie_chain::{Chain, Error, Filter, Follower, LogLimits, Rpc, Scanner, Step};
use crosstie_devnet::dev_account;
use serde_json::{Value, json};

use crate::support::{Act, Anvil, Proxy, connect};

const EMITTER: Address = Address::repeat_byte(0xe1);

/// Mines a block for each count, with that many logs.
async fn mine(anvil: &Anvil, counts: &[usize]) {
    for count in counts {
        for _ in 0..*count {
            anvil
                .call(
                    "eth_sendTransaction",
                    json!([{ "from": dev_account(0).address(), "to": EMITTER, "gas": "0xffff" }]),
                )
                .await;
        }
        anvil.call("evm_mine", json!([])).await;
    }
}

async fn chain_with(counts: &[usize]) -> Anvil {
    let anvil = Anvil::start(1, "--no-mining").await;
    // LOG0, and nothing else.
    anvil.call("anvil_setCode", json!([EMITTER, "0x5f5fa0"])).await;
    mine(&anvil, counts).await;
    anvil
}

/// A follower from block 1, and how many logs it has yielded for each block.
struct View(Follower, Vec<usize>);

impl View {
    fn new(chain: Chain) -> Self {
        Self(
            Follower::new(chain, Filter { addresses: vec![EMITTER], events: vec![] }, 1, vec![]),
            vec![],
        )
    }

    async fn catch_up(&mut self) -> Result<&[usize], Error> {
        while let Some(step) = self.0.poll().await? {
            match step {
                Step::Blocks(blocks) => self.1.extend(blocks.iter().map(|block| block.logs.len())),
                Step::Rewind(from) => self.1.truncate(from as usize - 1),
            }
        }
        Ok(&self.1)
    }
}

fn number(value: &Value) -> u64 {
    serde_json::from_value::<U64>(value.clone()).unwrap().to()
}

fn keep(rule: impl Fn(usize, u64) -> bool + Send + 'static) -> Act {
    Act::Edit(Box::new(move |logs| {
        let all = logs.as_array().unwrap().iter().enumerate();
        *logs = all
            .filter(|(index, log)| rule(*index, number(&log["blockNumber"])))
            .map(|(_, log)| log.clone())
            .collect();
    }))
}

#[tokio::test]
async fn steady_traffic_is_checked_against_receipts_only_while_a_cap_could_hide_in_it() {
    // With a cap of 2, only the receipts show the last block's third log.
    for (cap, expected_receipts) in [(usize::MAX, 1), (2, 4)] {
        let anvil = chain_with(&[]).await;
        let (proxy, receipts) = (Proxy::start(&anvil.url).await, Arc::new(AtomicU64::new(0)));
        let counter = receipts.clone();
        proxy.set(move |method, _| {
            counter.fetch_add(u64::from(method == "eth_getBlockReceipts"), SeqCst);
            if method == "eth_getLogs" { keep(move |index, _| index < cap) } else { Act::Pass }
        });
        let mut view = View::new(connect(&proxy.url).await);
        for count in [2, 2, 2, 3] {
            mine(&anvil, &[count]).await;
            assert_eq!(view.catch_up().await.unwrap().last(), Some(&count));
        }
        assert_eq!(receipts.load(SeqCst), expected_receipts);
    }
}

#[tokio::test]
async fn a_cap_is_not_tested_over_a_long_range_nor_on_our_own_node() {
    let anvil = chain_with(&[1]).await;
    let (proxy, receipts) = (Proxy::start(&anvil.url).await, Arc::new(AtomicU64::new(0)));
    let counter = receipts.clone();
    proxy.set(move |method, _| {
        counter.fetch_add(u64::from(method == "eth_getBlockReceipts"), SeqCst);
        Act::Pass
    });
    let provider = connect(&proxy.url).await;
    let endpoint = || provider.rpc.endpoint().clone();
    let own = Chain { rpc: Rpc::to_own_node(endpoint(), endpoint(), None), ..provider.clone() };
    let mut view = View::new(provider);
    view.catch_up().await.unwrap();
    anvil.call("anvil_mine", json!([100])).await;
    mine(&anvil, &[1]).await;
    let seen = view.catch_up().await.unwrap();
    assert_eq!(receipts.load(SeqCst), 2);
    assert_eq!(View::new(own).catch_up().await.unwrap(), seen);
    assert_eq!(receipts.load(SeqCst), 2);
}

#[tokio::test]
async fn no_limit_or_omission_of_the_provider_loses_a_log() {
    const COUNTS: &[usize] = &[1, 0, 3, 2, 0, 0, 5, 1, 0];
    let anvil = chain_with(COUNTS).await;
    let proxy = Proxy::start(&anvil.url).await;
    type Fault = fn(&Value) -> Act;
    let faults: [(&str, Fault); 6] = [
        ("capped ranges", |query| match number(&query["toBlock"]) - number(&query["fromBlock"]) {
            0..2 => Act::Pass,
            _ => Act::Refuse(-32602, "range too wide"),
        }),
        ("every answer too large", |_| Act::Refuse(-32005, "more than 0 results")),
        ("silently capped results", |_| keep(|index, _| index < 2)),
        ("a lagging node", |_| keep(|_, block| block < 4)),
        ("a pruned node", |_| keep(|_, block| block > 3)),
        ("always empty", |_| Act::Answer(json!([]))),
    ];
    for (name, fault) in faults {
        proxy.set(
            move |method, params| {
                if method == "eth_getLogs" { fault(&params[0]) } else { Act::Pass }
            },
        );
        assert_eq!(
            View::new(connect(&proxy.url).await).catch_up().await.unwrap(),
            COUNTS,
            "{name}"
        );
    }
    proxy.set(|method, _| {
        if method == "eth_getBlockReceipts" {
            Act::Refuse(-32601, "no such method")
        } else {
            Act::Pass
        }
    });
    assert_eq!(View::new(connect(&proxy.url).await).catch_up().await.unwrap(), COUNTS);
}

#[tokio::test]
async fn it_stands_still_while_it_cannot_prove_a_block() {
    let anvil = chain_with(&[1, 2]).await;
    let proxy = Proxy::start(&anvil.url).await;
    let mut view = View::new(connect(&proxy.url).await);
    type Edit = fn(&mut Value);
    let faults: [(&str, Edit); 6] = [
        ("eth_getBlockReceipts", |receipts| *receipts = Value::Null),
        ("eth_getBlockReceipts", |receipts| drop(receipts.as_array_mut().unwrap().pop())),
        ("eth_getBlockReceipts", |receipts| receipts[0]["blockHash"] = json!(EMITTER.into_word())),
        ("eth_getLogs", |logs| logs[0]["blockHash"] = json!(EMITTER.into_word())),
        ("eth_getBlockByNumber", |header| header["parentHash"] = json!(EMITTER.into_word())),
        ("eth_getBlockByNumber", |header| header["number"] = json!("0x2")),
    ];
    for (target, edit) in faults {
        proxy.set(
            move |method, _| if method == target { Act::Edit(Box::new(edit)) } else { Act::Pass },
        );
        assert!(view.catch_up().await.unwrap_err().is_transient(), "{target}");
    }
    proxy.set(|_, _| Act::Pass);
    assert_eq!(view.catch_up().await.unwrap(), [1, 2]);
}

#[tokio::test]
async fn reorgs_of_every_shape_are_followed() {
    let anvil = chain_with(&[1, 1, 1, 1]).await;
    let mut view = View::new(anvil.chain.clone());
    view.catch_up().await.unwrap();
    let reorgs: [(u64, &[usize], &[usize]); 4] = [
        (2, &[2, 2], &[1, 1, 2, 2]),
        (1, &[3, 0, 1], &[1, 1, 2, 3, 0, 1]),
        (3, &[], &[1, 1, 2]),
        (3, &[4], &[4]),
    ];
    for (depth, replacement, expected) in reorgs {
        anvil.call("anvil_rollback", json!([depth])).await;
        anvil.call("anvil_setCode", json!([EMITTER, "0x5f5fa0"])).await;
        mine(&anvil, replacement).await;
        assert_eq!(view.catch_up().await.unwrap(), expected);
    }
}

#[tokio::test]
async fn a_live_provider_that_falls_behind_is_no_reorg_but_another_hash_is() {
    let anvil = chain_with(&[1, 1, 1]).await;
    let proxy = Proxy::live(&anvil.url).await;
    let mut view = View::new(connect(&proxy.url).await);
    view.catch_up().await.unwrap();
    anvil.call("anvil_rollback", json!([2])).await;
    assert_eq!(view.catch_up().await.unwrap(), [1, 1, 1]);
    mine(&anvil, &[2]).await;
    assert_eq!(view.catch_up().await.unwrap(), [1, 2]);
}

#[tokio::test]
async fn a_scan_loses_no_log_either() {
    let anvil = chain_with(&[1, 0, 3]).await;
    anvil.call("anvil_mine", json!([500])).await;
    mine(&anvil, &[2, 0, 5]).await;
    anvil.call("anvil_mine", json!([20])).await;
    let proxy = Proxy::start(&anvil.url).await;
    type Fault = fn(u64, u64) -> Act;
    let faults: [(&str, Fault); 4] = [
        (
            "capped ranges",
            |from, to| if to - from < 40 { Act::Pass } else { Act::Refuse(-32602, "too wide") },
        ),
        ("silently capped results", |_, _| keep(|index, _| index < 2)),
        ("a node 25 blocks behind", |_, _| keep(|_, block| block <= 501)),
        ("silently shortened ranges", |from, _| keep(move |_, block| block < from + 100)),
    ];
    for (name, fault) in faults {
        proxy.set(move |method, params| match method {
            "eth_getLogs" => fault(number(&params[0]["fromBlock"]), number(&params[0]["toBlock"])),
            _ => Act::Pass,
        });
        let chain = connect(&proxy.url).await;
        chain.rpc.assume(LogLimits { max_lag: 25, max_range: 100 });
        let mut scanner =
            Scanner::new(chain.rpc, Filter { addresses: vec![EMITTER], events: vec![] });
        let blocks = scanner.scan(0..=520, 526).await.unwrap();
        let found =
            Vec::from_iter(blocks.iter().map(|block| (block.header.number, block.logs.len())));
        assert_eq!(found, [(0, 0), (1, 1), (3, 3), (504, 2), (506, 5), (520, 0)], "{name}");
    }
}

#[tokio::test]
async fn the_headers_that_arrived_are_kept() {
    let anvil = chain_with(&[1, 2, 3, 4]).await;
    let proxy = Proxy::start(&anvil.url).await;
    let mut view = View::new(connect(&proxy.url).await);
    proxy.set(|_, params| if params[0] == "0x3" { Act::Answer(Value::Null) } else { Act::Pass });
    assert!(matches!(view.catch_up().await, Err(Error::MissingBlock(3))));
    assert_eq!(view.1, [1, 2]);
}

#[tokio::test]
async fn a_dev_node_behind_a_pool_is_not_taken_for_rolled_back() {
    let anvil = chain_with(&[1, 1, 1]).await;
    let proxy = Proxy::start(&anvil.url).await;
    let mut view = View::new(connect(&proxy.url).await);
    view.catch_up().await.unwrap();
    proxy.set(|_, params| {
        if params[0] == "latest" {
            params[0] = json!("0x1");
        }
        Act::Pass
    });
    assert_eq!(view.catch_up().await.unwrap(), [1, 1, 1]);
}

#[tokio::test]
async fn retry_after_is_honoured_and_one_too_long_to_wait_for_is_an_error() {
    let anvil = chain_with(&[]).await;
    let proxy = Proxy::start(&anvil.url).await;
    let (rpc, requests) = (connect(&proxy.url).await.rpc, Arc::new(AtomicU64::new(0)));
    let counter = requests.clone();
    proxy.set(move |_, _| match counter.fetch_add(1, SeqCst) {
        0 => Act::RetryAfter(1),
        1 => Act::Pass,
        _ => Act::RetryAfter(600),
    });
    rpc.head().await.unwrap();
    for _ in 0..2 {
        assert!(matches!(rpc.head().await, Err(Error::RateLimited { .. })));
    }
    assert_eq!(requests.load(SeqCst), 3);
}
