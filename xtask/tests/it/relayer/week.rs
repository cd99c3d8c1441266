//! What a first start costs on a source with a week of 2-second blocks. Mining that many would take
//! anvil minutes, so the proxy makes them up.

use alloy_primitives::{B256, Bloom, LogData, U64, logs_bloom};
use alloy_sol_types::SolEvent;
use crosstie_protocol::abi::SentMessage;

use super::{history::number, *};

const HEAD: u64 = 310_000;
const MESSAGES: u64 = 1_000;
/// One block in this many has a message, up to 2,000 blocks before the head.
const GAP: u64 = 300;
const MAX_RANGE: u64 = 10_000;

fn hash(block: u64) -> B256 {
    U256::from(block).into()
}

fn message(block: u64) -> Option<LogData> {
    let index = (HEAD - 2_000).checked_sub(block).filter(|back| back % GAP == 0)? / GAP;
    let (destination, nonce) = (U256::from(B), U256::from(index));
    let sent = SentMessage {
        destination,
        target: HOLDER,
        messageNonce: nonce,
        sender: HOLDER,
        message: Bytes::new(),
    };
    (index < MESSAGES).then(|| sent.encode_log_data())
}

fn log(block: u64) -> Option<Value> {
    let content = message(block)?;
    Some(json!({
        "address": MESSENGER, "topics": content.topics(), "data": content.data, "logIndex": "0x0",
        "blockNumber": U64::from(block), "blockHash": hash(block), "transactionHash": hash(block),
    }))
}

fn header(block: u64, now: u64) -> Value {
    let logs = message(block).map(|data| alloy_primitives::Log { address: MESSENGER, data });
    let bloom: Bloom = logs_bloom(&logs);
    json!({
        "number": U64::from(block), "hash": hash(block), "parentHash": hash(block.saturating_sub(1)),
        "timestamp": U64::from(now - 2 * (HEAD - block)), "stateRoot": B256::ZERO, "logsBloom": bloom,
        "transactions": Vec::from_iter(logs.map(|_| hash(block))),
    })
}

fn receipts(block: u64) -> Value {
    let receipt = |log| {
        json!({
            "transactionHash": hash(block), "blockNumber": U64::from(block), "blockHash": hash(block),
            "status": "0x1", "gasUsed": "0x1", "logs": [log],
        })
    };
    log(block).into_iter().map(receipt).collect()
}

#[tokio::test]
async fn a_week_with_a_thousand_messages_takes_at_most_three_thousand_requests() {
    let rig = Rig::devnet().await;
    let now = rig.a.chain.rpc.head().await.unwrap().timestamp;
    let requests = Arc::new(AtomicU64::new(0));
    let counter = requests.clone();
    rig.a.proxy.set(move |method, params| {
        // Polls of the head and of the balance go by the clock, not by the work.
        counter.fetch_add(u64::from(params[0] != "latest" && method != "eth_getBalance"), SeqCst);
        let range = number(&params[0]["fromBlock"]).zip(number(&params[0]["toBlock"]));
        match (method, range) {
            ("eth_getBlockByNumber", _) => {
                Act::Answer(header(number(&params[0]).unwrap_or(HEAD), now))
            }
            ("eth_getBlockReceipts", _) => {
                Act::Answer(receipts(params[0].as_str().unwrap().parse::<U256>().unwrap().to()))
            }
            (_, Some((first, last))) if last - first >= MAX_RANGE => {
                Act::Refuse(-32602, "too wide")
            }
            (_, Some((first, last))) => Act::Answer((first..=last).filter_map(log).collect()),
            _ => Act::Pass,
        }
    });
    let relayer = rig.start(&format!("--destination {A}")).await;
    relayer.process.line("chain 901: the backfill is done").await;
    let requests = requests.load(SeqCst);
    println!("{requests} requests");
    assert!(requests <= 3_000, "{requests}");
    relayer.shows("waiting", B, MESSAGES).await;
}
