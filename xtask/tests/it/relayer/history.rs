//! A relayer's first start on chains with a long past.

use alloy_primitives::U64;

use super::*;

pub(super) fn number(value: &Value) -> Option<u64> {
    serde_json::from_value::<U64>(value.clone()).ok().map(|number| number.to())
}

/// The first block that a request is about, if it names one by number.
pub(super) fn block_of(method: &str, params: &Value) -> Option<u64> {
    match method {
        "eth_getLogs" => number(&params[0]["fromBlock"]),
        "eth_getBlockByNumber" => number(&params[0]),
        _ => None,
    }
}

#[tokio::test]
async fn new_messages_go_while_the_backfill_is_stuck_and_a_restart_finishes_it() {
    let (rig, data) = (Rig::devnet().await, tempfile::tempdir().unwrap());
    let flags = format!("--data-dir {}", data.path().display());
    rig.a.mine(10).await;
    rig.send(2).await;
    let old = rig.a.chain.rpc.head().await.unwrap().number;
    rig.a.mine(600).await;
    rig.a.fault(move |method, params| match (method, block_of(method, params)) {
        ("eth_getBlockByNumber", Some(block)) if block == old => Act::Answer(Value::Null),
        _ => Act::Pass,
    });
    let relayer = rig.start(&flags).await;
    rig.send(1).await;
    rig.minted(1).await;
    relayer.serves("/health", 503, "backfill of chain 901").await;
    let Relayer { mut process, .. } = relayer;
    process.child.kill().await.unwrap();

    rig.a.heal();
    let relayer = rig.start(&flags).await;
    rig.settles(&relayer, 3, 3).await;
    relayer.serves("/health", 200, "true").await;
}

#[tokio::test]
async fn a_reorg_below_where_the_follower_began_drops_backfilled_messages() {
    let rig = Rig::devnet().await;
    rig.a.mine(300).await;
    rig.send(1).await;
    rig.a.mine(40).await;
    let relayer = rig.start("--confirmations 100").await;
    relayer.shows("waiting", B, 1).await;
    rig.a.call("anvil_rollback", json!([45])).await;
    relayer.shows("waiting", B, 0).await;
}

#[tokio::test]
async fn pruned_history_is_left_out_with_a_warning() {
    for pruned in [&["eth_getLogs", "eth_getBlockByNumber"][..], &["eth_getLogs"]] {
        let rig = Rig::devnet().await;
        rig.send(1).await;
        rig.a.mine(50).await;
        rig.send(1).await;
        rig.a.fault(move |method, params| match block_of(method, params) {
            Some(..30) if pruned.contains(&method) => Act::Refuse(4444, "history unavailable"),
            _ => Act::Pass,
        });
        let relayer = rig.start("").await;
        relayer.process.line("pruned the blocks before 30").await;
        rig.settles(&relayer, 1, 1).await;
    }
}

#[tokio::test]
async fn an_index_that_cannot_advance_is_unhealthy() {
    let rig = Rig::devnet().await;
    let relayer = rig.start("").await;
    relayer.serves("/health", 200, "true").await;
    rig.a.fault(|method, _| match method {
        "eth_getLogs" | "eth_getBlockReceipts" => Act::Refuse(-32000, "out of order"),
        _ => Act::Pass,
    });
    rig.send(1).await;
    relayer.serves("/health", 503, "out of order").await;
    rig.a.heal();
    rig.settles(&relayer, 1, 1).await;
    relayer.serves("/health", 200, "true").await;
}
