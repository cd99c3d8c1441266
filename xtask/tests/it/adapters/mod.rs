//! vIBC, ERC-7786 and Promise on the devnet.

mod openzeppelin;

use alloy_primitives::{Address, B256, Bytes, U256, bytes};
use alloy_sol_types::{SolCall, SolValue, sol};
use crosstie_artifacts::Bundle;
use crosstie_chain::Call;
use crosstie_devnet::{Extra, dev_account};
use crosstie_protocol::{
    Version,
    abi::sendMessageCall,
    addresses::{CREATE2_FACTORY, MESSENGER, MOCK_TOKEN},
};
use serde_json::{Value, json};

use crate::support::{A, B, HOLDER, Net, assert_contains, get, mint_message, until};

sol! {
    function open(uint8 ordering, string[] hops, string counterpartyPortId);
    function increment(uint64 timeoutTimestamp);
    function remoteCount() returns (uint64);
    function timeouts() returns (uint64);
    function sendUniversalPacket(bytes32 channelId, bytes32 destPortAddr, bytes appData, uint64 timeoutTimestamp);
    function destinationOf(bytes32 hash) returns (uint256);
}

const ORDERED: u8 = 2;

async fn start(autorelay: bool, version: Version) -> Net {
    Net::start(|config| {
        config.with = [Extra::Vibc, Extra::Erc7786, Extra::Promise].into();
        (config.autorelay, config.version, config.withdrawal_delay) = (autorelay, Some(version), 0);
    })
    .await
}

async fn send(net: &Net, to: Address, call: &impl SolCall) -> B256 {
    net.transact(A, Call::new(to, call)).await.transaction_hash
}

/// Deploys the example app on both chains, and starts its handshake.
async fn counter(net: &Net) -> (Address, B256) {
    let arguments =
        (net.devnet.contracts[&A]["VibcDispatcher"], dev_account(0).address()).abi_encode();
    let code =
        [&Bundle::embedded().get("ChannelCounter").unwrap().bytecode[..], &arguments].concat();
    for chain in [A, B] {
        net.transact(chain, Call::create2(B256::ZERO, &code)).await;
    }
    let (app, registry) = (
        CREATE2_FACTORY.create2_from_code(B256::ZERO, code),
        get(format!("{}/vibc/registry.json", net.devnet.admin_url)).await,
    );
    let hops = ["canonConnFrom", "canonConnTo"]
        .map(|key| registry["901"]["clients"]["sim-client"][key].as_str().unwrap().into());
    let port =
        format!("{}{}", registry["902"]["portPrefix"].as_str().unwrap(), &app.to_string()[2..]);
    (
        app,
        send(
            net,
            app,
            &openCall { ordering: ORDERED, hops: hops.into(), counterpartyPortId: port },
        )
        .await,
    )
}

async fn stage(net: &Net, command: &str, transaction: B256) -> Value {
    let ran = net.cli(&format!("{command} {transaction} --json")).await;
    serde_json::from_str::<Value>(&ran.stdout).unwrap_or_else(|_| panic!("{ran:?}"))["messages"][0]
        ["stage"]
        .take()
}

/// Waits until the tracker's items, oldest first, have these kinds and stages.
async fn tracked(net: &Net, expected: Value) -> Value {
    until(&expected.to_string(), async || {
        let items = get(format!("{}/api/messages", net.devnet.admin_url)).await["messages"].take();
        let found =
            items.as_array().unwrap().iter().rev().map(|item| json!([item["kind"], item["stage"]]));
        (Value::from_iter(found) == expected).then_some(items)
    })
    .await
}

#[tokio::test]
async fn a_channel_opens_by_itself_and_each_packet_is_one_item_with_its_ending() {
    let net = start(true, Version::Classic).await;
    let (app, opening) = counter(&net).await;
    until("the handshake", async || (stage(&net, "status", opening).await == "open").then_some(()))
        .await;
    let packet = send(&net, app, &incrementCall { timeoutTimestamp: u64::MAX }).await;
    until("the answer", async || {
        (net.rpc(A).read(app, remoteCountCall {}).await.unwrap() == 1).then_some(())
    })
    .await;
    assert_contains(net.cli(&format!("status {packet}")).await.ok(), "packet 1 of channel-1");
    assert_eq!(stage(&net, "status", packet).await, "acknowledged");

    let registry = get(format!("{}/vibc/registry.json", net.devnet.admin_url)).await;
    let id = B256::right_padding_from(
        registry["901"]["clients"]["subfinality"]["universalChannelId"]
            .as_str()
            .unwrap()
            .as_bytes(),
    );
    let universal = sendUniversalPacketCall {
        channelId: id,
        destPortAddr: HOLDER.into_word(),
        appData: Bytes::new(),
        timeoutTimestamp: u64::MAX,
    };
    send(&net, net.devnet.contracts[&A]["UniversalChannelHandler"], &universal).await;
    // An answer from after the warp would move A's clock past `soon` too.
    tracked(&net, json!([["channel", "confirmed"], ["packet", "confirmed"], ["packet", "failed"]]))
        .await;
    let soon = net.rpc(A).clock().await.unwrap() + 1000;
    net.warp(B, 2000).await;
    send(&net, app, &incrementCall { timeoutTimestamp: soon }).await;
    let items = tracked(
        &net,
        json!([
            ["channel", "confirmed"],
            ["packet", "confirmed"],
            ["packet", "failed"],
            ["packet", "failed"]
        ]),
    )
    .await;
    assert_contains(&items[0]["reason"], "after its timeout");
    assert_contains(&items[1]["reason"], "answered with an error");
    let channels = net.cli("channels --json").await.json()["channels"].take();
    let states =
        Vec::from_iter(channels.as_array().unwrap().iter().map(|channel| &channel["state"]));
    assert_eq!(states, ["open", "closed", "open", "closed"]);
}

#[tokio::test]
async fn relay_takes_an_exchange_to_its_end_and_refund_times_an_expired_packet_out() {
    let net = start(false, Version::Lagoon).await;
    let (app, opening) = counter(&net).await;
    assert_eq!(stage(&net, "relay", opening).await, "open");
    let first = send(&net, app, &incrementCall { timeoutTimestamp: u64::MAX }).await;
    let second = send(&net, app, &incrementCall { timeoutTimestamp: u64::MAX }).await;
    assert_contains(net.cli(&format!("status {second}")).await.ok(), "waits for an earlier packet");
    assert_eq!(stage(&net, "relay", first).await, "acknowledged");
    net.admin().call::<Value>("admin_increaseTime", json!([9 * 86_400])).await.unwrap();
    assert_eq!(stage(&net, "refund", second).await, "timed-out");
    assert_eq!(net.rpc(A).read(app, timeoutsCall {}).await.unwrap(), 1);
}

#[tokio::test]
async fn a_promise_resolves_and_a_message_that_requires_another_only_waits() {
    let net = start(true, Version::Classic).await;
    let promise = net.devnet.contracts[&A]["Promise"];
    assert_eq!(promise.to_string(), "0xFcdC08d2DFf80DCDf1e954c4759B3316BdE86464");
    let call =
        sendMessageCall { destination: U256::from(B), target: MOCK_TOKEN, message: mint_message() };
    let sent = send(&net, promise, &call).await;
    let hash = serde_json::from_value(
        tracked(&net, json!([["promise", "confirmed"]])).await[0]["hash"].take(),
    )
    .unwrap();
    assert_eq!(net.rpc(A).read(promise, destinationOfCall { hash }).await.unwrap(), U256::ZERO);
    assert_eq!(
        (stage(&net, "status", sent).await, net.balance(B, HOLDER).await),
        (json!("resolved"), 1)
    );

    // It reverts with its calldata.
    let install = async |code: Bytes| {
        net.rpc(B).call::<Value>("anvil_setCode", json!([HOLDER, code])).await.unwrap()
    };
    install(bytes!("365f5f37365ffd")).await;
    let required =
        [&alloy_primitives::keccak256("RequiredMessageNotSuccessful(bytes32)")[..4], &hash[..]]
            .concat();
    let sent = send(
        &net,
        MESSENGER,
        &sendMessageCall { target: HOLDER, message: required.into(), ..call },
    )
    .await;
    assert_contains(
        net.cli(&format!("status {sent}")).await.ok(),
        &format!("waiting: it waits for message {hash}"),
    );
    tracked(&net, json!([["promise", "confirmed"], ["message", "verified"]])).await;
    install(Bytes::new()).await;
    tracked(&net, json!([["promise", "confirmed"], ["message", "confirmed"]])).await;
}
