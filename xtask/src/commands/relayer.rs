//! `relayer`: delivers messages until it is stopped.

use std::{convert::Infallible, path::PathBuf, time::Duration};

use alloy_primitives::Address;
use anyhow::{Context, ensure};
use crosstie_deploy::{parse_address, resolve_rpc};
use crosstie_messaging::{
    GasPolicy, Protocols, Refunds,
    driver::{Finality, Policy, Senders},
};
use crosstie_proof_rpc::BeaconNode;
use crosstie_protocols::sources::Keeper;
use crosstie_server::{Listener, first_to_end};
use crosstie_services::{Store, relayer};
use futures::{FutureExt, TryFutureExt};
use serde_json::json;
use tokio::{task::JoinSet, time::sleep};
use tracing::warn;

use crate::{
    gas::GasArgs,
    keys::{KeyArgs, warn_if_public},
    lanes::LaneArgs,
    logging::LogArgs,
    network::{ChainArgs, Network, RuleArgs},
    output::Output,
    protocols::{Choice, L1Args, Work},
    scanning::ScanArgs,
    serve::stop_requested,
};

/// Not the account of the devnet's own relayer, so that both can run.
const DEV_ACCOUNT: usize = 8;
/// How many seconds back withdrawals, refunds, Wisp messages and Agglayer deposits are looked for.
/// The slowest take a week or two.
const LONG_WINDOW: u64 = 28 * 24 * 60 * 60;

/// Deliver messages between chains until stopped
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cargo xtask relayer --rpc-url op --rpc-url base --data-dir relayer --confirmations 2"
)]
pub(crate) struct Args {
    /// Keep the index here, so that a restart need not read the expiry window again
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,

    /// Wait until this many blocks follow a message's block
    #[arg(long, default_value_t = 0, conflicts_with = "safety", value_name = "N")]
    confirmations: u64,

    /// Wait until a message's block has this safety level on its chain
    #[arg(long, ignore_case = true, value_name = "LEVEL")]
    safety: Option<Safety>,

    /// Also prove and finalize the chains' withdrawals on their L1
    #[arg(long)]
    withdrawals: bool,

    /// Also take the steps by which expired transfers come back; Lagoon needs --l1-rpc-url
    #[arg(long)]
    refunds: bool,

    /// Keep the LightClient at this address up to date, on each chain that has it; repeat it for more
    #[arg(long = "light-client", requires = "beacon_url", value_parser = parse_address, value_name = "ADDRESS")]
    light_clients: Vec<Address>,

    /// The beacon node that its updates come from
    #[arg(long, requires = "light_clients", value_name = "URL")]
    beacon_url: Option<String>,

    /// Deliver only to this chain; repeat it for more
    #[arg(long = "destination", value_name = "ID")]
    destinations: Vec<u64>,

    /// Deliver only to this contract; repeat it for more
    #[arg(long = "target", value_name = "ADDRESS")]
    targets: Vec<Address>,

    /// Leave messages whose delivery needs more gas than this
    #[arg(long, value_parser = clap::value_parser!(u64).range(21_000..), conflicts_with = "gas_limit", value_name = "GAS")]
    max_gas: Option<u64>,

    /// The longest wait between two simulations of a failing message
    #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u64).range(1..), value_name = "SECONDS")]
    max_backoff: u64,

    /// The address that serves /health and /metrics
    #[arg(long, default_value = "127.0.0.1")]
    host: String,

    /// Their port; 0 picks a free one
    #[arg(long, default_value_t = 7300)]
    port: u16,

    #[command(flatten)]
    gas: GasArgs,
    #[command(flatten)]
    scan: ScanArgs,
    #[command(flatten)]
    rules: RuleArgs,
    #[command(flatten)]
    l1: L1Args,
    #[command(flatten)]
    chains: ChainArgs,
    #[command(flatten)]
    key: KeyArgs,
    #[command(flatten)]
    lane: LaneArgs,
    #[command(flatten)]
    log: LogArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Safety {
    Unsafe,
    Safe,
    Finalized,
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    args.log.init(output);
    let stop = stop_requested()?;
    tokio::select! {
        () = stop => Ok(()),
        failure = serve(&args, output) => failure.map(|never| match never {}),
    }
}

async fn serve(args: &Args, output: Output) -> anyhow::Result<Infallible> {
    let key = args.key.given()?;
    let store = Store::open(args.data_dir.as_deref())?;
    let listener = Listener::bind(&args.host, args.port, "--port").await?;
    let (url, mut tasks) = (listener.url(), JoinSet::new());
    store.metrics().problem("start", Some("connecting to the chains".into()));
    tasks.spawn(listener.serve(store.metrics().routes()).err_into());

    let (network, protocols) = connect_patiently(args, &store).await?;
    let mut chains = crosstie_messaging::chains_of(&protocols);
    chains.extend(network.chains.clone());
    for destination in args.destinations.iter().filter(|id| !chains.contains_key(id)) {
        network.chain(*destination).context("--destination")?;
    }
    args.scan.apply(&chains);
    let signer = key.map_or_else(|| args.key.given_or_dev(chains.values(), DEV_ACCOUNT), Ok)?;
    warn_if_public(&signer, chains.values());
    let (address, senders) = (signer.address(), Senders::new(signer));
    for keeper in keepers(args, &network, &senders).await? {
        tasks.spawn(keeper.run(store.metrics().clone(), None).map(Ok));
    }
    let policy = Policy {
        finality: match args.safety {
            None | Some(Safety::Unsafe) => Finality::Depth(args.confirmations),
            Some(Safety::Safe) => Finality::Safe,
            Some(Safety::Finalized) => Finality::Finalized,
        },
        refunds: if args.refunds { Refunds::Also } else { Refunds::Never },
        targets: args.targets.clone(),
        gas: GasPolicy { max: args.max_gas, ..args.gas.policy() },
        max_backoff: Duration::from_secs(args.max_backoff),
        ..Policy::default()
    };
    let config =
        relayer::Config { protocols, senders, destinations: args.destinations.clone(), policy };
    let window = args.rules.expiry_window.max(
        if args.withdrawals
            || args.refunds
            || args.lane.wisp.is_some()
            || !args.lane.agglayer.bridges(&network).is_empty()
        {
            LONG_WINDOW
        } else {
            0
        },
    );
    tasks.spawn(relayer::serve(config, window, store.clone()));

    store.metrics().problem("start", None);
    let chains = network.order;
    output.say(format_args!(
        "Relaying between {chains:?} as {address}; see {url}/health and {url}/metrics"
    ));
    output.document(&json!({ "url": url, "address": address, "chains": chains }));
    Ok(first_to_end(&mut tasks).await?)
}

async fn keepers(args: &Args, network: &Network, senders: &Senders) -> anyhow::Result<Vec<Keeper>> {
    let (Some(url), mut keepers) = (&args.beacon_url, Vec::new()) else { return Ok(Vec::new()) };
    let node = BeaconNode::new(resolve_rpc(url, ".".as_ref()).context("--beacon-url")?)?;
    let is_served = |id: &u64| args.destinations.is_empty() || args.destinations.contains(id);
    for contract in &args.light_clients {
        let before = keepers.len();
        for chain in network.chains.values().filter(|chain| is_served(&chain.id)) {
            keepers.extend(Keeper::new(node.clone(), *contract, senders.on(chain)).await?);
        }
        ensure!(
            keepers.len() > before,
            "none of the destinations has a LightClient at {contract}; check --light-client"
        );
        keepers[before].check_node().await?;
    }
    Ok(keepers)
}

/// Connects, waiting out any failure that is the provider's.
async fn connect_patiently(args: &Args, store: &Store) -> anyhow::Result<(Network, Protocols)> {
    let mut pause = Duration::from_millis(100);
    loop {
        match connect(args).await {
            Err(error) if is_transient(&error) => {
                warn!("{error:#}; retrying");
                store.metrics().problem("start", Some(format!("{error:#}")));
            }
            settled => return settled,
        }
        sleep(pause).await;
        pause = (pause * 2).min(Duration::from_secs(10));
    }
}

async fn connect(args: &Args) -> anyhow::Result<(Network, Protocols)> {
    let network = args.chains.connect().await?;
    let choice = Choice { network: &network, lane: &args.lane, rules: &args.rules };
    let keeps_light_clients = args.beacon_url.is_some();
    let work = Work { withdrawals: args.withdrawals, refunds: args.refunds, keeps_light_clients };
    let protocols = choice.relayed(&args.l1, work).await?;
    Ok((network, protocols))
}

fn is_transient(error: &anyhow::Error) -> bool {
    match error.downcast_ref() {
        Some(crosstie_messaging::Error::Chain(error)) => error.is_transient(),
        _ => error.downcast_ref().is_some_and(crosstie_chain::Error::is_transient),
    }
}
