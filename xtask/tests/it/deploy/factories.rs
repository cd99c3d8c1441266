//! Salts, factories and limits that differ from the usual ones.

use alloy_primitives::B256;
use crosstie_protocol::addresses::CREATE2_FACTORY;

use super::*;
use crate::support::{Act, Proxy, assert_contains};

#[tokio::test]
async fn a_raw_salt_is_used_as_it_is_and_one_that_looks_raw_gets_a_warning() {
    let (anvil, salt) = (Anvil::start(1, "").await, B256::with_last_byte(7));
    let work = Work::new(
        &[(1, &anvil.url)],
        &format!("{}raw_salt = '{salt}'\n{}salt = '{salt}'", token("T"), token("U")),
    );
    assert_contains(work.deploy("").await.stderr, "intent.toml:15: this `salt` is hashed");
    let state = work.read("state.json").unwrap();
    assert_eq!((&state["contracts"]["T"]["salt"], &state["version"]), (&json!(salt), &json!(1)));
    assert_ne!(state["contracts"]["U"]["salt"], json!(salt));
}

#[tokio::test]
async fn a_missing_factory_is_deployed_when_asked_where_the_node_takes_it() {
    let anvil = Anvil::start(1, "--disable-default-create2-deployer").await;
    let proxy = Proxy::start(&anvil.url).await;
    let work = Work::new(&[(1, &proxy.url)], &token("T"));
    work.deploy("").await.fails("give --deploy-factory");
    proxy.set(|method, _| match method {
        "eth_sendRawTransaction" => {
            Act::Refuse(-32000, "only replay-protected (EIP-155) transactions allowed over RPC")
        }
        _ => Act::Pass,
    });
    work.deploy("--deploy-factory").await.fails("does not take its presigned transaction");
    proxy.set(|_, _| Act::Pass);
    let report = work.deploy("--deploy-factory").await.json();
    assert_eq!(address(&report, 1, "CREATE2Factory"), CREATE2_FACTORY);
    work.check().await.ok();
}

#[tokio::test]
async fn another_factory_and_a_larger_limit_are_keys_on_the_chain() {
    let (anvil, other) =
        tokio::join!(Anvil::start(1, "--code-size-limit 40000"), Anvil::start(2, ""));
    anvil
        .call(
            "anvil_setCode",
            json!([HOLDER, anvil.chain.rpc.code(CREATE2_FACTORY).await.unwrap()]),
        )
        .await;
    let big = "[contracts.Big]\ncontract = 'Big'";
    let work = Work::new(&[(1, &anvil.url)], big);
    work.solidity("contract Big { constructor() { assembly { return(0x1000, 30000) } } }");
    work.deploy("").await.fails("set `code_size_limit`");
    let keys = format!("factory = '{HOLDER}'\ncode_size_limit = 40_000\n");
    work.intend(
        &[(1, &anvil.url)],
        &format!("{keys}[[chains]]\nid = 2\nrpc = '{}'\n{big}", other.url),
    );
    work.deploy("").await.fails("name one `factory` on all");
    work.intend(&[(1, &anvil.url)], &format!("{keys}{big}"));
    let deployed = address(&work.deploy("").await.json(), 1, "Big");
    assert_eq!(anvil.chain.rpc.code(deployed).await.unwrap().len(), 30_000);
    assert_eq!(work.read("state.json").unwrap()["version"], 2);
    work.check().await.ok();
}
