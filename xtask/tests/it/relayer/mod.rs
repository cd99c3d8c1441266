//! The `relayer` command, behind providers that misbehave. A delivery mints one mock token and
//! spends one nonce, so those two counters show that it happened exactly once.

mod backlog;
mod gas;
mod history;
mod options;
mod pools;
mod providers;
mod reorgs;
mod restarts;
mod transactions;
mod week;
mod withdrawals;

use std::{
    any::Any,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
};

use alloy_primitives::{Address, Bytes, U256};
use crosstie_artifacts::abi::{balanceOfCall, mintCall};
use crosstie_chain::{Call, Chain, Endpoint, Sender, Tag};
use crosstie_devnet::dev_account;
use crosstie_protocol::{
    abi::sendMessageCall,
    addresses::{MESSENGER, MOCK_TOKEN},
};
use serde_json::{Value, json};

use crate::support::{
    A, Act, Anvil, B, HOLDER, Net, Proxy, Running, assert_contains, burn_message, connect,
    crosstie, mint_message, run, until,
};

const SEND: &str = "eth_sendRawTransaction";

fn account() -> Address {
    dev_account(8).address()
}

/// A chain, and the proxy through which the relayer sees it.
struct Side {
    chain: Chain,
    proxy: Proxy,
}

impl Side {
    async fn new(url: &str) -> Self {
        Self { chain: connect(url).await, proxy: Proxy::start(url).await }
    }

    async fn call(&self, method: &'static str, params: Value) -> Value {
        self.chain.rpc.call(method, params).await.unwrap()
    }

    async fn mine(&self, blocks: u64) {
        self.call("anvil_mine", json!([blocks, 0])).await;
    }

    async fn nonce(&self, tag: Tag) -> u64 {
        self.chain.rpc.nonce(account(), tag).await.unwrap()
    }

    /// Waits until the relayer's transactions, mined or pooled, number `count`.
    async fn pooled(&self, count: u64) {
        until("the broadcast", async || (self.nonce(Tag::Pending).await >= count).then_some(()))
            .await;
    }

    /// Sets the proxy's rule, and counts the requests that it does not pass.
    fn fault(&self, mut rule: impl FnMut(&str, &mut Value) -> Act + Send + 'static) -> Hits {
        let hits = Hits::default();
        let count = hits.0.clone();
        self.proxy.set(move |method, params| {
            let act = rule(method, params);
            count.fetch_add(u64::from(!matches!(act, Act::Pass)), SeqCst);
            act
        });
        hits
    }

    /// Counts the requests for one method.
    fn count(&self, counted: &'static str) -> Hits {
        self.fault(
            move |method, _| {
                if method == counted { Act::Edit(Box::new(|_| ())) } else { Act::Pass }
            },
        )
    }

    fn pose_as_live(&self) {
        self.fault(|method, _| {
            if method == "web3_clientVersion" { Act::Answer(json!("Geth")) } else { Act::Pass }
        });
    }

    fn heal(&self) {
        self.proxy.set(|_, _| Act::Pass);
    }
}

#[derive(Default)]
struct Hits(Arc<AtomicU64>);

impl Hits {
    fn get(&self) -> u64 {
        self.0.load(SeqCst)
    }

    async fn reach(&self, count: u64) {
        until("the requests", async || (self.get() >= count).then_some(())).await;
    }
}

/// Messages go from `a` to `b`.
struct Rig {
    a: Side,
    b: Side,
    _nodes: Box<dyn Any>,
}

impl Rig {
    async fn devnet() -> Self {
        let net = Net::start(|config| config.autorelay = false).await;
        let (a, b) =
            (Side::new(&net.devnet.l2[0].url).await, Side::new(&net.devnet.l2[1].url).await);
        Self { a, b, _nodes: Box::new(net) }
    }

    /// Anvils with no gateway: they execute an orphaned message as gladly as any other.
    async fn bare() -> Self {
        let (a, b) = tokio::join!(Anvil::start(A, ""), Anvil::start(B, ""));
        let folder = tempfile::tempdir().unwrap();
        let deploy = format!("deploy --rpc-url {} --rpc-url {}", a.url, b.url);
        run(crosstie(&deploy).current_dir(&folder)).await.ok();
        Self { a: Side::new(&a.url).await, b: Side::new(&b.url).await, _nodes: Box::new((a, b)) }
    }

    fn args(&self, flags: &str) -> String {
        let (a, b) = (&self.a.proxy.url, &self.b.proxy.url);
        format!("relayer --json --port 0 --max-backoff 1 --rpc-url {a} --rpc-url {b} {flags}")
    }

    fn spawn(&self, flags: &str) -> Running {
        Running::start(&mut crosstie(&self.args(flags)))
    }

    async fn start(&self, flags: &str) -> Relayer {
        Relayer::ready(self.spawn(flags)).await
    }

    async fn send_all(&self, messages: Vec<(Address, Bytes)>) {
        let calls = messages.into_iter().map(|(target, message)| {
            let call = sendMessageCall { destination: U256::from(B), target, message };
            (Call::new(MESSENGER, &call), 200_000)
        });
        let sender = Sender::new(self.a.chain.clone(), dev_account(0));
        for outcome in sender.submit(calls.collect()).await.unwrap() {
            outcome.unwrap();
        }
    }

    async fn send(&self, count: usize) {
        self.send_all(vec![(MOCK_TOKEN, mint_message()); count]).await;
    }

    async fn balance(&self, owner: Address) -> u64 {
        self.b.chain.rpc.read(MOCK_TOKEN, balanceOfCall { owner }).await.unwrap().to()
    }

    /// The tokens minted, and the nonces spent.
    async fn counters(&self) -> (u64, u64) {
        (self.balance(HOLDER).await, self.b.nonce(Tag::Latest).await)
    }

    async fn minted(&self, count: u64) {
        until("the deliveries", async || (self.balance(HOLDER).await >= count).then_some(())).await;
    }

    /// Waits until `relayer` has nothing left to do, and checks the counters.
    async fn settles(&self, relayer: &Relayer, minted: u64, nonce: u64) {
        self.minted(minted).await;
        // anvil may follow a full block with an empty one, so the head is read each time.
        until("the index to reach the head", async || {
            let head = self.b.chain.rpc.head().await.unwrap().number;
            let line = format!("indexed_block{{chain=\"{B}\"}} {head}\n");
            relayer.get("/metrics").await.1.contains(&line).then_some(())
        })
        .await;
        relayer.shows("waiting", B, 0).await;
        assert_eq!(self.counters().await, (minted, nonce), "{}", relayer.process.stderr());
    }
}

struct Relayer {
    process: Running,
    url: String,
}

impl Relayer {
    async fn ready(process: Running) -> Self {
        let line: Value = serde_json::from_str(&process.line("\"chains\":").await).unwrap();
        assert_eq!(line["chains"], json!([A, B]));
        Self { url: line["url"].as_str().unwrap().into(), process }
    }

    async fn get(&self, path: &str) -> (u16, String) {
        let client = self.url.parse::<Endpoint>().unwrap().http_client().unwrap();
        let reply = client.get(format!("{}{path}", self.url)).send().await.unwrap();
        (reply.status().as_u16(), reply.text().await.unwrap())
    }

    /// Waits for a page to have this status and text.
    async fn serves(&self, path: &str, status: u16, part: &str) {
        let matches = |page: (u16, String)| page.0 == status && page.1.contains(part);
        until(part, async || matches(self.get(path).await).then_some(())).await;
    }

    async fn shows(&self, metric: &str, chain: u64, value: u64) {
        let line = format!("crosstie_relayer_{metric}{{chain=\"{chain}\"}} {value}\n");
        self.serves("/metrics", 200, &line).await;
    }
}
