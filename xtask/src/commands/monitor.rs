//! `monitor`: follow every message, alert, and serve the tracker page.

mod settings;

use std::{convert::Infallible, path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, ensure};
use crosstie_chain::{Chain, Rpc};
use crosstie_messaging::{Protocols, chains_of, indexer::Start};
use crosstie_protocol::{Rules, addresses::TOKEN_BRIDGE};
use crosstie_protocols::{
    agglayer::Agglayer,
    interop::{Interop, Lane},
    rollup::Rollup,
    wisp::Wisp,
};
use crosstie_server::Listener;
use crosstie_services::{
    Error, Store,
    monitor::{Config, Monitor},
    verifier::{self, Verifier},
};
use serde_json::json;
use tokio::sync::watch;
use tracing::warn;

use self::settings::Settings;
use crate::{
    logging::LogArgs,
    network::{Network, SetArgs},
    output::Output,
    scanning::ScanArgs,
    serve::stop_requested,
};

/// Follow every message of some chains, send alerts, and serve the tracker page and its API
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cargo xtask monitor --config config.json --data-dir monitor-data"
)]
pub(crate) struct Args {
    /// The chains, thresholds and channels, as JSON with comments
    #[arg(long, default_value = "config.json", value_name = "FILE")]
    config: PathBuf,

    /// Where to keep the figures and the state of alerts [default: a temporary file]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,

    /// The address to listen on
    #[arg(long, default_value = "127.0.0.1")]
    host: String,

    #[command(flatten)]
    sets: SetArgs,

    #[command(flatten)]
    scan: ScanArgs,

    #[command(flatten)]
    log: LogArgs,
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    args.log.init(output);
    let settings = Settings::read(&args.config)?;
    let store = Store::open(args.data_dir.as_deref())?;
    let listener = Listener::bind(&args.host, settings.port, "apiPort").await?;
    let mut network = Network::connect(settings.chains).await?;
    network.sets = args.sets.before(&network.sets);
    let (chains, order) = (&network.chains, &network.order);

    let attesters = Vec::from_iter(settings.attesters.into_iter().map(Rpc::new));
    let l1 = match settings.l1 {
        Some(l1) => Some(Chain::connect(Rpc::new(l1)).await?),
        None => None,
    };
    let (mut protocols, mut native_rules) = (Protocols::new(), None);
    let mut all = chains.clone();
    all.extend(l1.clone().map(|l1| (l1.id, l1)));
    if let Some(bridge) = settings.agglayer_bridge {
        protocols.push(Arc::new(
            Agglayer::of(&[bridge], all.values().cloned(), &Default::default()).await?,
        ));
    }
    if let Some(inbox) = settings.wisp_inbox {
        protocols.push(Arc::new(Wisp::of(inbox, all, attesters.clone()).await?));
    }
    // With another protocol to follow, the chains need no interop.
    let lacks_interop = !protocols.is_empty() && !chains[&order[0]].has_interop().await?;
    for (messenger, token_bridge) in settings.lanes {
        let lane = Lane::of(messenger, &chains[&order[0]], attesters.clone()).await?;
        if lane.is_native() && lacks_interop {
            continue;
        }
        for chain in chains.values() {
            lane.require(chain).await?;
        }
        let mut rules = if lane.is_native() {
            network.rules(None).await?
        } else {
            Rules::connecting(order.iter().copied())
        };
        rules.expiry_window = settings.expiry_window;
        native_rules = native_rules.or(lane.is_native().then(|| rules.clone()));
        let interop = Interop::new(chains.clone(), rules, lane).on_l1(l1.clone());
        protocols.push(Arc::new(interop.monitored(token_bridge.or(Some(TOKEN_BRIDGE)))));
    }
    if let Some(l1) = l1 {
        ensure!(
            !chains.contains_key(&l1.id),
            "l1Chain is chain {}, which is also among the others; name it once",
            l1.id
        );
        for l2 in chains.values() {
            let rollup = Rollup::discover(&l1, l2).await;
            protocols.push(Arc::new(rollup.with_context(|| {
                format!("chain {} has no bridge to chain {}; check l1Chain", l2.id, l1.id)
            })?));
        }
    }

    let mut dependencies =
        native_rules.iter().flat_map(|rules| rules.dependencies.values()).flatten();
    let absent = dependencies.find(|id| !chains.contains_key(id)).copied();
    if let Some(id) = absent.filter(|_| settings.verify) {
        warn!("blocks are not verified, since chain {id} is a dependency and is not in `chains`");
    }
    let verifier = native_rules.filter(|_| settings.verify && absent.is_none()).map(|rules| {
        Verifier::new(
            verifier::Config { chains: chains.clone(), rules, owned: None },
            store.clone(),
        )
    });
    let followed = chains_of(&protocols);
    args.scan.apply(&followed);
    let stall = Duration::from_secs(settings.thresholds.stall);
    let config = Config {
        starts: followed.into_keys().map(|id| (id, Start::Backfill(settings.backfill))).collect(),
        protocols: watch::channel(protocols).1,
        l2s: order.clone(),
        main_route: (order[0], order[1]),
        verifier: verifier.clone(),
        retention: Some(settings.retention),
        interval: Duration::from_secs(settings.interval),
        thresholds: settings.thresholds,
        channels: settings.channels,
        devnet_flags: None,
    };
    let monitor = Monitor::new(config, store.clone())?;
    let routes = monitor.routes().merge(store.metrics().routes());

    let (url, stop) = (listener.url(), stop_requested()?);
    output.say(format_args!("Monitoring the chains {order:?}; the tracker is at {url}"));
    output.document(&json!({ "url": url, "chains": order }));
    tokio::select! {
        Err(error) = monitor.run() => Err(error.into()),
        Err(error) = verify(verifier, stall, &store) => Err(error.into()),
        Err(error) = listener.serve(routes) => Err(error.into()),
        () = stop => Ok(()),
    }
}

/// A node without enough history ends verification, and nothing else.
async fn verify(
    verifier: Option<Verifier>,
    stall: Duration,
    store: &Store,
) -> Result<Infallible, Error> {
    if let Some(verifier) = verifier {
        let Err(error) = verifier.run_watched(stall).await;
        let Error::History { chain_id, cause } = error else { return Err(error) };
        let problem = format!(
            "blocks are not verified: chain {chain_id} lacks history ({cause}); use a node that keeps it, or set `verify` to false"
        );
        warn!("{problem}");
        store.metrics().problem("verifier", Some(problem));
    }
    std::future::pending().await
}
