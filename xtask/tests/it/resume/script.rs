//! One random script, run on a devnet that never stops and on one that is stopped again and again.

use std::fs;

use alloy_primitives::{Address, B256, U64, U256, keccak256};
use crosstie_chain::{Chain, Tag};
use crosstie_devnet::dev_account;
use crosstie_protocol::addresses::MESSENGER;
use serde_json::{Value, json};

use super::{call, start, stop};

const STEPS: u64 = 72;
const HISTORY: u64 = 12;
/// Creates a contract that adds one to slot 0, stores `blockhash(number - 2)` in slot 1, and logs.
const RECORDER: &str = "0x601380600b6000396000f35f546001015f5560024303406001555f5fa000";
/// Returns `blockhash(number - 2)`, the base fee, the gas limit and the coinbase.
const SURROUNDINGS: &str = "0x60024303405f5248602052456040524160605260805ff3";
const STRANGER: Address = Address::repeat_byte(0x51);

/// The result, or the refusal.
async fn outcome(chain: &Chain, method: &'static str, params: Value) -> Value {
    chain.rpc.call_once(method, params).await.unwrap_or_else(|error| json!(error.to_string()))
}

/// What clients and contracts see of the head, the next block and the past.
async fn view(chain: &Chain, recorder: Address) -> Vec<(&'static str, Value)> {
    let head = chain.rpc.head().await.unwrap().number;
    let mut reads = vec![
        ("eth_getBlockByNumber", json!(["latest", true])),
        ("eth_getBlockByNumber", json!(["pending", false])),
        ("eth_getBlockReceipts", json!(["latest"])),
        ("eth_getLogs", json!([{ "fromBlock": "0x0" }])),
        ("eth_feeHistory", json!(["0x8", "latest", [25, 75]])),
        ("eth_gasPrice", json!([])),
        ("txpool_content", json!([])),
        ("anvil_getAutomine", json!([])),
    ];
    for back in [0, 2, HISTORY + 1] {
        let block = Tag::Number(head.saturating_sub(back));
        reads.push(("eth_getProof", json!([recorder, [B256::ZERO], block])));
        if back <= 2 {
            reads.push(("eth_getCode", json!([recorder, block])));
            reads.push(("eth_call", json!([{ "data": SURROUNDINGS }, block])));
        }
    }
    let mut view = Vec::new();
    for (method, params) in reads {
        view.push((method, outcome(chain, method, params).await));
    }
    view
}

fn step(number: u64, recorder: Address, clock: u64) -> (&'static str, Value) {
    let dice = keccak256(format!("resume {number}"));
    let (small, me) = (u64::from(dice[1] % 4) + 1, dev_account(0).address());
    let poke = |from| {
        let tip = U64::from(dice[2]);
        json!({ "from": from, "to": recorder, "gas": "0x20000", "maxFeePerGas": "0xffffffffff", "maxPriorityFeePerGas": tip })
    };
    match dice[0] % 16 {
        0..=2 => ("eth_sendTransaction", json!([poke(me)])),
        3 => ("eth_sendTransaction", json!([poke(STRANGER)])),
        4..=7 => ("anvil_mine", json!([small])),
        8 => ("anvil_rollback", json!([small])),
        9 => ("anvil_reorg", json!([small, [[poke(dev_account(1).address()), small - 1]]])),
        10 => ("evm_setNextBlockTimestamp", json!([clock + 100 * small])),
        11 => ("anvil_setNextBlockBaseFeePerGas", json!([1000 * small])),
        12 => ("evm_setBlockGasLimit", json!([small * 20_000_000])),
        13 => ("anvil_setCoinbase", json!([Address::repeat_byte(dice[2])])),
        14 => ("anvil_setBlockTimestampInterval", json!([small])),
        _ => ("evm_snapshot", json!([])),
    }
}

#[tokio::test]
async fn a_resumed_devnet_is_like_one_that_never_stopped() {
    // Both start from one genesis, so that their hashes can agree.
    let (steady_folder, folder) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let flags = &format!("--history {HISTORY}");
    stop(start(folder.path(), flags).await.0, "INT").await;
    for entry in fs::read_dir(&folder).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), steady_folder.path().join(entry.file_name())).unwrap();
    }
    let (steady_devnet, steady, _) = start(steady_folder.path(), flags).await;
    let (mut devnet, mut resumed, _) = start(folder.path(), "").await;

    let me = dev_account(0).address();
    let recorder = me.create(0);
    for (method, params) in [
        ("evm_setAutomine", json!([false])),
        ("anvil_setBlockTimestampInterval", json!([2])),
        ("evm_setTime", json!([4_000_000_000_u64])),
        ("anvil_impersonateAccount", json!([STRANGER])),
        ("anvil_setBalance", json!([STRANGER, U256::ONE << 70])),
        ("eth_sendTransaction", json!([{ "from": me, "data": RECORDER }])),
        ("anvil_mine", json!([HISTORY])),
    ] {
        call(&steady, method, params.clone()).await;
        call(&resumed, method, params).await;
    }
    for number in 0..STEPS {
        if number % 6 == 0 {
            // A kill may lose the transactions that came in the last second and still wait.
            let is_idle = call(&resumed, "txpool_status", json!([])).await["pending"] == "0x0";
            stop(devnet, if is_idle { "KILL" } else { "TERM" }).await;
            (devnet, resumed, _) = start(folder.path(), "").await;
        }
        let views = view(&steady, recorder).await.into_iter().zip(view(&resumed, recorder).await);
        for (expected, found) in views {
            assert_eq!(found, expected, "before step {number}");
        }
        let (method, params) = step(number, recorder, steady.rpc.clock().await.unwrap());
        let expected = call(&steady, method, params.clone()).await;
        assert_eq!(outcome(&resumed, method, params).await, expected, "step {number}: {method}");
    }
    assert!(!resumed.rpc.code(MESSENGER).await.unwrap().is_empty());
    let runs = call(&resumed, "eth_getStorageAt", json!([recorder, "0x0", "latest"])).await;
    assert_ne!(runs, json!(B256::ZERO));
    tokio::join!(stop(devnet, "INT"), stop(steady_devnet, "INT"));
}
