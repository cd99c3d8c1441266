//! Who may ask the prover, and for how much.

use axum::{Json, Router, routing::post};
use crosstie_server::Listener;
use futures::{StreamExt, stream::FuturesUnordered};
use serde_json::{Value, json};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    sync::watch,
};

use super::{Api, CHAIN, chain, request, start};
use crate::support::assert_contains;

#[tokio::test]
async fn clients_need_a_key_and_keep_to_the_limits() {
    let anvil = chain().await;
    let flags = format!("--rpc-url {} --api-key first,second --rate-limit 5", anvil.url);
    let (api, _process) = start(&flags).await;
    let one = request("attester_signBlock", json!([CHAIN, 1]));
    let with_key = |body: Value| api.post("/", &body).bearer_auth("first");
    for (request, status, text) in [
        (api.post("/", &one), 401, "missing or wrong"),
        (api.post("/v1/", &one).bearer_auth("firs"), 401, "missing or wrong"),
        (api.post("/", &one).basic_auth("", Some("second")), 200, "signature"),
        (with_key(json!(vec![&one; 6])), 429, "split the batch"),
        (with_key(json!(vec![&one; 5])), 200, "signature"),
        (with_key(json!(vec![&one; 101])), 413, "100 requests"),
        (with_key(json!(vec![1; 20_000])), 413, "100 requests"),
        (with_key(json!("x".repeat((64 << 10) - 1))), 413, "65536 bytes"),
    ] {
        let response = request.send().await.unwrap();
        assert_eq!(response.status(), status);
        assert_contains(response.text().await.unwrap(), text);
    }
}

#[tokio::test]
async fn a_body_that_never_ends_is_given_up() {
    let anvil = chain().await;
    let (api, _process) = start(&format!("--rpc-url {}", anvil.url)).await;
    let mut socket = TcpStream::connect(api.0.trim_start_matches("http://")).await.unwrap();
    socket
        .write_all(b"POST / HTTP/1.1\r\nhost: prover\r\ncontent-length: 9\r\n\r\n{")
        .await
        .unwrap();
    let mut reply = String::new();
    let read = socket.read_to_string(&mut reply);
    tokio::time::timeout(std::time::Duration::from_secs(60), read).await.unwrap().unwrap();
    assert!(reply.starts_with("HTTP/1.1 408"), "{reply}");
    assert_contains(reply, "more than 10 seconds");
}

#[tokio::test]
async fn two_histories_are_read_at_once_each_of_4096_blocks_at_most() {
    let (anvil, open) = (chain().await, watch::Sender::new(true));
    let (node, gate) = (anvil.url.clone(), open.subscribe());
    let provider = post(async move |Json(body): Json<Value>| {
        gate.clone().wait_for(|open| *open).await.map(drop).unwrap();
        let reply = Api(node).post("/", &body).send().await.unwrap();
        Json(reply.json::<Value>().await.unwrap())
    });
    let listener = Listener::bind("127.0.0.1", 0, "").await.unwrap();
    let flags = format!("--rpc-url {}", listener.url());
    tokio::spawn(listener.serve(Router::new().route("/", provider)));
    let (api, _process) = start(&flags).await;
    let history = async |last: u64| api.call("attester_signHistory", json!([CHAIN, 0, last])).await;

    open.send_replace(false);
    let mut replies: FuturesUnordered<_> = (0..3).map(|_| history(1)).collect();
    assert_eq!(replies.next().await.unwrap()["error"]["code"], -32005);
    open.send_replace(true);
    while let Some(reply) = replies.next().await {
        assert_eq!(reply["result"]["elementsCount"], 3, "{reply}");
    }
    assert_contains(&history(4095).await["error"], "greater than latest block");
    assert_contains(&history(4096).await["error"], "1 to 4096 blocks");
}
