use crosstie_artifacts::abi::{balanceOfCall, decimalsCall, nameCall, symbolCall, totalSupplyCall};
use serde_json::json;

use super::*;
use crate::support::{Act, Net, OWN_KEY, Proxy, assert_contains};

#[tokio::test]
async fn the_template_deploys_as_it_is_and_is_never_overwritten() {
    let work = Work(tempfile::tempdir().unwrap());
    work.deploy("--workdir w").await.fails("write one with `init");
    run(&mut work.command("init --workdir w")).await.ok();
    run(&mut work.command("init --workdir w")).await.fails("exists already");
    let report = work.deploy("--workdir w").await.json();
    assert_eq!(address(&report, 901, "MyToken"), address(&report, 902, "MyToken"));
    // Four deployments and two introductions, which autorelay may deliver first.
    assert!((6..=8).contains(&report["transactions"].as_u64().unwrap()), "{report}");
    assert_eq!(work.read("w/state.json").unwrap()["version"], 1);
}

#[tokio::test]
async fn bare_anvils_get_the_suite_and_a_supply_on_one_chain_that_then_crosses() {
    let (a, b) = tokio::join!(Anvil::start(1001, ""), Anvil::start(1002, ""));
    let me = dev_account(0).address();
    let entry = token("T").replace(&HOLDER.to_string(), &me.to_string())
        + "initial_supply = 9007199254740993.000000000000000001\ninitial_supply_chain = 1002";
    let work = Work::new(&[(1001, "${FIRST}"), (1002, "second")], &entry);
    work.write(".env", &format!("FIRST={}", a.url));
    work.write("foundry.toml", &format!("[rpc_endpoints]\nsecond = '{}'", b.url));
    let token = address(&work.deploy("").await.json(), 1001, "T");
    let supply = async |anvil: &Anvil| {
        anvil.chain.rpc.read(token, totalSupplyCall {}).await.unwrap().to_string()
    };
    assert_eq!(
        (supply(&a).await, supply(&b).await),
        ("0".into(), "9007199254740993000000000000000001".into())
    );
    assert!(!work.read("state.json").unwrap().to_string().contains(&a.url));

    let urls = format!("--rpc-url {} --rpc-url {}", b.url, a.url);
    let sent = run(&mut crosstie(&format!("send token {token} 7wei --json {urls}"))).await.json();
    run(&mut crosstie(&format!("relay {} {urls}", sent["transaction"].as_str().unwrap())))
        .await
        .ok();
    assert_eq!(a.chain.rpc.read(token, balanceOfCall { owner: me }).await.unwrap(), 7);
}

#[tokio::test]
async fn on_a_fork_a_lockbox_reads_a_token_from_before_the_fork_and_keeps_what_it_read() {
    let upstream = Anvil::start(1001, "").await;
    let entry = token("Old") + "decimals = 6";
    let original =
        address(&Work::new(&[(1001, &upstream.url)], &entry).deploy("").await.json(), 1001, "Old");
    let fork =
        Anvil::start(1001, &format!("--fork-url {} --no-storage-caching", upstream.url)).await;
    let entry = format!("[lockboxes.Box]\noriginal = '{original}'\nhome_chain = 1001\n");
    let work = Work::new(&[(1001, &fork.url)], &format!("{entry}decimals = 18"));
    work.deploy("").await.fails("decimals is 18, but the original has 6");
    work.intend(&[(1001, &fork.url)], &entry);
    let (lockbox, rpc) = (address(&work.deploy("").await.json(), 1001, "Box"), &fork.chain.rpc);
    let read = tokio::try_join!(
        rpc.read(lockbox, nameCall {}),
        rpc.read(lockbox, symbolCall {}),
        rpc.read(lockbox, decimalsCall {})
    );
    assert_eq!(read.unwrap(), ("Old Lockbox".into(), "T-L".into(), 6));
    assert!(upstream.chain.rpc.code(lockbox).await.unwrap().is_empty());

    // Now every call to the original returns the bytes32 "X".
    fork.call("anvil_setCode", json!([original, "0x60585f5360205ff3"])).await;
    assert_eq!(address(&work.deploy("").await.json(), 1001, "Box"), lockbox);
    let fresh = Work::new(&[(1001, &fork.url)], &entry);
    fresh.deploy("").await.fails("add what it lacks");
    fresh.intend(&[(1001, &fork.url)], &format!("{entry}decimals = 9"));
    assert_eq!(
        rpc.read(address(&fresh.deploy("").await.json(), 1001, "Box"), symbolCall {})
            .await
            .unwrap(),
        "X-L"
    );
}

#[tokio::test]
async fn the_starter_kits_config_works_with_aliases_from_above_it() {
    let (net, work) = (Net::start(|_| {}).await, Work(tempfile::tempdir().unwrap()));
    let [a, b] = [0, 1].map(|index| &net.devnet.l2[index].url);
    work.write(
        "kit/foundry.toml",
        &format!("[rpc_endpoints]\nop_chain_a = '{a}'\nop_chain_b = '{b}'\nagain = '{b}'"),
    );
    let config = format!(
        "[deploy_config]\nsalt = 'pepper'\nchains = ['op_chain_a','op_chain_b']\n[token]\nowner_address = '{HOLDER}'\nname = 'Kit'\nsymbol = 'K'\ndecimals = 4"
    );
    work.write("kit/configs/deploy-config.toml", &config);
    let token = address(
        &work.deploy("--config kit/configs/deploy-config.toml").await.json(),
        901,
        "L2NativeSuperchainERC20",
    );
    assert_eq!(net.rpc(902).read(token, nameCall {}).await.unwrap(), "Kit");
    assert!(work.read("kit/configs/state.json").is_some());
    work.write("kit/twice.toml", &config.replace("op_chain_a", "again"));
    work.deploy("--config kit/twice.toml")
        .await
        .fails("kit/twice.toml:3: chain 902 is listed twice");
}

#[tokio::test]
async fn a_live_chain_is_asked_about_first_and_gets_no_predeploys_or_public_owner() {
    let anvil = Anvil::start(10, "").await;
    let live = Proxy::live(&anvil.url).await;
    let (chains, key) = ([(10, live.url.as_str())], format!("--private-key {OWN_KEY}"));
    anvil.fund_own_key().await;
    let public = token("T").replace(&HOLDER.to_string(), &dev_account(4).address().to_string());
    Work::new(&chains, &public)
        .deploy(&format!("{key} --yes"))
        .await
        .fails("a dev account whose key is public");

    let work = Work::new(&chains, &token("T"));
    let unasked = work.deploy(&key).await.fails("give --yes");
    assert_contains(&unasked, "Plan for chain 10: 2 transactions, ");
    assert_contains(&unasked, "T cannot leave or reach chain 10: that chain has no interop yet");
    assert_eq!((anvil.chain.rpc.head().await.unwrap().number, work.read("state.json")), (0, None));
    let report = work.deploy(&format!("{key} --yes")).await.json();
    assert_eq!(report["chains"]["10"].as_object().unwrap().len(), 2);
    assert!(!anvil.chain.has_interop().await.unwrap());
    assert_eq!(work.deploy(&key).await.json()["transactions"], 0);
}

#[tokio::test]
async fn reads_that_fail_in_a_batch_are_asked_again_alone() {
    let anvil = Anvil::start(1, "").await;
    let proxy = Proxy::start(&anvil.url).await;
    let prover = crosstie_devnet::prover_contract().unwrap();
    let (mut has_sent, mut seen) = (false, std::collections::HashSet::new());
    proxy.set(move |method, params| {
        has_sent |= method == "eth_sendRawTransaction";
        let is_read = has_sent && ["eth_call", "eth_getCode"].contains(&method);
        let is_read = is_read && params[0] != json!(prover);
        match is_read && seen.insert(params.to_string()) {
            true => Act::Refuse(-32600, "not in a batch"),
            false => Act::Pass,
        }
    });
    let entry = format!(
        "l1 = true\n[contracts.T]\ncontract = 'crosstie:L2NativeSuperchainERC20'
        args = ['{HOLDER}', 'T', 'T', 18]\nchains = [1]"
    );
    assert_eq!(Work::new(&[(1, &proxy.url)], &entry).deploy("").await.json()["transactions"], 1);
}
