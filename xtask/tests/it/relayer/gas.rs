//! A delivery does what the app meant, also where the app catches its own failures.

use super::*;
use crate::support::{CATCHER, install_catcher, work_done};

impl Rig {
    async fn with_catcher() -> Self {
        let rig = Self::devnet().await;
        install_catcher(&rig.b.chain.rpc).await;
        rig
    }

    async fn call_catcher(&self, count: usize) {
        self.send_all(vec![(CATCHER, Bytes::new()); count]).await;
    }
}

#[tokio::test]
async fn the_work_is_done_whatever_simulations_the_node_has() {
    let rig = Rig::with_catcher().await;
    let relayer = rig.start("").await;
    let lacking: [&[&str]; 3] =
        [&[], &["eth_simulateV1"], &["eth_simulateV1", "eth_createAccessList"]];
    for (lacks, round) in lacking.into_iter().zip(1..) {
        rig.b.fault(move |method, _| match lacks.contains(&method) {
            true => Act::Refuse(-32601, "no such method"),
            false => Act::Pass,
        });
        rig.call_catcher(2).await;
        relayer.shows("delivered_total", B, 2 * round).await;
        assert_eq!(work_done(&rig.b.chain.rpc).await, 2 * round, "without {lacks:?}");
        assert_eq!(
            rig.b.gas_limit(2 * round - 1).await < 2_000_000,
            round < 3,
            "without {lacks:?}"
        );
    }
}

#[tokio::test]
async fn a_message_is_not_starved_for_what_comes_before_it_in_its_batch() {
    let (rig, app) = (Rig::with_catcher().await, Address::repeat_byte(0xab));
    // With no data it opens. With a word it calls the catcher, if it is open and has more gas than that.
    let code =
        format!("0x3660095760015f55005b5f545f355a1116601557005b5f5f5f5f5f73{CATCHER:x}5af100");
    rig.b.call("anvil_setCode", json!([app, code])).await;
    let relayer = rig.start("").await;
    rig.send(1).await;
    relayer.shows("delivered_total", B, 1).await;

    let needing = |gas: u64| (app, Bytes::from(U256::from(gas).to_be_bytes::<32>()));
    let batches = [
        vec![(app, Bytes::new()), needing(0)],
        [vec![needing(1 << 30); 5], vec![needing(700_000)]].concat(),
    ];
    rig.a.call("evm_setAutomine", json!([false])).await;
    let mut delivered = 1;
    for (batch, round) in batches.into_iter().zip(1..) {
        let count = batch.len() as u64;
        tokio::join!(rig.send_all(batch), async {
            let pooled = async || rig.a.call("txpool_status", json!([])).await["pending"].take();
            until("the sends", async || (pooled().await == format!("{count:#x}")).then_some(()))
                .await;
            rig.a.mine(1).await;
        });
        delivered += count;
        relayer.shows("delivered_total", B, delivered).await;
        assert_eq!(work_done(&rig.b.chain.rpc).await, round);
    }
}

#[tokio::test]
async fn a_key_that_cannot_pay_for_generous_gas_delivers_without_eth_simulate() {
    let rig = Rig::devnet().await;
    let price = rig.b.chain.rpc.simulation_price().await.unwrap();
    let balance = price * U256::from(3_000_000);
    rig.b.call("anvil_setBalance", json!([account(), balance])).await;
    // geth runs no call whose fee the account could not pay.
    rig.b.fault(move |method, params| {
        let field =
            |key| serde_json::from_value::<U256>(Value::clone(&params[0][key])).unwrap_or_default();
        match method {
            "eth_simulateV1" => Act::Refuse(-32601, "no such method"),
            _ if field("gas") * field("gasPrice") > balance => {
                Act::Refuse(-32000, "insufficient funds")
            }
            _ => Act::Pass,
        }
    });
    rig.send(1).await;
    rig.settles(&rig.start("").await, 1, 1).await;
}

#[tokio::test]
async fn a_cap_holds_a_message_back_and_a_fixed_limit_is_used_as_it_is() {
    let rig = Rig::with_catcher().await;
    rig.call_catcher(1).await;
    let capped = rig.start("--max-gas 300000").await;
    capped.process.line("raise --max-gas").await;
    drop(capped);
    let too_low = rig.start("--gas-limit 30000").await;
    too_low.process.line("raise --gas-limit").await;
    drop(too_low);
    assert_eq!(rig.b.nonce(Tag::Pending).await, 0);
    rig.start("--gas-limit 300000").await.shows("delivered_total", B, 1).await;
    assert_eq!((rig.b.gas_limit(0).await, work_done(&rig.b.chain.rpc).await), (300_000, 0));
}

#[tokio::test]
async fn a_target_that_burns_all_its_gas_is_not_given_the_most() {
    let (rig, burner) = (Rig::devnet().await, Address::repeat_byte(0xbb));
    // Calls itself with data, which runs INVALID, and carries on.
    rig.b.call("anvil_setCode", json!([burner, "0x36600e575f5f60015f5f305af1005bfe"])).await;
    rig.send_all(vec![(burner, Bytes::new())]).await;
    rig.start("").await.shows("delivered_total", B, 1).await;
    assert!(rig.b.gas_limit(0).await < 4_000_000);
}

#[tokio::test]
async fn relay_deposit_and_withdraw_let_the_target_work_too() {
    let net = Net::start(|config| config.autorelay = false).await;
    let l1 = connect(&net.devnet.l1.url).await;
    tokio::join!(install_catcher(net.rpc(B)), install_catcher(&l1.rpc));
    let call =
        sendMessageCall { destination: U256::from(B), target: CATCHER, message: Bytes::new() };
    let sent = net.transact(A, Call::new(MESSENGER, &call)).await.transaction_hash;
    net.cli(&format!("relay {sent} --gas-limit 30000")).await.fails("raise --gas-limit");
    net.cli(&format!("relay {sent}")).await.ok();
    assert_eq!(work_done(net.rpc(B)).await, 1);
    net.cli(&format!("deposit eth 1 --to {B} --recipient {CATCHER}")).await.ok();
    assert_eq!(work_done(net.rpc(B)).await, 2);
    net.cli(&format!("withdraw eth 0.5 --from {B} --recipient {CATCHER}")).await.ok();
    assert_eq!(work_done(&l1.rpc).await, 1);
}
