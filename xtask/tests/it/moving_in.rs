//! The devnet as users of other tools expect it: the preset, preinstalls, chain settings, and traces.

use std::{fs, os::unix::fs::symlink};

use alloy_primitives::{Address, Bytes, U256, address, bytes, keccak256};
use alloy_sol_types::{SolValue, sol};
use crosstie_chain::{Call, Rpc, Sender};
use crosstie_devnet::{Config, Devnet, dev_account};
use crosstie_protocol::{
    abi::sendMessageCall,
    addresses::{GAS_PRICE_ORACLE, L1_BLOCK, MESSENGER},
};
use serde_json::{Value, json};

use crate::support::{
    A, B, HOLDER, Net, Running, assert_contains, connect, crosstie, get, mint_message, run, until,
};

const SUPERSIM_PORTAL: Address = address!("0x75ceb25776d0402972b736f6e13fd0616be98f22");
const VIEM_PORTAL: Address = address!("0x6cd0121a4eeedb8f07007773e46b1aaac17e5e07");
const PERMIT2: Address = address!("0x000000000022D473030F116dDEE9F6B43aC78BA3");

sol! {
    function DOMAIN_SEPARATOR() returns (bytes32);
    function operatorFeeScalar() returns (uint32);
    function gasPayingTokenSymbol() returns (string);
    function DECIMALS() returns (uint256);
    function withdraw(uint256 wad);
}

fn rpc(url: &Value) -> Rpc {
    Rpc::new(url.as_str().unwrap().parse().unwrap())
}

fn payment(to: Address) -> Call {
    Call { value: U256::from(9), ..Call::raw(to, []) }
}

#[tokio::test]
async fn under_the_name_supersim_it_has_supersims_blocks_addresses_and_contracts() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("supersim");
    symlink(env!("CARGO_BIN_EXE_crosstie"), &link).unwrap();
    let mut command = crosstie("--json");
    let devnet = Running::start(command.arg0(&link));
    let ready = devnet.ready().await;
    let config: Value = rpc(&ready["admin"]).call("admin_getConfig", json!([])).await.unwrap();
    assert_eq!([&config["L1Config"]["BlockTime"], &config["L2Configs"][1]["BlockTime"]], [12, 2]);
    assert_eq!(
        config["L2Configs"][0]["L2Config"]["L1Addresses"]["OptimismPortalProxy"],
        SUPERSIM_PORTAL.to_string()
    );
    assert!(ready["contracts"]["902"]["Promise"].is_string());

    let (l1, l2) = (rpc(&ready["l1"]["rpc"]), rpc(&ready["l2"][0]["rpc"]));
    for contract in [
        address!("0x13b0D85CcB8bf860b6b79AF3029fCA081AE9beF2"),
        address!("0x69f4D1788e39c87893C980c06EdF4b7f686e2938"),
        address!("0x5FF137D4b0FDCD49DcA30c7CF57E578a026d2789"),
        address!("0x0000000071727De22E5E9d8BAf0edAc6f37da032"),
    ] {
        assert!(
            !l1.code(contract).await.unwrap().is_empty()
                && !l2.code(contract).await.unwrap().is_empty()
        );
    }
    let kind = keccak256("EIP712Domain(string name,uint256 chainId,address verifyingContract)");
    assert_eq!(
        l2.read(PERMIT2, DOMAIN_SEPARATORCall {}).await.unwrap(),
        keccak256((kind, keccak256("Permit2"), A, PERMIT2).abi_encode())
    );

    let from = dev_account(0).address();
    assert_contains(
        l1.simulate(from, &payment(VIEM_PORTAL)).await.unwrap_err(),
        "no such L1 contract",
    );
    let before = l2.balance(from).await.unwrap();
    l1.call::<Value>(
        "eth_sendTransaction",
        json!([{ "from": from, "to": SUPERSIM_PORTAL, "value": "0x9" }]),
    )
    .await
    .unwrap();
    l1.call::<Value>("evm_mine", json!([])).await.unwrap();
    until("the deposit", async || {
        (l2.balance(from).await.unwrap() == before + U256::from(9)).then_some(())
    })
    .await;
}

#[tokio::test]
async fn the_default_has_weth_a_block_1_and_no_address_that_swallows_ether() {
    let net = Net::start(|_| {}).await;
    let l1 = connect(&net.devnet.l1.url).await.rpc;
    for rpc in [&l1, net.rpc(A), net.rpc(B)] {
        assert_eq!(rpc.head().await.unwrap().number, 1);
    }
    assert_contains(
        l1.simulate(dev_account(0).address(), &payment(SUPERSIM_PORTAL)).await.unwrap_err(),
        "--preset supersim",
    );
    let listed: std::collections::BTreeMap<String, Address> =
        net.admin().call("admin_getL1Addresses", json!([A])).await.unwrap();
    assert_eq!(listed["OptimismPortalProxy"], VIEM_PORTAL);
    for address in listed.into_values() {
        assert!(!l1.code(address).await.unwrap().is_empty());
    }
    let weth = address!("0x4200000000000000000000000000000000000006");
    net.transact(A, payment(weth)).await;
    net.transact(A, Call::new(weth, &withdrawCall { wad: U256::from(4) })).await;
    assert_eq!(net.rpc(A).balance(weth).await.unwrap(), 5);
    assert!(net.rpc(A).code(PERMIT2).await.unwrap().is_empty());
    assert_eq!(net.rpc(A).read(L1_BLOCK, operatorFeeScalarCall {}).await.unwrap(), 0);
    assert_eq!(net.rpc(A).read(L1_BLOCK, gasPayingTokenSymbolCall {}).await.unwrap(), "ETH");
    assert_eq!(net.rpc(A).read(GAS_PRICE_ORACLE, DECIMALSCall {}).await.unwrap(), 6);
}

#[tokio::test]
async fn chains_take_any_ids_accounts_and_limits_and_resume_only_with_them() {
    let folder = tempfile::tempdir().unwrap();
    let ids = Vec::from_iter((0..7).map(|index| (8453 - index).to_string())).join(",");
    let flags = "--l1.chain-id 1 --balance 7 --gas-limit 90000000 --code-size-limit 30000 --idle-block-time 1 --anvil-arg=--accounts=3";
    let mut command = crosstie(&format!("devnet --interop.autorelay --l2.chain-ids {ids} {flags}"));
    command
        .args(["--mnemonic", &format!("{}about", "abandon ".repeat(11)), "--data-dir"])
        .arg(folder.path());
    let devnet = Running::start(&mut command);
    let word = async |line: &str, index: usize| {
        devnet.line(line).await.split_whitespace().nth(index).unwrap().to_owned()
    };
    let (last, admin) = (connect(&word("OPChainG  8447", 2).await).await, word("Admin ", 1).await);
    let first = address!("0x9858EfFD232B4033E47d90003D41EC34EcaEda94");
    for shown in [&first.to_string(), "L1 portal", "Mock token"] {
        assert_contains(devnet.stdout(), shown);
    }
    let accounts: Vec<Address> = last.rpc.call("eth_accounts", json!([])).await.unwrap();
    assert_eq!((accounts.len(), accounts[0]), (3, first));
    assert_eq!(last.rpc.balance(first).await.unwrap(), 7_000_000_000_000_000_000_u64);
    // Creation code that returns 25,000 bytes.
    last.rpc
        .call::<Bytes>("eth_call", json!([{ "data": "0x6161a85ff3" }, "latest"]))
        .await
        .unwrap();
    until("an idle block", async || (last.rpc.head().await.unwrap().number > 2).then_some(()))
        .await;
    let head: Value =
        last.rpc.call("eth_getBlockByNumber", json!(["latest", false])).await.unwrap();
    assert_eq!(head["gasLimit"], "0x55d4a80");

    let port = admin.rsplit(':').next().unwrap();
    run(&mut crosstie(&format!(
        "send eth 0.5 --from 8453 --to 8447 --recipient {HOLDER} --wait --admin.port {port}"
    )))
    .await
    .ok();
    run(&mut crosstie(&format!("deposit eth 1 --to 8447 --admin.port {port}"))).await.ok();
    assert_contains(
        devnet.line("sent from 8453 to 8447").await,
        &format!("(0.5 ETH, by {} to {HOLDER}) in transaction 0x", dev_account(0).address()),
    );
    devnet.signal("TERM").await;
    devnet.finish().await.ok();
    let plain =
        Devnet::start(Config { data_dir: Some(folder.path().into()), ..Config::default() }).await;
    assert_contains(plain.unwrap_err(), "was made with --l1.chain-id 1 --l2.chain-ids 8453,");
    Running::start(&mut command).line("The devnet is ready").await;
}

#[tokio::test]
async fn settings_that_cannot_work_are_refused() {
    let many = Vec::from_iter((1..=17).map(|id| id.to_string())).join(",");
    for (flags, reason) in [
        ("--l2.chain-ids 5,5", "same id"),
        ("--l1.chain-id 902", "same id"),
        ("--l2.chain-ids 0", "is no chain id"),
        (&format!("--l2.chain-ids {many}"), "16 chains at most"),
        ("--idle-block-time 1 --block-time 2", "goes with instant mining"),
        ("--anvil-arg=--hardfork=prague", "drop --hardfork"),
        ("--anvil-arg=--port=1", "cannot pass --port"),
        ("--anvil-arg=--no-such-flag", "--no-such-flag"),
        ("--mnemonic words", "must have 12"),
        ("fork --rpc-url http://127.0.0.1:1 --l1.chain-id 5", "a fork keeps"),
    ] {
        run(&mut crosstie(&format!("devnet {flags}"))).await.fails(reason);
    }
    let ran = run(&mut crosstie("--interop.autorelay")).await;
    assert_eq!(ran.code, Some(2));
    assert_contains(ran.stderr, "devnet --interop.autorelay");
}

#[tokio::test]
async fn a_failed_relay_has_a_trace_with_the_projects_own_errors() {
    let project = tempfile::tempdir().unwrap();
    fs::write(project.path().join("foundry.toml"), "[profile.default]\nout = 'built'").unwrap();
    fs::create_dir_all(project.path().join("built/App.sol")).unwrap();
    let inputs = json!([{ "name": "limit", "type": "uint256" }]);
    let abi = json!({ "abi": [{ "type": "error", "name": "TooMany", "inputs": inputs }, { "type": "function", "name": "vote", "inputs": inputs, "outputs": [] }] });
    fs::write(project.path().join("built/App.sol/App.json"), abi.to_string()).unwrap();
    let devnet = Running::start(crosstie("devnet --json").current_dir(&project));
    let ready = devnet.ready().await;
    let code = [
        &bytes!("63")[..],
        &keccak256("TooMany(uint256)")[..4],
        &bytes!("5f5260036020526024601cfd")[..],
    ]
    .concat();
    rpc(&ready["l2"][1]["rpc"])
        .call::<Value>("anvil_setCode", json!([HOLDER, Bytes::from(code)]))
        .await
        .unwrap();
    let message = [&keccak256("vote(uint256)")[..4], &4_u64.abi_encode()].concat().into();
    let sender =
        Sender::new(connect(ready["l2"][0]["rpc"].as_str().unwrap()).await, dev_account(0));
    let call = sendMessageCall { destination: U256::from(B), target: HOLDER, message };
    let hash = sender.send(Call::new(MESSENGER, &call)).await.unwrap().transaction_hash;

    let (admin, cause) = (
        ready["admin"].as_str().unwrap(),
        format!("  {HOLDER} vote(limit: 4) fails: TooMany(limit: 3)"),
    );
    let status =
        format!("status {hash} --trace --admin.port {}", admin.rsplit(':').next().unwrap());
    assert_contains(run(crosstie(&status).current_dir(&project)).await.ok(), &cause);
    run(&mut crosstie(&format!("{status} --wait --timeout 0")))
        .await
        .fails("not everything has arrived");
    let trace = until("the tracker's trace", async || {
        get(format!("{admin}/api/messages")).await["messages"][0]["trace"].as_array().cloned()
    })
    .await;
    assert_eq!(trace.last().unwrap(), &cause);
}

#[tokio::test]
async fn a_relay_without_its_access_list_gets_a_hint() {
    let net = Net::start(|_| {}).await;
    let bare = Call {
        access_list: Default::default(),
        ..Call::relay(&net.send(A, B, mint_message()).await.1)
    };
    let request = json!({ "jsonrpc": "2.0", "id": 1, "method": "eth_estimateGas", "params": [crosstie_chain::request(HOLDER, &bare)] });
    let client = net.rpc(B).endpoint().http_client().unwrap();
    let reply: Value = client
        .post(&net.devnet.l2[1].url)
        .json(&request)
        .send()
        .await
        .unwrap()
        .json()
        .await
        .unwrap();
    assert_contains(&reply["error"]["message"], "buildExecutingMessage");
    assert_eq!(reply["error"]["data"], "0xe3c00816");

    let Err(crosstie_chain::Error::Failed(hash)) =
        net.sender(B).submit(vec![(bare, 500_000)]).await.unwrap().remove(0)
    else {
        panic!("it did not fail")
    };
    let ran = net.cli(&format!("status {hash} --trace")).await;
    assert_contains(&ran.stdout, "validateMessage(");
    ran.fails("buildExecutingMessage");
}
