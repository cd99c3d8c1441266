//! `agglayer show`: the bridge service's answers, with no server.

use crosstie_protocols::agglayer::Service;
use serde_json::Value;

use super::Networks;
use crate::output::Output;

/// Print what the bridge service would answer
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask agglayer show claims -n 1")]
pub(super) struct Args {
    what: What,

    /// The network: 0 is the L1, and the L2s are 1 on
    #[arg(short, long, visible_alias = "network", value_name = "NETWORK")]
    network_id: u32,

    /// The deposit, for `l1-info-tree-index` and `claim-proof`
    #[arg(short, long, value_name = "COUNT")]
    deposit_count: Option<u32>,

    /// The info leaf, for `claim-proof`
    #[arg(short, long, value_name = "INDEX")]
    leaf_index: Option<u32>,

    /// Which 200 of `bridges` or `token-mappings`, from the newest on
    #[arg(long, default_value_t = 1, value_name = "NUMBER")]
    page: u32,

    #[command(flatten)]
    networks: Networks,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum What {
    /// The network's deposits
    Bridges,
    /// The deposits that are ready to be claimed on it, and those that have been
    Claims,
    /// Its wrapped tokens
    TokenMappings,
    /// The first info leaf that covers a deposit
    L1InfoTreeIndex,
    /// A deposit's proofs under an info leaf
    ClaimProof,
}

pub(super) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let (agglayer, _) = args.networks.connect().await?;
    agglayer.refresh([0, args.network_id]).await?;
    let service = Service::new(agglayer);
    let reply = match args.what {
        What::Claims => Value::Array(service.ready_and_claimed(args.network_id).await?),
        what => {
            let route = clap::ValueEnum::to_possible_value(&what).expect("no variant is hidden");
            let flags = [
                ("network_id", Some(args.network_id)),
                ("deposit_count", args.deposit_count),
                ("leaf_index", args.leaf_index),
                ("page_number", Some(args.page)),
                ("page_size", Some(200)),
            ];
            let parameters = flags
                .into_iter()
                .filter_map(|(name, value)| Some((name.into(), value?.to_string())));
            service.get(route.get_name(), parameters.collect()).await?
        }
    };
    output.say(format_args!("{reply:#}"));
    output.document(&reply);
    Ok(())
}
