//! Everything that runs inside the devnet's process, once its anvils answer.

use std::{sync::Arc, time::Duration};

use crosstie_chain::{Chain, Chains};
use crosstie_messaging::{
    Protocols,
    driver::{Policy, Senders},
    indexer::Start,
};
use crosstie_protocol::addresses::TOKEN_BRIDGE;
use crosstie_protocols::interop::{Interop, Lane, discovery};
use crosstie_server::Listener;
use crosstie_services::{
    monitor::{self, Monitor, Thresholds},
    relayer,
    verifier::{self, Verifier},
};
use futures::TryFutureExt;
use tokio::sync::watch;

use crate::{
    Error, Extra, RELAYER_ACCOUNT,
    admin::Admin,
    agglayer, dev_account,
    gateway::{Gateway, Guard},
    history::History,
    idle,
    parts::{Parts, Tasks},
    prover, report, rollup,
    timing::Timing,
    vibc, wisp,
};

/// A developer who has just fixed a target should not wait long for the retry.
const MAX_BACKOFF: Duration = Duration::from_secs(2);

/// Starts the gateways, the services and the admin server. `ports` has the L1 first.
pub(crate) async fn start(
    parts: Parts,
    ports: Vec<(Chain, Listener)>,
    admin: Listener,
    prover: Listener,
    bridge_service: Option<Listener>,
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
    let policy = Policy { max_backoff: MAX_BACKOFF, moves_clocks: true, ..Policy::default() };
    let native =
        Interop::new(l2s.clone(), rules.clone(), Lane::Native).monitored(Some(TOKEN_BRIDGE));
    let native = native.on_l1(config.fork.is_none().then(|| ports[0].0.clone()));
    let native: Protocols = vec![Arc::new(native)];
    let mut protocols = native.clone();
    let (senders, mut routes) = (Senders::new(rollup::proposer().into()), axum::Router::new());
    // A fork's bridges are not the devnet's.
    if config.fork.is_none() {
        protocols.extend(rollup::start(
            &mut tasks,
            &parts,
            &policy,
            &history,
            senders.on(&ports[0].0),
        )?);
    }
    if config.with.contains(&Extra::Wisp) {
        store.reset_schedule().map_err(crosstie_services::Error::from)?;
        let (wisp, beacon) =
            wisp::start(&mut tasks, &parts, (&policy, &senders), &history, &admin.url()).await?;
        protocols.push(wisp);
        routes = routes.merge(beacon);
    }
    if let Some(listener) = bridge_service {
        store.reset_schedule().map_err(crosstie_services::Error::from)?;
        protocols.push(
            agglayer::start(&mut tasks, &parts, (&policy, &senders), &history.chains, listener)
                .await?,
        );
    }
    if config.with.contains(&Extra::Vibc) {
        routes = routes.merge(vibc::routes(&l2s, &parts.contracts).await?);
    }
    let (protocols, followed) = watch::channel(protocols);
    tasks.spawn(discovery::run(l2s.clone(), parts.first_blocks.clone(), protocols).err_into());
    for (((chain, listener), node), settings) in
        ports.into_iter().zip(&parts.nodes).zip(&parts.settings)
    {
        let guard = l2s.contains_key(&chain.id).then(|| {
            Guard::new(chain.clone(), l2s.clone(), (!config.allow_invalid).then(|| rules.clone()))
        });
        let timing = Timing::of(config, guard.is_none());
        tasks.spawn(
            listener
                .serve_apart(Gateway::routes(
                    chain,
                    node.socket.clone(),
                    guard,
                    timing,
                    history.clone(),
                    settings.clone(),
                )?)
                .err_into(),
        );
    }
    if let Some(limit) = config.idle_block_time.map(Duration::from_secs) {
        history
            .chains
            .values()
            .for_each(|chain| drop(tasks.spawn(idle::run(chain.clone(), limit))));
    }
    let relay_command = report::relay_command(admin.address().port());
    tasks.spawn(report::run(
        store.changes(),
        native[0].clone(),
        (!config.autorelay).then_some(relay_command),
    ));
    let monitor = monitor(&parts, followed, &history, admin.address().port())?;
    tasks.spawn(monitor.clone().run());
    if config.autorelay {
        let senders = Senders::new(dev_account(RELAYER_ACCOUNT).into());
        let relayer =
            relayer::Config { protocols: native, senders, destinations: Vec::new(), policy };
        tasks.spawn(relayer::run(relayer, store.clone()));
    }
    tasks.spawn(
        admin
            .serve(
                Admin { parts, history, listed: Default::default() }
                    .routes()
                    .merge(routes)
                    .merge(monitor.routes()),
            )
            .err_into(),
    );
    Ok(tasks)
}

/// The monitor, which also indexes for the relayer and the admin API.
fn monitor(
    parts: &Parts,
    protocols: watch::Receiver<Protocols>,
    history: &History,
    admin_port: u16,
) -> Result<Monitor, Error> {
    let (first, second) = (&parts.nodes[1], parts.nodes.get(2));
    let config = monitor::Config {
        protocols,
        l2s: parts.nodes[1..].iter().map(|node| node.chain_id).collect(),
        main_route: (first.chain_id, second.unwrap_or(first).chain_id),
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
