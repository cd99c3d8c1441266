//! `prove`: facts of one chain, checked against the headers that its providers agree on.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use clap::ValueEnum;
use crosstie_chain::{Chain, Quorum, Rpc};
use crosstie_deploy::resolve_rpc;
use crosstie_proof::mmr::Hasher;
use crosstie_proof_rpc::gather;
use futures::future::join_all;
use serde_json::json;

use crate::{
    output::{Output, note},
    proofs::{MAX_BUNDLE_BYTES, describe, parse_items},
};

/// Prove balances, accounts, storage, transactions and receipts of any EVM chain
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cargo xtask prove balance 0xf39F… --rpc-url URL --rpc-url OTHER_URL
  cargo xtask prove storage 0x4200… 0 1 receipt 0x5c50… --rpc-url URL --out proof.json")]
pub(crate) struct Args {
    /// Any of: balance ADDRESS…, account ADDRESS…, storage ADDRESS SLOT…, transaction HASH…, receipt HASH…
    #[arg(required = true, value_name = "ITEM")]
    items: Vec<String>,

    /// The chain's URL or foundry.toml alias; repeat it for each provider
    #[arg(long = "rpc-url", required = true, value_name = "URL")]
    rpc_urls: Vec<String>,

    /// How many providers must agree on each header [default: all]
    #[arg(long, value_name = "N")]
    quorum: Option<usize>,

    /// The block of balances, accounts and storage [default: the latest that a quorum has]
    #[arg(long, value_name = "NUMBER")]
    block: Option<u64>,

    /// The hash function of the root
    #[arg(long, value_enum, ignore_case = true, default_value_t = Hash::Keccak)]
    hash: Hash,

    /// Save the bundle, for `check-proof`
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Hash {
    Keccak,
    Poseidon,
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let items = parse_items(&args.items)?;
    ensure!(
        args.block.is_none() || !items.accounts.is_empty(),
        "--block is for balances, accounts and storage; a transaction is proven in its own block"
    );
    let hasher = match args.hash {
        Hash::Keccak => Hasher::Keccak,
        Hash::Poseidon => Hasher::Poseidon,
    };
    let quorum = connect(&args.rpc_urls, args.quorum).await?;
    let (root, bundle) = gather(&quorum, &items, args.block, hasher).await?;
    let facts = bundle.verify(root)?;
    if let Some(path) = &args.out {
        let text = serde_json::to_string_pretty(&bundle)? + "\n";
        ensure!(
            text.len() as u64 <= MAX_BUNDLE_BYTES,
            "the bundle is larger than the limit of {MAX_BUNDLE_BYTES} bytes; prove fewer items at once"
        );
        fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    describe(&facts, output);
    output.say(format_args!("root {root} (as trustworthy as the providers that agreed)"));
    output.document(&json!({ "root": root, "facts": facts, "bundle": bundle }));
    Ok(())
}

/// The providers that answer. The others count against the quorum.
async fn connect(urls: &[String], needed: Option<usize>) -> anyhow::Result<Quorum> {
    let (named, mut endpoints) = (urls.len(), Vec::new());
    let needed = needed.unwrap_or(named);
    ensure!(
        (1..=named).contains(&needed),
        "--quorum must be from 1 to {named}, the number of providers"
    );
    for url in urls {
        let endpoint = resolve_rpc(url, Path::new(".")).context("--rpc-url")?;
        ensure!(
            !endpoints.contains(&endpoint),
            "{endpoint} is named twice; a provider has one vote"
        );
        endpoints.push(endpoint);
    }
    let connections = endpoints.into_iter().map(|endpoint| Chain::connect(Rpc::new(endpoint)));
    let answers = join_all(connections).await.into_iter();
    let providers: Vec<_> = answers
        .filter_map(|answer| answer.map_err(|error| note(format_args!("warning: {error}"))).ok())
        .collect();
    ensure!(
        providers.len() >= needed,
        "{} of {named} providers answer, and {needed} must agree",
        providers.len()
    );
    let ids: Vec<_> = providers.iter().map(|provider| provider.id).collect();
    ensure!(
        ids.iter().all(|id| *id == ids[0]),
        "the --rpc-url values lead to chains {ids:?}; name providers of one chain"
    );
    Ok(Quorum::new(providers, needed))
}
