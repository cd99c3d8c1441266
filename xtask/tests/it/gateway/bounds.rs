//! No request ends the devnet.

use alloy_primitives::{Bytes, U256};
use futures::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio_tungstenite::{connect_async, tungstenite::Message};

use crate::support::{A, B, HOLDER, Net, assert_contains, connect, mint_message};

const LAST_SECOND: u64 = 253_402_300_799;

fn harmful() -> Vec<(&'static str, Value)> {
    let (far, huge) = (1_u64 << 63, U256::MAX);
    let state = |state: Value| json!([Bytes::from(state.to_string().into_bytes())]);
    vec![
        ("evm_setNextBlockTimestamp", json!([far])),
        ("anvil_setNextBlockTimestamp", json!([far.to_string()])),
        ("evm_setTime", json!([far])),
        ("anvil_setTime", json!([LAST_SECOND + 1])),
        ("evm_increaseTime", json!([huge])),
        ("anvil_increaseTime", json!([LAST_SECOND])),
        ("evm_mine", json!([far])),
        ("evm_mine", json!([{ "blocks": far }])),
        ("anvil_mine_detailed", json!([{ "timestamp": far }])),
        ("hardhat_mine", json!([far])),
        ("anvil_mine", json!([1, huge])),
        ("anvil_mine", json!([3, LAST_SECOND / 2])),
        ("anvil_setBlockTimestampInterval", json!([far])),
        ("evm_setIntervalMining", json!([far])),
        ("evm_setBlockGasLimit", json!([huge])),
        ("hardhat_setNextBlockBaseFeePerGas", json!([huge])),
        ("anvil_setMinGasPrice", json!([huge])),
        ("anvil_setChainId", json!([5])),
        ("eth_feeHistory", json!([huge, "latest", []])),
        ("anvil_setCode", json!([HOLDER, "0xef01"])),
        ("anvil_loadState", state(json!({ "accounts": {}, "best_block_number": 4000 }))),
        (
            "anvil_loadState",
            state(
                json!({ "accounts": { HOLDER.to_string(): { "nonce": 0, "balance": "0x0", "code": "0xef01", "storage": {} } } }),
            ),
        ),
    ]
}

#[tokio::test]
async fn harmful_values_are_refused_on_every_chain_and_transport() {
    let net = Net::start(|config| config.autorelay = true).await;
    let request =
        |(method, params)| json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params });
    let requests: Vec<_> = harmful().into_iter().map(request).collect();
    for url in [&net.devnet.l1.url, &net.devnet.l2[0].url] {
        let client = connect(url).await.rpc.endpoint().http_client().unwrap();
        let post = async |body: &Value| {
            client.post(url).json(body).send().await.unwrap().json::<Value>().await.unwrap()
        };
        let (mut socket, _) = connect_async(url.replacen("http", "ws", 1)).await.unwrap();
        let batch = post(&json!(requests)).await;
        for (index, request) in requests.iter().enumerate() {
            socket.send(Message::text(request.to_string())).await.unwrap();
            let pushed = serde_json::from_slice(&socket.next().await.unwrap().unwrap().into_data());
            for reply in [&post(request).await, &batch[index], &pushed.unwrap()] {
                assert_eq!(reply["error"]["code"], -32602, "{request}: {reply}");
            }
        }
    }
    net.relayed(&net.send(A, B, mint_message()).await.1).await;
}

#[tokio::test]
async fn jumps_that_add_up_stop_at_the_last_year_where_the_devnet_still_works() {
    let net = Net::start(|config| config.autorelay = true).await;
    let (a, jump) = (net.rpc(A), json!([LAST_SECOND / 2]));
    a.call_once::<Value>("evm_increaseTime", jump.clone()).await.unwrap();
    assert_contains(a.call_once::<Value>("evm_increaseTime", jump).await.unwrap_err(), "year 9999");

    a.call_once::<Value>("evm_setTime", json!([(LAST_SECOND - 5000) * 1000])).await.unwrap();
    let refusal = net.admin().call_once::<Value>("admin_increaseTime", json!([6000])).await;
    assert_contains(refusal.unwrap_err(), "year 9999");
    net.relayed(&net.send(A, B, mint_message()).await.1).await;

    a.call_once::<Value>("anvil_setBlockTimestampInterval", json!([1000])).await.unwrap();
    assert_contains(a.call_once::<Value>("anvil_mine", json!([6])).await.unwrap_err(), "year 9999");
}
