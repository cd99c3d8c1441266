//! `relay`: deliver a transaction's messages by hand.

use std::time::Duration;

use alloy_primitives::B256;
use anyhow::ensure;
use crosstie_messaging::{
    Report,
    driver::{Wishes, complete},
};
use serde_json::json;

use crate::{
    gas::GasArgs,
    keys::KeyArgs,
    lanes::LaneArgs,
    network::{ChainArgs, RuleArgs},
    output::Output,
    protocols::{Choice, L1Args},
};

/// How long to wait for a message that is not yet due.
const PATIENCE: Duration = Duration::from_secs(60);

/// Deliver the messages that a transaction sent
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask relay 0x5c50…")]
pub(crate) struct Args {
    /// The transaction that sent the messages
    #[arg(value_name = "TX_HASH")]
    transaction: B256,

    /// Send an expired message again on its source, and then deliver it; not on Lagoon
    #[arg(long)]
    resend: bool,

    #[command(flatten)]
    gas: GasArgs,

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
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let network = args.chains.connect().await?;
    let signer = args.key.signer(network.chains.values(), 0)?;
    let choice = Choice { network: &network, lane: &args.lane, rules: &args.rules };
    let (mut documents, mut undelivered) = (Vec::new(), Vec::new());
    for (protocol, history) in choice.deliverable(&args.l1, args.transaction).await? {
        let wishes = Wishes {
            signer: Some(&signer),
            gas: args.gas.policy(),
            remedy: args.resend,
            ..Wishes::wait(PATIENCE)
        };
        let status = complete(&*protocol, history.clone(), wishes, |_| ()).await?;
        let Report { line, document, .. } = protocol.report(&history, &status);
        if status.is_success() {
            output.say(line)
        } else {
            undelivered.push(line)
        }
        documents.push(document);
    }
    output.document(&json!({ "transaction": args.transaction, "messages": documents }));
    ensure!(undelivered.is_empty(), undelivered.join("\n"));
    Ok(())
}
