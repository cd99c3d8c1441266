//! `refund`: brings back what an expired message carried. All its progress is on the chains, so it
//! can be stopped and run again at any point.

use std::time::Duration;

use alloy_primitives::B256;
use anyhow::ensure;
use crosstie_artifacts::command_name;
use crosstie_messaging::{
    Next, Protocol, Refunds, Report, Stage, Status,
    driver::{Wishes, complete},
};
use serde_json::json;
use tokio::time::Instant;

use crate::{
    keys::KeyArgs,
    lanes::LaneArgs,
    network::{ChainArgs, RuleArgs},
    output::Output,
    protocols::{Choice, L1Args},
};

/// Take every step by which the expired transfers of a transaction come back to their sender
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask refund 0x5c50…")]
pub(crate) struct Args {
    /// The transaction that sent the transfers
    #[arg(value_name = "TX_HASH")]
    transaction: B256,

    /// How long to wait in all before leaving the rest to another run
    #[arg(long, default_value_t = 600, value_name = "SECONDS")]
    timeout: u64,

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
    let (network, transaction) = (args.chains.connect().await?, args.transaction);
    let choice = Choice { network: &network, lane: &args.lane, rules: &args.rules };
    let (interop, all) = choice.messages(transaction).await?;
    let interop = args.l1.for_refunds(&network, interop).await?;
    args.lane.require_attesters(&interop).await?;
    let signer = args.key.signer(network.chains.values().chain(&interop.l1), 0)?;
    let wishes = Wishes {
        signer: Some(&signer),
        remedy: true,
        refunds: Refunds::Only,
        ..Wishes::wait(Duration::from_secs(args.timeout))
    };

    // Every message takes the steps that it can before any waits, so that their delays overlap.
    for history in all.iter().filter(|_| all.len() > 1) {
        let at_once = Wishes { deadline: Instant::now(), ..wishes };
        complete(&interop, history.clone(), at_once, |_| ()).await?;
    }
    let (mut documents, mut unfinished, mut refunded) = (Vec::new(), Vec::new(), 0);
    for history in &all {
        let mut shown = "";
        let show = |status: &Status| {
            if std::mem::replace(&mut shown, status.name) != status.name
                && !matches!(status.next, Next::Blocked)
            {
                output.say(interop.report(history, status).line);
            }
        };
        let status = complete(&interop, history.clone(), wishes, show).await?;
        let Report { line, document, .. } = interop.report(history, &status);
        match (status.next, status.stage) {
            (Next::Done, Stage::Confirmed) => {}
            (Next::Done, _) => refunded += 1,
            _ => unfinished.push(line),
        }
        documents.push(document);
    }
    output.document(&json!({ "transaction": transaction, "messages": documents }));
    ensure!(
        unfinished.is_empty(),
        "{}\nnot refunded yet, and not lost; run `{} refund {transaction}` again",
        unfinished.join("\n"),
        command_name()
    );
    ensure!(refunded > 0, "nothing was refunded, since all that {transaction} sent was delivered");
    Ok(())
}
