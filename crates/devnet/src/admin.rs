//! The admin server, with supersim's methods and shapes, and the client that finds a devnet by it.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use alloy_primitives::{Address, B256, Bytes, U64, U256, keccak256};
use axum::{
    Router,
    extract::State,
    routing::{get, post},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use crosstie_chain::{DependencySets, Endpoint, Rpc};
use crosstie_messaging::Key;
use crosstie_protocol::{Declaration, Identifier, Message, Sent, addresses::MESSENGER};
use crosstie_protocols::interop;
use crosstie_server::jsonrpc::{self, Answer, Fault, Methods, Request, ok};
use serde::Deserialize;
use serde_json::{Value, json, value::RawValue};
use tokio::{
    sync::OnceCell,
    time::{Instant, timeout_at},
};

use crate::{
    Contracts, Error, MNEMONIC, Node,
    history::{History, fault},
    l1_addresses,
    parts::Parts,
};

/// How long a lookup waits for the indexer, since a client may ask as soon as it has a receipt.
const INDEXING: Duration = Duration::from_secs(1);
/// A century.
const MAX_JUMP: u64 = 3_155_760_000;
const NOT_FOUND: &str = "Failed to get message: message not found";

pub(crate) struct Admin {
    pub(crate) parts: Parts,
    pub(crate) history: History,
    pub(crate) listed: OnceCell<Listed>,
}

/// Each L2's checksummed addresses on the L1, by name.
type Listed = BTreeMap<u64, BTreeMap<&'static str, String>>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct IdentifiedPayload {
    origin: Address,
    block_number: U256,
    log_index: U256,
    timestamp: U256,
    chain_id: U256,
    payload: Bytes,
}

impl Methods for Admin {
    async fn answer(&self, request: &Request<'_>) -> Answer {
        match request.method.as_str() {
            "admin_getConfig" => ok(self.describe(self.l1_addresses().await?)),
            "admin_getL1Addresses" => match request.params::<(u64,)>()? {
                (id,) if self.parts.rules.dependencies.contains_key(&id) => {
                    ok(&self.l1_addresses().await?[&id])
                }
                _ => Err(Fault::params("chain not found")),
            },
            "admin_getL2ToL2MessageByMsgHash" => {
                message(&self.find(request).await?.ok_or(Fault::internal(NOT_FOUND))?.message)
            }
            "admin_getAccessListByMsgHash" => access_list(
                self.find(request).await?.ok_or(Fault::params(NOT_FOUND))?.declaration(),
            ),
            "admin_getAccessListForIdentifier" => {
                access_list(declare(request.params::<(_,)>()?.0)?)
            }
            "admin_reorg" => ok(self.reorg(request.params()?).await?),
            "admin_increaseTime" => {
                let seconds = request.params::<(U64,)>()?.0.to();
                if seconds > MAX_JUMP {
                    return Err(Fault::params(format!(
                        "time can move {MAX_JUMP} seconds at most in one call"
                    )));
                }
                ok(self.history.increase_time(seconds).await?)
            }
            _ => {
                // A client may ask about a transaction as soon as it has the receipt.
                self.history.verifier.settle().await;
                self.history.verifier.answer(request).await
            }
        }
    }
}

impl Admin {
    pub(crate) fn routes(self) -> Router {
        let rpc = async |State(admin): State<Arc<Self>>, body: axum::body::Bytes| {
            jsonrpc::respond(&*admin, &body).await
        };
        let metrics = self.parts.store.metrics().routes();
        Router::new()
            .route("/ready", get(async || "OK"))
            .route("/", post(rpc))
            .with_state(Arc::new(self))
            .merge(metrics)
    }

    /// Those that have code. A fork's L1, or that of a network which an older release saved, lacks some.
    async fn l1_addresses(&self) -> Result<&Listed, Fault> {
        let list = async || {
            let (l1, mut listed) =
                (&self.history.chains[&self.parts.nodes[0].chain_id].rpc, Listed::new());
            for id in self.parts.rules.dependencies.keys() {
                let all = l1_addresses::of(&self.parts.config, *id);
                let codes = l1
                    .batch::<Bytes>(
                        "eth_getCode",
                        all.values().map(|at| json!([at, "latest"])).collect(),
                    )
                    .await;
                let own = listed.entry(*id).or_default();
                for ((name, address), code) in all.into_iter().zip(codes) {
                    own.extend(
                        (!code.map_err(Fault::internal)?.is_empty())
                            .then(|| (name, address.to_string())),
                    );
                }
            }
            Ok(listed)
        };
        self.listed.get_or_try_init(list).await
    }

    async fn reorg(&self, (id, depth): (U64, U64)) -> Result<(), Fault> {
        let (id, depth): (u64, u64) = (id.to(), depth.to());
        let chain = self.history.chains.get(&id).ok_or(Fault::params("chain not found"))?;
        if depth == 0 {
            return Err(Fault::params("the depth must be at least 1"));
        }
        self.history.reorg(chain, depth).await.map_err(fault)
    }

    async fn find(&self, request: &Request<'_>) -> Result<Option<Sent>, Fault> {
        let (hash,): (B256,) = request.params()?;
        let (mut changes, deadline) = (self.parts.store.changes(), Instant::now() + INDEXING);
        loop {
            let history = self
                .parts
                .store
                .history(Key { protocol: MESSENGER, hash })
                .map_err(Fault::internal)?;
            if history.is_some() || timeout_at(deadline, changes.recv()).await.is_err() {
                return Ok(history.and_then(|history| interop::sent(history.latest())));
            }
        }
    }

    fn describe(&self, listed: &Listed) -> Value {
        let chains: Vec<_> =
            self.parts.nodes.iter().map(|node| self.describe_chain(node, listed)).collect();
        json!({
            "L1Config": chains[0],
            "L2StartingPort": self.parts.config.l2_starting_port,
            "L2Configs": chains[1..],
            "InteropEnabled": self.parts.config.interop(),
            "InteropAutoRelay": self.parts.config.autorelay,
            "InteropDelay": self.parts.rules.delay,
            "InteropVersion": self.parts.rules.version.to_string(),
            "Contracts": self.parts.contracts,
            "Agglayer": self.parts.agglayer_url,
        })
    }

    fn describe_chain(&self, node: &Node, listed: &Listed) -> Value {
        const HARDENED: u32 = 1 << 31;
        let l2 = self.parts.rules.dependencies.get(&node.chain_id).map(|dependencies| {
            json!({ "L1ChainID": self.parts.nodes[0].chain_id, "L1Addresses": listed[&node.chain_id], "DependencySet": dependencies })
        });
        let messenger = self.parts.config.messenger_override.as_deref().filter(|_| l2.is_some());
        json!({
            "Name": node.name,
            "Host": node.address.ip(),
            "Port": node.address.port(),
            "ChainID": node.chain_id,
            "BlockTime": self.parts.config.block_time_of(l2.is_none()).unwrap_or(0),
            "GenesisJSON": BASE64_STANDARD.encode(&node.genesis),
            "SecretsConfig": {
                "Accounts": 10,
                "Mnemonic": self.parts.config.mnemonic.as_deref().unwrap_or(MNEMONIC),
                "DerivationPath": [HARDENED + 44, HARDENED + 60, HARDENED, 0],
            },
            "ForkConfig": null,
            "L2Config": l2,
            "StartingTimestamp": self.parts.started,
            "LogsDirectory": self.parts.logs.to_string_lossy(),
            "OdysseyEnabled": false,
            "InteropL2ToL2CDMOverrideArtifactPath": messenger.map(|path| path.to_string_lossy()).unwrap_or_default(),
        })
    }
}

fn message(message: &Message) -> Answer {
    let Message { destination, source, nonce, sender, target, data } = message;
    // Written by hand, because these JSON numbers can exceed 64 bits.
    let text = format!(
        r#"{{"Destination":{destination},"Source":{source},"Nonce":{nonce},"Sender":"{sender:#x}","Target":"{target:#x}","Message":"{data}"}}"#
    );
    RawValue::from_string(text).map_err(Fault::internal)
}

fn access_list(declaration: Declaration) -> Answer {
    ok(json!({ "accessList": declaration.access_list() }))
}

fn declare(log: IdentifiedPayload) -> Result<Declaration, Fault> {
    if log.origin.is_zero() || log.payload.is_empty() {
        return Err(Fault::params("origin must not be zero, nor payload empty"));
    }
    let too_high = |field| Fault::params(format!("{field} is too high"));
    let id = Identifier {
        origin: log.origin,
        block_number: log.block_number.try_into().map_err(|_| too_high("blockNumber"))?,
        log_index: log.log_index.try_into().map_err(|_| too_high("logIndex"))?,
        timestamp: log.timestamp.try_into().map_err(|_| too_high("timestamp"))?,
        chain_id: log.chain_id,
    };
    Ok(id.declare(keccak256(&log.payload)))
}

/// What a running devnet says of itself.
#[derive(Debug)]
pub struct Discovered {
    /// Its L1.
    pub l1: Endpoint,
    /// Its L2s.
    pub l2: Vec<Endpoint>,
    /// Its `--interop.delay`.
    pub delay: u64,
    /// Whether it relays by itself.
    pub autorelay: bool,
    /// The dependency set of each L2, itself included.
    pub dependency_sets: DependencySets,
    /// What its `--with` has deployed.
    pub contracts: Contracts,
    /// Its Agglayer's bridge service.
    pub agglayer: Option<String>,
}

/// Asks the admin server on a loopback port; `None` if nothing listens there.
pub async fn discover(admin_port: u16) -> Result<Option<Discovered>, Error> {
    #[derive(Deserialize)]
    #[serde(rename_all = "PascalCase")]
    struct Network {
        l1_config: Node,
        l2_configs: Vec<Node>,
        interop_delay: u64,
        interop_auto_relay: bool,
        #[serde(default)]
        contracts: Contracts,
        agglayer: Option<String>,
    }
    #[derive(Deserialize)]
    #[serde(rename_all = "PascalCase")]
    struct Node {
        host: String,
        port: u16,
        #[serde(rename = "ChainID")]
        chain_id: u64,
        l2_config: Option<L2>,
    }
    #[derive(Deserialize)]
    #[serde(rename_all = "PascalCase")]
    struct L2 {
        dependency_set: Option<Vec<u64>>,
    }
    if admin_port == 0 || tokio::net::TcpStream::connect(("127.0.0.1", admin_port)).await.is_err() {
        return Ok(None);
    }
    let rpc = Rpc::new(format!("http://127.0.0.1:{admin_port}").parse()?);
    let network: Network = rpc.call_once("admin_getConfig", json!([])).await.map_err(|error| {
        Error::Config(format!(
            "port {admin_port} is not a devnet's admin server ({error}); set --admin.port"
        ))
    })?;
    let url = |Node { host, port, .. }| match host.as_str() {
        "0.0.0.0" | "::" => format!("http://127.0.0.1:{port}"),
        host if host.contains(':') => format!("http://[{host}]:{port}"),
        host => format!("http://{host}:{port}"),
    };
    let set = |node: &Node| {
        let others = node.l2_config.as_ref()?.dependency_set.clone()?;
        Some(others.into_iter().chain([node.chain_id]).collect())
    };
    let dependency_sets = DependencySets(network.l2_configs.iter().filter_map(set).collect());
    let l2 =
        network.l2_configs.into_iter().map(|chain| url(chain).parse()).collect::<Result<_, _>>()?;
    let (l1, delay) = (url(network.l1_config).parse()?, network.interop_delay);
    let (autorelay, contracts) = (network.interop_auto_relay, network.contracts);
    Ok(Some(Discovered {
        l1,
        l2,
        delay,
        autorelay,
        dependency_sets,
        contracts,
        agglayer: network.agglayer,
    }))
}
