//! Deposits and withdrawals on the devnet.

use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::{SolValue, sol};
use crosstie_artifacts::{Bundle, abi::balanceOfCall};
use crosstie_chain::{Call, Chain, Sender};
use crosstie_devnet::dev_account;
use crosstie_protocol::addresses::{
    CREATE2_FACTORY, L1_BLOCK, MINTABLE_FACTORY, MOCK_TOKEN, MULTICALL3,
};
use crosstie_protocols::rollup::Rollup;
use serde_json::{Value, json};

use crate::support::{A, B, HOLDER, Net, assert_contains, connect, mint_message, until};

sol! {
    function depositTransaction(address to, uint256 value, uint64 gas, bool isCreation, bytes data);
    function createOptimismMintableERC20(address remote, string name, string symbol) returns (address);
    function hash() returns (bytes32);
    function pause();
    function unpause();
}

async fn rollup(net: &Net, l2: u64) -> Rollup {
    Rollup::discover(&connect(&net.devnet.l1.url).await, &net.chains[&l2]).await.unwrap()
}

async fn on_l1(rollup: &Rollup, call: Call) -> B256 {
    Sender::new(rollup.l1.clone(), dev_account(0)).send(call).await.unwrap().transaction_hash
}

async fn deposit(rollup: &Rollup, mint: u64, value: U256) -> B256 {
    let call = depositTransactionCall {
        to: HOLDER,
        value,
        gas: 50_000,
        isCreation: false,
        data: Default::default(),
    };
    on_l1(rollup, Call { value: U256::from(mint), ..Call::new(rollup.contracts.portal, &call) })
        .await
}

async fn holds(chain: &Chain, wei: u64) {
    until(&format!("{wei} wei on {}", chain.id), async || {
        (chain.rpc.balance(HOLDER).await.unwrap() == wei).then_some(())
    })
    .await;
}

async fn admin(net: &Net, method: &'static str, params: Value) {
    net.admin().call_once::<Value>(method, params).await.unwrap();
}

async fn stage(net: &Net, transaction: &Value, kind: &str) -> Value {
    net.cli(&format!("status --json {}", transaction.as_str().unwrap())).await.json()[kind][0]["stage"].clone()
}

#[tokio::test]
async fn each_deposit_runs_once_across_restarts_invalid_blocks_and_reorgs() {
    let data = tempfile::tempdir().unwrap();
    let start = async || {
        Net::start(|config| {
            (config.allow_invalid, config.data_dir) = (true, Some(data.path().into()))
        })
        .await
    };
    let net = start().await;
    let before = rollup(&net, B).await;
    deposit(&before, 1, U256::from(1)).await;
    holds(&before.l2, 1).await;
    // This one is still in the L2's pool when the devnet stops.
    net.rpc(B).call::<Value>("evm_setAutomine", json!([false])).await.unwrap();
    deposit(&before, 2, U256::from(2)).await;
    net.devnet.stop().await;

    let net = start().await;
    let rollup = rollup(&net, B).await;
    net.rpc(B).call::<Value>("evm_setAutomine", json!([true])).await.unwrap();
    holds(&rollup.l2, 3).await;

    // A block in doubt, a deposit on top of it, and then the verdict.
    let (_, mut forged) = net.send(A, B, mint_message()).await;
    (forged.id.block_number, forged.id.timestamp) = (1000, forged.id.timestamp + 1000);
    net.warp(B, 2000).await;
    net.transact(B, Call::relay(&forged)).await;
    deposit(&rollup, 4, U256::from(4)).await;
    holds(&rollup.l2, 7).await;
    net.warp(A, 2000).await;
    until("the rewind", async || (net.balance(B, HOLDER).await == 0).then_some(())).await;
    holds(&rollup.l2, 7).await;

    deposit(&rollup, 8, U256::from(8)).await;
    holds(&rollup.l2, 15).await;
    admin(&net, "admin_reorg", json!([900, 1])).await;
    holds(&rollup.l2, 7).await;
    deposit(&rollup, 16, U256::from(16)).await;
    holds(&rollup.l2, 23).await;
    let head = rollup.l1.rpc.head().await.unwrap().hash;
    for l2 in [A, B] {
        until("L1Block", async || {
            (net.rpc(l2).read(L1_BLOCK, hashCall {}).await.unwrap() == head).then_some(())
        })
        .await;
    }
    assert_eq!(net.rpc(A).balance(HOLDER).await.unwrap(), 0);
    net.rpc(A)
        .simulate(HOLDER, &Call::new(L1_BLOCK, &hashCall {}))
        .await
        .expect("reads need no ETH");
}

#[tokio::test]
async fn a_deposit_that_cannot_run_keeps_its_eth_and_holds_up_no_other() {
    let net = Net::start(|config| config.block_time = Some(1)).await;
    let (rollup, me) = (rollup(&net, A).await, dev_account(0).address());
    let before = net.rpc(A).balance(me).await.unwrap();
    let failing = deposit(&rollup, 5, U256::MAX).await;
    deposit(&rollup, 1, U256::from(1)).await;
    holds(&rollup.l2, 1).await;
    assert_eq!(net.rpc(A).balance(me).await.unwrap() - before, 5);
    assert_eq!(stage(&net, &json!(failing), "deposits").await, "failed");
}

#[tokio::test]
async fn the_commands_take_eth_there_and_back_and_resume_at_each_stage() {
    let net = Net::start(|config| config.withdrawal_delay = 1000).await;
    let rollup = rollup(&net, B).await;
    let deposited =
        net.cli(&format!("deposit eth 9wei --to 902 --recipient {HOLDER} --json")).await.json();
    assert_eq!(
        (
            stage(&net, &deposited["transaction"], "deposits").await,
            net.rpc(B).balance(HOLDER).await.unwrap()
        ),
        (json!("deposited"), U256::from(9))
    );
    net.cli(&format!("deposit eth 1wei --recipient {MOCK_TOKEN}"))
        .await
        .fails("anyone can replay it");

    on_l1(&rollup, Call::new(rollup.contracts.portal, &pauseCall {})).await;
    let refusal = net
        .cli(&format!("withdraw eth 4wei --from 902 --recipient {HOLDER} --json --timeout 1"))
        .await
        .fails("waiting-to-prove: the portal is paused");
    let resume = refusal.split('`').nth(1).unwrap().trim_start_matches("cargo xtask");
    let transaction = json!(resume.rsplit(' ').next());
    assert_eq!(stage(&net, &transaction, "withdrawals").await, "waiting-to-prove");
    on_l1(&rollup, Call::new(rollup.contracts.portal, &unpauseCall {})).await;
    until("a game", async || {
        (stage(&net, &transaction, "withdrawals").await == "ready-to-prove").then_some(())
    })
    .await;
    assert_contains(net.cli(&format!("{resume} --timeout 0")).await.ok(), "waiting-to-finalize");
    net.cli(&format!("{resume} --timeout 1")).await.fails("not finalized yet, and not lost");
    admin(&net, "admin_increaseTime", json!([1000])).await;
    assert_eq!(stage(&net, &transaction, "withdrawals").await, "ready-to-finalize");
    for _ in 0..2 {
        assert_eq!(
            net.cli(&format!("{resume} --json")).await.json()["withdrawals"][0]["stage"],
            "finalized"
        );
    }
    assert_eq!(rollup.l1.rpc.balance(HOLDER).await.unwrap(), 4);
}

#[tokio::test]
async fn a_token_is_deposited_only_to_its_twin_and_withdrawn_automatically() {
    let net =
        Net::start(|config| (config.withdrawal_delay, config.auto_withdraw) = (0, true)).await;
    let (rollup, me) = (rollup(&net, A).await, dev_account(0).address());
    let init_code = [
        &Bundle::embedded().get("SampleERC20").unwrap().bytecode[..],
        &(me, 100).abi_encode_params(),
    ]
    .concat();
    on_l1(&rollup, Call::create2(B256::ZERO, &init_code)).await;
    let original = CREATE2_FACTORY.create2_from_code(B256::ZERO, init_code);
    let twin_of = async |remote: Address| {
        let create =
            || createOptimismMintableERC20Call { remote, name: "T".into(), symbol: "T".into() };
        let twin = net.rpc(A).read(MINTABLE_FACTORY, create()).await.unwrap();
        net.transact(A, Call::new(MINTABLE_FACTORY, &create())).await;
        twin
    };
    let (twin, other) = (twin_of(original).await, twin_of(HOLDER).await);
    net.cli(&format!("deposit token {original} 30wei --l2-token {other}"))
        .await
        .fails("is not the twin");
    net.cli(&format!("deposit token {original} 30wei --l2-token {MULTICALL3}"))
        .await
        .fails("no mintable token");
    net.cli(&format!("deposit token {original} 101wei --l2-token {twin}")).await.fails("has only");
    net.cli(&format!("deposit token {original} 30wei --l2-token {twin}")).await.ok();

    // Paused, so that the command cannot get there first.
    on_l1(&rollup, Call::new(rollup.contracts.portal, &pauseCall {})).await;
    net.cli(&format!("withdraw token {twin} 10wei --timeout 1"))
        .await
        .fails("the portal is paused");
    on_l1(&rollup, Call::new(rollup.contracts.portal, &unpauseCall {})).await;
    until("the payout", async || {
        (rollup.l1.rpc.read(original, balanceOfCall { owner: me }).await.unwrap() == 80)
            .then_some(())
    })
    .await;
    assert_eq!(net.rpc(A).read(twin, balanceOfCall { owner: me }).await.unwrap(), 20);
}

#[tokio::test]
async fn only_verified_blocks_are_proposed_and_a_rewound_one_is_retracted() {
    let net = Net::start(|config| config.allow_invalid = true).await;
    let rollup = rollup(&net, B).await;
    let proposed = async || {
        let latest = rollup.latest_games(1).await.unwrap().1.pop();
        latest.map(|game| game.claim.unwrap().sequence_number())
    };
    let withdraw = async || {
        net.transact(B, Call::raw(crosstie_protocol::addresses::MESSAGE_PASSER, []))
            .await
            .block_number
    };

    let (_, mut forged) = net.send(A, B, mint_message()).await;
    (forged.id.block_number, forged.id.timestamp) = (1000, forged.id.timestamp + 1000);
    let first = withdraw().await;
    net.warp(B, 2000).await;
    let doubtful = net.transact(B, Call::relay(&forged)).await.block_number;
    withdraw().await;
    until("a proposal", proposed).await;
    for _round in 0..3 {
        rollup.l2.rpc.header(crosstie_chain::Tag::Safe).await.unwrap();
        assert!((first..doubtful).contains(&proposed().await.unwrap()));
    }
    until("the retraction", async || {
        // An update of L1Block can slip in and leave the first block standing.
        let head = net.rpc(B).head().await.unwrap().number;
        let _ = net.admin().call_once::<Value>("admin_reorg", json!([B, head])).await;
        proposed().await.is_none().then_some(())
    })
    .await;
}
