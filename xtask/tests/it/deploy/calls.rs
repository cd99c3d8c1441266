//! `[[calls]]`, who makes them, and `check`.

use super::*;
use crate::support::assert_contains;

fn owned_token() -> String {
    token("T").replace(&HOLDER.to_string(), &dev_account(0).address().to_string())
}

fn mint(amount: u64, balance: u64) -> String {
    format!(
        "[[calls]]\nto = '@T'\nfunction = 'mintTo(address,uint256)'\nargs = ['{HOLDER}', {amount}]
        done = {{ function = 'balanceOf(address)', args = ['{HOLDER}'], returns = {balance} }}\n"
    )
}

fn hand_over() -> String {
    format!(
        "[[calls]]\nto = '@T'\nfunction = 'transferOwnership(address)'\nargs = ['{HOLDER}']
        done = {{ function = 'owner()(address)', returns = '{HOLDER}' }}\n"
    )
}

#[tokio::test]
async fn a_call_after_a_hand_over_goes_to_the_owners_batch() {
    let anvil = Anvil::start(1, "").await;
    let work = Work::new(&[(1, &anvil.url)], &(owned_token() + &hand_over() + &mint(5, 5)));
    work.deploy("").await.fails("1 wait");
    assert_contains(work.check().await.stdout, "mintTo is not done");
    let file = format!("safe-1-{HOLDER}.json");
    carry_out(&work.read(&file).unwrap(), &anvil, HOLDER).await;
    assert_eq!(work.deploy("").await.json()["transactions"], 0);
    assert_eq!(work.read(&file), None);
    work.check().await.ok();
}

#[tokio::test]
async fn an_offer_of_ownership_stays_done_once_it_is_accepted() {
    let (anvil, me) = (Anvil::start(1, "").await, dev_account(0).address());
    let entries = format!(
        "[contracts.T]\ncontract = 'TwoStep'\nargs = ['{me}']\n{}",
        hand_over().replace("owner()", "pendingOwner()")
    );
    let work = Work::new(&[(1, &anvil.url)], &entries);
    work.solidity(
        "contract TwoStep { address public owner; address public pendingOwner; constructor(address o) { owner = o; }
          function transferOwnership(address o) public { require(msg.sender == owner); pendingOwner = o; }
          function acceptOwnership() public { (owner, pendingOwner) = (msg.sender, address(0)); } }",
    );
    let at = address(&work.deploy("").await.json(), 1, "T");
    let accept = json!({ "transactions": [{ "to": at, "value": "0", "data": "0x79ba5097" }] });
    carry_out(&accept, &anvil, HOLDER).await;
    assert_eq!(work.deploy("").await.json()["transactions"], 0);
    work.check().await.ok();
    carry_out(&accept, &anvil, dev_account(1).address()).await;
    assert_contains(work.check().await.stdout, "transferOwnership is not done");
}

#[tokio::test]
async fn a_genesis_makes_no_stranger_an_owner_and_a_batch_too_large_is_named() {
    let anvil = Anvil::start(1, "").await;
    let entries = "[contracts.G]\ncontract = 'G'\n[[calls]]\nto = '@G'\nfunction = 'setUp(uint256)'\nargs = [0]
        done = { function = 'ready()', returns = true }\n";
    let work = Work::new(&[(1, &anvil.url)], entries);
    work.solidity(
        "contract G { address owner; bool public ready; uint[] list; constructor() { fill(400); }
          function fill(uint count) internal { for (uint i; i < count; i++) list.push(1); }
          function setUp(uint count) public { (owner, ready) = (msg.sender, true); fill(count); } }",
    );
    work.deploy("--deployment-target genesis").await.fails("depends on who makes it");
    let warns = async || {
        let ran = work.deploy("--deployment-target calldata").await;
        let warns = ran.stderr.contains("run it in parts");
        ran.ok();
        warns
    };
    assert!(!warns().await);
    work.intend(&[(1, &anvil.url)], &entries.replace("[0]", "[400]"));
    assert!(warns().await);
    work.intend(&[(1, &anvil.url)], &format!("{entries}from = '{HOLDER}'"));
    work.deploy("--deployment-target genesis").await.ok();
}

#[tokio::test]
async fn a_create3_address_is_only_its_deployers() {
    let anvil = Anvil::start(1, "").await;
    let entry = format!(
        "[contracts.T]\ncontract = 'crosstie:L2NativeSuperchainERC20'\nmethod = 'create3'\nargs = ['{HOLDER}', 'T', 'T', 18]"
    );
    let work = Work::new(&[(1, &anvil.url)], &entry);
    let first = address(&work.deploy("").await.json(), 1, "T");
    work.intend(&[(1, &anvil.url)], &entry.replace("contracts.T", "contracts.Renamed"));
    assert_eq!(address(&work.deploy("").await.json(), 1, "Renamed"), first);

    let other = Anvil::start(2, "").await;
    work.intend(&[(1, &anvil.url), (2, &other.url)], &entry);
    work.deploy(&format!("--private-key {}", dev_account(1).to_bytes())).await.fails("1 wait");
    assert!(other.chain.rpc.code(first).await.unwrap().is_empty());
    let deployer = dev_account(0).address();
    carry_out(&work.read(&format!("safe-2-{deployer}.json")).unwrap(), &other, deployer).await;
    work.check().await.ok();
}

#[tokio::test]
async fn check_finds_other_code_another_owner_and_a_missing_contract() {
    let anvil = Anvil::start(1, "").await;
    let work = Work::new(&[(1, &anvil.url)], &(owned_token() + &token("U") + &token("V")));
    work.check().await.fails("deploy first");
    let report = work.deploy("").await.json();
    work.check().await.ok();
    let code = anvil.chain.rpc.code(address(&report, 1, "U")).await.unwrap();
    anvil.call("anvil_setCode", json!([address(&report, 1, "U"), format!("{code}00")])).await;
    anvil.call("anvil_setCode", json!([address(&report, 1, "V"), "0x"])).await;
    anvil.call("anvil_setNonce", json!([address(&report, 1, "V"), "0x0"])).await;
    let data = format!("0xf2fde38b{:x}", HOLDER.into_word());
    let transfer =
        json!({ "from": dev_account(0).address(), "to": address(&report, 1, "T"), "data": data });
    anvil.call("eth_sendTransactionSync", json!([transfer])).await;

    let ran = work.check().await;
    let drift: Value = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!((ran.code, drift["drift"].as_array().unwrap().len()), (Some(1), 3), "{drift}");
    for (index, problem) in ["its owner is", "other code", "has no code"].into_iter().enumerate() {
        assert_contains(&drift["drift"][index]["problem"], problem);
    }
}

#[tokio::test]
async fn mistakes_name_their_line_and_nothing_is_sent() {
    let anvil = Anvil::start(1, "").await;
    let contract = |keys: &str| {
        format!("[contracts.C]\ncontract = 'crosstie:SampleERC20'\nargs = ['{HOLDER}', 1]\n{keys}")
    };
    let mistakes = [
        (mint(5, 6), "12: mintTo of T on chain 1 would not count as done"),
        (mint(5, 5) + &mint(1, 6), "12: a later call undoes this one"),
        (mint(5, 5) + &mint(1, 5), "17: this call has the same `done` as another"),
        (mint(5, 5).replace("'@T'", &format!("'{HOLDER}'")), "has no code there"),
        (mint(5, 5).replace("mintTo", "mintFor"), "12: mintFor of T on chain 1 fails"),
        (mint(5, 5).replace("'@T'", "'@X'"), "11: nothing is named `X`"),
        (mint(5, 5).replace("uint256)", "uint257)"), "12: function must be a signature"),
        (mint(5, 5).replace(", 5]", "]"), "12: mintTo takes (address , uint256 ), but args has 1"),
        (mint(5, 5).replace(", 5]", ", '@peer']"), "13: @peer needs `peers = true`"),
        (mint(5, 5).replace("returns = 5", "returns = 'five'"), "14: returns has no obvious type"),
        (mint(5, 5).replace("done =", "# "), "10: calls needs `done`"),
        (contract("method = 'create4'"), "13: method must be"),
        (contract("args_on.1 = []"), "13: args_on needs `method = \"create3\"`"),
        (contract("method = 'create3'\nargs_on.7 = []"), "14: 7 is not one of this entry's chains"),
        (contract("value = 1"), "13: value needs a unit"),
        (contract("value = '1 ether'"), "or is not payable"),
        (contract("raw_salt = '0x12'"), "13: raw_salt must be 32 bytes"),
        (contract("proxy = true"), "13: proxy is for a contract of your own"),
    ];
    for (text, reason) in mistakes {
        Work::new(&[(1, &anvil.url)], &(owned_token() + &text)).deploy("").await.fails(reason);
    }
    assert_eq!(sent_by_deployer(&anvil).await, 0);
}
