//! Deployments that would be broken, and what a chain's own node says of a plan.

use alloy_primitives::keccak256;

use super::*;
use crate::support::{Act, Proxy, assert_contains};

const NOOP: &str = "--deployment-target noop";
const OTHER: Address = Address::repeat_byte(0xa1);

fn entry(name: &str) -> String {
    format!("[contracts.{name}]\ncontract = '{name}'\n")
}

async fn set_code(anvil: &Anvil, address: Address, code: &str) {
    anvil.call("anvil_setCode", json!([address, code])).await;
    anvil.call("evm_mine", json!([])).await;
}

#[tokio::test]
async fn a_factory_is_made_no_owner_or_holder_unless_the_entry_allows_it() {
    let anvil = Anvil::start(1, "").await;
    let (chains, work) = ([(1, &*anvil.url)], Work::new(&[], ""));
    work.solidity(
        "contract Owned { bool b = true; address owner = msg.sender; }
        contract Fixed { address public immutable owner = msg.sender; }
        contract Holder { mapping(address => uint) held; constructor() { held[msg.sender] = 1; } }
        contract Picky { address o = msg.sender; constructor() { require(address(this).code.length == 0); } }
        abstract contract Empty { constructor() { require(address(this).code.length == 0); } }
        contract PickyHolder is Empty, Holder {} contract PickyFixed is Empty, Fixed {}
        contract PickyFine is Empty { address o = address(this); address c = address(new Fine()); uint n = 1; }
        contract Late { address o; function init() public { o = msg.sender; }
          function upgradeToAndCall(address, bytes calldata) public {}
          function proxiableUUID() public pure returns (bytes32) {} }
        contract Fine { event Made(address by); address public immutable self = address(this);
          address origin = tx.origin; constructor() { emit Made(msg.sender); } }",
    );
    for entries in [
        entry("Owned"),
        entry("Fixed"),
        entry("Holder") + "method = 'create3'",
        entry("Picky"),
        entry("PickyHolder"),
        entry("PickyFixed"),
        entry("Late") + "proxy = { function = 'init()' }",
    ] {
        work.intend(&chains, &entries);
        work.deploy("").await.fails("`allow_factory_owner = true`");
    }
    assert_eq!(sent_by_deployer(&anvil).await, 0);
    work.intend(
        &chains,
        &(entry("Fine") + &entry("PickyFine") + &entry("Owned") + "allow_factory_owner = true"),
    );
    let ran = work.deploy("").await;
    assert_contains(&ran.stderr, "Fine depends on tx.origin");
    assert_eq!(ran.json()["transactions"], 3);
    work.intend(&chains, &entry("Owned"));
    assert_eq!(work.deploy("").await.json()["transactions"], 0);
}

#[tokio::test]
async fn a_linked_library_must_be_on_the_chain_and_a_missing_bridge_is_named() {
    let anvil = Anvil::start(1, "").await;
    let (chains, work) = ([(1, &*anvil.url)], Work::new(&[], ""));
    work.solidity(
        "library Maths { function f() public {} } library Idle { function f() public {} }
        contract App { function f() public { Maths.f(); } }
        contract Eager { constructor() { Maths.f(); } }
        contract Caller { constructor(address bridge_) {}
          function f() public { App(0x4200000000000000000000000000000000000023).f(); } }",
    );
    let config = fs::read_to_string(work.0.path().join("foundry.toml")).unwrap();
    let linked = format!("['src/App.sol:Maths:{OTHER}', 'src/App.sol:Idle:{HOLDER}']");
    work.write("foundry.toml", &format!("{config}\noptimizer = true\nlibraries = {linked}"));
    for name in ["App", "Eager"] {
        work.intend(&chains, &entry(name));
        work.deploy("").await.fails(&format!("the library Maths at {OTHER}, which has no code"));
    }
    set_code(&anvil, OTHER, "0x0000").await;
    let on_l1 = format!("l1 = true\n{}chains = [1]\n{}", entry("App"), entry("Caller"));
    work.intend(&chains, &format!("{on_l1}chains = [1]\nargs = ['{HOLDER}']"));
    let ran = work.deploy("").await;
    assert_contains(&ran.stderr, "Caller depends on L2ToL2CrossDomainMessenger");
    assert_contains(&ran.stderr, "Caller depends on its `bridge_`");
    ran.ok();
    set_code(&anvil, OTHER, "0x").await;
    work.check().await.fails("App is broken on chain 1");
}

#[tokio::test]
async fn what_only_one_chain_cannot_run_stops_all_with_the_cause() {
    let (usual, old, small, tight) = tokio::join!(
        Anvil::start(1, ""),
        Anvil::start(2, "--hardfork shanghai"),
        Anvil::start(2, "--code-size-limit 8000"),
        Anvil::start(2, "--gas-limit 2000000")
    );
    let work = Work::new(&[], "");
    work.solidity(
        "contract Late { function f() public { assembly { mcopy(0, 32, 32) } } }
        contract Big { constructor() { assembly { return(0x1000, 9000) } } }
        contract Curve { constructor() { assembly { if staticcall(9000, 11, 0, 0, 0, 0) { revert(0, 0) } } } }",
    );
    for (node, name, cause) in [
        (&old, "Late", "the opcode MCOPY, from Cancun"),
        (&old, "Curve", "calls the precompile 0x000000000000000000000000000000000000000b"),
        (&small, "Big", "with 9000 bytes of code it is over this chain's size limit"),
        (&tight, "Big", "block gas limit is 2000000"),
    ] {
        let entries = format!("l1 = true\n{}chains = [1, 2]", entry(name));
        work.intend(&[(1, &usual.url), (2, &node.url)], &entries);
        assert_contains(work.deploy("").await.fails("cannot be deployed on chain 2"), cause);
    }
    assert_eq!(sent_by_deployer(&usual).await, 0);
}

#[tokio::test]
async fn gas_is_the_nodes_by_whichever_method_it_has() {
    let anvil = Anvil::start(1, "").await;
    let proxy = Proxy::start(&anvil.url).await;
    let call =
        "[[calls]]\nto = '@App'\nfunction = 'set()'\ndone = { function = 'x()', returns = 1 }";
    let work = Work::new(&[(1, &proxy.url)], &(entry("App") + call));
    work.solidity("contract App { uint public x; function set() public { x = 1; } }");
    let gas = async || {
        let ran = work.deploy(NOOP).await;
        (ran.stderr.contains("cannot try 1 of"), ran.json()["plan"]["1"]["gas"].as_u64().unwrap())
    };
    let (_, usual) = gas().await;

    proxy.set(|method, _| match method {
        "eth_simulateV1" => Act::Edit(Box::new(|blocks| {
            let calls = blocks[0]["calls"].as_array_mut().unwrap();
            calls.iter_mut().for_each(|call| call["gasUsed"] = json!("0x100000"));
        })),
        _ => Act::Pass,
    });
    assert_eq!(gas().await, (false, 0x200000));

    let without = |ignores_overrides: bool| {
        proxy.set(move |method, params| match method {
            "eth_simulateV1" => Act::Refuse(-32601, "method not found"),
            "eth_estimateGas" | "eth_call" if ignores_overrides => {
                params.as_array_mut().unwrap().truncate(2);
                Act::Pass
            }
            _ => Act::Pass,
        });
    };
    without(false);
    let (is_unshown, estimated) = gas().await;
    assert!(!is_unshown && (usual..usual * 11 / 10).contains(&estimated), "{usual} {estimated}");
    without(true);
    assert!(gas().await.0);
    assert_eq!(work.deploy("").await.json()["transactions"], 2);
}

#[tokio::test]
async fn a_call_that_needs_more_gas_than_it_uses_is_not_starved() {
    let anvil = Anvil::start(1, "").await;
    let work = Work::new(&[(1, &anvil.url)], &(entry("Hungry") + &entry("Plain")));
    work.solidity(
        "contract Plain {} contract Hungry { constructor() { require(gasleft() > 1e6); } }",
    );
    assert_eq!(work.deploy("").await.json()["transactions"], 2);
    assert_eq!(sent_by_deployer(&anvil).await, 2);
}

#[tokio::test]
async fn the_node_answers_for_a_precompile_that_revm_lacks() {
    let anvil = Anvil::start(1, "").await;
    set_code(&anvil, OTHER, "0x60075f5260205ff3").await;
    let proxy = Proxy::start(&anvil.url).await;
    // Like a precompile, the account answers and shows no code.
    proxy.set(|method, params| match method == "eth_getCode" && params[0] == json!(OTHER) {
        true => Act::Answer(json!("0x")),
        false => Act::Pass,
    });
    let work = Work::new(&[(1, &proxy.url)], &entry("App"));
    work.solidity(&format!(
        "contract App {{ uint public x; constructor() {{ x = App({OTHER}).x(); }} }}"
    ));
    let app = address(&work.deploy("").await.json(), 1, "App");
    let getter = crosstie_chain::Call::raw(app, keccak256("x()")[..4].to_vec());
    assert_eq!(anvil.chain.rpc.simulate(HOLDER, &getter).await.unwrap()[31], 7);
}

#[tokio::test]
async fn the_agglayers_development_manager_stays_off_live_chains() {
    let anvil = Anvil::start(1, "").await;
    let (live, work) = (Proxy::live(&anvil.url).await, Work::new(&[], ""));
    anvil.fund_own_key().await;
    work.solidity("contract AgglayerManager { function publishCertificate(uint32, bytes calldata) external {} }");
    work.intend(&[(1, &live.url)], &entry("AgglayerManager"));
    work.deploy(&format!("--yes --private-key {}", crate::support::OWN_KEY))
        .await
        .fails("checks no proofs");
    work.intend(&[(1, &anvil.url)], &entry("AgglayerManager"));
    work.deploy("").await.ok();
}
