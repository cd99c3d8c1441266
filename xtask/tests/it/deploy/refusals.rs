use crosstie_protocol::addresses::CREATE2_FACTORY;
use serde_json::json;

use super::*;
use crate::support::{Act, Proxy, assert_contains};

#[tokio::test]
async fn a_fault_on_any_chain_stops_everything_before_the_first_transaction() {
    let (a, b) = tokio::join!(Anvil::start(1, ""), Anvil::start(2, ""));
    let chains = [(1, a.url.as_str()), (2, &b.url)];
    let work = Work::new(&[(1, &a.url), (3, &b.url)], &token("T"));
    work.deploy("").await.fails(&format!("intent.toml:8: {} is chain 2, not chain 3", b.url));
    work.intend(&chains[..1], &token("T"));
    work.deploy(&format!("--rpc-url {}", b.url))
        .await
        .fails("chain 2, which the intent does not list");

    work.solidity(
        "contract Picky { constructor(uint8) { require(block.chainid == 1, 'only on one'); } }
        contract Sized { constructor(uint256 size, bytes memory) { assembly { return(0x1000, size) } } }",
    );
    let own = |contract: &str, args: &str| {
        format!("{}[contracts.X]\ncontract = '{contract}'\nargs = [{args}]", token("T"))
    };
    let cases = [
        (
            own("Picky", "1"),
            "X cannot be deployed on chain 2: its constructor reverts: ",
            "only on one",
        ),
        (own("Picky", "256"), "intent.toml:15: 256 does not fit the type uint8", ""),
        (own("Picky", ""), "the constructor takes (uint8 ), but args has 0", ""),
        (own("Sized", "24577, '0x'"), "X cannot be deployed on chain 1", "over the size limit"),
        (
            own("Sized", &format!("1, '0x{}'", "00".repeat(50_000))),
            "X cannot be deployed on chain 1",
            "the limit is 49152",
        ),
        (own("Sized", "0, '0x'"), "X cannot be deployed on chain 1", "leaves no code"),
        (own("crosstie:CrossL2Inbox", ""), "cannot be deployed as an entry", ""),
        (
            token("T") + &token("T").replace("tokens.T", "tokens.U"),
            "U would be the same contract as T",
            "",
        ),
        (
            format!("[lockboxes.L]\noriginal = '{HOLDER}'\nhome_chain = 2"),
            "L on chain 2",
            "has no code there",
        ),
    ];
    for (entries, first, second) in cases {
        work.intend(&chains, &entries);
        assert_contains(work.deploy("").await.fails(first), second);
    }

    work.intend(&chains, &token("T"));
    b.call("anvil_setBalance", json!([dev_account(0).address(), "0xffffffff"])).await;
    assert_contains(
        work.deploy("").await.fails("CrosstieTokenBridge cannot be deployed on chain 2"),
        "fund it",
    );
    b.call("anvil_setCode", json!([CREATE2_FACTORY, "0x"])).await;
    assert_contains(
        work.deploy("").await.fails("CrosstieTokenBridge cannot be deployed on chain 2"),
        "no CREATE2 factory",
    );
    assert_eq!((a.chain.rpc.head().await.unwrap().number, work.read("state.json")), (0, None));
}

#[tokio::test]
async fn code_or_wiring_that_reads_back_wrong_fails_the_run() {
    let faults = [
        ("eth_getCode", "0x", "has no code after"),
        ("eth_getCode", "0x00", "other code than"),
        ("eth_call", "0x", "answers messenger() with"),
    ];
    for (target, answer, reason) in faults {
        let anvil = Anvil::start(1, "").await;
        let (proxy, mut sent) = (Proxy::start(&anvil.url).await, false);
        proxy.set(move |method, params| {
            sent |= method == "eth_sendRawTransaction";
            let predeploy = params[0].as_str().is_some_and(|address| address.starts_with("0x4200"));
            if sent && method == target && !predeploy {
                Act::Answer(json!(answer))
            } else {
                Act::Pass
            }
        });
        Work::new(&[(1, &proxy.url)], &token("T")).deploy("").await.fails(reason);
    }
}
