//! A project with a proxy, a linked library and contracts that name each other, through its life.

use alloy_sol_types::sol;

use super::*;
use crate::support::{Running, assert_contains, until};

const SOURCE: &str = include_str!("../fixtures/project/App.sol");
const ENTRIES: &str = include_str!("../fixtures/project/intent.toml");

sol! {
    function version() returns (uint256);
    function fee(uint256 amount) returns (uint256);
    function peers(uint256 chainId) returns (bytes32);
    function OTHER() returns (address);
    function setting() returns (uint256);
}

fn entries() -> String {
    ENTRIES.replace("OWNER", &dev_account(0).address().to_string())
}

fn project(chains: &[(u64, &str)], entries: &str) -> Work {
    let (work, root) = (Work::new(chains, entries), Checkout::find().unwrap().root().to_owned());
    let (solc, library) =
        (root.join("script/solc.cjs"), root.join("node_modules/@openzeppelin/contracts"));
    std::os::unix::fs::symlink(library, work.0.path().join("openzeppelin")).unwrap();
    let settings =
        "evm_version = 'cancun'\nremappings = ['@openzeppelin/contracts/=openzeppelin/']";
    work.write("foundry.toml", &format!("[profile.default]\nsolc = {solc:?}\n{settings}"));
    work.write("src/App.sol", SOURCE);
    work
}

/// Checks one chain of `count`, whose vault should be of that version.
async fn assert_works(anvil: &Anvil, report: &Value, count: u64, version: u64) {
    let (rpc, id) = (&anvil.chain.rpc, anvil.chain.id);
    let [vault, ping, pong] = ["Vault", "Ping", "Pong"].map(|name| address(report, 1, name));
    assert_eq!(rpc.read(vault, versionCall {}).await.unwrap(), version);
    assert_eq!(rpc.read(vault, feeCall { amount: U256::from(200) }).await.unwrap(), 10);
    for other in 1..=count {
        let peer = rpc.read(vault, peersCall { chainId: U256::from(other) }).await.unwrap();
        assert_eq!(peer == vault.into_word(), other != id);
    }
    assert_eq!(rpc.read(ping, OTHERCall {}).await.unwrap(), pong);
    assert_eq!(rpc.read(pong, OTHERCall {}).await.unwrap(), ping);
    assert_eq!(rpc.read(ping, settingCall {}).await.unwrap(), if id == 2 { 22 } else { 1 });
    assert_eq!(rpc.balance(ping).await.unwrap(), 7_000_000_000u64);
}

#[tokio::test]
async fn it_is_deployed_killed_resumed_upgraded_extended_and_checked() {
    let anvils = futures::future::join_all((1..=4).map(|id| Anvil::start(id, ""))).await;
    let all = Vec::from_iter(anvils.iter().map(|anvil| (anvil.chain.id, &*anvil.url)));
    let work = project(&all[..3], &entries());
    anvils[2].call("evm_setAutomine", json!([false])).await;
    let mut killed = Running::start(&mut work.command("deploy"));
    until("a pending deployment", async || (sent_by_deployer(&anvils[2]).await > 0).then_some(()))
        .await;
    killed.child.kill().await.unwrap();
    anvils[2].call("evm_setAutomine", json!([true])).await;
    anvils[2].call("evm_mine", json!([])).await;
    let first = work.deploy("").await.json();
    for anvil in &anvils[..3] {
        assert_works(anvil, &first, 3, 1).await;
        // A library, two contracts of the vault, a factory, two partners and two calls, each once.
        assert_eq!(sent_by_deployer(anvil).await, 8);
    }

    let upgraded = SOURCE.replace("return 1;", "return 2;");
    let conflicts = [
        ("address public owner;", "uint256 public first;\naddress public owner;", "held `owner`"),
        ("uint256 first;", "bool flag;\nuint256 first;", "namespace erc7201:sample.vault"),
    ];
    for (old, new, reason) in conflicts {
        work.write("src/App.sol", &upgraded.replace(old, new));
        work.deploy("").await.fails(reason);
    }
    work.write(
        "src/App.sol",
        &upgraded.replace("public peers;", "public peers;\nuint256 public more;"),
    );
    assert_contains(work.check().await.stdout, "another implementation");
    // The library shares the file, and so its metadata hash and its address change too.
    let second = work.deploy("").await.json();
    assert_eq!(
        (address(&second, 1, "Vault"), &second["transactions"]),
        (address(&first, 1, "Vault"), &json!(9))
    );

    work.intend(&all, &entries());
    work.deploy("").await.ok();
    for anvil in &anvils {
        assert_works(anvil, &first, 4, 2).await;
    }
    assert_eq!(work.deploy("").await.json()["transactions"], 0);
    assert_eq!(work.check().await.json()["drift"], json!([]));

    work.intend(&all, &entries().replace(", 22]", ", 23]"));
    work.deploy("").await.fails("Ping is on chain 2 with other code or arguments");
}

#[tokio::test]
async fn a_safe_and_a_genesis_get_the_same_project() {
    let (anvil, safe) = (Anvil::start(1, "").await, HOLDER);
    let text = ENTRIES.replace("OWNER", &safe.to_string()).replace("args_on.2", "# ");
    let work = project(&[(1, &anvil.url), (2, &Anvil::start(2, "").await.url)], &text);
    work.deploy("--deployment-target genesis").await.fails("add `deployer`");
    let other = Anvil::start(2, "").await;
    work.intend(&[(1, &anvil.url), (2, &other.url)], &text);
    let intent = fs::read_to_string(work.0.path().join("intent.toml")).unwrap();
    work.write("intent.toml", &format!("deployer = '{safe}'\n{intent}"));

    let report = work.deploy("--deployment-target genesis").await.json();
    let genesis = work.0.path().join("genesis-1.json");
    assert_works(&Anvil::start(1, &format!("--init {}", genesis.display())).await, &report, 2, 1)
        .await;
    work.deploy("--deployment-target calldata").await.ok();
    carry_out(&work.read("safe-1.json").unwrap(), &anvil, safe).await;
    assert_works(&anvil, &report, 2, 1).await;
}

#[tokio::test]
async fn a_proxy_that_is_open_to_strangers_or_cannot_be_upgraded_is_refused() {
    let anvil = Anvil::start(1, "").await;
    let work = project(&[(1, &anvil.url)], "[contracts.V]\ncontract = 'Vault'\nproxy = true");
    work.deploy("").await.fails("anyone could initialize V first");
    work.intend(
        &[(1, &anvil.url)],
        &format!("[contracts.P]\ncontract = 'Partner'\nargs = ['{HOLDER}', 1]\nproxy = true"),
    );
    work.deploy("").await.fails("could never be upgraded");
    assert_eq!(sent_by_deployer(&anvil).await, 0);
}

#[tokio::test]
async fn an_upgrade_makes_its_call_and_open_doors_are_named() {
    let anvil = Anvil::start(1, "").await;
    let entry = |rest: &str| {
        format!(
            "[contracts.Open]\ncontract = 'Open'\n[contracts.Open.proxy]\ncontract = 'ERC1967Proxy'\nfunction = 'start()'\n{rest}"
        )
    };
    let work = project(&[(1, &anvil.url)], &entry(""));
    let source = |members: &str, guard: &str| {
        let text = format!(
            "// SPDX-License-Identifier: MIT
            pragma solidity ^0.8.22;
            import '@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol';
            import '@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol';
            library Store {{
              /// @custom:storage-location erc7201:open
              struct Data {{ {members} }} }}
            contract Open is UUPSUpgradeable {{ address public owner; uint256 public setting;
              function start() public {{}}
              function initializeV2(uint256 x) public {{ require(setting == 0); setting = x; }}
              function _authorizeUpgrade(address) internal view override {{ {guard} }}
              function size() public pure returns (string memory) {{ return '{members}'; }} }}"
        );
        work.write("src/App.sol", &text);
    };
    source("uint a; bool b;", "");
    let ran = work.deploy("").await;
    assert_contains(&ran.stderr, "anyone can upgrade Open on chain 1");
    assert_contains(&ran.stderr, "anyone can call initializeV2(uint256) of Open");
    let open = address(&ran.json(), 1, "Open");

    source("bool b; uint a;", "require(msg.sender == owner);");
    work.deploy("").await.fails("namespace erc7201:open");
    let rest =
        "skip_layout_check = true\non_upgrade = { function = 'initializeV2(uint256)', args = [9] }";
    work.intend(&[(1, &anvil.url)], &entry(rest));
    let ran = work.deploy("").await;
    assert_contains(&ran.stderr, "so nobody can upgrade it");
    assert!(!ran.stderr.contains("anyone can"), "{}", ran.stderr);
    assert_eq!(anvil.chain.rpc.read(open, settingCall {}).await.unwrap(), 9);

    work.write("src/App.sol", "broken");
    assert_contains(work.check().await.stdout, "cannot be compared with today's source");
}

#[tokio::test]
async fn a_proxy_gets_neither_another_contract_nor_an_outdated_library() {
    let (anvil, owner) = (Anvil::start(1, "").await, dev_account(0).address());
    let chains = [(1, &*anvil.url)];
    let entries = |name: &str, contract: &str| {
        format!(
            "[contracts.Fees]\ncontract = 'Fees'\n[contracts.{name}]\ncontract = '{contract}'
            proxy = {{ function = 'initialize(address,uint256)', args = ['{owner}', 5] }}"
        )
    };
    let work = project(&chains, &entries("Vault", "Vault"));
    let ran = work.deploy("").await;
    assert!(!ran.stderr.contains("stay zero"), "{}", ran.stderr);
    let vault = address(&ran.json(), 1, "Vault");

    let source = format!("{SOURCE}\ncontract Points is Vault {{ uint256 public cap = 30; }}");
    work.write("src/App.sol", &source);
    work.intend(&chains, &entries("Points", "Points"));
    let ran = work.deploy("--deployment-target noop").await;
    assert_contains(&ran.stderr, "the first cap, stay zero in its proxy");
    assert_ne!(address(&ran.json(), 1, "Points"), vault);

    work.intend(&chains, &entries("Safe", "Vault"));
    work.write("src/App.sol", &source.replace("/ 100", "/ 50"));
    work.deploy("").await.fails("give --allow-address-change Fees");
    let ran = work.deploy("--allow-address-change Fees").await;
    assert_contains(&ran.stderr, "Safe is taken for Vault under a new name");
    assert_eq!(address(&ran.json(), 1, "Safe"), vault);
    assert_eq!(anvil.chain.rpc.read(vault, feeCall { amount: U256::from(200) }).await.unwrap(), 20);
}
