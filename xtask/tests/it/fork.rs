//! `devnet fork`, on forks of local anvils.

use alloy_eips::eip2935::HISTORY_STORAGE_ADDRESS;
use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::{SolValue, sol};
use crosstie_artifacts::{
    Bundle,
    abi::{balanceOfCall, sendERC20Call},
};
use crosstie_chain::{Call, Chain, Sender};
use crosstie_devnet::dev_account;
use crosstie_protocol::addresses::{CREATE2_FACTORY, MESSENGER, MOCK_TOKEN, TOKEN_BRIDGE};
use serde_json::{Value, json};

use crate::support::{
    Act, Anvil, HOLDER, Proxy, Running, assert_contains, connect, crosstie, run, until,
};

const KEY: &str = "a-very-secret-key";

sol! {
    function approve(address spender, uint256 amount);
    function lockAndMint(uint256 amount);
}

async fn transact(chain: &Chain, call: Call) {
    Sender::new(chain.clone(), dev_account(0)).send(call).await.unwrap();
}

async fn create(chain: &Chain, name: &str, arguments: &[u8]) -> Address {
    let code = [&Bundle::embedded().get(name).unwrap().bytecode[..], arguments].concat();
    let data = [B256::ZERO.as_slice(), &code].concat().into();
    transact(
        chain,
        Call { data, ..Call::new(CREATE2_FACTORY, &lockAndMintCall { amount: U256::ZERO }) },
    )
    .await;
    CREATE2_FACTORY.create2_from_code(B256::ZERO, code)
}

async fn gateway(node: &Value) -> Chain {
    connect(node["rpc"].as_str().unwrap()).await
}

#[tokio::test]
async fn a_lockbox_around_an_older_token_crosses_and_the_key_stays_secret() {
    let (home, away) = tokio::join!(Anvil::start(10, ""), Anvil::start(8453, ""));
    let (owner, amount) = (dev_account(0).address(), U256::from(70));
    let original = create(&home.chain, "SampleERC20", &(owner, amount).abi_encode_params()).await;
    home.call("anvil_setCode", json!([dev_account(3).address(), "0x00"])).await;
    home.call("evm_mine", json!([])).await;
    let head = home.chain.rpc.head().await.unwrap().hash;
    let (provider, logs) = (Proxy::start(&home.url).await, tempfile::tempdir().unwrap());
    let flags =
        format!("--rpc-url {}/v2/{KEY} --rpc-url {} --interop.autorelay", provider.url, away.url);
    let devnet = Running::start(
        crosstie(&format!("devnet fork --json {flags} --logs.directory")).arg(logs.path()),
    );
    let ready = devnet.ready().await;
    let (a, b) = (gateway(&ready["l2"][0]).await, gateway(&ready["l2"][1]).await);
    assert_eq!((gateway(&ready["l1"]).await.id, a.id, b.id), (900, 10, 8453));
    for account in [MOCK_TOKEN, dev_account(3).address()] {
        assert!(a.rpc.code(account).await.unwrap().is_empty());
    }

    let arguments = ("Box", "BOX", U256::from(18), original, U256::from(10)).abi_encode_params();
    let token = create(&a, "LockboxSuperchainERC20", &arguments).await;
    create(&b, "LockboxSuperchainERC20", &arguments).await;
    transact(&a, Call::new(original, &approveCall { spender: token, amount })).await;
    transact(&a, Call::new(token, &lockAndMintCall { amount })).await;
    let send = sendERC20Call { token, to: HOLDER, amount, chainId: U256::from(8453) };
    transact(&a, Call::new(TOKEN_BRIDGE, &send)).await;
    until("the tokens", async || {
        (b.rpc.read(token, balanceOfCall { owner: HOLDER }).await.unwrap() == amount).then_some(())
    })
    .await;

    assert_eq!(home.chain.rpc.head().await.unwrap().hash, head);
    assert_eq!(home.chain.rpc.read(original, balanceOfCall { owner }).await.unwrap(), amount);
    assert!(home.chain.rpc.code(MESSENGER).await.unwrap().is_empty());

    let info: Value = a.rpc.call("anvil_nodeInfo", json!([])).await.unwrap();
    let forwarder = connect(info["forkConfig"]["forkUrl"].as_str().unwrap()).await;
    assert_contains(
        forwarder.rpc.call::<Value>("evm_mine", json!([])).await.unwrap_err(),
        "only reads",
    );
    provider.set(|_, _| Act::Refuse(-32602, "a-very-secret-key is revoked"));
    let refusal = a.rpc.balance(Address::repeat_byte(0x31)).await.unwrap_err().to_string();
    assert_contains(&refusal, "is revoked");
    let admin = crosstie_chain::Rpc::new(ready["admin"].as_str().unwrap().parse().unwrap());
    let config: Value = admin.call("admin_getConfig", json!([])).await.unwrap();
    let log = std::fs::read_to_string(logs.path().join("anvil-10.log")).unwrap();
    for text in
        [info.to_string(), config.to_string(), refusal, log, devnet.stdout(), devnet.stderr()]
    {
        assert!(!text.contains(KEY), "{text}");
    }
}

#[tokio::test]
async fn a_fork_outlasts_every_failure_of_its_upstream() {
    let (upstream, stranger) = (Anvil::start(10, "").await, Address::repeat_byte(0x31));
    let old_slot = json!([HISTORY_STORAGE_ADDRESS, "0x1000", "latest"]);
    let old_hash = B256::repeat_byte(7);
    upstream.call("anvil_setStorageAt", json!([old_slot[0], old_slot[1], old_hash])).await;
    upstream.call("anvil_setBalance", json!([stranger, "0x5"])).await;
    upstream.call("evm_mine", json!([])).await;
    let provider = Proxy::start(&upstream.url).await;
    let devnet = Running::start(&mut crosstie(&format!("fork --json --rpc-url {}", provider.url)));
    let fork = gateway(&devnet.ready().await["l2"][0]).await;

    let failures: [fn() -> Act; 3] =
        [|| Act::Refuse(-32602, "revoked"), || Act::Status(403), || Act::Answer(Value::Null)];
    for failure in failures {
        provider.set(move |_, _| failure());
        let before = fork.rpc.head().await.unwrap().number;
        fork.rpc.call_once::<Value>("anvil_mine", json!([2])).await.unwrap();
        fork.rpc.clock().await.unwrap();
        assert_eq!(fork.rpc.head().await.unwrap().number, before + 2);
        let other_slot = json!([dev_account(0).address(), "0x1000", "latest"]);
        fork.rpc.call_once::<B256>("eth_getStorageAt", other_slot).await.unwrap_err();
    }
    devnet.line("takes it as zero").await;

    provider.set(|_, _| Act::Pass);
    assert_eq!(fork.rpc.balance(stranger).await.unwrap(), U256::from(5));
    assert_eq!(fork.rpc.call::<B256>("eth_getStorageAt", old_slot).await.unwrap(), old_hash);
}

#[tokio::test]
async fn named_chains_fork_at_their_last_block_no_later_than_the_l1s() {
    let start = async |id| Anvil::start(id, "--timestamp 1700000000").await;
    let (l1, op, base) = tokio::join!(start(1), start(10), start(8453));
    for (anvil, times) in [(&l1, [100, 200, 300]), (&op, [150, 200, 201]), (&base, [199, 250, 260])]
    {
        for time in times {
            anvil.call("evm_mine", json!([1_700_000_000 + time])).await;
        }
    }
    let command = |args: &str, op: &str| {
        let mut command = crosstie(args);
        command
            .env("SUPERSIM_RPC_URL_MAINNET", &l1.url)
            .env("SUPERSIM_RPC_URL_OP_MAINNET", op)
            .env("SUPERSIM_RPC_URL_BASE", &base.url);
        command
    };
    let devnet =
        Running::start(&mut command("fork --json --chains OP,base --l1.fork.height 2", &op.url));
    let ready = devnet.ready().await;
    for (node, height) in [(&ready["l1"], 2), (&ready["l2"][0], 2), (&ready["l2"][1], 1)] {
        let info: Value = gateway(node).await.rpc.call("anvil_nodeInfo", json!([])).await.unwrap();
        assert_eq!(info["forkConfig"]["forkBlockNumber"], height);
    }
    let admin = crosstie_chain::Rpc::new(ready["admin"].as_str().unwrap().parse().unwrap());
    let config: Value = admin.call("admin_getConfig", json!([])).await.unwrap();
    assert_eq!(config["L2Configs"][0]["L2Config"]["L1ChainID"], 1);
    assert_eq!(admin.call::<Value>("admin_getL1Addresses", json!([10])).await.unwrap(), json!({}));
    let accepted = gateway(&ready["l2"][0]).await.dependency_set().await.unwrap();
    assert_eq!(accepted, Some([8453].into()));
    let clock = gateway(&ready["l2"][1]).await.rpc.clock().await.unwrap();
    assert!((1_700_000_201..1_700_100_000).contains(&clock), "{clock}");

    let bare = Running::start(&mut command(
        "devnet --json fork --chains op --interop.enabled=false",
        &op.url,
    ));
    assert!(!gateway(&bare.ready().await["l2"][0]).await.has_interop().await.unwrap());

    run(&mut command("fork --chains op", &base.url)).await.fails("op is chain 10");
    let young = Anvil::start(10, "").await;
    run(&mut command("fork --chains op", &young.url))
        .await
        .fails("began after the chosen L1 block");
    let url = &op.url;
    for (flags, reason) in [
        ("", "--rpc-url or --chains"),
        ("--chains my-chain", "set SUPERSIM_RPC_URL_MY_CHAIN"),
        ("--rpc-url no_such_alias", "foundry.toml"),
        ("--chains op,op", "two chains have the id 10"),
        ("--chains op --l1.fork.height 9", "ends at block 3"),
        ("--chains op --data-dir unused", "drop --data-dir"),
        ("--chains op --interop.enabled=false --interop.autorelay", "needs the predeploys"),
        (&format!("--rpc-url {url} --l1.fork.height 1"), "add --l1-rpc-url"),
        (&format!("--rpc-url {}", url.replace("http", "ws")), "http or https"),
        (&format!("--rpc-url nowhere/{KEY}"), "cannot use --rpc-url"),
    ] {
        let error = run(&mut command(&format!("devnet fork {flags}"), url)).await.fails(reason);
        assert!(!error.contains(KEY));
    }
}

#[tokio::test]
async fn a_provider_that_refuses_old_state_is_named_with_the_fix() {
    let upstream = Anvil::start(10, "").await;
    let provider = Proxy::start(&upstream.url).await;
    let prune = || {
        provider.set(|method, params| {
            let is_old =
                params.as_array().and_then(|all| all.last()).is_some_and(|last| last != "latest");
            match method.starts_with("eth_get") && !method.starts_with("eth_getBlock") && is_old {
                true => Act::Refuse(-32000, "missing trie node"),
                false => Act::Pass,
            }
        });
    };
    let fork = || crosstie(&format!("devnet fork --json --rpc-url {}", provider.url));
    let devnet = Running::start(&mut fork());
    let chain = gateway(&devnet.ready().await["l2"][0]).await;
    prune();
    let refusal = chain.rpc.call_once::<Value>("eth_getBalance", json!([HOLDER, "latest"])).await;
    assert_contains(refusal.unwrap_err(), "archive node");
    assert_contains(run(&mut fork()).await.fails("archive node"), "missing trie node");
}
