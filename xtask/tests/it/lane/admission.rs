//! Which chains `deploy` admits, and what `check` says of them.

use crosstie_artifacts::abi::{
    lane::{
        admissionOfCall, admitCall, attestersCall, delayCall, freezeCall, ownerCall, scheduleCall,
        setAttestersCall, transferOwnershipCall,
    },
    mintToCall,
};

use super::*;
use crate::support::{Act, Proxy};

fn with_third(url: &str) -> impl Fn(String) -> String {
    move |text| text.replacen("' }]", &format!("' }}, {{ id = 3, rpc = '{url}' }}]"), 1)
}

impl Lab {
    async fn admits(&self, anvil: &Anvil, other: u64) -> bool {
        let getter = admissionOfCall { chainId: U256::from(other) };
        anvil.chain.rpc.read(self.address("HeaderOracle"), getter).await.unwrap().isSource
    }

    async fn rotate(&self, anvil: &Anvil) {
        let call = setAttestersCall { attesters: vec![HOLDER], threshold: U256::ONE };
        self.transact(anvil, "HeaderOracle", &call).await;
    }
}

#[tokio::test]
async fn a_new_chain_gets_the_current_keys_before_it_is_admitted() {
    let (lab, third) = tokio::join!(Lab::start(), Anvil::start(3, ""));
    let (oracle, next) = (lab.address("HeaderOracle"), dev_account(1));
    lab.rotate(&lab.a).await;
    assert_contains(lab.in_folder("check").await.stdout, "the set of attesters is 2 of");
    lab.intend(with_third(&third.url));
    lab.in_folder("deploy").await.fails("make them agree first");
    assert_eq!(third.chain.rpc.head().await.unwrap().number, 0);

    lab.rotate(&lab.b).await;
    for (anvil, entry) in
        [&lab.a, &lab.b].into_iter().flat_map(|one| [(one, "HeaderOracle"), (one, "T")])
    {
        lab.transact(anvil, entry, &transferOwnershipCall { newOwner: next.address() }).await;
    }
    lab.in_folder("deploy")
        .await
        .fails("chain 3 is admitted once it has the lane's current owners");
    assert_eq!(third.chain.rpc.read(oracle, attestersCall {}).await.unwrap(), [HOLDER]);
    for contract in [oracle, lab.address("T")] {
        assert_eq!(third.chain.rpc.read(contract, ownerCall {}).await.unwrap(), next.address());
    }
    assert!(!lab.admits(&lab.a, 3).await && !lab.admits(&third, 1).await);

    let first_block = third.chain.rpc.head().await.unwrap().number + 1;
    let done = lab.in_folder(&format!("deploy --private-key {}", next.to_bytes())).await.json();
    assert_eq!(done["transactions"], 4);
    let admission = lab.b.chain.rpc.read(oracle, admissionOfCall { chainId: U256::from(3) }).await;
    assert_eq!(admission.unwrap().firstBlock, first_block);
    assert!(lab.admits(&third, 1).await && lab.admits(&third, 2).await);
}

#[tokio::test]
async fn a_chain_with_a_history_is_refused() {
    let (lab, third) = tokio::join!(Lab::start(), Anvil::start(3, ""));
    let alone = intent("a", &third.url, ATTESTERS, 2)
        .replace("{ id = 1, rpc = 'a' }, { id = 2", "{ id = 1, rpc = 'a' }, { id = 3");
    // Somebody else runs the same init code there, beside a chain 1 of their own.
    let decoy = Anvil::start(1, "").await;
    deploy(&alone.replace("'a'", &format!("'{}'", decoy.url))).await.ok();
    lab.intend(with_third(&third.url));
    lab.in_folder("deploy").await.fails("its lane has admitted the chains [1]");
    lab.transact(&third, "T", &mintToCall { to: HOLDER, amount: U256::from(7) }).await;
    lab.in_folder("deploy").await.fails("7 units of T exist there");

    // Nor is it taken when the state is lost.
    std::fs::remove_file(lab.folder.path().join("state.json")).unwrap();
    lab.in_folder("deploy").await.fails("cannot join the lane");
    assert!(!lab.admits(&lab.a, 3).await);
}

#[tokio::test]
async fn an_admission_waits_for_the_delay() {
    let (lab, third) = tokio::join!(Lab::start(), Anvil::start(3, ""));
    lab.intend(|text| text.replace("threshold", "delay = 3600\nthreshold"));
    assert_eq!(lab.in_folder("deploy").await.json()["transactions"], 2);
    lab.intend(with_third(&third.url));
    lab.in_folder("deploy").await.fails("admit for 3 on chain 1 waits 3600 s");
    let nonce =
        async || lab.a.chain.rpc.nonce(dev_account(0).address(), Tag::Latest).await.unwrap();
    let scheduled = nonce().await;
    lab.in_folder("deploy").await.fails("for the lane's delay");
    assert_eq!(nonce().await, scheduled);
    let chains = format!("--rpc-url {} --rpc-url {}", third.url, lab.a.url);
    let send = format!("send token {} 0 {chains}", lab.address("T"));
    lab.in_folder(&send).await.fails("chain 1 has not admitted chain 3");
    lab.in_folder(&format!("{send} --from 1"))
        .await
        .fails("has not admitted chain 3, or has closed");

    for anvil in [&lab.a, &lab.b] {
        anvil.call("evm_increaseTime", json!([3600])).await;
    }
    assert_eq!(lab.in_folder("deploy").await.json()["transactions"], 2);
    assert_eq!(
        third.chain.rpc.read(lab.address("HeaderOracle"), delayCall {}).await.unwrap(),
        3600
    );
    assert_eq!(lab.in_folder("check").await.json()["drift"], json!([]));
}

#[tokio::test]
async fn what_an_owner_has_closed_is_reported_and_left_alone() {
    let lab = Lab::start().await;
    lab.transact(&lab.a, "HeaderOracle", &revokeCall { chainId: U256::from(2) }).await;
    lab.transact(&lab.b, "HeaderOracle", &freezeCall { chainId: U256::ONE }).await;
    lab.transact(&lab.b, "HeaderOracle", &admitCall { chainId: U256::from(9), firstBlock: 0 })
        .await;
    let ran = lab.in_folder("check").await;
    for drift in ["chain 1 has revoked chain 2", "chain 2 has frozen chain 1", "believes chain 9"] {
        assert_contains(&ran.stdout, drift);
    }
    ran.fails("3 of the checks found drift");
    assert_eq!(lab.in_folder("deploy").await.json()["transactions"], 0);
}

#[tokio::test]
async fn a_chain_whose_blocks_cannot_be_proven_is_refused_before_anything_is_burned() {
    let (lab, third) = tokio::join!(Lab::start(), Anvil::start(3, ""));
    let (source, joiner) = tokio::join!(Proxy::start(&lab.a.url), Proxy::start(&third.url));
    let edit = |wanted: &'static str, change: fn(&mut Value)| {
        move |method: &str, _: &mut Value| match method == wanted {
            true => Act::Edit(Box::new(change)),
            false => Act::Pass,
        }
    };
    let other_header = edit("eth_getBlockByNumber", |block| {
        block.get_mut("extraData").into_iter().for_each(|data| *data = json!("0x01"));
    });
    joiner.set(other_header);
    lab.intend(with_third(&joiner.url));
    lab.in_folder("deploy")
        .await
        .fails("no message of chain 3 could ever be proven, since its headers");

    let send = format!(
        "send token {} 1 --rpc-url {} --rpc-url {}",
        lab.address("T"),
        source.url,
        lab.b.url
    );
    source.set(other_header);
    lab.in_folder(&send).await.fails("since its headers");
    lab.in_folder(&format!("{send} --from 2")).await.fails("a refund could not be proven");
    source.set(edit("eth_getBlockReceipts", |all| all[0]["cumulativeGasUsed"] = json!("0x1")));
    lab.in_folder(&send).await.fails("since its receipts");
    source.set(|method, _| match method {
        "eth_getBlockReceipts" => Act::Refuse(-32601, "method not found"),
        _ => Act::Pass,
    });
    lab.in_folder(&send).await.fails("serves eth_getBlockReceipts");
    assert_eq!(lab.balance_on_a().await, 100);
}

#[tokio::test]
async fn a_released_lane_keeps_its_addresses_and_gets_a_warning() {
    let (lab, third) = tokio::join!(Lab::released(), Anvil::start(3, ""));
    for command in ["check", "deploy"] {
        let ran = lab.in_folder(command).await;
        assert_contains(&ran.stderr, "whoever holds keys of its first attesters");
        assert!(!ran.stderr.contains("has changed"), "{}", ran.stderr);
        ran.ok();
    }
    lab.rotate(&lab.a).await;
    lab.rotate(&lab.b).await;
    lab.intend(with_third(&third.url));
    assert_eq!(lab.in_folder("deploy").await.json()["chains"]["3"], lab.addresses);
    let attesters = third.chain.rpc.read(lab.address("HeaderOracle"), attestersCall {}).await;
    assert_eq!(attesters.unwrap(), [HOLDER]);
    let transaction = lab.send(&lab.a, "1").await;
    lab.cli(&lab.a, &format!("refund {transaction}")).await.fails("this lane has no refunds");
}

#[tokio::test]
async fn a_chain_that_waited_while_the_keys_changed_is_checked_again() {
    let (lab, third) = tokio::join!(Lab::start(), Anvil::start(3, ""));
    lab.intend(|text| text.replace("threshold", "delay = 60\nthreshold"));
    lab.in_folder("deploy").await.ok();
    lab.intend(with_third(&third.url));
    lab.in_folder("deploy").await.fails("for the lane's delay");

    let rotation = setAttestersCall { attesters: vec![HOLDER], threshold: U256::ONE };
    for anvil in [&lab.a, &lab.b] {
        lab.transact(anvil, "HeaderOracle", &scheduleCall { call: rotation.abi_encode().into() })
            .await;
        anvil.call("evm_increaseTime", json!([60])).await;
        anvil.call("evm_mine", json!([])).await;
        lab.rotate(anvil).await;
    }
    lab.in_folder("deploy").await.fails("chain 3 cannot join the lane");
    assert!(!lab.admits(&lab.a, 3).await);
}

#[tokio::test]
async fn ways_around_a_tokens_owner_and_its_caps_are_named() {
    let lab = Lab::start().await;
    let narrow = |text: String, chains: &str| {
        format!(
            "{text}\n[tokens.N]\nname = 'N'\nsymbol = 'N'\nowner = '{}'\nchains = {chains}",
            dev_account(0).address()
        )
    };
    lab.intend(|text| narrow(text, "[1]"));
    let cap = setCapCall { token: lab.address("T"), source: U256::from(2), limit: 1, period: 1 };
    lab.transact(&lab.a, "ProvenTokenBridge", &cap).await;
    let ran = lab.in_folder("deploy").await;
    assert_contains(&ran.stderr, "N is not on the lane's chains [2]");
    assert_contains(&ran.stderr, "T has caps, but none from chain 1 to 2");

    let token: Address = ran.json()["chains"]["1"]["N"].as_str().unwrap().parse().unwrap();
    let sender = Sender::new(lab.a.chain.clone(), dev_account(0));
    sender.send(Call::new(token, &transferOwnershipCall { newOwner: HOLDER })).await.unwrap();
    lab.intend(|text| narrow(text, "[1, 2]"));
    lab.in_folder("deploy").await.ok();
    assert_eq!(lab.b.chain.rpc.read(token, ownerCall {}).await.unwrap(), HOLDER);
}
