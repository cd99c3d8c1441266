//! What is too large, too slow or too many is refused with its limit, and holds nobody else up.

use crosstie_server::MAX_REQUEST;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tokio_tungstenite::{
    MaybeTlsStream, WebSocketStream, connect_async_with_config,
    tungstenite::{Error, protocol::WebSocketConfig},
};

use super::*;
use crate::support::{Running, crosstie, until};

type Socket = WebSocketStream<MaybeTlsStream<TcpStream>>;

async fn open(url: &str) -> Result<Socket, Error> {
    let unlimited = Some(WebSocketConfig::default().max_frame_size(None).max_message_size(None));
    Ok(connect_async_with_config(url.replace("http", "ws"), unlimited, true).await?.0)
}

async fn say(socket: &mut Socket, body: impl ToString) {
    socket.send(Message::text(body.to_string())).await.unwrap();
}

/// The next message, or the reason for closing.
async fn hear(socket: &mut Socket) -> String {
    let next = tokio::time::timeout(Duration::from_secs(60), socket.next());
    next.await.unwrap().unwrap().unwrap().into_text().unwrap().as_str().into()
}

#[tokio::test]
async fn bodies_past_the_limits_are_refused() {
    let net = Net::start(|config| config.l2_count = 1).await;
    let url = &net.devnet.l2[0].url;
    assert_eq!(post(url, "{").await.0, 400);
    assert_eq!(post(url, "[]").await.0, 400);
    assert_contains(post(url, json!(vec![0; 10_001])).await.1, "1 to 10000 requests");
    for value in ["1,", "[", "{"] {
        assert_contains(post(url, value.repeat(8 << 20)).await.1, "at most 500000 values");
    }
    let nested = format!(
        r#"{{"method":"anvil_reorg","params":{}{}}}"#,
        "[".repeat(20_000),
        "]".repeat(20_000)
    );
    assert_contains(post(url, nested).await.1, "recursion limit");
    for method in ["eth_sendTransaction", "anvil_reorg", "eth_call"] {
        let wide =
            format!(r#"{{"method":"{method}","params":["safe"{}]}}"#, r#",{"":0}"#.repeat(15_000));
        assert_contains(post(url, wide).await.1, "more than 30000 values");
    }
    let admin = &net.devnet.admin_url;
    let echo = json!({ "method": "admin_getL1Addresses", "params": ["x".repeat(100_000)] });
    assert!(post(admin, echo).await.1.to_string().len() < 1000);
    let large = json!(vec![json!({ "id": 1, "method": "admin_getConfig" }); 100]);
    assert!(post(admin, large).await.1.to_string().contains("split the batch"));
    let (status, refusal) = post(url, " ".repeat((16 << 20) + 1)).await;
    assert_eq!(status, 413);
    assert_contains(refusal, "at most 16 MiB");

    // The `0` makes the gateway answer this batch piece by piece.
    let call = request(1, "eth_call", mebibyte());
    let mut batch = vec![call; 12];
    batch.push(json!(0));
    let replies = post(url, json!(batch)).await.1;
    assert!(replies[7]["result"].is_string());
    assert_contains(&replies[8], "split the batch");
}

#[tokio::test]
async fn a_websocket_takes_large_replies_and_names_each_limit() {
    let net = Net::start(|config| config.l2_count = 1).await;
    let url = &net.devnet.l2[0].url;
    let calls = |count| json!(vec![request(1, "eth_call", mebibyte()); count]);
    let mut socket = open(url).await.unwrap();
    say(&mut socket, json!(vec![0; 10_001])).await;
    assert_contains(hear(&mut socket).await, "1 to 10000 requests");
    say(&mut socket, calls(9)).await;
    assert!(hear(&mut socket).await.len() > 18 << 20);
    say(&mut socket, calls(32)).await;
    assert_contains(hear(&mut socket).await, "at most 64 MiB");

    // The head of a frame that is one byte too long.
    let head = [&[0x81, 0xff][..], &(MAX_REQUEST as u64 + 1).to_be_bytes(), &[0; 4]].concat();
    let mut socket = open(url).await.unwrap();
    socket.get_mut().write_all(&head).await.unwrap();
    assert_contains(hear(&mut socket).await, "at most 16 MiB");
}

#[tokio::test]
async fn anvil_gets_only_so_many_of_a_sockets_requests_at_once() {
    let net = Net::start(|config| config.l2_count = 1).await;
    let (rpc, from) = (net.rpc(A), dev_account(0).address());
    rpc.call::<Value>("evm_setAutomine", json!([false])).await.unwrap();
    let mut socket = open(&net.devnet.l2[0].url).await.unwrap();
    say(&mut socket, request(0, "eth_subscribe", json!(["newPendingTransactions"]))).await;
    hear(&mut socket).await;
    // Notifications get no reply, either way, and do not count.
    say(&mut socket, json!({ "jsonrpc": "2.0", "method": "evm_revert", "params": ["0x9"] })).await;
    say(&mut socket, json!({ "jsonrpc": "2.0", "method": "eth_chainId" })).await;
    for nonce in 0..128 {
        let transaction =
            json!({ "from": from, "to": HOLDER, "gas": "0x5208", "nonce": U256::from(nonce) });
        say(&mut socket, request(1, "eth_sendTransactionSync", json!([transaction]))).await;
        assert_contains(hear(&mut socket).await, "eth_subscription");
    }
    say(&mut socket, request(2, "eth_blockNumber", json!([]))).await;
    let early = tokio::time::timeout(Duration::from_millis(300), hear(&mut socket)).await;
    // Only anvil's own timeout on a waiting request could bring anything.
    assert!(early.as_ref().ok().is_none_or(|reply| reply.contains("error")), "{early:?}");
    rpc.call::<Value>("evm_mine", json!([])).await.unwrap();
    while !hear(&mut socket).await.contains(r#""id":2"#) {}
}

#[tokio::test]
async fn clients_that_stall_are_dropped_and_sockets_are_counted() {
    let devnet = Running::start(&mut crosstie("devnet --json --l2.count 1"));
    let ready = devnet.ready().await;
    let url = ready["l2"][0]["rpc"].as_str().unwrap();
    let mut unfinished = Vec::new();
    for server in [url, ready["admin"].as_str().unwrap()] {
        let mut stream = TcpStream::connect(server.trim_start_matches("http://")).await.unwrap();
        stream.write_all(b"POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\n{").await.unwrap();
        unfinished.push(stream);
    }
    let mut sockets = Vec::new();
    for _ in 0..256 {
        sockets.push(open(url).await.unwrap());
    }
    let Err(Error::Http(refusal)) = open(url).await else { panic!("one socket too many") };
    assert_eq!(refusal.status(), 503);

    // More than the system buffers, for a client that never reads.
    say(&mut sockets[0], json!(vec![request(1, "eth_call", mebibyte()); 24])).await;
    say(&mut sockets[1], request(1, "eth_chainId", json!([]))).await;
    assert_contains(hear(&mut sockets[1]).await, "0x385");
    until("a free seat", async || open(url).await.ok()).await;
    for mut stream in unfinished {
        let mut reply = String::new();
        let read = tokio::time::timeout(Duration::from_secs(60), stream.read_to_string(&mut reply));
        read.await.unwrap().unwrap();
        assert_contains(reply, "took more than 15 seconds");
    }
}
