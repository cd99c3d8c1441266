//! `check-proof`: what a bundle proves, given a root or a checkpoint. It needs no network.

use std::path::PathBuf;

use alloy_primitives::B256;
use anyhow::{Context, anyhow};
use crosstie_artifacts::{printable, read_user_file};
use crosstie_proof::{Bundle, Error};
use serde_json::json;

use crate::{
    output::Output,
    proofs::{MAX_BUNDLE_BYTES, TrustArgs, advice, describe, hex},
};

/// Check a bundle from `prove` against a root or a checkpoint that you trust, and show what it proves
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cargo xtask check-proof proof.json --root 0x9a1c…
  cargo xtask check-proof proof.json --checkpoint 0x9bcb…")]
pub(crate) struct Args {
    /// The bundle
    file: PathBuf,

    /// The root to check against. Get it from a source that you trust, never from the bundle
    #[arg(long, value_parser = hex::<B256>, required_unless_present = "checkpoint", conflicts_with = "checkpoint")]
    root: Option<B256>,

    #[command(flatten)]
    trust: TrustArgs,
}

pub(crate) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let (text, file) = (read_user_file(&args.file, MAX_BUNDLE_BYTES)?, args.file.display());
    let refuse = |error: Error| {
        let advice = if let Error::Beacon(error) = &error { advice(error) } else { "" };
        anyhow!("{file} proves nothing: {}{advice}", printable(&error.to_string()))
    };
    let bundle = Bundle::from_json(&text).map_err(refuse)?;
    let (facts, mut document) = match args.root {
        Some(root) => (bundle.verify(root), json!({ "root": root })),
        None => {
            let consensus = bundle.consensus().with_context(|| {
                format!("{file} was made without a checkpoint; check it with --root")
            })?;
            let trust = args.trust.trust(consensus.genesis_validators_root, "the bundle")?;
            (bundle.verify_from(&trust), json!({ "checkpoint": trust.checkpoint }))
        }
    };
    let facts = facts.map_err(refuse)?;
    describe(&facts, output);
    document["facts"] = json!(facts);
    output.document(&document);
    Ok(())
}
