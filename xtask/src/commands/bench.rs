//! `bench`: Crosstie beside its baselines, measured in one run.

mod agglayer;
mod backlog;
mod costs;
mod deploy;
mod exit_certificate;
mod gas;
mod holders;
mod kit;
mod light_client;
mod nodes;
mod proofs;
mod proven;
mod row;
mod speed;
mod tracker;
mod transfers;

use clap::ValueEnum;
use serde_json::json;

use crate::output::Output;

/// Measure gas and speed beside their baselines, and print the ratios; it starts its own nodes
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cargo xtask bench gas\n  crosstie bench backlog --messages 1000"
)]
pub(crate) struct Args {
    /// What to measure [default: all]
    #[arg(value_enum, ignore_case = true, value_name = "PART")]
    parts: Vec<Part>,

    /// The size of the backlog; the verifier gets ten times as many logs
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u64).range(100..=100_000), value_name = "N")]
    messages: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    /// Execution gas, beside upstream's
    Gas,
    /// The gas of checking published proofs, which CROSSTIE_VECTORS must lead to
    Proofs,
    /// Checking a bundle from a checkpoint
    LightClient,
    /// The gas of transfers on the proven lane
    Proven,
    /// The Agglayer's claims, and its proofs from a large tree
    Agglayer,
    /// The exit certificate of 10,000 holders, beside that of 1,000
    ExitCertificate,
    /// Start-up, delivery, reads, the simulator and idling
    Speed,
    /// A message's processor time once the chains have grown
    Growth,
    /// The tracker's answers from a large store
    Tracker,
    /// The relayer draining a backlog
    Backlog,
    /// The verifier catching up
    Verifier,
    /// Deploying 50 contracts with 100 calls to five chains
    Deploy,
    /// A switch of chain in the forge kit; only in a checkout
    Kit,
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    if cfg!(debug_assertions) {
        output.say("This build is not optimised. The speed targets are for an installed one.");
    }
    output.say(format_args!("{:<52}{:>9}     {:>9}", "", "Crosstie", "Baseline"));
    let mut documents = Vec::new();
    for part in Part::value_variants()
        .iter()
        .filter(|part| args.parts.is_empty() || args.parts.contains(part))
    {
        let rows = match part {
            Part::Gas => gas::rows()?,
            Part::Proofs => proofs::rows().await?,
            Part::LightClient => vec![light_client::time()?],
            Part::Proven => proven::rows().await?,
            Part::Agglayer => agglayer::rows().await?,
            Part::ExitCertificate => exit_certificate::rows().await?,
            Part::Speed => speed::rows().await?,
            Part::Growth => speed::growth().await?,
            Part::Tracker => tracker::rows().await?,
            Part::Backlog => backlog::relayer(args.messages).await?,
            Part::Verifier => backlog::verifier(args.messages * 10).await?,
            Part::Deploy => deploy::rows().await?,
            Part::Kit => kit::rows()?,
        };
        documents.extend(rows.iter().map(|row| row.report(output)));
    }
    output.document(&json!({ "optimised": !cfg!(debug_assertions), "measurements": documents }));
    Ok(())
}
