//! `verifier`: judge the blocks of a dependency set.

use std::path::PathBuf;

use axum::{Router, body::Bytes, routing::post};
use crosstie_server::{Listener, jsonrpc};
use crosstie_services::{
    Store,
    verifier::{Config, Verifier},
};
use serde_json::json;

use crate::{
    logging::LogArgs,
    network::{ChainArgs, RuleArgs},
    output::Output,
    serve::{StallArgs, stop_requested},
};

/// Verify every cross-chain message of a dependency set, and serve super roots; it only reads
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cargo xtask verifier --rpc-url op_chain_a --rpc-url op_chain_b --data-dir verifier-data"
)]
pub(crate) struct Args {
    /// Where to keep the index and the verdicts [default: a temporary file]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,

    /// When interop began: earlier blocks are not judged, and only later logs can be executed
    #[arg(
        long,
        alias = "interop.activation-timestamp",
        default_value_t = 0,
        value_name = "UNIX_TIME"
    )]
    activation_timestamp: u64,

    /// The address to listen on
    #[arg(long, default_value = "127.0.0.1")]
    host: String,

    /// The port for JSON-RPC, /health and /metrics; 0 picks a free one
    #[arg(long, default_value_t = 8422)]
    port: u16,

    #[command(flatten)]
    rules: RuleArgs,

    #[command(flatten)]
    chains: ChainArgs,

    #[command(flatten)]
    stall: StallArgs,

    #[command(flatten)]
    log: LogArgs,
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    args.log.init(output);
    let store = Store::open(args.data_dir.as_deref())?;
    let listener = Listener::bind(&args.host, args.port, "--port").await?;
    let network = args.chains.connect().await?;
    let mut rules = network.rules(Some(&args.rules)).await?;
    rules.activation = args.activation_timestamp;
    for (chain, accepted) in &rules.dependencies {
        if let Some(absent) = accepted.iter().find(|source| !network.chains.contains_key(source)) {
            anyhow::bail!(
                "chain {chain} accepts messages from chain {absent}, which could not be checked; add it with --rpc-url"
            );
        }
    }
    let verifier =
        Verifier::new(Config { chains: network.chains, rules, owned: None }, store.clone());
    let methods = verifier.clone();
    let rpc = post(async move |body: Bytes| jsonrpc::respond(&methods, &body).await);
    let (url, stop) = (listener.url(), stop_requested()?);
    output.say(format_args!("Verifying the chains {:?}; serving on {url}", network.order));
    output.document(&json!({ "url": url, "chains": network.order }));
    tokio::select! {
        Err(error) = verifier.run_watched(args.stall.limit()) => Err(error.into()),
        Err(error) = listener.serve(Router::new().route("/", rpc).merge(store.metrics().routes())) => Err(error.into()),
        () = stop => Ok(()),
    }
}
