//! A remote signer, played by an anvil behind a proxy.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
    time::Duration,
};

use alloy_primitives::U256;
use crosstie_chain::{Call, Patience, RemoteSigner, Sender, Tag};
use crosstie_devnet::dev_account;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Act, Anvil, HOLDER, Proxy, assert_contains, connect, crosstie, run, until};

const HASTY: Patience = Patience {
    bump_after: Duration::from_millis(20),
    give_up_after: Duration::from_secs(100),
    evict: false,
};

fn pay() -> Call {
    Call { value: U256::ONE, ..Call::raw(HOLDER, []) }
}

struct Rig {
    anvil: Anvil,
    node: Proxy,
    wallet: Proxy,
    sender: Sender,
}

impl Rig {
    async fn start(flags: &str) -> Self {
        let anvil = Anvil::start(7, flags).await;
        let (node, wallet) = tokio::join!(Proxy::start(&anvil.url), Proxy::start(&anvil.url));
        let signer = RemoteSigner::new(wallet.url.parse().unwrap(), dev_account(1).address());
        let sender = Sender::new(connect(&node.url).await, signer).with_patience(HASTY);
        Self { anvil, node, wallet, sender }
    }

    /// Lets the wallet sign `limit` times and then decline, and counts the requests.
    fn sign_only(&self, limit: u64) -> Arc<AtomicU64> {
        let asked = Arc::new(AtomicU64::new(0));
        let count = asked.clone();
        self.wallet.set(move |_, _| match count.fetch_add(1, SeqCst) < limit {
            true => Act::Pass,
            false => Act::Refuse(4001, "User rejected the request"),
        });
        asked
    }

    /// Waits until the sender has made `times` more requests for `counted`.
    async fn sees(&self, counted: &'static str, times: u64) {
        let seen = Arc::new(AtomicU64::new(0));
        let count = seen.clone();
        self.node.set(move |method, _| {
            count.fetch_add(u64::from(method == counted), SeqCst);
            Act::Pass
        });
        until(counted, async || (seen.load(SeqCst) >= times).then_some(())).await;
    }

    async fn sent(&self) -> u64 {
        self.anvil.chain.rpc.nonce(self.sender.address(), Tag::Pending).await.unwrap()
    }
}

#[tokio::test]
async fn deploy_signs_remotely_and_keeps_the_signers_url_secret() {
    let (rig, folder) = (Rig::start("").await, TempDir::new().unwrap());
    let flags =
        format!("--rpc-url {} --remote-signer {}/my-api-key", rig.anvil.url, rig.wallet.url);
    let mut deploy = crosstie(&format!("deploy --json {flags}"));
    deploy.env("ETH_FROM", rig.sender.address().to_string()).current_dir(&folder);
    rig.wallet.set(|_, _| Act::Refuse(4001, "my-api-key may not sign"));
    assert!(!run(&mut deploy).await.fails("may not sign").contains("my-api-key"));

    let asked = rig.sign_only(u64::MAX);
    let sent = run(&mut deploy).await.json()["transactions"].as_u64().unwrap();
    assert!(sent > 0);
    assert_eq!((rig.sent().await, asked.load(SeqCst)), (sent, sent));
}

#[tokio::test]
async fn geths_answer_and_a_chain_without_a_base_fee_work() {
    let rig = Rig::start("--hardfork berlin").await;
    rig.wallet.set(|_, _| Act::Edit(Box::new(|raw| *raw = json!({ "raw": raw, "tx": {} }))));
    rig.sender.send(pay()).await.unwrap();
    assert_eq!(rig.anvil.chain.rpc.balance(HOLDER).await.unwrap(), U256::ONE);
}

#[tokio::test]
async fn an_answer_that_is_not_the_transaction_asked_for_is_never_sent() {
    let rig = Rig::start("").await;
    let other = dev_account(2).address();
    let changes = [
        ("nonce", json!("0x1")),
        ("to", json!(other)),
        ("value", json!("0x2")),
        ("data", json!("0x01")),
        ("gas", json!("0xffff")),
        ("maxFeePerGas", json!("0xffffffffff")),
        ("maxPriorityFeePerGas", json!("0x7")),
        ("accessList", json!([{ "address": other, "storageKeys": [] }])),
        ("from", json!(other)),
    ];
    for (field, value) in changes {
        rig.wallet.set(move |_, params| {
            params[0][field] = value.clone();
            Act::Pass
        });
        let fault =
            if field == "from" { format!("signed as {other}") } else { format!("`{field}`") };
        assert_contains(rig.sender.send(pay()).await.unwrap_err(), &fault);
    }
    let request = json!([{ "from": rig.sender.address(), "to": HOLDER, "value": "0x1" }]);
    let for_other_chain = Anvil::start(1, "").await.call("eth_signTransaction", request).await;
    rig.wallet.set(move |_, _| Act::Answer(for_other_chain.clone()));
    assert_contains(rig.sender.send(pay()).await.unwrap_err(), "`chainId`");
    for answer in
        [Value::Null, json!("0x"), json!({ "tx": {} }), json!(format!("0x{}", "1b".repeat(65)))]
    {
        rig.wallet.set(move |_, _| Act::Answer(answer.clone()));
        assert_contains(rig.sender.send(pay()).await.unwrap_err(), "did not answer with a signed");
    }
    assert_eq!(rig.anvil.chain.rpc.head().await.unwrap().number, 0);
}

#[tokio::test]
async fn a_person_is_asked_again_only_when_the_fees_have_become_too_low() {
    let rig = Rig::start("--no-mining").await;
    let asked = rig.sign_only(u64::MAX);
    let chain = async {
        rig.sees("eth_sendRawTransaction", 4).await;
        assert_eq!(asked.load(SeqCst), 1);
        rig.anvil.call("anvil_setNextBlockBaseFeePerGas", json!(["0xffffffffff"])).await;
        until("a second request", async || (asked.load(SeqCst) > 1).then_some(())).await;
        rig.sees("eth_sendRawTransaction", 2).await;
        rig.anvil.call("evm_mine", json!([])).await;
    };
    tokio::join!(rig.sender.send(pay()), chain).0.unwrap();
    assert_eq!(asked.load(SeqCst), 2);
}

#[tokio::test]
async fn a_declined_bump_leaves_the_first_version_to_be_mined() {
    let rig = Rig::start("--no-mining").await;
    let asked = rig.sign_only(1);
    let chain = async {
        until("the broadcast", async || (rig.sent().await == 1).then_some(())).await;
        rig.anvil.call("anvil_setNextBlockBaseFeePerGas", json!(["0xffffffffff"])).await;
        until("a second request", async || (asked.load(SeqCst) > 1).then_some(())).await;
        rig.sees("eth_getTransactionCount", 4).await;
        rig.anvil.call("anvil_setNextBlockBaseFeePerGas", json!(["0x1"])).await;
        rig.anvil.call("evm_mine", json!([])).await;
    };
    tokio::join!(rig.sender.send(pay()), chain).0.unwrap();
    assert_eq!(asked.load(SeqCst), 2);
}

#[tokio::test]
async fn a_declined_transaction_ends_its_batch() {
    let rig = Rig::start("").await;
    let asked = rig.sign_only(1);
    let outcomes = rig.sender.submit(vec![(pay(), 21_000); 4]).await.unwrap();
    assert!(outcomes[0].is_ok());
    for outcome in &outcomes[1..] {
        assert_contains(outcome.as_ref().unwrap_err(), "User rejected");
    }
    assert_eq!((rig.sent().await, asked.load(SeqCst)), (1, 2));
}
