//! `agglayer service`: the bridge service by itself.

use std::convert::Infallible;

use crosstie_messaging::{Error, Outage, Protocol, driver::Senders};
use crosstie_protocols::agglayer::{Agglayer, Network, Service, Sponsor};
use crosstie_server::Listener;
use futures::future::try_join_all;
use serde_json::json;

use super::Networks;
use crate::{
    keys::KeyArgs, logging::LogArgs, output::Output, scanning::ScanArgs, serve::stop_requested,
};

/// Serve aggkit's bridge routes for any chains with the bridge, from their logs
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cargo xtask agglayer service --rpc-url mainnet --rpc-url katana --agglayer 0xBRIDGE"
)]
pub(super) struct Args {
    /// The port; 0 picks a free one
    #[arg(long, default_value_t = 5577)]
    port: u16,

    /// The address to listen on
    #[arg(long, default_value = "127.0.0.1")]
    host: String,

    /// Pay for any valid claim that is posted, with the given key
    #[arg(long)]
    sponsor: bool,

    /// The most gas that a sponsored claim may need
    #[arg(long, default_value_t = 4_000_000, value_name = "GAS", requires = "sponsor")]
    max_gas: u64,

    #[command(flatten)]
    networks: Networks,

    #[command(flatten)]
    scan: ScanArgs,

    #[command(flatten)]
    key: KeyArgs,

    #[command(flatten)]
    log: LogArgs,
}

pub(super) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    args.log.init(output);
    let listener = Listener::bind(&args.host, args.port, "--port").await?;
    let (agglayer, _) = args.networks.connect().await?;
    args.scan
        .apply(&agglayer.chains().into_iter().map(|chain| (chain.id, chain.clone())).collect());
    let signer = args.sponsor.then(|| args.key.signer(agglayer.chains(), 0)).transpose()?;
    let sponsor =
        signer.map(|signer| Sponsor::new(agglayer.clone(), Senders::new(signer), args.max_gas));

    let (url, stop, ids) = (
        listener.url(),
        stop_requested()?,
        Vec::from_iter(agglayer.networks().map(|network| network.id)),
    );
    output.say(format_args!("Serving the networks {ids:?} at {url}"));
    output.document(&json!({ "url": url, "networks": ids }));
    tokio::select! {
        Err(error) = try_join_all(agglayer.networks().map(|network| follow(&agglayer, network))) => Err(error.into()),
        Err(error) = listener.serve(Service::new(agglayer.clone()).routes(sponsor)) => Err(error.into()),
        () = stop => Ok(()),
    }
}

/// Keeps a network's ledger current, so that no request has far to read.
async fn follow(agglayer: &Agglayer, network: &Network) -> Result<Infallible, Error> {
    let (mut heads, mut outage) = (network.chain.rpc.heads(), Outage::new(network.chain.id));
    loop {
        match agglayer.refresh([network.id]).await {
            Ok(()) => outage.end(),
            Err(Error::Chain(error)) => outage.wait(&error).await,
            Err(error) => return Err(error),
        }
        heads.changed().await;
    }
}
