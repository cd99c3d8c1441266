//! `watcher`: looks for false attestations on a proven lane, and freezes what they lie about.

use std::{path::Path, time::Duration};

use anyhow::{Context, bail, ensure};
use crosstie_deploy::resolve_rpc;
use crosstie_protocols::interop::{Lane, watcher};
use crosstie_server::{Listener, metrics::Metrics};
use crosstie_services::monitor::Channel;
use serde_json::json;
use tokio::sync::mpsc;

use crate::{
    keys::{KeyArgs, warn_if_public},
    lanes::LaneArgs,
    logging::LogArgs,
    network::ChainArgs,
    output::Output,
    serve::stop_requested,
};

/// Not an account that a relayer or a prover uses.
const DEV_ACCOUNT: usize = 4;

/// Compare a proven lane's attestations with your own nodes; alert, and submit the evidence of a conflict
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cargo xtask watcher --rpc-url op --rpc-url base --messenger 0x… --attester https://one.example"
)]
pub(crate) struct Args {
    /// A Slack or Discord webhook for alerts, or another that takes Slack's format
    #[arg(long, env = "WATCHER_WEBHOOK", hide_env_values = true, value_name = "URL")]
    webhook: Option<String>,

    /// How much of the past to check at the start
    #[arg(long, default_value_t = 86_400, value_name = "SECONDS")]
    look_back: u64,

    /// The pause between two questions to an attester
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..=3600), value_name = "SECONDS")]
    interval: u64,

    /// The address that serves /health and /metrics
    #[arg(long, default_value = "127.0.0.1")]
    host: String,

    /// Their port; 0 picks a free one
    #[arg(long, default_value_t = 7301)]
    port: u16,

    #[command(flatten)]
    chains: ChainArgs,
    #[command(flatten)]
    key: KeyArgs,
    #[command(flatten)]
    lane: LaneArgs,
    #[command(flatten)]
    log: LogArgs,
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    args.log.init(output);
    let webhook = args.webhook.as_ref().map(|url| resolve_rpc(url, Path::new(".")));
    let channel = webhook.transpose().context("--webhook")?.map(Channel::for_url);
    let listener = Listener::bind(&args.host, args.port, "--port").await?;
    let network = args.chains.connect().await?;
    ensure!(
        network.chains.len() > 1,
        "a watcher needs two chains or more; give --rpc-url for each"
    );
    ensure!(!args.lane.messengers.is_empty(), "give --messenger, the lane's ProvenMessenger");
    let interop = args.lane.one(&network, network.chain(network.order[0])?, None, None).await?;
    args.lane.require_attesters(&interop).await?;
    for chain in network.chains.values() {
        interop.lane.require(chain).await?;
    }
    let Lane::Proven(lane) = interop.lane else {
        bail!("the native lane has no attesters; `verifier` checks its messages");
    };
    let signer = args.key.given_or_dev(network.chains.values(), DEV_ACCOUNT)?;
    warn_if_public(&signer, network.chains.values());

    let (metrics, (alerts, texts)) = (Metrics::default(), mpsc::unbounded_channel());
    match channel {
        Some(channel) => drop(tokio::spawn(channel.forward(texts, metrics.clone()))),
        None => drop(texts),
    }
    let (url, chains, address) = (listener.url(), network.order, signer.address());
    let stop = stop_requested()?;
    output.say(format_args!("Watching {chains:?} as {address}; see {url}/health"));
    output.document(&json!({ "url": url, "address": address, "chains": chains }));
    let config = watcher::Config {
        chains: network.chains,
        lane,
        signer,
        look_back: args.look_back,
        interval: Duration::from_secs(args.interval),
        metrics: metrics.clone(),
        alerts,
    };
    tokio::select! {
        never = watcher::run(config) => match never {},
        Err(error) = listener.serve(metrics.routes()) => Err(error.into()),
        () = stop => Ok(()),
    }
}
