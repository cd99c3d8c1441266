//! The proven lane between bare anvils, with two of three attesters.

mod admission;
mod large;
mod monitor;
mod refunds;
mod several;
mod watcher;

use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolCall, sol};
use crosstie_artifacts::abi::{balanceOfCall, symbolCall, totalSupplyCall};
use crosstie_chain::{Call, Sender, Tag};
use crosstie_devnet::dev_account;
use crosstie_protocol::{abi::sendMessageCall, addresses::MULTICALL3};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{
    Anvil, CATCHER, HOLDER, Ran, Running, assert_contains, crosstie, install_catcher, run, until,
    work_done,
};

const ATTESTERS: [usize; 3] = [5, 6, 7];

sol! {
    struct Step { address target; bytes data; }
    function aggregate(Step[] steps);
    function transfer(address to, uint256 amount);
    function setCap(address token, uint256 source, uint128 limit, uint32 period);
    function revoke(uint256 chainId);
}

fn intent(a: &str, b: &str, attesters: [usize; 3], threshold: u64) -> String {
    let (me, attesters) =
        (dev_account(0).address(), attesters.map(|index| dev_account(index).address().to_string()));
    format!(
        "salt = 'lane'\nchains = [{{ id = 1, rpc = '{a}' }}, {{ id = 2, rpc = '{b}' }}]
        [proven_lane]\nowner = '{me}'\nattesters = {attesters:?}\nthreshold = {threshold}
        [tokens.T]\nname = 'T'\nsymbol = 'T'\ndecimals = 0\nowner = '{me}'\ninitial_supply = 100\ninitial_supply_chain = 1
        [tokens.Empty]\nname = 'E'\nsymbol = 'E'\nowner = '{me}'
        [lockboxes.L]\noriginal = '@T'\nhome_chain = 1"
    )
}

async fn deploy(intent: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("intent.toml"), intent).unwrap();
    run(crosstie("deploy --json").current_dir(&folder)).await
}

struct Lab {
    a: Anvil,
    b: Anvil,
    addresses: Value,
    /// It holds the intent and the state.
    folder: TempDir,
}

impl Lab {
    async fn start() -> Self {
        Self::deployed_with("").await
    }

    /// With the contracts of the first release.
    async fn released() -> Self {
        let files = crate::released::files::unpack();
        Self::deployed_with(&format!("--artifacts file://{}/bundle", files.path().display())).await
    }

    async fn deployed_with(flags: &str) -> Self {
        let (a, b) = tokio::join!(Anvil::start(1, ""), Anvil::start(2, ""));
        let mut lab = Self { a, b, addresses: Value::Null, folder: tempfile::tempdir().unwrap() };
        lab.intend(|text| text);
        lab.addresses =
            lab.in_folder(&format!("deploy {flags}")).await.json()["chains"]["2"].take();
        lab
    }

    /// Writes the usual intent, with changes.
    fn intend(&self, change: impl FnOnce(String) -> String) {
        let text = change(intent(&self.a.url, &self.b.url, ATTESTERS, 2));
        std::fs::write(self.folder.path().join("intent.toml"), text).unwrap();
    }

    async fn in_folder(&self, args: &str) -> Ran {
        run(crosstie(&format!("{args} --json")).current_dir(&self.folder)).await
    }

    /// Calls an entry as dev account 0, which owns everything.
    async fn transact(&self, anvil: &Anvil, entry: &str, function: &impl SolCall) {
        let sender = Sender::new(anvil.chain.clone(), dev_account(0));
        sender.send(Call::new(self.address(entry), function)).await.unwrap();
    }

    /// Two attesters, and the flags that name them.
    async fn quorum(&self, flags: &str) -> ([Running; 2], String) {
        let ((one, first), (two, second)) =
            tokio::join!(self.attester(5, &self.a, flags), self.attester(6, &self.a, flags));
        ([one, two], format!("{first} {second}"))
    }

    async fn balance_on_a(&self) -> U256 {
        let owner = dev_account(0).address();
        self.a.chain.rpc.read(self.address("T"), balanceOfCall { owner }).await.unwrap()
    }

    fn address(&self, name: &str) -> Address {
        self.addresses[name].as_str().unwrap().parse().unwrap()
    }

    /// The flags of the two chains, with `a` as chain 1.
    fn chains(&self, a: &Anvil) -> String {
        format!("--rpc-url {} --rpc-url {}", a.url, self.b.url)
    }

    /// A prover with that dev account's key, and the flag that names it.
    async fn attester(&self, account: usize, a: &Anvil, flags: &str) -> (Running, String) {
        let key = dev_account(account).to_bytes();
        let running = Running::start(&mut crosstie(&format!(
            "prover --json --port 0 --api-key sesame --private-key {key} {} {flags}",
            self.chains(a)
        )));
        let url = running.ready().await["url"]
            .as_str()
            .unwrap()
            .replace("http://", "http://relayer:sesame@");
        (running, format!("--attester {url}"))
    }

    async fn relayer(&self, a: &Anvil, flags: &str) -> Running {
        let messenger = self.address("ProvenMessenger");
        let running = Running::start(&mut crosstie(&format!(
            "relayer --json --port 0 --messenger {messenger} {} {flags}",
            self.chains(a)
        )));
        running.ready().await;
        running
    }

    async fn cli(&self, a: &Anvil, args: &str) -> Ran {
        run(&mut crosstie(&format!("{args} --json {}", self.chains(a)))).await
    }

    async fn send(&self, a: &Anvil, rest: &str) -> String {
        let sent = self.cli(a, &format!("send token {} {rest}", self.address("T"))).await.json();
        sent["transaction"].as_str().unwrap().into()
    }

    async fn supply_on_b(&self) -> U256 {
        self.b.chain.rpc.read(self.address("T"), totalSupplyCall {}).await.unwrap()
    }
}

#[tokio::test]
async fn a_token_crosses_and_returns_with_two_of_three_attesters() {
    let lab = Lab::start().await;
    assert!(!lab.a.chain.has_interop().await.unwrap());
    assert_eq!(
        deploy(&intent(&lab.a.url, &lab.b.url, [7, 5, 6], 2)).await.json()["transactions"],
        0
    );
    let ((_one, first), (_two, second)) =
        tokio::join!(lab.attester(5, &lab.a, ""), lab.attester(7, &lab.a, ""));
    let (mut third, gone) = lab.attester(6, &lab.a, "").await;
    third.child.kill().await.unwrap();

    let transaction = lab.send(&lab.a, "30").await;
    let stage = async |flags: &str| {
        lab.cli(&lab.a, &format!("status {transaction} {flags}")).await.json()["messages"][0]
            .clone()
    };
    assert_eq!(stage("").await["stage"], "waiting");
    let short = stage(&format!("{first} {first} {gone}")).await;
    assert_contains(&short["reason"], "1 of the 2 signatures");
    assert!(!short.to_string().contains("sesame"));
    assert_eq!(stage(&format!("{first} {second}")).await["stage"], "ready");
    lab.cli(&lab.a, &format!("relay {transaction}")).await.fails("give --attester");
    lab.cli(&lab.a, &format!("relay {transaction} {first} {second}")).await.ok();
    assert_eq!(
        (stage("").await["stage"].as_str(), lab.supply_on_b().await.to::<u64>()),
        (Some("relayed"), 30)
    );

    let data = tempfile::tempdir().unwrap();
    let mut relayer = lab
        .relayer(&lab.a, &format!("{gone} {first} {second} --data-dir {}", data.path().display()))
        .await;
    lab.send(&lab.a, &format!("12 --from 2 --recipient {HOLDER} --wait")).await;
    assert_eq!(
        lab.a.chain.rpc.read(lab.address("T"), balanceOfCall { owner: HOLDER }).await.unwrap(),
        12
    );
    assert_eq!(lab.supply_on_b().await, 18);

    let messenger = lab.address("ProvenMessenger");
    lab.cli(&lab.a, &format!("send eth 1 --messenger {messenger}"))
        .await
        .fails("ETH does not cross");
    lab.cli(&lab.a, &format!("send eth 1 --messenger {HOLDER}")).await.fails("has no proven lane");
    lab.cli(&lab.a, "deploy").await.ok();
    let native = crosstie_protocol::addresses::MESSENGER;
    lab.cli(&lab.a, &format!("send token {} 1 --messenger {native}", lab.address("T")))
        .await
        .fails("leave --messenger out");
    relayer.child.kill().await.unwrap();
    lab.cli(&lab.a, &format!("relayer --port 0 --data-dir {}", data.path().display()))
        .await
        .fails("its own --data-dir");
    // Every call to the oracle now returns 1, as `frozen` would.
    lab.b.call("anvil_setCode", json!([lab.address("HeaderOracle"), "0x60015f5260205ff3"])).await;
    lab.cli(&lab.a, &format!("send token {} 1", lab.address("T")))
        .await
        .fails("has frozen chain 1");
}

#[tokio::test]
async fn a_relayer_is_unhealthy_while_too_few_attesters_answer_but_not_while_they_wait() {
    let lab = Lab::start().await;
    let ((_one, prompt), (_two, patient), (mut third, gone)) = tokio::join!(
        lab.attester(5, &lab.a, ""),
        lab.attester(6, &lab.a, "--confirmations 50"),
        lab.attester(7, &lab.a, "")
    );
    third.child.kill().await.unwrap();
    let waiting = lab.relayer(&lab.a, &format!("{prompt} {patient} {gone}")).await;
    lab.send(&lab.a, "30").await;
    waiting.line("ask again later").await;
    let short = lab.relayer(&lab.a, &format!("{prompt} {gone}")).await;
    for (relayer, status, cause) in
        [(&short, 503, "1 of the 2 signatures"), (&waiting, 200, "true")]
    {
        crate::support::health(relayer.ready().await["url"].as_str().unwrap(), status, cause).await;
    }
}

#[tokio::test]
async fn a_lying_provider_with_a_lying_attester_mints_nothing() {
    let (lab, liar) = tokio::join!(Lab::start(), Anvil::start(1, ""));
    let decoy = Anvil::start(2, "").await;
    deploy(&intent(&liar.url, &decoy.url, ATTESTERS, 2)).await.ok();
    // The real chain is past the height of the invented transfer.
    let transaction = lab.send(&liar, "100").await;
    lab.a.call("anvil_mine", json!([5])).await;
    let both = format!("--rpc-url {}", lab.a.url);
    let attesters = tokio::join!(
        lab.attester(5, &liar, ""),
        lab.attester(6, &lab.a, ""),
        lab.attester(7, &liar, &both),
        lab.attester(4, &liar, "")
    );
    let flags = [&attesters.0.1, &attesters.1.1, &attesters.2.1, &attesters.3.1]
        .map(String::as_str)
        .join(" ");
    let relayer = lab.relayer(&liar, &flags).await;
    assert_contains(
        relayer.line("1 of the 2 signatures").await,
        "it signed another hash, or is not an attester",
    );
    lab.cli(&liar, &format!("relay {transaction} {flags}")).await.fails("1 of the 2 signatures");
    assert_eq!(lab.supply_on_b().await, 0);
}

#[tokio::test]
async fn a_transfer_in_an_orphaned_block_is_never_proven() {
    let lab = Lab::start().await;
    let ((_one, first), (_two, second)) = tokio::join!(
        lab.attester(5, &lab.a, "--confirmations 2"),
        lab.attester(6, &lab.a, "--confirmations 2")
    );
    let relayer = lab.relayer(&lab.a, &format!("{first} {second}")).await;
    lab.send(&lab.a, "50").await;
    relayer.line("0 of the 2 signatures").await;
    lab.a.call("anvil_rollback", json!([1])).await;
    lab.send(&lab.a, "1").await;
    lab.a.call("anvil_mine", json!([2])).await;
    until("the second transfer", async || (lab.supply_on_b().await > 0).then_some(())).await;
    assert_eq!(lab.supply_on_b().await, 1);
}

#[tokio::test]
async fn one_proof_serves_a_whole_receipt_and_a_failing_message_holds_up_no_other() {
    let lab = Lab::start().await;
    crosstie_deploy::place(&lab.a.chain, crosstie_sim::genesis::l1().unwrap()).await.unwrap();
    let (token, messenger) = (lab.address("T"), lab.address("ProvenMessenger"));
    let send = async |failing: Option<usize>| {
        let step = |index| {
            let message = if failing == Some(index) {
                transferCall { to: HOLDER, amount: U256::ONE }.abi_encode()
            } else {
                symbolCall {}.abi_encode()
            };
            Step {
                target: messenger,
                data: sendMessageCall {
                    destination: U256::from(2),
                    target: token,
                    message: message.into(),
                }
                .abi_encode()
                .into(),
            }
        };
        let call = Call::new(MULTICALL3, &aggregateCall { steps: (0..20).map(step).collect() });
        let transaction = Sender::new(lab.a.chain.clone(), dev_account(0))
            .send(call)
            .await
            .unwrap()
            .transaction_hash;
        until("the deliveries", async || {
            let status = lab.cli(&lab.a, &format!("status {transaction}")).await.json();
            let mut stages = status["messages"].as_array().unwrap().iter().enumerate();
            stages
                .all(|(index, message)| (message["stage"] == "relayed") == (failing != Some(index)))
                .then_some(())
        })
        .await;
    };
    let ((_one, first), (_two, second)) =
        tokio::join!(lab.attester(5, &lab.a, ""), lab.attester(6, &lab.a, ""));
    let relayer = lab.relayer(&lab.a, &format!("{first} {second}")).await;
    send(None).await;
    assert_eq!(lab.b.chain.rpc.nonce(dev_account(8).address(), Tag::Pending).await.unwrap(), 1);
    send(Some(7)).await;
    relayer.line("InsufficientBalance").await;
}

#[tokio::test]
async fn a_lane_that_could_not_work_is_refused_by_line() {
    deploy(&intent("a", "b", [5, 6, 5], 2))
        .await
        .fails("intent.toml:5: attesters lists an account twice");
    deploy(&intent("a", "b", ATTESTERS, 4))
        .await
        .fails("intent.toml:6: threshold is 4; it must be a whole number from 1 to 3");
    let half = intent("a", "b", ATTESTERS, 2).replace("threshold", "l1_chain = 1\nthreshold");
    deploy(&half).await.fails("needs both `l1_chain` and `l1_block_on`");
}

#[tokio::test]
async fn a_target_that_catches_its_failures_gets_the_gas_for_its_work() {
    let lab = Lab::start().await;
    install_catcher(&lab.b.chain.rpc).await;
    let ((_one, first), (_two, second)) =
        tokio::join!(lab.attester(5, &lab.a, ""), lab.attester(7, &lab.a, ""));
    let _relayer = lab.relayer(&lab.a, &format!("{first} {second}")).await;
    let call = sendMessageCall {
        destination: U256::from(2),
        target: CATCHER,
        message: Default::default(),
    };
    let sender = Sender::new(lab.a.chain.clone(), dev_account(0));
    sender.send(Call::new(lab.address("ProvenMessenger"), &call)).await.unwrap();
    let rpc = &lab.b.chain.rpc;
    let delivered = async || rpc.nonce(dev_account(8).address(), Tag::Latest).await.unwrap() == 1;
    until("the delivery", async || delivered().await.then_some(())).await;
    assert_eq!(work_done(rpc).await, 1);
}
