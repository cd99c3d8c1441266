//! The Agglayer on the devnet, through its commands.

mod service;

use alloy_primitives::{Address, Bytes, U256, bytes};
use crosstie_artifacts::abi::balanceOfCall;
use crosstie_chain::{Call, Chain, Sender};
use crosstie_devnet::{Config, Extra, dev_account};
use crosstie_protocols::agglayer::abi::{bridgeAssetCall, bridgeMessageCall, depositCountCall};
use serde_json::{Value, json};

use crate::support::{
    A, B, HOLDER, Net, Ran, Running, assert_contains, connect, crosstie, get, until,
};

const RECEIVER: Address = Address::repeat_byte(0x5e);
/// Stores the origin network in slot 0 and the value in slot 1.
const RECORDS: Bytes = bytes!("6024355f553460015500");
const REVERTS_WITH_REASON: Bytes = bytes!("60205ffd");
const TAKES_NO_ETHER: Bytes = bytes!("34600557005b5f5ffd");
const HAS_NO_FUNCTIONS: Bytes = bytes!("5f5ffd");

struct Agg {
    net: Net,
    /// By network id.
    chains: [Chain; 3],
}

impl Agg {
    async fn start(configure: impl FnOnce(&mut Config)) -> Self {
        let net = Net::start(|config| {
            config.with = [Extra::Agglayer].into();
            configure(config);
        });
        let net = net.await;
        Self {
            chains: [
                connect(&net.devnet.l1.url).await,
                net.chains[&A].clone(),
                net.chains[&B].clone(),
            ],
            net,
        }
    }

    fn contract(&self, name: &str) -> Address {
        self.net.devnet.contracts[&900][name]
    }

    async fn run(&self, args: &str) -> Ran {
        self.net.cli(&format!("agglayer {args}")).await
    }

    /// Takes the hash as aggsandbox's scripts do.
    async fn bridge(&self, args: &str) -> String {
        let printed = self.run(&format!("bridge {args}")).await.ok();
        printed
            .lines()
            .find(|line| line.contains("bridge transaction submitted:"))
            .unwrap()
            .split(' ')
            .nth(3)
            .unwrap()
            .into()
    }

    async fn claim(&self, [from, to]: [usize; 2], hash: &str) -> Ran {
        self.run(&format!(
            "bridge claim --network-id {to} --tx-hash {hash} --source-network-id {from} --json"
        ))
        .await
    }

    async fn move_ether(&self, [from, to]: [usize; 2], amount: u64) {
        let hash = self
            .bridge(&format!("asset -n {from} -d {to} --amount {amount} --to-address {HOLDER}"))
            .await;
        self.claim([from, to], &hash).await.ok();
    }

    async fn ether(&self, network: usize, owner: Address) -> u64 {
        self.chains[network].rpc.balance(owner).await.unwrap().to()
    }

    async fn install(&self, network: usize, code: Bytes) {
        self.chains[network]
            .rpc
            .call::<Value>("anvil_setCode", json!([RECEIVER, code]))
            .await
            .unwrap();
    }

    /// Deposits ether with none of the command's checks, and without updating the root.
    async fn deposit(&self, [from, to]: [usize; 2], amount: u64) -> String {
        let amount = U256::from(amount);
        let call = bridgeAssetCall {
            destinationNetwork: to as u32,
            destinationAddress: HOLDER,
            amount,
            token: Address::ZERO,
            forceUpdateGlobalExitRoot: false,
            permitData: Bytes::new(),
        };
        let call = Call { value: amount, ..Call::new(self.contract("AgglayerBridge"), &call) };
        Sender::new(self.chains[from].clone(), dev_account(0))
            .send(call)
            .await
            .unwrap()
            .transaction_hash
            .to_string()
    }

    /// The tracker's item for a transaction, once it is at a stage.
    async fn item(&self, hash: &str, stage: &str) -> Value {
        let url = format!("{}/api/messages?search={hash}", self.net.devnet.admin_url);
        until(stage, async || {
            get(url.clone()).await["messages"].get(0).cloned().filter(|item| item["stage"] == stage)
        })
        .await
    }
}

#[tokio::test]
async fn a_message_with_ether_crosses_each_way_as_aggsandboxs_guide_has_it() {
    let agg = Agg::start(|_| {}).await;
    for (route @ [from, to], value) in [([0, 1], 900), ([1, 2], 500), ([2, 0], 300)] {
        agg.install(to, RECORDS).await;
        let flags = format!("--to-address {RECEIVER} --call-data 0x1234 --msg-value {value}");
        let hash = agg
            .bridge(&format!("message --network-id {from} --destination-network-id {to} {flags}"))
            .await;
        assert_contains(agg.run(&format!("show bridges --network-id {from}")).await.ok(), &hash);
        let row = async || {
            agg.run(&format!("show claims --network-id {to} --json")).await.json()[0].clone()
        };
        let pending = until("a pending claim", async || {
            Some(row().await).filter(|row| row["bridge_tx_hash"] == hash)
        })
        .await;
        assert_eq!(
            ["status", "type", "claim_tx_hash"].map(|key| &pending[key]),
            ["pending", "message", ""]
        );
        assert_eq!([&pending["origin_network"], &pending["destination_network"]], route);

        let is_claimed = format!(
            "bridge utils is-claimed --network {to} --index 0 --source-network {from} --json"
        );
        assert_eq!(agg.run(&is_claimed).await.json()["is_claimed"], false);
        let claimed = agg.claim(route, &hash).await.json();
        let completed = row().await;
        assert_eq!(
            [&completed["status"], &completed["claim_tx_hash"]],
            [&json!("completed"), &claimed["claim_tx_hash"]]
        );
        assert_eq!(
            agg.run(&is_claimed).await.json(),
            json!({ "network": to, "bridge_index": 0, "source_network": from, "is_claimed": true })
        );
        for (slot, expected) in [(0, from), (1, value)] {
            assert_eq!(
                agg.chains[to].rpc.storage(RECEIVER, U256::from(slot)).await.unwrap(),
                expected
            );
        }
        let status = agg.net.cli(&format!("status {hash} --json")).await.json();
        assert_eq!(status["messages"][0]["relayTransaction"], claimed["claim_tx_hash"]);
        assert_eq!(agg.item(&hash, "confirmed").await["title"], "Agglayer message");
    }
    let env = agg.run("info --json").await.json()["env"].take();
    assert_eq!([&env["RPC_2"], &env["CHAIN_ID_AGGLAYER_2"]], [&agg.net.devnet.l2[0].url, "902"]);
    assert_eq!(env["POLYGON_ZKEVM_BRIDGE_L3"], agg.contract("AgglayerBridge").to_string());
}

#[tokio::test]
async fn a_token_goes_round_and_a_call_waits_for_its_asset() {
    let agg = Agg::start(|_| {}).await;
    let (token, me) = (agg.contract("AggERC20"), dev_account(0).address());
    let hash = agg
        .bridge(&format!(
            "asset -n 0 -d 1 --amount 70 --token-address {token} --gas-price 9000000000"
        ))
        .await;
    let sent: Value =
        agg.chains[0].rpc.call("eth_getTransactionByHash", json!([hash])).await.unwrap();
    assert_eq!(sent["gasPrice"], "0x218711a00");
    agg.net.cli(&format!("relay {hash}")).await.ok();
    let wrapped = agg.run("show token-mappings -n 1 --json").await.json()["token_mappings"][0]["wrapped_token_address"].take();
    let wrapped: Address = serde_json::from_value(wrapped).unwrap();
    assert_eq!(agg.chains[1].rpc.read(wrapped, balanceOfCall { owner: me }).await.unwrap(), 70);

    agg.install(0, REVERTS_WITH_REASON).await;
    let hash = agg.bridge(&format!("bridge-and-call -n 1 -d 0 --token {wrapped} --amount 30 --target {RECEIVER} --data 0x12 --fallback {HOLDER}")).await;
    let message = format!("bridge claim -n 0 -s 1 --tx-hash {hash} --deposit-count 1");
    agg.run(&message).await.fails("its asset, deposit 0, must be claimed first");
    assert_eq!(agg.claim([1, 0], &hash).await.json()["type"], "asset");
    agg.run(&format!("{message} --gas-limit 100000")).await.fails("raise --gas-limit");
    agg.run(&message).await.ok();
    assert_eq!(agg.chains[0].rpc.read(token, balanceOfCall { owner: HOLDER }).await.unwrap(), 30);
}

#[tokio::test]
async fn what_could_never_be_claimed_is_refused_and_an_overdraft_waits() {
    let agg = Agg::start(|config| config.auto_claim = true).await;
    agg.install(1, HAS_NO_FUNCTIONS).await;
    agg.install(2, TAKES_NO_ETHER).await;
    let token = agg.contract("AggERC20");
    for (args, reason) in [
        ("asset -n 0 -d 7 --amount 1".into(), "network 7 is not known"),
        (format!("message -n 0 -d 2 --target {RECEIVER} --data 0x --amount 1"), "takes no ether"),
        (format!("message -n 0 -d 2 --target {} --data 0x", Address::ZERO), "would be lost"),
        ("asset -n 1 -d 1 --amount 1".into(), "are both network 1"),
        ("asset -n 1 -d 0 --amount 1".into(), "would take out 1 of ether, and has only 0 left"),
        (
            format!("message -n 1 -d 0 --target {HOLDER} --data 0x --amount 2"),
            "would take out 2 of ether",
        ),
        (format!("asset -n 0 -d 1 --amount 1 --to-address {}", Address::ZERO), "would be lost"),
        (format!("asset -n 0 -d 1 --amount 1 --to-address {RECEIVER}"), "takes no payment"),
        (format!("message -n 0 -d 1 --target {RECEIVER} --data 0x"), "has no onMessageReceived"),
        (
            format!("asset -n 0 -d 1 --amount 1 --token-address {HOLDER}"),
            "is no token on network 0",
        ),
        (
            format!("asset -n 0 -d 1 --amount {} --token-address {token}", U256::MAX),
            "lower --amount",
        ),
        (
            format!(
                "bridge-and-call -n 0 -d 1 --amount 1 --target {HOLDER} --data 0x --fallback {HOLDER} --extension {HOLDER}"
            ),
            "has no BridgeExtension",
        ),
        (
            format!(
                "bridge-and-call -n 0 -d 1 --amount 1 --target {HOLDER} --data 0x --fallback {HOLDER} --msg-value 2"
            ),
            "must be 1",
        ),
    ] {
        agg.run(&format!("bridge {args}")).await.fails(reason);
    }
    for chain in &agg.chains {
        assert_eq!(
            chain.rpc.nonce(dev_account(0).address(), crosstie_chain::Tag::Latest).await.unwrap(),
            0
        );
    }

    agg.item(&agg.deposit([0, 1], 10).await, "confirmed").await;
    let (paid, overdraft) = (agg.deposit([1, 2], 6).await, agg.deposit([1, 2], 5).await);
    agg.item(&paid, "confirmed").await;
    agg.claim([1, 2], &overdraft)
        .await
        .fails("deposit 1 cannot settle: network 1 would take out 5 of ether, and has only 4 left");
    agg.run(&format!("bridge message -n 1 -d 0 --target {HOLDER} --data 0x"))
        .await
        .fails("would wait behind deposit 1");
    assert_eq!(agg.ether(2, HOLDER).await, 6);
    agg.deposit([0, 1], 1).await;
    agg.item(&overdraft, "confirmed").await;
    assert_eq!(agg.ether(2, HOLDER).await, 11);
}

#[tokio::test]
async fn reorgs_snapshots_and_a_restart_lose_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let configure = |config: &mut Config| config.data_dir = Some(folder.path().into());
    let agg = Agg::start(configure).await;
    agg.move_ether([0, 1], 100).await;

    // A deposit that has settled is dropped, and another takes its index.
    let snapshot: Value = agg.chains[1].rpc.call("evm_snapshot", json!([])).await.unwrap();
    agg.item(&agg.deposit([1, 2], 50).await, "proven").await;
    agg.chains[1].rpc.call::<Value>("evm_revert", json!([snapshot])).await.unwrap();
    agg.move_ether([1, 2], 7).await;

    // A settlement is dropped.
    let waiting = agg.deposit([1, 0], 20).await;
    agg.item(&waiting, "proven").await;
    agg.net.admin().call::<Value>("admin_reorg", json!([900, 1])).await.unwrap();
    agg.claim([1, 0], &waiting).await.ok();

    let waiting = agg.deposit([1, 2], 3).await;
    agg.net.devnet.stop().await;
    let agg = Agg::start(configure).await;
    agg.claim([1, 2], &waiting).await.ok();
    assert_eq!([agg.ether(0, HOLDER).await, agg.ether(2, HOLDER).await], [20, 10]);
    agg.run("bridge asset -n 1 -d 0 --amount 71").await.fails("has only 70 left");

    // A deposit that was claimed is dropped.
    let snapshot: Value = agg.chains[0].rpc.call("evm_snapshot", json!([])).await.unwrap();
    agg.move_ether([0, 2], 1).await;
    agg.chains[0].rpc.call::<Value>("evm_revert", json!([snapshot])).await.unwrap();
    agg.run("bridge asset -n 0 -d 2 --amount 2").await.fails("Use that index up");
    agg.bridge("asset -n 0 -d 2 --amount 0").await;
    agg.move_ether([0, 2], 2).await;
    assert_eq!(agg.ether(2, HOLDER).await, 13);
}

#[tokio::test]
async fn a_relayer_claims_on_named_chains_and_tries_a_failed_message_again() {
    let agg = Agg::start(|_| {}).await;
    agg.install(2, REVERTS_WITH_REASON).await;
    let message = agg.bridge(&format!("message -n 1 -d 2 --target {RECEIVER} --data 0x")).await;
    let (devnet, bridge) = (&agg.net.devnet, agg.contract("AgglayerBridge"));
    let chains = format!(
        "--l1-rpc-url {} --rpc-url {} --rpc-url {}",
        devnet.l1.url, devnet.l2[0].url, devnet.l2[1].url
    );
    let _relayer =
        Running::start(&mut crosstie(&format!("relayer {chains} --agglayer {bridge} --port 0")));
    agg.item(&agg.deposit([0, 1], 9).await, "confirmed").await;
    agg.item(&message, "failed").await;
    agg.install(2, RECORDS).await;
    agg.item(&message, "confirmed").await;
}

#[tokio::test]
async fn a_claim_finds_its_root_past_hundreds_that_its_destination_never_got() {
    let agg = Agg::start(|_| {}).await;
    let bridge = agg.contract("AgglayerBridge");
    // Passes its calldata to the bridge 100 times.
    let code = [
        &bytes!("365f5f3760645b5f5f365f5f73")[..],
        &bridge[..],
        &bytes!("5af150600190038060065700")[..],
    ];
    agg.install(0, code.concat().into()).await;
    let rpc = &agg.chains[0].rpc;
    let call = bridgeMessageCall {
        destinationNetwork: 1,
        destinationAddress: HOLDER,
        forceUpdateGlobalExitRoot: true,
        metadata: Bytes::new(),
    };
    let request = json!([{ "from": dev_account(0).address(), "to": RECEIVER, "data": Call::new(bridge, &call).data, "gas": "0x1000000" }]);
    for (method, value) in
        [("evm_setAutomine", json!(false)), ("evm_setBlockGasLimit", json!("0x8000000"))]
    {
        rpc.call::<Value>(method, json!([value])).await.unwrap();
    }
    let mut hashes = Vec::new();
    for _ in 0..3 {
        hashes.push(rpc.call::<String>("eth_sendTransaction", request.clone()).await.unwrap());
    }
    rpc.call::<Value>("evm_mine", json!([])).await.unwrap();
    assert_eq!(rpc.read(bridge, depositCountCall {}).await.unwrap(), 300);
    assert_eq!(agg.claim([0, 1], &hashes[0]).await.json()["depositCount"], 0);
}
