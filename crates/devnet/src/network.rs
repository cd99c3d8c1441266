//! Starts the parts of a devnet in order, and stops them.

use std::{
    collections::BTreeMap, fs, net::SocketAddr, os::unix::net::UnixListener, path::PathBuf,
    sync::Arc,
};

use alloy_primitives::B256;
use crosstie_artifacts::toolchain;
use crosstie_protocol::rollup::L1Contracts;
use crosstie_server::{Listener, first_to_end};
use crosstie_services::Store;
use futures::future::{OptionFuture, join_all, select_all, try_join_all};
use serde_json::{Value, json};
use tracing::warn;

use crate::{
    Config, Contracts, Error, Extra,
    anvil::Anvil,
    config::L1,
    extras::Extras,
    fork::{self, Fork, ForkPoints},
    genesis::Genesis,
    l1_addresses,
    launch::Launch,
    messenger_override,
    parts::{Parts, Tasks},
    report, rollup,
    saved::{Manifest, Saved},
    scratch::Scratch,
    settings::{self, Settings},
    states::States,
    timing, wiring, wisp,
};

/// One chain of a devnet.
#[derive(Clone, Debug)]
pub struct Node {
    /// Its name, as supersim has it.
    pub name: String,
    /// Its chain id.
    pub chain_id: u64,
    /// Its gateway, for HTTP and WebSocket.
    pub url: String,
    /// An L2's contracts on the L1, unless it is a fork.
    pub rollup: Option<L1Contracts>,
    pub(crate) address: SocketAddr,
    pub(crate) genesis: String,
    /// Where its anvil listens, besides HTTP.
    pub(crate) socket: Option<PathBuf>,
}

/// A running devnet. Dropping it stops it; [`stop`](Self::stop) also waits.
#[derive(Debug)]
pub struct Devnet {
    /// The admin server.
    pub admin_url: String,
    /// Its port.
    pub admin_port: u16,
    /// The Prove API.
    pub prover_url: String,
    /// The Agglayer's bridge service.
    pub agglayer_url: Option<String>,
    /// The L1.
    pub l1: Node,
    /// The L2s, in the order of their ports.
    pub l2: Vec<Node>,
    /// What `--with` has deployed.
    pub contracts: Contracts,
    /// The checkpoint of the simulated beacon chain, whose routes the admin server has.
    pub checkpoint: Option<B256>,
    /// Where the anvils' logs are.
    pub logs: PathBuf,
    /// The command that relays a transaction's messages by hand, less the transaction's hash.
    pub relay_command: String,
    tasks: Tasks,
    anvils: Vec<Anvil>,
    forwarders: Tasks,
    settings: Vec<Arc<Settings>>,
    _saved: Option<Saved>,
    scratch: Scratch,
}

impl Devnet {
    /// Returns once every chain and the admin server answer.
    pub async fn start(mut config: Config) -> Result<Self, Error> {
        config.check()?;
        let points =
            OptionFuture::from(config.fork.as_ref().map(Fork::locate)).await.transpose()?;
        if let Some(points) = &points {
            config.version = points.version(config.version)?;
        }
        let forked =
            |id| points.iter().flat_map(ForkPoints::all).find(|point| point.chain_id == id);
        let (l1_id, l2_ids): (_, Vec<_>) = match &points {
            Some(ForkPoints { l1, l2, .. }) => (
                l1.as_ref().map_or(L1, |point| point.chain_id),
                l2.iter().map(|point| point.chain_id).collect(),
            ),
            None => (config.l1_chain_id, config.l2_ids().collect()),
        };
        let rules = config.rules(&l2_ids)?;
        let messenger =
            config.messenger_override.as_deref().map(messenger_override::read).transpose()?;
        let admin_listener =
            Listener::bind(&config.admin_host, config.admin_port, "--admin.port").await?;
        let mut listeners =
            vec![(l1_id, Listener::bind(&config.l1_host, config.l1_port, "--l1.port").await?)];
        for (index, id) in l2_ids.into_iter().enumerate() {
            listeners.push((
                id,
                Listener::bind(&config.l2_host, config.l2_port(index, id)?, "--l2.starting.port")
                    .await?,
            ));
        }
        // Bound last, so that a free port is none of those that were asked for.
        let bridge_service = config
            .with
            .contains(&Extra::Agglayer)
            .then(|| Listener::bind(&config.admin_host, config.agglayer_port, "--agglayer.port"));
        let bridge_service = OptionFuture::from(bridge_service).await.transpose()?;
        let agglayer_url = bridge_service.as_ref().map(Listener::url);
        let prover_listener =
            Listener::bind("127.0.0.1", config.prover_port, "--prover.port").await?;
        let (prover_url, accounts) =
            (prover_listener.url(), Genesis::new(&config, &rules, messenger.as_ref())?);

        let program = toolchain::anvil()?;
        let scratch = Scratch::new().map_err(Error::io("make a temporary folder"))?;
        let logs = config.logs_directory.clone().unwrap_or_else(|| scratch.path.clone());
        fs::create_dir_all(&logs).map_err(Error::io(format!("make {}", logs.display())))?;

        let mut manifest = Manifest::new(&config, &rules, messenger.as_ref());
        let (store, saved, found) = match config.data_dir.as_deref() {
            None => (Store::open(None)?, None, None),
            Some(directory) => {
                // Checked before anything is touched, and read again under the locks.
                manifest.saved_in(directory)?;
                let store = Store::open(Some(directory))?;
                (store, Some(Saved::open(directory).await?), manifest.saved_in(directory)?)
            }
        };
        let is_new = found.is_none();
        manifest = found.unwrap_or(manifest);
        manifest.history = config.history.unwrap_or(manifest.history);
        let started = points.as_ref().map_or(manifest.started, |points| points.clock);

        let ids = Vec::from_iter(listeners.iter().map(|(id, _)| *id));
        let mut extras = Extras::plan(&config, &ids, started, &scratch.path).await?;
        if is_new {
            manifest.contracts = extras.contracts;
        }
        let checkpoint =
            config.with.contains(&Extra::Wisp).then(|| wisp::checkpoint(&config, started));

        let (mut nodes, mut overlays) = (Vec::new(), BTreeMap::new());
        for (id, listener) in &listeners {
            let (mut alloc, common) = (accounts.own(*id, forked(*id))?, accounts.common(*id)?);
            alloc.extend(extras.accounts.remove(id).unwrap_or_default());
            let (name, genesis) = match forked(*id) {
                Some(point) => {
                    overlays.insert(*id, (alloc, common));
                    (point.name.clone(), String::new())
                }
                None => {
                    alloc.extend(common);
                    (name(nodes.len()), accounts.file(*id, started, alloc))
                }
            };
            let rollup = (points.is_none() && *id != l1_id)
                .then(|| l1_addresses::deployed(&config, *id).contracts);
            let (url, address) = (listener.url(), listener.address());
            let socket = Some(scratch.path.join(format!("{id}.ipc")));
            // anvil ends if it cannot listen there: a socket's path has room for about 100 bytes, and
            // some file systems hold none.
            let socket = socket.filter(|path| {
                UnixListener::bind(path).and_then(|_| fs::remove_file(path)).is_ok()
            });
            nodes.push(Node { name, chain_id: *id, rollup, url, address, genesis, socket });
        }
        let launch = Launch {
            program: &program,
            scratch: &scratch,
            logs: &logs,
            block_times: [true, false].map(|is_l1| config.block_time_of(is_l1)),
            flags: &config.anvil_flags(),
            history: manifest.history,
            nodes: &nodes,
        };
        let mut forwarders = Tasks::new();
        let (anvils, all) = match (&points, &saved) {
            (Some(points), _) => launch.fork(points, &mut forwarders).await?,
            (None, Some(saved)) => {
                if is_new {
                    launch.seed(saved, &manifest).await?;
                }
                saved.write(&manifest)?;
                launch.resume(saved, &manifest).await?
            }
            (None, None) => launch.fresh().await?,
        };
        try_join_all(
            all.iter().filter_map(|chain| Some(fork::prepare(chain, overlays.remove(&chain.id)?))),
        )
        .await?;
        let first_blocks: BTreeMap<_, _> = points
            .iter()
            .flat_map(ForkPoints::all)
            .map(|point| (point.chain_id, point.block.number + 1))
            .collect();
        let (mut states, mut settings) = (BTreeMap::new(), Vec::new());
        for chain in &all {
            let (first, folder) = (first_blocks.get(&chain.id), launch.states_folder(chain.id));
            let archive =
                rollup::Archive::open(saved.as_ref().map(|saved| saved.archive(chain.id)))?;
            let old =
                States::new(chain.clone(), manifest.history, *first.unwrap_or(&0), folder, archive);
            let file = saved.as_ref().map(|saved| saved.settings(chain.id));
            let told =
                Settings::open(chain.clone(), config.block_time_of(chain.id == l1_id), file)?;
            if told.is_saved() {
                let lead = manifest.clock_leads.get(&chain.id).map_or(0, |lead| lead.cast_signed());
                old.note_loaded(told.restore(lead).await?);
            }
            if let Some(seconds) = timing::fixed_block_time(&config)
                && chain.id != l1_id
                && told.interval().await.is_none()
            {
                timing::fix_block_time(chain, seconds).await?;
            }
            states.insert(chain.id, old);
            settings.push(Arc::new(told));
        }

        // Indexers expect a block 1. A fork has mined its first, and a saved chain has its own.
        let fresh = all.iter().filter(|chain| is_new && forked(chain.id).is_none());
        try_join_all(fresh.map(|chain| chain.rpc.call_once::<Value>("evm_mine", json!([]))))
            .await?;

        let (admin_url, admin_port) = (admin_listener.url(), admin_listener.address().port());
        let relay_command = report::relay_command(admin_port);
        let ports = all
            .into_iter()
            .zip(listeners)
            .map(|(chain, (_, listener))| (chain, listener))
            .collect();
        let parts = Parts {
            config,
            rules,
            nodes: nodes.clone(),
            started,
            contracts: manifest.contracts.clone(),
            agglayer_url: agglayer_url.clone(),
            logs: logs.clone(),
            store,
            first_blocks,
            states: Arc::new(states),
            settings: settings.clone(),
        };
        let tasks =
            wiring::start(parts, ports, admin_listener, prover_listener, bridge_service).await?;

        let l1 = nodes.remove(0);
        Ok(Self {
            admin_url,
            admin_port,
            prover_url,
            agglayer_url,
            l1,
            l2: nodes,
            contracts: manifest.contracts,
            checkpoint,
            logs,
            relay_command,
            tasks,
            anvils,
            forwarders,
            settings,
            _saved: saved,
            scratch,
        })
    }

    /// Waits until an anvil dies or a service fails, and says why.
    pub async fn failure(&mut self) -> Error {
        let deaths = select_all(self.anvils.iter_mut().map(|anvil| Box::pin(anvil.death())));
        tokio::select! {
            Err(error) = settings::keep(&self.settings) => error,
            Err(error) = first_to_end(&mut self.forwarders) => error.into(),
            (error, ..) = deaths => error,
            Err(error) = first_to_end(&mut self.tasks) => error.into(),
        }
    }

    /// Stops everything, and waits until the anvils are gone.
    pub async fn stop(mut self) {
        self.tasks.shutdown().await;
        if let Err(error) = settings::save_all(&self.settings).await {
            warn!("{error}");
        }
        join_all(self.anvils.drain(..).map(Anvil::stop)).await;
        if let Err(error) = self.scratch.remove() {
            warn!("cannot remove the temporary folder: {error}");
        }
    }
}

/// The name of the chain at this position, with the L1 first.
fn name(position: usize) -> String {
    match position.checked_sub(1) {
        Some(index) => format!("OPChain{}", char::from(b'A' + index as u8)),
        None => "Local".into(),
    }
}
