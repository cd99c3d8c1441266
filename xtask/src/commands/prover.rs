//! `prover`: serve proofs of events, and attest to blocks.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use anyhow::{Context, bail, ensure};
use crosstie_chain::{Chain, Quorum, Rpc, Signer};
use crosstie_deploy::resolve_rpc;
use crosstie_server::Listener;
use crosstie_services::{
    Store,
    prover::{self, Access, Config, Source},
};
use futures::future::try_join_all;
use serde_json::json;
use tracing::warn;

use crate::{
    keys::{KeyArgs, refuse_public},
    logging::LogArgs,
    network::ChainArgs,
    output::Output,
    serve::{StallArgs, stop_requested},
};

/// Not an account that a relayer pays from.
const DEV_ACCOUNT: usize = 7;

/// Serve Polymer's Prove API, and attest to block hashes; it sends no transactions
#[derive(clap::Args)]
#[command(
    after_help = "Give --rpc-url several times for one chain to have several providers.\n\nExample:\n  cargo xtask prover --rpc-url op --rpc-url op_backup --rpc-url base --data-dir prover-data"
)]
pub(crate) struct Args {
    /// Where to keep the jobs and the record of signed blocks [default: a temporary file]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,

    /// How many providers of a chain must agree on a block [default: all]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..), value_name = "N")]
    quorum: Option<u16>,

    /// Sign a block once this many follow it [default: once it is finalized, and at once on dev nodes]
    #[arg(long, value_name = "N")]
    confirmations: Option<u64>,

    /// A key that clients must send; repeat it, or use commas, for more
    #[arg(long = "api-key", env = "PROVER_API_KEY", hide_env_values = true)]
    #[arg(value_delimiter = ',', value_name = "KEY")]
    api_keys: Vec<String>,

    /// The most requests a second for each API key
    #[arg(long, default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..), value_name = "N")]
    rate_limit: u32,

    /// The address to listen on; any but loopback needs --api-key
    #[arg(long, default_value = "127.0.0.1")]
    host: String,

    /// The port for JSON-RPC, /health and /metrics; 0 picks a free one
    #[arg(long, default_value_t = 8423)]
    port: u16,

    #[command(flatten)]
    chains: ChainArgs,
    #[command(flatten)]
    stall: StallArgs,
    #[command(flatten)]
    key: KeyArgs,
    #[command(flatten)]
    log: LogArgs,
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    args.log.init(output);
    let keys: Vec<_> =
        args.api_keys.iter().map(|key| key.trim()).filter(|key| !key.is_empty()).collect();
    let host = &args.host;
    let mut addresses = tokio::net::lookup_host((host.as_str(), args.port))
        .await
        .with_context(|| format!("--host {host} is not an address"))?;
    ensure!(
        !keys.is_empty() || addresses.all(|address| address.ip().is_loopback()),
        "--host {host} is open to other machines; give --api-key, or set PROVER_API_KEY"
    );
    let store = Store::open_for_prover(args.data_dir.as_deref())?;
    let listener = Listener::bind(host, args.port, "--port").await?;
    let providers = providers(&args.chains).await?;
    let Signer::Local(signer) = args.key.given_or_dev(&providers, DEV_ACCOUNT)? else {
        bail!(
            "a prover signs digests, and a remote signer only transactions; give --account, --keystore, --mnemonic or --private-key"
        );
    };
    refuse_public(signer.address(), &providers)?;
    if args.data_dir.is_none() && providers.iter().any(|provider| !provider.is_dev) {
        warn!("without --data-dir, a restart forgets the jobs and which blocks were signed");
    }
    let sources = sources(&args, providers)?;

    let (url, attester) = (listener.url(), signer.address().to_string());
    let (chains, stop): (Vec<_>, _) = (sources.keys().collect(), stop_requested()?);
    output.say(format_args!("Signing for the chains {chains:?} as {attester}; serving on {url}"));
    output.document(&json!({ "url": url, "attester": attester, "chains": chains }));
    let access = Access::new(&keys, args.rate_limit);
    let config = Config {
        sources,
        signer,
        access,
        prove_replacements: false,
        stall: Some(args.stall.limit()),
    };
    tokio::select! {
        Err(error) = prover::run(config, store, listener) => Err(error.into()),
        () = stop => Ok(()),
    }
}

/// The named nodes, or else the devnet's.
async fn providers(args: &ChainArgs) -> anyhow::Result<Vec<Chain>> {
    if args.rpc_urls.is_empty() {
        let network = args.connect().await?;
        return Ok(network.l1.into_iter().chain(network.chains.into_values()).collect());
    }
    let (mut seen, mut connecting) = (BTreeSet::new(), Vec::new());
    for text in &args.rpc_urls {
        let endpoint = resolve_rpc(text, Path::new(".")).context("--rpc-url")?;
        ensure!(
            seen.insert(endpoint.secret_url().clone()),
            "{endpoint} is given twice, and would vote twice; name each provider once"
        );
        connecting.push(Chain::connect(Rpc::new(endpoint)));
    }
    Ok(try_join_all(connecting).await?)
}

fn sources(args: &Args, providers: Vec<Chain>) -> anyhow::Result<BTreeMap<u64, Source>> {
    let mut by_chain = BTreeMap::<_, Vec<_>>::new();
    for provider in providers {
        by_chain.entry(provider.id).or_default().push(provider);
    }
    let source = |(id, providers): (u64, Vec<Chain>)| {
        let count = providers.len();
        let needed = args.quorum.map_or(count, usize::from);
        ensure!(
            needed <= count,
            "--quorum is {needed}, but chain {id} has only {count} of the providers; add --rpc-url, or lower it"
        );
        let is_dev = providers.iter().all(|provider| provider.is_dev);
        let confirmations = args.confirmations.or(is_dev.then_some(0));
        Ok((id, Source { quorum: Quorum::new(providers, needed), confirmations, verifier: None }))
    };
    by_chain.into_iter().map(source).collect()
}
