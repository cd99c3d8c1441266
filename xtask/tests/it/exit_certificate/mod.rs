//! A network closes, and its holders are paid on the L1.

mod faults;
#[path = "../../../src/commands/bench/holders.rs"]
mod holders;

use std::fs;

use alloy_primitives::{Address, Bytes, U256};
use alloy_sol_types::{SolCall, SolValue};
use crosstie_artifacts::abi::balanceOfCall;
use crosstie_chain::Call;
use crosstie_devnet::{Extra, dev_account};
use crosstie_protocols::agglayer::{Certificate, Token, abi};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::process::Command;

use self::holders::{EXIT_ADDRESS, Holders, amount, batch, claim, deposit, holder, is_contract};
use crate::support::{A, Act, HOLDER, Net, Proxy, Ran, assert_contains, crosstie, run};

struct Closing {
    net: Net,
    holders: Holders,
    config: Value,
    folder: TempDir,
}

impl Closing {
    async fn start(count: u64) -> Self {
        let net = Net::start(|config| config.with = [Extra::Agglayer].into()).await;
        let holders = Holders::make(&net.devnet, count).await.unwrap();
        Self {
            config: holders.config(&net.devnet),
            net,
            holders,
            folder: tempfile::tempdir().unwrap(),
        }
    }

    /// Puts a proxy before the node of `key`.
    async fn proxy(&mut self, key: &str) -> Proxy {
        let proxy = Proxy::start(self.config[key].as_str().unwrap()).await;
        self.config[key] = json!(proxy.url);
        proxy
    }

    /// The command, with the config saved as Notepad saves it.
    fn command(&self, steps: &str) -> Command {
        let text = format!("\u{feff}{:#}", self.config).replace('\n', "\r\n");
        fs::write(self.folder.path().join("parameters.json"), text).unwrap();
        let mut command = crosstie(&format!("agglayer exit-certificate --step {steps}"));
        command.current_dir(&self.folder);
        command
    }

    async fn run(&self, steps: &str) -> Ran {
        run(&mut self.command(steps)).await
    }

    /// The same, with nothing kept from earlier runs.
    async fn run_afresh(&self, steps: &str) -> Ran {
        fs::remove_dir_all(self.folder.path().join("output")).ok();
        self.run(steps).await
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.folder.path().join(format!("output/{name}.json"))
    }

    fn file(&self, name: &str) -> Value {
        serde_json::from_slice(&fs::read(self.path(name)).unwrap()).unwrap()
    }

    fn certificate(&self, name: &str) -> Certificate {
        serde_json::from_slice(&fs::read(self.path(name)).unwrap()).unwrap()
    }

    /// The ether that the certificate of step D gives an account.
    fn ether_of(&self, account: Address) -> U256 {
        let leaves = self.certificate("step-d-exit-certificate").leaves();
        leaves
            .iter()
            .filter(|leaf| leaf.destination == account && leaf.origin == Token::default())
            .map(|leaf| leaf.amount)
            .sum()
    }

    async fn deposit(&self, from: usize, to: Address, wei: u64) {
        let call =
            deposit(self.holders.bridge, 1 - from as u32, to, Address::ZERO, U256::from(wei));
        self.holders.senders[from].send(call).await.unwrap();
    }

    async fn claim(&self, source: u32, index: u32) {
        let call = claim(&self.holders.agglayer, source, index).await.unwrap();
        self.holders.senders[1 - source as usize].send(call).await.unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_thousand_holders_claim_their_exact_balances_on_the_l1() {
    let closing = Closing::start(1000).await;
    closing.run("all").await.ok();
    assert_contains(closing.run("submit,wait").await.ok(), "is settled");
    let certificate = closing.certificate("exit-certificate-signed");
    assert_eq!(certificate.signer(), Some(dev_account(0).address()));

    let (Holders { agglayer, tokens, senders: [l1, _], bridge }, mut claims) =
        (&closing.holders, Vec::new());
    for index in 0..certificate.bridge_exits.len() as u32 {
        claims.push(claim(agglayer, 1, index).await.unwrap());
    }
    batch(l1, &claims, 40).await.unwrap();

    let rpc = &l1.chain().rpc;
    let accounts = Vec::from_iter((0..1000).map(holder).chain([EXIT_ADDRESS, *bridge]));
    for (kind, token) in tokens.iter().enumerate() {
        let ask = |owner: &Address| match kind {
            0 => json!([owner, "latest"]),
            _ => {
                json!([{ "to": token, "data": Bytes::from(balanceOfCall { owner: *owner }.abi_encode()) }, "latest"])
            }
        };
        let method = if kind == 0 { "eth_getBalance" } else { "eth_call" };
        let paid = rpc.batch::<U256>(method, accounts.iter().map(ask).collect()).await;
        let owed = (0..1000)
            .map(|index| if is_contract(index) { U256::ZERO } else { amount(index, kind) });
        let of_contracts =
            (0..1000).filter(|index| is_contract(*index)).map(|index| amount(index, kind)).sum();
        assert!(
            paid.into_iter().map(Result::unwrap).eq(owed.chain([of_contracts, U256::ZERO])),
            "token {kind}"
        );
    }

    assert_contains(closing.run("submit").await.ok(), &certificate.id().to_string());
    closing.run("all").await.fails("was submitted, and claims need it");
    closing.run_afresh("0,h").await.ok();
    assert_eq!(
        closing.file("step-h-previous-local-exit-root")["previousLocalExitRoot"],
        json!(certificate.new_local_exit_root)
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn unclaimed_deposits_stop_it_and_earlier_exits_stay_in_the_tree() {
    let mut closing = Closing::start(8).await;
    let message = abi::bridgeMessageCall {
        destinationNetwork: 1,
        destinationAddress: HOLDER,
        forceUpdateGlobalExitRoot: true,
        metadata: [1].into(),
    };
    closing.holders.senders[0].send(Call::new(closing.holders.bridge, &message)).await.unwrap();
    closing.deposit(0, Address::ZERO, 55).await;
    closing.run("all").await.fails("unclaimed deposits would be lost: 1,");
    let indices = |name| {
        Vec::from_iter(
            closing.file(name).as_array().unwrap().iter().map(|one| one["depositCount"].clone()),
        )
    };
    assert_eq!(
        [indices("step-e-unclaimed-messages"), indices("step-e-unclaimed-bridges")],
        [[4], [5]]
    );
    closing.run("f").await.fails("step e writes it");
    closing.config["options"]["ignoreUnclaimed"] = json!(true);
    closing.run("e-").await.ok();

    closing.config["options"]["ignoreUnclaimed"] = json!(false);
    closing.claim(0, 5).await;
    closing.deposit(1, HOLDER, 5).await;
    closing.claim(1, 0).await;
    closing.run("g").await.fails("the bridge has taken exits since block");
    assert!(!closing.path("exit-certificate-signed").exists());
    closing.run("0-i").await.ok();
    let key = format!("sign --private-key {}", dev_account(1).to_bytes());
    closing.run(&key).await.ok();
    closing.run("submit").await.fails("refused the certificate: the certificate must be signed by");
    closing.run("sign-wait").await.ok();
    let certificate = closing.certificate("exit-certificate-signed");
    let root = closing.net.rpc(A).read(closing.holders.bridge, abi::getRootCall {}).await.unwrap();
    assert_eq!((certificate.height, certificate.prev_local_exit_root), (1, root));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_unclaimed_message_stops_it_if_it_carries_ether() {
    let closing = Closing::start(8).await;
    let message = abi::bridgeMessageCall {
        destinationNetwork: 1,
        destinationAddress: HOLDER,
        forceUpdateGlobalExitRoot: true,
        metadata: Bytes::new(),
    };
    let call = Call { value: U256::ONE, ..Call::new(closing.holders.bridge, &message) };
    closing.holders.senders[0].send(call).await.unwrap();
    closing.run("all").await.fails("step-e-unclaimed-messages");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_exit_that_is_not_settled_yet_comes_first() {
    let mut closing = Closing::start(8).await;
    closing.deposit(1, HOLDER, 5).await;
    let l1 = closing.proxy("l1RpcUrl").await;
    l1.set(|method, params| match method == "eth_getLogs" && params[0]["topics"][1].is_string() {
        true => Act::Answer(json!([])),
        false => Act::Pass,
    });
    assert_contains(closing.run("all").await.ok(), "the bridge's 1 that were not settled");
    let certificate = closing.certificate("exit-certificate-final");
    let tree = crosstie_protocols::agglayer::Tree::from_iter(
        certificate.leaves().iter().map(|leaf| leaf.hash()),
    );
    assert_eq!(
        (tree.root_at(0), tree.root()),
        (certificate.prev_local_exit_root, certificate.new_local_exit_root)
    );
    assert_eq!(certificate.leaves()[0].destination, HOLDER);
}

#[tokio::test(flavor = "multi_thread")]
async fn ether_of_genesis_stays_behind() {
    let mut closing = Closing::start(8).await;
    closing.config["options"]["ignoreGenesisBalance"] = json!(false);
    closing
        .run("all")
        .await
        .fails("which nothing on the L1 backs; set options.ignoreGenesisBalance");
    closing.config["options"]["ignoreGenesisBalance"] = json!(true);
    closing.run("0-d").await.ok();
    let ether = [dev_account(0).address(), holder(3), EXIT_ADDRESS]
        .map(|account| closing.ether_of(account));
    assert_eq!(ether, [U256::ZERO, amount(3, 0), amount(7, 0)]);

    let gift = Call { value: U256::from(20_000), ..Call::raw(HOLDER, []) };
    closing.holders.senders[1].send(gift).await.unwrap();
    closing
        .run("all")
        .await
        .fails("ether has a supply of 12000, but its holders have 24000: a difference of 12000");
    closing.config["options"]["capMode"] = json!("amount");
    closing.run("all").await.ok();
    assert_eq!(
        [holder(3), HOLDER].map(|account| closing.ether_of(account).to::<u64>()),
        [4000, 8000]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_gas_token_keeps_its_origin_and_a_delegating_account_its_balance() {
    let mut closing = Closing::start(8).await;
    let (proxy, origin) = (closing.proxy("l2RpcUrl").await, Address::repeat_byte(0x9a));
    proxy.set(move |method, params| {
        let calls = |selector: [u8; 4]| params[0]["data"] == json!(Bytes::from(selector));
        let answer = match method {
            "eth_getCode" if params[0] == json!(holder(3)) => [&[0xef, 1, 0], &HOLDER[..]].concat(),
            "eth_call" if calls(abi::gasTokenAddressCall::SELECTOR) => origin.abi_encode(),
            "eth_call" if calls(abi::gasTokenNetworkCall::SELECTOR) => 5u32.abi_encode(),
            "eth_call" if calls(abi::gasTokenMetadataCall::SELECTOR) => {
                Bytes::from([7]).abi_encode()
            }
            _ => return Act::Pass,
        };
        Act::Answer(json!(Bytes::from(answer)))
    });
    closing.run("0-d").await.ok();
    let leaves = closing.certificate("step-d-exit-certificate").leaves();
    let native = leaves.iter().filter(|leaf| leaf.origin == Token { network: 5, address: origin });
    let native =
        Vec::from_iter(native.map(|leaf| (leaf.destination, leaf.amount, leaf.metadata_hash)));
    let hash = alloy_primitives::keccak256([7]);
    assert_eq!(native, [(holder(3), amount(3, 0), hash), (EXIT_ADDRESS, amount(7, 0), hash)]);
}

#[tokio::test(flavor = "multi_thread")]
async fn beside_a_gas_token_weth_leaves_as_ether() {
    let mut closing = Closing::start(8).await;
    closing.run("0").await.ok();
    let mut supplies = closing.file("step-0-lbt");
    let weth = supplies.as_array_mut().unwrap().pop().unwrap()["wrappedTokenAddress"].take();
    let (weth, origin): (Address, _) =
        (serde_json::from_value(weth).unwrap(), Address::repeat_byte(0x9a));
    // A bridge announces no WETH, so it must come from the getter.
    let proxy = closing.proxy("l2RpcUrl").await;
    proxy.set(move |method, params| {
        let calls = |selector: [u8; 4]| params[0]["data"] == json!(Bytes::from(selector));
        let answer = match method {
            "eth_call" if calls(abi::gasTokenAddressCall::SELECTOR) => origin,
            "eth_call" if calls(abi::WETHTokenCall::SELECTOR) => weth,
            "eth_getLogs" => {
                return Act::Edit(Box::new(move |logs| {
                    let names =
                        |log: &Value| log["data"].as_str().unwrap().contains(&format!("{weth:x}"));
                    logs.as_array_mut().unwrap().retain(|log| !names(log));
                }));
            }
            _ => return Act::Pass,
        };
        Act::Answer(json!(Bytes::from(answer.abi_encode())))
    });
    closing.run_afresh("0-d").await.ok();
    let leaves = closing.certificate("step-d-exit-certificate").leaves();
    let ether =
        leaves.iter().find(|leaf| leaf.origin == Token::default() && leaf.destination == holder(3));
    assert_eq!(
        ether.map(|leaf| (leaf.amount, leaf.metadata_hash)),
        Some((amount(3, 3), alloy_primitives::keccak256([])))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn the_configs_keystore_signs_and_a_wrong_password_shows_first() {
    let mut closing = Closing::start(8).await;
    let keystore = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/fixtures/keystore.json");
    closing.config["signerConfig"] =
        json!({ "Method": "local", "Path": keystore, "Password": "no" });
    closing.run("all").await.fails("password");
    assert!(!closing.path("step-0-lbt").exists());
    closing.config["signerConfig"]["Password"] = json!("sesame");
    closing.run("all").await.ok();
    let signer = closing.certificate("exit-certificate-signed").signer();
    assert_eq!(signer, Some(dev_account(3).address()));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_zero_address_holds_tokens_and_a_list_of_tokens_is_checked() {
    let mut closing = Closing::start(8).await;
    closing.run("0").await.ok();
    let mut supplies = closing.file("step-0-lbt");
    let (token, rpc) = (&supplies[1]["wrappedTokenAddress"], closing.net.rpc(A));
    let data = Bytes::from(
        holders::transferCall { to: Address::ZERO, amount: U256::from(9) }.abi_encode(),
    );
    rpc.call::<Value>("anvil_impersonateAccount", json!([holder(3)])).await.unwrap();
    rpc.call::<Value>("anvil_setBalance", json!([holder(3), "0xffffffffffffffff"])).await.unwrap();
    let sent = rpc
        .call("eth_sendTransaction", json!([{ "from": holder(3), "to": token, "data": data }]))
        .await
        .unwrap();
    crate::support::until("the transfer", async || rpc.receipt(sent).await.unwrap()).await;
    closing.config["options"]["capMode"] = json!("amount");
    closing.config["lbtFile"] = json!("tokens.json");
    let file = closing.folder.path().join("tokens.json");

    supplies[1].as_object_mut().unwrap().remove("metadata");
    fs::write(&file, supplies.to_string()).unwrap();
    closing.run("0-wait").await.ok();
    let leaves = closing.certificate("exit-certificate-final").leaves();
    let is_its = |leaf: &&crosstie_protocols::agglayer::Leaf| {
        leaf.destination.is_zero() && leaf.origin.address == closing.holders.tokens[1]
    };
    assert_eq!(leaves.iter().find(is_its).unwrap().amount, U256::from(9));

    supplies.as_array_mut().unwrap().pop();
    fs::write(&file, supplies.to_string()).unwrap();
    closing.run_afresh("all").await.fails("which step 0 did not find");
    supplies[1]["balance"] = json!("1");
    fs::write(&file, supplies.to_string()).unwrap();
    closing.run("all").await.fails("a supply of 1, but it is 36008");
}
