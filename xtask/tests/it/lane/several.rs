//! A proven lane beside the native one, on a devnet.

use alloy_primitives::{Bytes, bytes};
use alloy_sol_types::SolEvent;
use crosstie_protocol::{
    abi::{RelayedMessage, successfulMessagesCall},
    addresses::{MESSENGER, MOCK_TOKEN},
};

use super::*;
use crate::{
    monitor::{at_stage, get, start},
    support::{A, B, Net, mint_message},
};

struct Both {
    net: Net,
    messenger: Address,
    token: Address,
}

impl Both {
    async fn start() -> Self {
        let net = Net::start(|config| config.autorelay = false).await;
        let [a, b] = [0, 1].map(|index| &net.devnet.l2[index].url);
        let intent =
            intent(a, b, ATTESTERS, 1).replace("id = 1", "id = 901").replace("id = 2", "id = 902");
        let deployed = deploy(&intent.replace("chain = 1", "chain = 901")).await.json();
        let address =
            |name: &str| deployed["chains"]["901"][name].as_str().unwrap().parse().unwrap();
        Self { messenger: address("ProvenMessenger"), token: address("T"), net }
    }

    /// Sends the same message on both lanes. As each lane's first, the two have one hash.
    async fn send_twins(&self) -> [String; 2] {
        let call = sendMessageCall {
            destination: U256::from(B),
            target: MOCK_TOKEN,
            message: mint_message(),
        };
        let mut transactions = Vec::new();
        for messenger in [MESSENGER, self.messenger] {
            transactions.push(
                self.net
                    .transact(A, Call::new(messenger, &call))
                    .await
                    .transaction_hash
                    .to_string(),
            );
        }
        transactions.try_into().unwrap()
    }

    fn urls(&self) -> String {
        self.net.devnet.l2.iter().map(|node| format!(" --rpc-url {}", node.url)).collect()
    }
}

#[tokio::test]
async fn the_devnet_tracks_a_lane_and_one_relayer_serves_both() {
    let (both, data) = (Both::start().await, tempfile::tempdir().unwrap());
    let (net, tracker) = (&both.net, &both.net.devnet.admin_url);
    let [native, proven] = both.send_twins().await;
    let sent = net.cli(&format!("send token {} 5 --json", both.token)).await.json();
    let transfer = sent["transaction"].as_str().unwrap();

    // First the store holds only the native lane, and then it is given the other too.
    let relayer =
        format!("relayer --json --port 0 --data-dir {} {}", data.path().display(), both.urls());
    let mut first = Running::start(&mut crosstie(&relayer));
    let delivered = at_stage(tracker, &native, "confirmed").await;
    first.child.kill().await.unwrap();
    assert_eq!(at_stage(tracker, &proven, "sent").await["hash"], delivered["hash"]);

    let key = dev_account(5).to_bytes();
    let prover = Running::start(&mut crosstie(&format!(
        "prover --json --port 0 --private-key {key} {}",
        both.urls()
    )));
    let attester = prover.ready().await["url"].as_str().unwrap().to_owned();
    let lanes =
        format!("--messenger {MESSENGER} --messenger {} --attester {attester}", both.messenger);
    let _second = Running::start(&mut crosstie(&format!("{relayer} {lanes}")));
    let item = at_stage(tracker, &proven, "confirmed").await;
    assert_eq!(item["timeline"][1], json!({ "stage": "proven", "state": "done" }));
    let is_token = async || {
        Some(at_stage(tracker, transfer, "confirmed").await).filter(|item| item["kind"] == "token")
    };
    until("the token transfer", is_token).await;
    let (later, _) = net.send(A, B, mint_message()).await;
    at_stage(tracker, later, "confirmed").await;
    assert_eq!(net.balance(B, HOLDER).await, 3);
}

#[tokio::test]
async fn a_monitor_follows_both_and_believes_no_event_of_another_emitter() {
    let (both, folder) = (Both::start().await, tempfile::tempdir().unwrap());
    let (net, [native, proven]) = (&both.net, both.send_twins().await);
    let chains = Vec::from_iter(net.devnet.l2.iter().map(|node| &node.url));
    let config = json!({
        "chains": chains, "l1Chain": net.devnet.l1.url, "apiPort": 0, "verify": false,
        "moreLanes": [{ "messenger": both.messenger }],
    });
    std::fs::write(folder.path().join("config.json"), config.to_string()).unwrap();
    let (_monitor, url) = start(&folder).await;
    let hash = at_stage(&url, &native, "sent").await["hash"].as_str().unwrap().parse().unwrap();

    // The message passer is watched, but not for deliveries. This code logs its calldata as four
    // topics and a word.
    let passer = crosstie_protocol::addresses::MESSAGE_PASSER;
    let logger = bytes!("6080355f526060356040356020355f3560205fa400");
    net.rpc(B).call::<Value>("anvil_setCode", json!([passer, logger])).await.unwrap();
    let words =
        [RelayedMessage::SIGNATURE_HASH, U256::from(A).into(), U256::ZERO.into(), hash, hash];
    let forged =
        net.transact(B, Call::raw(passer, Bytes::from(words.map(|word| word.0).concat()))).await;
    assert!(RelayedMessage::decode_log_data(&forged.logs[0].content()).is_ok());

    let (later, sent) = net.send(A, B, mint_message()).await;
    net.transact(B, Call::relay(&sent)).await;
    until("the later delivery", async || {
        (!at_stage(&url, later, "confirmed").await["received"].is_null()).then_some(())
    })
    .await;
    assert!(
        !net.rpc(B).read(MESSENGER, successfulMessagesCall { messageHash: hash }).await.unwrap()
    );
    for transaction in [native, proven] {
        let found = get(&url, &format!("/api/messages?search={transaction}")).await;
        assert_eq!(found["messages"][0]["stage"], "sent");
    }
}
