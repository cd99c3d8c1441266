//! The devnet's invalid blocks, reorgs, snapshots and time.

mod depth;

use alloy_primitives::U256;
use crosstie_chain::{Call, Tag};
use crosstie_protocol::{EXPIRY_WINDOW, addresses::MOCK_TOKEN};
use serde_json::{Value, json};

use crate::support::{A, B, HOLDER, Net, assert_contains, mint_message, until};

const C: u64 = 903;

async fn head(net: &Net, chain: u64) -> u64 {
    net.rpc(chain).head().await.unwrap().number
}

async fn safe(net: &Net, chain: u64) -> u64 {
    net.rpc(chain).header(Tag::Safe).await.unwrap().unwrap().number
}

async fn admin(net: &Net, method: &'static str, params: Value) -> Value {
    net.admin().call_once(method, params).await.unwrap()
}

async fn denied(net: &Net) -> Vec<(u64, u64, String)> {
    let status = admin(net, "verifier_status", json!([])).await;
    let entry = |entry: &Value| {
        (
            entry["chainId"].as_u64().unwrap(),
            entry["number"].as_u64().unwrap(),
            entry["reason"].to_string(),
        )
    };
    let mut denied: Vec<_> = status["denied"].as_array().unwrap().iter().map(entry).collect();
    denied.sort();
    denied
}

#[tokio::test]
async fn a_forged_message_is_never_safe_and_takes_its_dependants_with_it() {
    let net = Net::start(|config| (config.allow_invalid, config.l2_count) = (true, 3)).await;
    let (_, mut forged) = net.send(A, B, mint_message()).await;
    net.transact(B, Call::relay(&forged)).await;
    net.mint(C, HOLDER, 5).await;
    assert_eq!((safe(&net, A).await, safe(&net, B).await), (2, 2));

    // It names a block that A may yet mine, so it is in doubt until A's clock has passed.
    let time = forged.id.timestamp + 1000;
    (forged.id.block_number, forged.id.timestamp, forged.message.nonce) = (3, time, U256::from(7));
    net.warp(B, 2000).await;
    net.warp(C, 3000).await;
    net.transact(B, Call::relay(&forged)).await;
    net.transact(C, Call::relay(&net.send(B, C, mint_message()).await.1)).await;
    assert_eq!(
        [head(&net, B).await, safe(&net, B).await, head(&net, C).await, safe(&net, C).await],
        [4, 2, 3, 2]
    );
    let logs: Vec<Value> = net
        .rpc(C)
        .call(
            "eth_getLogs",
            json!([{ "fromBlock": "safe", "toBlock": "safe", "address": MOCK_TOKEN }]),
        )
        .await
        .unwrap();
    assert_eq!(logs[0]["blockNumber"], "0x2");
    assert_eq!(denied(&net).await, []);

    net.warp(A, 1100).await;
    until("the rewinds", async || {
        (head(&net, B).await == 2 && head(&net, C).await == 2).then_some(())
    })
    .await;
    assert_eq!(
        (net.balance(B, HOLDER).await, net.balance(C, HOLDER).await, head(&net, A).await),
        (1, 5, 2)
    );
    let denied = denied(&net).await;
    assert!(matches!(denied[..], [(B, 3, _), (C, 3, _)]), "{denied:?}");
    assert_contains(&denied[0].2, "chain 901 has no block 3");
    assert_contains(&denied[1].2, "chain 902, whose blocks from 3 on are invalid");
    net.transact(C, Call::relay(&net.send(B, C, mint_message()).await.1)).await;
    assert_eq!(safe(&net, C).await, 3);
    assert_contains(
        net.rpc(B).call::<Value>("eth_sendRawTransaction", json!(["0x7ec0"])).await.unwrap_err(),
        "deposit",
    );
}

#[tokio::test]
async fn a_reorg_of_the_destination_is_delivered_again_and_one_of_the_source_is_undone() {
    let net = Net::start(|config| config.autorelay = true).await;
    let (_, sent) = net.send(A, B, mint_message()).await;
    net.relayed(&sent).await;
    admin(&net, "admin_reorg", json!([B, 1])).await;
    net.relayed(&sent).await;
    assert_eq!((head(&net, B).await, net.balance(B, HOLDER).await), (3, 1));

    admin(&net, "admin_reorg", json!([A, "0x1"])).await;
    assert_eq!((head(&net, A).await, head(&net, B).await, net.balance(B, HOLDER).await), (2, 2, 0));
    for (params, reason) in [
        (json!([A, 3]), "lose 2 blocks at most"),
        (json!([A, 0]), "at least 1"),
        (json!([5, 1]), "chain not found"),
    ] {
        assert_contains(
            net.admin().call_once::<Value>("admin_reorg", params).await.unwrap_err(),
            reason,
        );
    }
}

#[tokio::test]
async fn a_users_snapshots_are_followed_even_across_pruning() {
    let net = Net::start(|config| config.autorelay = true).await;
    net.relayed(&net.send(A, B, mint_message()).await.1).await;
    for round in 0..3 {
        let snapshot =
            async |chain| net.rpc(chain).call::<Value>("evm_snapshot", json!([])).await.unwrap();
        let ids = [(A, snapshot(A).await), (B, snapshot(B).await)];
        net.relayed(&net.send(A, B, mint_message()).await.1).await;
        assert_eq!(net.balance(B, HOLDER).await, 2);
        if round == 1 {
            admin(&net, "admin_increaseTime", json!([3 * EXPIRY_WINDOW])).await;
            until("pruning", async || {
                (admin(&net, "verifier_status", json!([])).await["chains"]["901"]["oldest"] == 3)
                    .then_some(())
            })
            .await;
        }
        for (chain, id) in ids {
            assert!(net.rpc(chain).call::<bool>("evm_revert", json!([id])).await.unwrap());
            // The devnet undoes the delivery by itself, and B's snapshot still works afterwards.
            until("the rewind", async || {
                (round != 2 || net.balance(B, HOLDER).await == 1).then_some(())
            })
            .await;
        }
        assert_eq!(net.balance(B, HOLDER).await, 1);
        until("a safe head", async || (safe(&net, B).await == head(&net, B).await).then_some(()))
            .await;
    }
}

#[tokio::test]
async fn increasing_time_moves_every_chain_and_expires_messages() {
    let net = Net::start(|_| {}).await;
    let (_, sent) = net.send(A, B, mint_message()).await;
    let fixed = json!([net.rpc(A).clock().await.unwrap() + 1]);
    net.rpc(A).call::<Value>("evm_setNextBlockTimestamp", fixed).await.unwrap();
    admin(&net, "admin_increaseTime", json!([EXPIRY_WINDOW + 5])).await;
    for rpc in [net.rpc(A), net.rpc(B), &crate::support::connect(&net.devnet.l1.url).await.rpc] {
        assert!(rpc.head().await.unwrap().timestamp > sent.id.timestamp + EXPIRY_WINDOW);
    }
    assert_contains(net.sender(B).send(Call::relay(&sent)).await.unwrap_err(), "has expired");
    assert_contains(
        net.admin().call_once::<Value>("admin_increaseTime", json!([u64::MAX])).await.unwrap_err(),
        "at most",
    );
}
