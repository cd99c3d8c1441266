//! `prove`: facts of one chain, checked against the headers that its providers agree on, or that
//! Ethereum's sync committee has signed.

use std::{
    fs,
    path::{Path, PathBuf},
};

use alloy_primitives::B256;
use anyhow::{Context, anyhow, ensure};
use clap::ValueEnum;
use crosstie_chain::{Chain, Quorum, Rpc};
use crosstie_deploy::resolve_rpc;
use crosstie_proof::{Bundle, Facts, mmr::Hasher};
use crosstie_proof_rpc::{BeaconNode, Error, Request, gather, gather_finalized};
use futures::future::join_all;
use serde_json::json;

use crate::{
    output::{Output, note},
    proofs::{MAX_BUNDLE_BYTES, TrustArgs, advice, describe, parse_items},
};

/// Prove balances, accounts, storage, transactions and receipts of any EVM chain
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cargo xtask prove balance 0xf39F… --rpc-url URL --rpc-url OTHER_URL
  cargo xtask prove storage 0x4200… 0 1 receipt 0x5c50… --rpc-url URL --out proof.json
  cargo xtask prove beacon --beacon-url URL --checkpoint 0x9bcb…")]
pub(crate) struct Args {
    /// Any of: balance ADDRESS…, account ADDRESS…, storage ADDRESS SLOT…, transaction HASH…, receipt HASH…, beacon
    #[arg(required = true, value_name = "ITEM")]
    items: Vec<String>,

    /// The chain's URL or foundry.toml alias; repeat it for each provider
    #[arg(long = "rpc-url", required_unless_present = "beacon_url", value_name = "URL")]
    rpc_urls: Vec<String>,

    /// A beacon node's URL. Headers then follow from --checkpoint, and no provider is trusted
    #[arg(long, requires = "checkpoint", conflicts_with = "quorum", value_name = "URL")]
    beacon_url: Option<String>,

    #[command(flatten)]
    trust: TrustArgs,

    /// How many providers must agree on each header [default: all]
    #[arg(long, value_name = "N")]
    quorum: Option<usize>,

    /// The block of balances, accounts and storage [default: the latest that a quorum has, or the
    /// latest finalized one]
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
    let (items, wants_beacon) = parse_items(&args.items)?;
    ensure!(
        args.beacon_url.is_some() || !(wants_beacon || args.trust.checkpoint.is_some()),
        "`beacon` and --checkpoint need a beacon node; give both --beacon-url and --checkpoint"
    );
    ensure!(
        args.block.is_none() || !items.accounts.is_empty(),
        "--block is for balances, accounts and storage; a transaction is proven in its own block"
    );
    let hasher = match args.hash {
        Hash::Keccak => Hasher::Keccak,
        Hash::Poseidon => Hasher::Poseidon,
    };
    let (root, bundle, facts) = match &args.beacon_url {
        Some(url) => from_checkpoint(&args, url, &items, hasher).await?,
        None => {
            let quorum = connect(&args.rpc_urls, args.quorum).await?;
            let (root, bundle) = gather(&quorum, &items, args.block, hasher).await?;
            let facts = bundle.verify(root)?;
            (root, bundle, facts)
        }
    };
    if let Some(path) = &args.out {
        let text = serde_json::to_string_pretty(&bundle)? + "\n";
        ensure!(
            text.len() as u64 <= MAX_BUNDLE_BYTES,
            "the bundle is larger than the limit of {MAX_BUNDLE_BYTES} bytes; prove fewer items at once"
        );
        fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    describe(&facts, output);
    let mut document = json!({ "root": root, "facts": facts, "bundle": bundle });
    match args.trust.checkpoint {
        Some(checkpoint) => {
            document["checkpoint"] = json!(checkpoint);
            output.say(format_args!(
                "root {root} (as trustworthy as the checkpoint and the sync committees)"
            ));
        }
        None => {
            output.say(format_args!("root {root} (as trustworthy as the providers that agreed)"))
        }
    }
    output.document(&document);
    Ok(())
}

/// The root is that of the execution headers, or of the beacon headers if there are no others.
async fn from_checkpoint(
    args: &Args,
    url: &str,
    items: &Request,
    hasher: Hasher,
) -> anyhow::Result<(B256, Bundle, Facts)> {
    let needs_provider = !(items.accounts.is_empty() && items.transactions.is_empty());
    ensure!(
        !needs_provider || !args.rpc_urls.is_empty(),
        "only `beacon` is proven without a provider; give --rpc-url"
    );
    let node = BeaconNode::new(resolve_rpc(url, Path::new(".")).context("--beacon-url")?)?;
    let genesis = node.genesis_validators_root().await?;
    let trust = args.trust.trust(genesis, "the beacon node")?;
    let consensus = node.consensus(&trust, hasher).await.map_err(|error| match error {
        Error::LightClient(error) => {
            anyhow!("the bootstrap proves nothing: {error}{}", advice(&error))
        }
        error => error.into(),
    })?;
    let (root, bundle) = if needs_provider {
        let providers = connect(&args.rpc_urls, Some(1)).await?;
        let (found, expected) = (providers.providers()[0].id, trust.network.chain_id);
        ensure!(
            found == expected,
            "--rpc-url leads to chain {found}, and the beacon node is that of chain {expected}"
        );
        gather_finalized(&providers, consensus, items, args.block, hasher).await?
    } else {
        let (root, mut bundle) = (consensus.beacon_headers[0].mmr_proof.root, Bundle::default());
        bundle.set_consensus(consensus);
        (root, bundle)
    };
    // The clock has moved on since the first reading.
    let facts = bundle.verify_from(&args.trust.trust(genesis, "the beacon node")?)?;
    Ok((root, bundle, facts))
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
