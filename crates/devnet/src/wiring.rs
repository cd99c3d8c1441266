//! Everything that runs inside the devnet's process, once its anvils answer.

use std::{collections::BTreeMap, convert::Infallible, path::PathBuf, sync::Arc, time::Duration};

use crosstie_chain::{Chain, Chains};
use crosstie_protocol::{Rules, addresses::TOKEN_BRIDGE};
use crosstie_services::{
    Store,
    indexer::Start,
    lane::Lane,
    monitor::{self, Monitor, Thresholds},
    relayer,
    rollup::Rollup,
    server::Listener,
    stage::Routes,
    verifier::{self, Verifier},
};
use tokio::task::JoinSet;

use crate::{
    Config, Error, Node, RELAYER_ACCOUNT,
    admin::Admin,
    dev_account,
    gateway::{Gateway, Guard},
    history::History,
    prover, report, rollup,
    settings::Settings,
    states::States,
    timing::Timing,
};

/// A developer who has just fixed a target should not wait long for the retry.
const MAX_BACKOFF: Duration = Duration::from_secs(2);

pub(crate) type Tasks = JoinSet<Result<Infallible, crosstie_services::Error>>;

/// What a devnet is made of.
pub(crate) struct Parts {
    pub(crate) config: Config,
    pub(crate) rules: Rules,
    /// The L1, then the L2s.
    pub(crate) nodes: Vec<Node>,
    pub(crate) started: u64,
    pub(crate) logs: PathBuf,
    pub(crate) store: Store,
    /// For each forked chain, its first block of its own. Services read none before it.
    pub(crate) first_blocks: BTreeMap<u64, u64>,
    pub(crate) states: Arc<BTreeMap<u64, States>>,
    /// In the order of the nodes.
    pub(crate) settings: Vec<Arc<Settings>>,
}

/// Starts the gateways, the services and the admin server. `ports` has the L1 first.
pub(crate) async fn start(
    parts: Parts,
    ports: Vec<(Chain, Listener)>,
    admin: Listener,
    prover: Listener,
) -> Result<Tasks, Error> {
    let Parts { config, rules, store, .. } = &parts;
    let l2s: Chains = ports[1..].iter().map(|(chain, _)| (chain.id, chain.clone())).collect();
    let mut tasks = Tasks::new();
    let owned = Some(parts.first_blocks.clone());
    let verifier = Verifier::new(
        verifier::Config { chains: l2s.clone(), rules: rules.clone(), owned },
        store.clone(),
    );
    let history = History::new(parts.states.clone(), verifier.clone());
    tasks.spawn(verifier.run());
    tasks.spawn(history.clone().enforce());
    tasks.spawn(prover::run(ports[0].0.id, history.clone(), store.clone(), prover));
    // A fork has none, since its bridges are not the devnet's.
    let rollups = if config.fork.is_some() {
        Vec::new()
    } else {
        rollup::start(&mut tasks, config, rules, &history)
    };
    for (((chain, listener), node), settings) in
        ports.into_iter().zip(&parts.nodes).zip(&parts.settings)
    {
        let guard = l2s.contains_key(&chain.id).then(|| {
            Guard::new(chain.clone(), l2s.clone(), (!config.allow_invalid).then(|| rules.clone()))
        });
        let timing = Timing::of(config, guard.is_none());
        tasks.spawn(listener.serve_apart(Gateway::routes(
            chain,
            node.socket.clone(),
            guard,
            timing,
            history.clone(),
            settings.clone(),
        )?));
    }
    let relay_command = report::relay_command(admin.address().port());
    tasks.spawn(report::run(store.changes(), (!config.autorelay).then_some(relay_command)));
    let monitor = monitor(&parts, &l2s, rollups, &history, admin.address().port())?;
    tasks.spawn(monitor.clone().run());
    if config.autorelay {
        let relayer = relayer::Config {
            max_backoff: MAX_BACKOFF,
            advance_clocks: true,
            ..relayer::Config::new(l2s, rules.clone(), dev_account(RELAYER_ACCOUNT))
        };
        tasks.spawn(relayer::run(relayer, store.clone()));
    }
    tasks.spawn(admin.serve(Admin { parts, history }.routes().merge(monitor.routes())));
    Ok(tasks)
}

/// The monitor, which also indexes for the relayer and the admin API.
fn monitor(
    parts: &Parts,
    l2s: &Chains,
    rollups: Vec<Rollup>,
    history: &History,
    admin_port: u16,
) -> Result<Monitor, Error> {
    let (first, second) = (&parts.nodes[1], parts.nodes.get(2));
    let config = monitor::Config {
        routes: Routes { chains: l2s.clone(), rules: parts.rules.clone(), lane: Lane::Native },
        main_route: (first.chain_id, second.unwrap_or(first).chain_id),
        token_bridge: TOKEN_BRIDGE,
        rollups,
        verifier: Some(history.verifier.clone()),
        starts: parts.first_blocks.iter().map(|(id, block)| (*id, Start::Block(*block))).collect(),
        retention: None,
        interval: Duration::from_secs(1),
        thresholds: Thresholds { blocks: 10, ..Thresholds::default() },
        channels: Vec::new(),
        devnet_flags: Some(report::admin_flag(admin_port)),
    };
    Ok(Monitor::new(config, parts.store.clone())?)
}
