use alloy_sol_types::sol;

use super::*;
use crate::support::assert_contains;

sol!(function settings() returns (address token, uint256 amount, string label, int8[] list););

const APP: &str = "contract App { address t; uint256 a; string l; int8[] s;
    struct Pair { bool on; bytes2 tag; }
    constructor(address t_, uint256 a_, string memory l_, int8[] memory s_, Pair memory) { (t, a, l, s) = (t_, a_, l_, s_); }
    function settings() external view returns (address, uint256, string memory, int8[] memory) { return (t, a, l, s); } }";

#[tokio::test]
async fn a_chain_added_after_the_source_changed_gets_the_old_addresses() {
    let (a, b, c) = tokio::join!(Anvil::start(1, ""), Anvil::start(2, ""), Anvil::start(3, ""));
    let chains = [(1, a.url.as_str()), (2, &b.url), (3, &c.url)];
    let app = "[contracts.Vault]\ncontract = 'src/App.sol:App'\nargs = ['@T', '2.5 ether', '@@home', [-1, 2], [true, '0xbeef']]\n";
    let entries = app.to_owned() + &token("T");
    let work = Work::new(&chains[..2], &entries);
    work.solidity(APP);
    let first = work.deploy("").await.json();
    let vault = address(&first, 1, "Vault");

    work.solidity(&APP.replace("return (t, a, l, s)", "return (t, a + 1, l, s)"));
    work.intend(&chains, &entries);
    let later = work.deploy("").await;
    assert_contains(&later.stderr, "the code of Vault has changed");
    let later = later.json();
    assert_eq!(
        (&later["chains"]["3"], later["transactions"].as_u64()),
        // The bridge and two entries; and an introduction, with its relay, each way to two chains.
        (&first["chains"]["1"], Some(3 + 2 * 2 * 2))
    );
    let settings = c.chain.rpc.read(vault, settingsCall {}).await.unwrap();
    assert_eq!(
        (settings.token, settings.amount.to_string()),
        (address(&first, 1, "T"), "2500000000000000000".into())
    );
    assert_eq!((settings.label.as_str(), settings.list), ("@home", vec![-1, 2]));
    assert_eq!(a.chain.dependency_set().await.unwrap(), Some([2, 3].into()));

    let moved = work.deploy("--allow-address-change Vault").await.json();
    assert_ne!(address(&moved, 1, "Vault"), vault);
    assert_eq!(
        work.read("state.json").unwrap()["retired"][0][1]["address"],
        serde_json::json!(vault)
    );

    // With neither the project nor the artifacts, and under a new name, the state is enough.
    fs::remove_file(work.0.path().join("foundry.toml")).unwrap();
    work.intend(&chains, &entries.replace("Vault", "Safe"));
    assert_eq!(
        address(&work.deploy("--artifacts file://gone").await.json(), 3, "Safe"),
        address(&moved, 1, "Vault")
    );
}

#[tokio::test]
async fn each_address_that_would_move_is_named_and_needs_consent() {
    let anvil = Anvil::start(1, "").await;
    let (chains, entries) = (
        [(1, anvil.url.as_str())],
        token("T") + "[lockboxes.Box]\noriginal = '@T'\nhome_chain = 1\n" + &token("Other"),
    );
    let work = Work::new(&chains, &entries);
    let (first, state) = (work.deploy("").await.json(), work.read("state.json"));
    work.intend(&chains, &entries.replacen("symbol = 'T'", "symbol = 'U'", 1));
    let refusal = work.deploy("").await.fails(&format!("T moves from {}", address(&first, 1, "T")));
    assert!(refusal.contains("Box moves from") && !refusal.contains("Other"), "{refusal}");
    work.deploy("--allow-address-change T").await.fails("Box moves from");
    work.deploy("--allow-address-change Bx").await.fails("did you mean `Box`?");
    assert_eq!((sent_by_deployer(&anvil).await, work.read("state.json")), (4, state));
    assert_eq!(
        work.deploy("--allow-address-change T --allow-address-change Box").await.json()["transactions"],
        2
    );
}

#[tokio::test]
async fn a_newer_or_damaged_state_is_refused_and_left_alone() {
    let work = Work::new(&[(1, "devnet")], &token("T"));
    work.deploy("--deployment-target genesis").await.ok();
    let mut state = work.read("state.json").unwrap();
    state["contracts"]["T"]["arguments"] = "0x".into();
    let cases = [
        (state.to_string(), "does not give its address"),
        (r#"{"version":3}"#.into(), "upgrade Crosstie"),
        ("{".into(), "is damaged"),
    ];
    for (text, reason) in cases {
        work.write("state.json", &text);
        work.deploy("--deployment-target genesis").await.fails(reason);
        assert_eq!(fs::read_to_string(work.0.path().join("state.json")).unwrap(), text);
    }
}
