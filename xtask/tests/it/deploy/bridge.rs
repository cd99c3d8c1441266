use alloy_primitives::{Bytes, U256};
use alloy_sol_types::{SolCall, sol};
use crosstie_artifacts::abi::balanceOfCall;
use crosstie_chain::{Call, Chain, Sender};
use crosstie_protocol::addresses::{L2_MESSENGER, MESSAGE_PASSER, MULTICALL3};
use serde_json::json;

use super::*;
use crate::support::{A, Act, Net, Proxy, assert_contains, connect, until};

sol! {
    function activated() returns (bool);
    function wards(address account) returns (uint256);
    function maxWithdraws(address token) returns (uint256);
    function allowance(address owner, address spender) returns (uint256);
    function approve(address token, address spender, uint256 value);
    function bridgeERC20To(address local, address remote, address to, uint256 amount, uint32 gas, bytes extra);
    function relay(address target, bytes data, uint32 gas);
    function aggregate((address, bytes)[] calls);
    function setMaxWithdraw(address token, uint256 cap);
    interface Coin {
        function approve(address spender, uint256 amount);
    }
}

const L1_MESSENGER: Address = Address::repeat_byte(0x11);
const NEW_TOKEN: &str = "name = 'Coin', symbol = 'C'";

/// An ERC-20 on `l1`, and a bridge `B` for it.
fn entries(l1: u64, l2: u64, governance: Address, l2_token: &str) -> String {
    let holder = dev_account(0).address();
    format!(
        "[contracts.Coin]\ncontract = 'crosstie:SampleERC20'\nargs = ['{holder}', 1000]\nchains = [{l1}]\n\
         [bridges.B]\nl1 = {l1}\nl2 = {l2}\ngovernance = '{governance}'\n\
         tokens.C = {{ l1_token = '@Coin', max_withdraw = 2.5, {l2_token} }}\n"
    )
}

fn intend(work: &Work, l1: &str, l2: &str, entries: &str) {
    work.intend(&[(2, l2), (1, l1)], &format!("l1 = true\n{entries}"));
}

/// An L1 and an L2 whose messengers do nothing but name each other.
async fn pair(entries: &str) -> (Anvil, Anvil, Work) {
    let (l1, l2) = tokio::join!(Anvil::start(1, ""), Anvil::start(2, ""));
    for (node, at, other) in [(&l1, L1_MESSENGER, L2_MESSENGER), (&l2, L2_MESSENGER, L1_MESSENGER)]
    {
        node.call("anvil_setCode", json!([at, format!("0x73{other:x}5f5260205ff3")])).await;
        node.call("evm_mine", json!([])).await;
    }
    let work = Work::new(&[], "");
    intend(&work, &l1.url, &l2.url, entries);
    (l1, l2, work)
}

async fn is_active(chain: &Chain, report: &Value, name: &str) -> bool {
    chain.rpc.read(address(report, chain.id, name), activatedCall {}).await.unwrap()
}

#[tokio::test]
async fn governance_ends_with_everything_and_the_l1_with_nothing_else() {
    let (l1, l2, work) = pair(&(entries(1, 2, HOLDER, NEW_TOKEN) + &token("T"))).await;
    let report = work.deploy("").await.json();
    assert_eq!(report["transactions"], 7);
    let on_l1: Vec<_> = report["chains"]["1"].as_object().unwrap().keys().cloned().collect();
    assert_eq!(on_l1.len(), 5, "{on_l1:?}");
    assert!(!l1.chain.has_interop().await.unwrap());
    assert_eq!(l2.chain.dependency_set().await.unwrap(), Some([].into()));

    assert!(l2.chain.rpc.code(MESSAGE_PASSER).await.unwrap().is_empty());

    let (bridge, relay) = (address(&report, 1, "B.bridge"), address(&report, 2, "B.relay"));
    for (node, owner, parts) in [
        (&l1, HOLDER, &["B.bridge", "B.relay", "B.escrow"][..]),
        (&l2, relay, &["B.bridge", "B.tokens.C"]),
    ] {
        for part in parts {
            for account in [owner, dev_account(0).address(), address(&report, 1, "B")] {
                let contract = address(&report, node.chain.id, part);
                let ward = node.chain.rpc.read(contract, wardsCall { account }).await.unwrap();
                assert_eq!(ward, U256::from(account == owner), "{part} {account}");
            }
        }
    }
    let allowance = allowanceCall { owner: address(&report, 1, "B.escrow"), spender: bridge };
    assert_eq!(l1.chain.rpc.read(address(&report, 1, "Coin"), allowance).await.unwrap(), U256::MAX);
    let cap = maxWithdrawsCall { token: address(&report, 2, "B.tokens.C") };
    assert_eq!(l2.chain.rpc.read(bridge, cap).await.unwrap(), U256::from(25 * 10u64.pow(17)));

    // Another key finds the same addresses, since the deployer is pinned.
    let again = work.deploy(&format!("--private-key {}", dev_account(3).to_bytes())).await.json();
    assert_eq!(again, json!({ "chains": report["chains"], "transactions": 0 }));
    intend(&work, &l1.url, &l2.url, &entries(1, 2, L1_MESSENGER, NEW_TOKEN));
    work.deploy("").await.fails("B moves from");
}

#[tokio::test]
async fn wrong_wiring_on_one_side_activates_neither_and_a_later_run_resumes() {
    let entries = entries(1, 2, HOLDER, NEW_TOKEN);
    let (l1, l2, work) = pair(&entries).await;
    let proxy = Proxy::start(&l1.url).await;
    // Makes `otherBridge()` read as `messenger()`.
    proxy.set(|method, params| {
        for key in ["data", "input"] {
            if method == "eth_call" && params[0][key] == "0xc89701a2" {
                params[0][key] = json!("0x3cb747bf");
            }
        }
        Act::Pass
    });
    intend(&work, &proxy.url, &l2.url, &entries);
    work.deploy("").await.fails("does not answer otherBridge()");
    assert_eq!((sent_by_deployer(&l1).await, sent_by_deployer(&l2).await), (2, 1));

    intend(&work, &l1.url, &l2.url, &entries);
    let other = work.deploy(&format!("--private-key {}", dev_account(3).to_bytes())).await;
    assert_contains(other.stderr, "until the key is that of its deployer");
    assert_eq!(work.deploy("").await.json()["transactions"], 2);
}

#[tokio::test]
async fn a_second_bridge_waits_for_the_escrow_and_the_token_to_empower_it() {
    let governance = dev_account(4);
    let first = entries(1, 2, governance.address(), NEW_TOKEN);
    let second = format!(
        "[bridges.Next]\nl1 = 1\nl2 = 2\ngovernance = '{HOLDER}'\nescrow = '@B.escrow'\n\
         tokens.C = {{ l1_token = '@Coin', l2_token = '@B.tokens.C', max_withdraw = 'unlimited' }}"
    );
    let (l1, l2, work) = pair(&(first + &second)).await;
    let ran = work.deploy("").await;
    assert_contains(&ran.stderr, "Next stays inactive on chain 1");
    let report = ran.json();
    let next = address(&report, 1, "Next.bridge");

    let relay = address(&report, 2, "B.relay");
    l2.call("anvil_impersonateAccount", json!([relay])).await;
    l2.call("anvil_setBalance", json!([relay, "0xffffffffffffffff"])).await;
    let rely = format!("0x65fae35e{:x}", next.into_word());
    let request = json!({ "from": relay, "to": address(&report, 2, "B.tokens.C"), "data": rely });
    l2.call("eth_sendTransactionSync", json!([request])).await;
    assert_contains(work.deploy("").await.stderr, "until the escrow");
    assert!(!is_active(&l2.chain, &report, "Next").await);

    let approve =
        approveCall { token: address(&report, 1, "Coin"), spender: next, value: U256::MAX };
    let approve = Call::new(address(&report, 1, "B.escrow"), &approve);
    Sender::new(l1.chain.clone(), governance).send(approve).await.unwrap();
    assert_eq!(work.deploy("").await.json()["transactions"], 2);
    assert!(is_active(&l1.chain, &report, "Next").await);
}

#[tokio::test]
async fn a_bridge_stays_inactive_with_a_token_that_crosses_only_one_way() {
    let (l1, l2, work) = pair("").await;
    work.solidity(
        "contract Coin { uint public totalSupply; mapping(address => uint) public balanceOf; uint fault;
          constructor(uint f) { fault = f; }
          function approve(address, uint) public {}
          function mint(address to, uint n) public { balanceOf[to] += n; }
          function burn(address from, uint n) public { require(fault != 1); if (fault != 2) balanceOf[from] -= n; }
          function transferFrom(address from, address to, uint n) public returns (bool) {
            totalSupply -= n; totalSupply += n; balanceOf[from] -= n; balanceOf[to] += fault == 3 ? n - 1 : n; return fault != 4 || from.code.length == 0; } }",
    );
    let withdrawal = "without which no deposit could be withdrawn";
    for (fault, obstacle) in [
        (1, withdrawal),
        (2, withdrawal),
        (3, "a whole deposit"),
        (4, "pay out of the escrow"),
        (0, ""),
    ] {
        let entries = format!(
            "[contracts.Coin]\ncontract = 'Coin'\nargs = [{fault}]\nchains = [1, 2]\n\
             [bridges.B]\nl1 = 1\nl2 = 2\ngovernance = '{HOLDER}'\ndeployer = '{HOLDER}'\n\
             tokens.C = {{ l1_token = '@Coin', l2_token = '@Coin', max_withdraw = 1 }}"
        );
        intend(&work, &l1.url, &l2.url, &entries);
        let ran = work.deploy("--deployment-target noop").await;
        assert_eq!(
            ran.stderr.contains("B stays inactive on chain 1"),
            fault != 0,
            "{}",
            ran.stderr
        );
        assert_contains(&ran.stderr, obstacle);
        ran.ok();
    }
}

#[tokio::test]
async fn batches_activate_only_what_has_been_read_back_and_a_genesis_is_active() {
    let safe = dev_account(5).address();
    let given = format!("deployer = '{safe}'\nl1_messenger = '{L1_MESSENGER}'");
    let (l1, l2, work) = pair(&(entries(1, 2, HOLDER, NEW_TOKEN) + &given)).await;
    for sizes in [[2, 1], [0, 1], [1, 0], [0, 0]] {
        work.deploy("--deployment-target calldata").await.ok();
        for (node, size) in [&l1, &l2].into_iter().zip(sizes) {
            let batch = work.read(&format!("safe-{}.json", node.chain.id)).unwrap_or_default();
            let calls = batch["transactions"].as_array().cloned().unwrap_or_default();
            assert_eq!(calls.len(), size, "{sizes:?}");
            for call in calls {
                let request = json!([{ "from": safe, "to": call["to"], "data": call["data"] }]);
                node.call("eth_sendTransactionSync", request).await;
            }
        }
    }
    let report = work.deploy("--deployment-target genesis").await.json();
    for id in [1, 2] {
        let node =
            Anvil::start(id, &format!("--init {}/genesis-{id}.json", work.0.path().display()))
                .await;
        assert!(is_active(&node.chain, &report, "B").await);
    }
}

#[tokio::test]
async fn mistakes_are_refused_before_anything_is_sent() {
    let good = entries(1, 2, HOLDER, NEW_TOKEN);
    let (l1, l2, work) = pair(&good).await;
    work.deploy("--deployment-target calldata").await.fails("needs `deployer`");
    let pair = |key: &str| {
        format!("tokens.{key} = {{ l1_token = '@Coin', max_withdraw = 1, {NEW_TOKEN} }}\n")
    };
    for (entries, reason) in [
        (good.replace("l1 = 1", "l1 = 2"), "mark it with `l1 = true`"),
        (good.replace("l2 = 2", "l2 = 1"), "not one of {2}"),
        (entries(1, 2, Address::ZERO, NEW_TOKEN), "must not be the zero address"),
        (format!("{good}l1_messenger = '{HOLDER}'"), "correct `l1_messenger`"),
        (format!("{good}escrow = '{HOLDER}'"), "has no code on chain 1"),
        (format!("{good}escrow = '@Coin.escrow'"), "nothing is named `Coin.escrow`"),
        (good.clone() + &pair("D"), "D shares a token"),
        (
            (0..10).fold(good.clone(), |all, key| all + &pair(&key.to_string())),
            "more than 10 tokens",
        ),
        (good.replace("2.5,", "2.5, decimals = 6,"), "has 18 decimals, not 6"),
        (good.replace("2.5,", "2.5, l2_token = '@Coin',"), "is for a new token"),
        (entries(1, 2, HOLDER, "l2_token = '@Coin'"), "has no code on chain 2"),
        (
            "[contracts.P]\ncontract = 'crosstie:OptimismPortal'".into(),
            "cannot be deployed as an entry",
        ),
    ] {
        intend(&work, &l1.url, &l2.url, &entries);
        work.deploy("").await.fails(reason);
    }
    intend(&work, &l1.url, &l2.url, &good);
    l1.call("anvil_setCode", json!([L1_MESSENGER, "0x"])).await;
    l1.call("evm_mine", json!([])).await;
    work.deploy("").await.fails(&format!("the messenger {L1_MESSENGER} has no code"));
    assert_eq!(sent_by_deployer(&l1).await + sent_by_deployer(&l2).await, 0);
}

#[tokio::test]
async fn on_the_devnet_a_deposit_is_minted_and_governance_changes_a_cap() {
    let net = Net::start(|config| config.l2_count = 1).await;
    let me = dev_account(0).address();
    let work = Work::new(&[(900, "devnet"), (A, "devnet")], &entries(900, A, me, NEW_TOKEN));
    let report = work.deploy(&format!("--admin.port {}", net.devnet.admin_port)).await.json();
    let [coin, bridge, escrow, relay] =
        ["Coin", "B.bridge", "B.escrow", "B.relay"].map(|name| address(&report, 900, name));
    let (twin, amount) = (address(&report, A, "B.tokens.C"), U256::from(700));

    let l1 = Sender::new(connect(&net.devnet.l1.url).await, dev_account(0));
    l1.send(Call::new(coin, &Coin::approveCall { spender: bridge, amount })).await.unwrap();
    let deposit = bridgeERC20ToCall::new((coin, twin, HOLDER, amount, 200_000, Bytes::new()));
    l1.send(Call::new(bridge, &deposit)).await.unwrap();
    until("the deposit", async || {
        let balance = net.rpc(A).read(twin, balanceOfCall { owner: HOLDER }).await.unwrap();
        (balance == amount).then_some(())
    })
    .await;
    assert_eq!(l1.chain().rpc.read(coin, balanceOfCall { owner: escrow }).await.unwrap(), amount);

    let change = setMaxWithdrawCall { token: twin, cap: amount }.abi_encode().into();
    let data = aggregateCall { calls: vec![(bridge, change)] }.abi_encode().into();
    l1.send(Call::new(relay, &relayCall::new((MULTICALL3, data, 200_000)))).await.unwrap();
    until("the new cap", async || {
        let cap = net.rpc(A).read(bridge, maxWithdrawsCall { token: twin }).await.unwrap();
        (cap == amount).then_some(())
    })
    .await;
}
