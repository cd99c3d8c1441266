//! `withdraw` against games that take time, lose, or cannot be used, and calls that fail.

use alloy_primitives::{Address, B256, U256, hex, keccak256};
use alloy_signer_local::PrivateKeySigner;
use alloy_sol_types::{SolCall, SolValue, sol};
use crosstie_chain::{Call, Sender};
use crosstie_devnet::dev_account;
use crosstie_protocol::{
    addresses::{MESSAGE_PASSER, MULTICALL3},
    rollup::abi,
};
use crosstie_protocols::rollup::{Claim, Rollup};
use serde_json::{Value, json};

use super::{KEY, increase_time, lagoon, rollup};
use crate::{
    monitor::at_stage,
    support::{A, Act, HOLDER, Net, Proxy, assert_contains, crosstie, run, until},
};

sol! {
    function pause();
    function unpause();
    function defeat(address game);
    function blacklistDisputeGame(address game);
    function initiateWithdrawal(address target, uint256 gasLimit, bytes data);
}

async fn on_l1(rollup: &Rollup, signer: PrivateKeySigner, call: Call) {
    Sender::new(rollup.l1.clone(), signer).send(call).await.unwrap();
}

/// Resumes as far as is possible now, until the line for the withdrawal holds `part`.
async fn reach(net: &Net, transaction: &str, part: &str) -> Value {
    until(part, async || {
        let ran = net.cli(&format!("withdraw resume {transaction} --timeout 0 --json")).await;
        let withdrawal = ran.json()["withdrawals"][0].take();
        withdrawal.to_string().contains(part).then_some(withdrawal)
    })
    .await
}

#[tokio::test]
async fn a_withdrawal_is_proven_again_only_when_its_game_can_no_longer_win() {
    let net =
        lagoon(|config| (config.withdrawal_delay, config.finality_delay) = (1000, Some(5000)))
            .await;
    let (rollup, guardian) = (rollup(&net, A).await, || dev_account(0));
    let (l1, portal) = (&rollup.l1.rpc, rollup.contracts.portal);
    let begun =
        net.cli(&format!("withdraw eth 4wei --recipient {HOLDER} --timeout 0 --json")).await.json();
    let transaction = begun["transaction"].as_str().unwrap();
    let hash: B256 = begun["withdrawals"][0]["hash"].as_str().unwrap().parse().unwrap();
    let proofs = async || {
        l1.read(portal, abi::numProofSubmittersCall { withdrawalHash: hash }).await.unwrap()
    };
    let latest = async || rollup.latest_games(1).await.unwrap().1[0];

    reach(&net, transaction, "has yet to mature").await;
    assert!(matches!(latest().await.claim, Some(Claim::Time(..))));
    increase_time(&net, 1001).await;
    let waiting = reach(&net, transaction, "is not final yet").await;
    let resolved = l1.read(latest().await.address, abi::resolvedAtCall {}).await.unwrap();
    assert_eq!(waiting["maturesAt"], resolved + 5001);
    on_l1(&rollup, guardian(), Call::new(portal, &pauseCall {})).await;
    assert_eq!(reach(&net, transaction, "is paused").await["stage"], "waiting-to-finalize");
    on_l1(&rollup, guardian(), Call::new(portal, &unpauseCall {})).await;
    reach(&net, transaction, "is not final yet").await;
    assert_eq!(proofs().await, 1);

    let proposer = PrivateKeySigner::from_bytes(&keccak256("crosstie devnet proposer")).unwrap();
    let defeat = Call::new(rollup.contracts.factory, &defeatCall { game: latest().await.address });
    on_l1(&rollup, proposer, defeat).await;
    reach(&net, transaction, "has yet to mature").await;
    assert_eq!(proofs().await, 2);

    let registry = l1.read(portal, abi::anchorStateRegistryCall {}).await.unwrap();
    let blacklist = blacklistDisputeGameCall { game: latest().await.address };
    on_l1(&rollup, guardian(), Call::new(registry, &blacklist)).await;
    reach(&net, transaction, "has yet to mature").await;
    increase_time(&net, 5001).await;
    net.cli(&format!("withdraw resume {transaction}")).await.ok();
    assert_eq!((proofs().await, l1.balance(HOLDER).await.unwrap()), (U256::from(3), U256::from(4)));
}

#[tokio::test]
async fn strangers_proofs_neither_hide_our_own_nor_put_a_withdrawal_off() {
    let net = lagoon(|config| config.withdrawal_delay = 1000).await;
    let rollup = rollup(&net, A).await;
    let receipt = net.transact(A, Call::raw(MESSAGE_PASSER, [])).await;
    let (withdrawal, block) = (Rollup::withdrawals_of(&receipt).remove(0), receipt.block_number);
    let prove = until("a game", async || {
        let stage = rollup.stage(&withdrawal, block, None).await.unwrap();
        rollup.next_call(&withdrawal, stage).await.unwrap()
    })
    .await;
    let stranger = async |times| {
        for _ in 0..times {
            on_l1(&rollup, dev_account(5), prove.clone()).await;
        }
    };
    let proofs = async || {
        reach(&net, &receipt.transaction_hash.to_string(), "waiting-to-finalize").await;
        let count = abi::numProofSubmittersCall { withdrawalHash: withdrawal.hash() };
        rollup.l1.rpc.read(rollup.contracts.portal, count).await.unwrap()
    };
    stranger(1).await;
    assert_eq!(proofs().await, 1, "one proof is relied on");
    stranger(3).await;
    assert_eq!(proofs().await, 5, "a proof that keeps restarting is not");
    stranger(4).await;
    assert_eq!(proofs().await, 9, "and ours is found among the stranger's");
}

#[tokio::test]
async fn what_could_not_be_finished_is_not_begun() {
    let net = lagoon(|config| config.withdrawal_delay = 0).await;
    net.cli("withdraw eth 1wei").await.ok();
    let (l1, l2) =
        (Proxy::live(&net.devnet.l1.url).await, Proxy::live(&net.devnet.l2[0].url).await);
    let (rollup, user) =
        (rollup(&net, A).await, PrivateKeySigner::from_bytes(&KEY).unwrap().address());
    net.transact(A, Call { value: U256::from(u64::MAX), ..Call::raw(user, []) }).await;
    let withdraw = async |flags: &str| {
        let chains = format!("--rpc-url {} --l1-rpc-url {} --private-key {KEY}", l2.url, l1.url);
        run(&mut crosstie(&format!("withdraw eth 1wei {chains} {flags}"))).await
    };
    withdraw("").await.fails("has no ETH on chain 900");
    withdraw(&format!("--recipient {}", rollup.contracts.bridge))
        .await
        .fails("a part of the bridge");

    let calls =
        |params: &Value, selector: [u8; 4]| params.to_string().contains(&hex::encode(selector));
    let chain_id = hex::encode(U256::from(A).abi_encode());
    l1.set(move |_, params| match calls(params, abi::findLatestGamesCall::SELECTOR) {
        true => {
            let (ours, other) = (chain_id.clone(), hex::encode(U256::from(7).abi_encode()));
            Act::Edit(Box::new(move |games| {
                *games = json!(games.as_str().unwrap().replace(&ours, &other))
            }))
        }
        false => Act::Pass,
    });
    withdraw("").await.fails("no recent game of type 9 has an output root of chain 901");
    l1.set(move |_, params| match calls(params, abi::respectedGameTypeCall::SELECTOR) {
        true => Act::Answer(json!(B256::with_last_byte(99))),
        false => Act::Pass,
    });
    withdraw("").await.fails("games of type 99");
    l1.set(|_, _| Act::Pass);

    let head = json!(net.rpc(A).head().await.unwrap().hash);
    for (fault, reason) in
        [(0, "its latest block"), (1, "the block of the latest game"), (2, "is in sync")]
    {
        let head = head.clone();
        l2.set(move |method, params| match (method, fault) {
            ("web3_clientVersion", _) => Act::Answer(json!("reth")),
            ("eth_getProof", 1) if params[2]["blockHash"] == head => Act::Pass,
            ("eth_getProof", 2) => Act::Edit(Box::new(|proof| proof["storageHash"] = json!(KEY))),
            ("eth_getProof", _) => {
                Act::Refuse(-32602, "distance to target block exceeds maximum proof window")
            }
            _ => Act::Pass,
        });
        withdraw("").await.fails(reason);
    }
    assert_eq!(net.rpc(A).nonce(user, crosstie_chain::Tag::Pending).await.unwrap(), 0);
}

#[tokio::test]
async fn a_failed_call_is_reported_everywhere_and_replayed_where_the_messenger_holds_it() {
    let net = lagoon(|config| config.withdrawal_delay = 0).await;
    let (l1, tracker) = (rollup(&net, A).await.l1.rpc, &net.devnet.admin_url);
    let set_code =
        async |code| l1.call::<Value>("anvil_setCode", json!([HOLDER, code])).await.unwrap();
    let status = async |transaction: &str| {
        net.cli(&format!("status --json {transaction}")).await.json()["withdrawals"][0].take()
    };
    set_code("0x5f5ffd").await;
    let refusal =
        net.cli(&format!("withdraw eth 4wei --recipient {HOLDER}")).await.fails("--replay`");
    let replay = refusal.split('`').nth(1).unwrap().trim_start_matches("cargo xtask");
    let transaction = replay.split_whitespace().nth(2).unwrap();
    assert_eq!(status(transaction).await["stage"], "failed");
    net.cli(&format!("withdraw resume {transaction} --timeout 0")).await.fails("its call failed");
    net.cli(replay).await.fails("its call failed");
    assert_contains(&at_stage(tracker, transaction, "failed").await["fix"], "--replay");

    set_code("0x").await;
    net.cli(replay).await.ok();
    assert_eq!(l1.balance(HOLDER).await.unwrap(), 4);
    assert_eq!(status(transaction).await["stage"], "finalized");
    at_stage(tracker, transaction, "confirmed").await;

    // Without the messenger, only the portal's log says how the call ended.
    let direct = async |target: Address| {
        let call =
            initiateWithdrawalCall { target, gasLimit: U256::from(50_000), data: [1].into() };
        net.transact(A, Call::new(MESSAGE_PASSER, &call)).await.transaction_hash.to_string()
    };
    let (worked, lost) = (direct(HOLDER).await, direct(MULTICALL3).await);
    net.cli(&format!("withdraw resume {worked}")).await.ok();
    net.cli(&format!("withdraw resume {lost} --replay")).await.fails("cannot be replayed");
    assert_eq!(status(&lost).await["stage"], "failed");
    assert_contains(&at_stage(tracker, &lost, "failed").await["reason"], "cannot be replayed");

    let pruned = Proxy::start(&net.devnet.l1.url).await;
    pruned.set(
        |method, _| if method == "eth_getLogs" { Act::Refuse(4444, "pruned") } else { Act::Pass },
    );
    net.cli(&format!("withdraw resume {lost} --l1-rpc-url {}", pruned.url))
        .await
        .fails("archive node");
}
